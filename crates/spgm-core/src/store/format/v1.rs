//! Format version 1. Frozen: the order of fields and variants is the format.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "one value, briefly")]
pub enum Run {
    Spgm(Spgm),
    Guarded(Guarded),
}

#[derive(Serialize, Deserialize)]
pub struct Spgm {
    pub ledger: Ledger,
    /// `None` is full memory.
    pub memory: Option<usize>,
    pub anchor: Anchor,
    pub history: Vec<Entry>,
    pub latest: Row,
    pub half: Row,
    pub half_scale: f64,
    pub half_vector: Vec<f64>,
    pub unbounded: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Guarded {
    pub ledger: Ledger,
    pub memory: usize,
    pub history: Vec<Entry>,
    /// The run's first cuts, and their gradients end to end.
    pub archive: (Vec<Row>, Vec<f64>),
    pub pushed: u64,
    pub unseen: u64,
    pub safe_steps: u64,
    pub schedule: Schedule,
    pub probe: Probe,
}

#[derive(Serialize, Deserialize)]
pub enum Schedule {
    Known { anchor: Anchor, due: f64 },
    Unknown { estimate: f64, excused: f64, reach: Option<f64>, descend: Option<(Sample, f64)> },
}

#[derive(Serialize, Deserialize)]
pub struct Probe {
    /// `(s, y, 1/sᵀy)`, oldest first.
    pub pairs: Vec<(Vec<f64>, Vec<f64>, f64)>,
    pub diagonal: Vec<f64>,
    pub uses_diagonal: bool,
    pub scale: f64,
    pub base: Vec<f64>,
    pub base_gradient: Vec<f64>,
    pub base_value: Option<f64>,
    pub interpolated: bool,
    pub step: f64,
    pub trials: u64,
    pub short: Option<Trial>,
    pub long: Option<Trial>,
    pub failures: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Trial {
    pub step: f64,
    pub rise: f64,
    pub slope: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Ledger {
    pub origin: Vec<f64>,
    pub best_point: Vec<f64>,
    pub best_gradient: Vec<f64>,
    pub best: Sample,
    pub evaluations: u64,
    pub status: Status,
    pub stopping: Stopping,
    pub finishing: bool,
    pub single_precision: bool,
    pub smoothness: Option<f64>,
    pub least_smoothness: f64,
    pub steepest_secant: f64,
    pub local_curvature: f64,
    pub noise: f64,
    pub start_value: f64,
    pub start_gradient_norm: f64,
    /// The status that names the cause.
    pub withdrawal: Option<Status>,
    pub watch: Watch,
}

/// A status by its stable name, with the least smoothness constant if it has one.
#[derive(Serialize, Deserialize)]
pub struct Status(pub String, pub f64);

#[derive(Serialize, Deserialize)]
pub struct Stopping {
    pub budget: Option<u64>,
    pub gradient: f64,
    pub value: f64,
    pub gap: f64,
    pub radius: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Watch {
    pub record_gradient_norm: f64,
    pub idle: u64,
    pub flat: u64,
    pub calm: u64,
    pub non_finite: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub number: u64,
    pub value: f64,
    pub gradient_norm: f64,
    pub slope: f64,
    pub projection: f64,
    pub point_norm: f64,
    pub distance: f64,
    pub allowance: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Anchor {
    pub point: Vec<f64>,
    pub level: f64,
    pub lowest: f64,
}

/// A row of the subproblem, with its weight in the last solution.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub row: Row,
    pub vector: Vec<f64>,
    pub hint: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub weight: f64,
    pub level: f64,
    pub offset: f64,
    pub norm: f64,
    pub value_error: f64,
    pub slope_error: f64,
    pub projection: Option<f64>,
}

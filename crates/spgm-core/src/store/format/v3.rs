//! Format version 3. Frozen once released: the order of fields and variants is the format.
//!
//! It holds what a run has learnt. What its heuristics remember is in [`Notes`].

use serde::{Deserialize, Serialize};

use super::{Notes, v1, v2};

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub run: Run,
    pub method: Method,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub ledger: v1::Ledger,
    /// Its `tester` is always `None`.
    pub stated: v2::Run,
    /// `Σ|gᵢxᵢ|` at the best point.
    pub best_terms: f64,
    pub gradient_entry_tolerance: f64,
    pub relative_value_tolerance: f64,
    pub tester: Option<Probe>,
    /// `None` in a run from an earlier version.
    pub prover: Option<Prover>,
    pub heuristics: Notes,
}

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "one value, briefly")]
pub enum Method {
    Spgm(Spgm),
    Guarded(Guard, Probe),
}

#[derive(Serialize, Deserialize)]
pub struct Spgm {
    /// `None` is full memory.
    pub memory: Option<usize>,
    pub anchor: v1::Anchor,
    pub history: Vec<v1::Entry>,
    pub latest: v1::Row,
    pub half: v1::Row,
    pub half_scale: f64,
    pub half_vector: Vec<f64>,
    pub unbounded: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Guard {
    pub history: Vec<v1::Entry>,
    /// The run's first cuts, and their gradients end to end.
    pub archive: (Vec<v1::Row>, Vec<f64>),
    pub pushed: u64,
    pub unseen: u64,
    pub safe_steps: u64,
    /// The cuts that the window holds, and the evaluations between solves.
    pub cuts: usize,
    pub period: usize,
    pub schedule: v1::Schedule,
    pub forgiven: u64,
    /// Of `y`, while a safe step is under way.
    pub smooth: Option<v2::Smooth>,
    pub held: Option<Vec<f64>>,
    pub linear: Option<(Vec<f64>, v2::Potential)>,
}

#[derive(Serialize, Deserialize)]
pub struct Probe {
    pub model: Model,
    pub base: Vec<f64>,
    pub base_gradient: Vec<f64>,
    pub base_value: Option<f64>,
    pub step: f64,
    pub trials: u64,
    pub short: Option<v1::Trial>,
    pub long: Option<v1::Trial>,
    /// The minimiser of the model with bounds or an L1 term, during a line search towards it.
    pub target: Option<Vec<f64>>,
    /// For how many more steps each variable keeps off its bounds.
    pub setback: Option<Vec<u8>>,
    /// Why the preconditioner was set aside: 0 for not finite, 1 for not positive definite.
    pub fault: Option<u8>,
    pub heuristics: Notes,
}

#[derive(Serialize, Deserialize)]
pub struct Model {
    /// Oldest first.
    pub pairs: Vec<Pair>,
    pub diagonal: Vec<f64>,
    /// The diagonal is unused (0), learnt (1) or the user's (2).
    pub shape: u8,
    pub scale: f64,
    pub memory: Memory,
    /// The dense matrix by columns, and its factor.
    pub dense: Option<(Vec<f64>, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Pair {
    /// `s` and `y`.
    pub vectors: [Vec<f64>; 2],
    /// `1/sᵀy`.
    pub inverse_curvature: f64,
    /// `yᵀy/sᵀy`.
    pub stiffness: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Memory {
    /// The room for pairs at first, at most, and now.
    pub least: usize,
    pub limit: usize,
    pub room: usize,
    pub is_full: bool,
    pub sheds: bool,
}

/// The proof from convexity alone.
#[derive(Serialize, Deserialize)]
pub struct Prover {
    pub evaluations: u64,
    pub task: Option<Task>,
    /// `None` if no interior cut has been looked for, and `Some(None)` if none was found.
    pub interior: Option<Option<Cut>>,
    /// Two earlier best points, each of which may be empty.
    pub trail: [Vec<f64>; 2],
    /// The name of the cause, and the direction.
    pub refusal: Option<(String, Option<Vec<f64>>)>,
    pub schedule: Notes,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    Enclosing(Attempt),
    /// `run` is the snapshot of the second run.
    Searching {
        run: Vec<u8>,
        start: Cut,
        push: f64,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Attempt {
    pub base: Cut,
    pub corners: Vec<Corner>,
    pub wanted: f64,
    pub pending: Vec<usize>,
    pub dependent: Vec<usize>,
    pub stage: Stage,
    pub entries: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub enum Stage {
    Corner { variable: usize, current: f64, short: f64, long: f64, tries: u8 },
    Closing { weights: Vec<f64>, from: Vec<f64>, decrement: f64, count: u8 },
}

#[derive(Serialize, Deserialize)]
pub struct Cut {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    pub value: f64,
    pub allowance: f64,
    pub error: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Corner {
    pub variable: usize,
    pub entries: Vec<f64>,
    pub gradient: Vec<f64>,
    pub error: f64,
}

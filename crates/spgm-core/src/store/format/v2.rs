//! Format version 2: all of version 1, and what has been added to a run since. Frozen: the order of
//! fields and variants is the format.

use serde::{Deserialize, Serialize};

use super::v1;

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub base: v1::Run,
    pub run: Run,
    /// `None` for SPGM.
    pub guarded: Option<Guarded>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Run {
    /// The lower bounds, the upper bounds and the L1 weights.
    pub region: Option<[Numbers; 3]>,
    pub strong_convexity: Option<Numbers>,
    pub floor: Option<f64>,
    pub relative_slope: f64,
    pub proved_gap: f64,
    pub best_smooth: Option<Smooth>,
    pub start_was_moved: bool,
    pub most_convexity: Option<f64>,
    pub convexity_noise: f64,
    pub highest_floor: Option<f64>,
    pub mismatches: u64,
    /// Its verdict, its target, and the evaluations before it.
    pub retrial: Option<(v1::Status, f64, u64)>,
    pub tester: Option<(v1::Probe, Probe)>,
    pub lower: Option<Lower>,
    pub outlook: f64,
    /// The evaluations kept for mixing, oldest first, with their points and gradients.
    pub recent: Vec<(Reading, Vec<f64>, Vec<f64>)>,
    /// Two claims and the gap.
    pub superseded: Option<([Claim; 2], Option<f64>)>,
}

#[derive(Serialize, Deserialize)]
pub enum Numbers {
    All(f64),
    Each(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
pub struct Guarded {
    /// The cuts that the window holds, and the evaluations between solves.
    pub cuts: usize,
    pub period: usize,
    pub forgiven: u64,
    /// Of `y`, while a safe step is under way.
    pub smooth: Option<Smooth>,
    pub held: Option<Vec<f64>>,
    pub linear: Option<(Vec<f64>, Potential)>,
    pub probe: Probe,
}

#[derive(Serialize, Deserialize)]
pub struct Probe {
    /// The memory that it began with, and the one that it may grow to.
    pub least: usize,
    pub limit: usize,
    pub orthant: Option<Orthant>,
    pub rescaling: bool,
    pub resume_step: f64,
    pub faces: Option<Faces>,
}

#[derive(Serialize, Deserialize)]
pub struct Faces {
    pub target: Option<Vec<f64>>,
    pub shy: Vec<u8>,
    pub rejections: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Orthant {
    pub sign: f64,
    pub curvature: f64,
    pub at_last_approach: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Potential {
    pub level: f64,
    pub first: f64,
    pub since: f64,
    pub at_step: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Smooth {
    pub value: f64,
    pub gradient_norm: f64,
    pub slope: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Lower {
    pub value: f64,
    pub fall: f64,
    pub floor_share: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Claim {
    pub bound: f64,
    pub slack: f64,
    pub slope: f64,
    pub intercept: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub value: f64,
    pub error: f64,
}

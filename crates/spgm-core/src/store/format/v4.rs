//! Format version 4: all of version 3, and the measurements that may be under way. Frozen once released:
//! the order of fields is the format.

use serde::{Deserialize, Serialize};

use super::{Notes, v3};

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    /// It has no tester and no retrial, and its prover's task is never a search.
    pub base: v3::Snapshot,
    pub added: Added,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Added {
    /// The evaluations that went to confirming an ending.
    pub confirming: u64,
    pub is_unconfirmed: bool,
    pub flat_directions: usize,
    /// The names of the status that is being confirmed, and of the one that a failure would get.
    pub statuses: Option<[String; 2]>,
    pub confirmation: Option<Confirmation>,
    pub search: Option<Search>,
}

#[derive(Serialize, Deserialize)]
pub struct Confirmation {
    pub base: v3::Cut,
    /// The variables that every step moves, if the steps do not bring them in one by one.
    pub moved: Vec<usize>,
    pub corners: Vec<v3::Corner>,
    pub pending: Vec<usize>,
    pub scales: Vec<f64>,
    pub direction: Vec<f64>,
    pub entries: Vec<f64>,
    pub numbers: Notes,
}

#[derive(Serialize, Deserialize)]
pub struct Search {
    pub start: v3::Cut,
    pub push: f64,
    pub probe: v3::Probe,
    pub best: v3::Cut,
    pub point: Vec<f64>,
    pub budget: u64,
    pub idle: u64,
}

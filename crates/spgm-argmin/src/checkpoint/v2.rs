//! Format version 2. Frozen: the order of the fields is the format.
//!
//! Numbers are stored as their bits, so that text formats keep them exactly, infinite bounds too.

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct V2 {
    pub guarded: bool,
    pub smoothness: Option<u64>,
    /// `None` is the solver's own choice, and 0 is full memory.
    pub memory: Option<u64>,
    pub tolerance_grad: Option<u64>,
    pub tolerance_cost: Option<u64>,
    pub tolerance_gap: Option<u64>,
    pub radius: Option<u64>,
    pub tolerance_proved_gap: Option<u64>,
    pub floor: Option<u64>,
    pub strong_convexity: Option<Numbers>,
    pub lower: Option<Numbers>,
    pub upper: Option<Numbers>,
    pub l1_weights: Option<Numbers>,
    pub errors_are_infinite: bool,
    pub iteration: u64,
    /// spgm-core's snapshot, as in version 1.
    pub run: Option<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub struct Numbers {
    /// Whether the one entry is for all variables.
    pub uniform: bool,
    pub bits: Vec<u64>,
}

impl V2 {
    pub fn checksum(&self) -> u32 {
        let tolerances = [
            self.tolerance_grad,
            self.tolerance_cost,
            self.tolerance_gap,
            self.radius,
            self.tolerance_proved_gap,
        ];
        let others = [
            self.smoothness,
            self.memory,
            self.floor,
            Some(self.errors_are_infinite.into()),
            Some(self.iteration),
        ];
        let lists = [&self.strong_convexity, &self.lower, &self.upper, &self.l1_weights]
            .into_iter()
            .flat_map(|list| {
                let entries = list.iter().flat_map(|list| list.bits.iter().copied().map(Some));
                entries.chain([list.as_ref().map(|list| list.uniform.into()), None])
            });
        super::checksum(tolerances.into_iter().chain(others).chain(lists), self.run.as_deref())
    }
}

//! Format version 1. Frozen: the order of the fields is the format.

use serde::{Deserialize, Serialize};

/// How far a text format's parser may be from the number that was written, in units in the last place.
const MISREAD: [i64; 5] = [0, -1, 1, -2, 2];

#[derive(Serialize, Deserialize)]
pub struct V1 {
    pub guarded: bool,
    pub smoothness: Option<f64>,
    /// `None` is full memory.
    pub memory: Option<u64>,
    pub tolerance_grad: Option<f64>,
    pub tolerance_cost: Option<f64>,
    pub tolerance_gap: Option<(f64, f64)>,
    pub iteration: u64,
    /// spgm-core's snapshot, which has a version and a checksum of its own. `None` before a run.
    /// It is read as a sequence, not as bytes: bincode would allocate whatever a damaged length says.
    pub run: Option<Vec<u8>>,
}

impl V1 {
    /// The bits of the smoothness constant, the three tolerances and the radius, as they were written.
    ///
    /// This version stored them as numbers, which some parsers of JSON read back a digit off. The
    /// checksum tells which of their neighbours they were. `None` if they are damaged.
    pub fn numbers(&self, checksum: u32) -> Option<[Option<u64>; 5]> {
        let (gap, radius) = self.tolerance_gap.unzip();
        let read = [self.smoothness, self.tolerance_grad, self.tolerance_cost, gap, radius];
        let neighbours = (0..MISREAD.len().pow(read.len() as u32)).map(|mut choice| {
            read.map(|number| {
                let offset = MISREAD[choice % MISREAD.len()];
                choice /= MISREAD.len();
                number.map(|number| number.to_bits().wrapping_add_signed(offset))
            })
        });
        neighbours.into_iter().find(|numbers| {
            super::checksum(
                numbers.iter().copied().chain([self.memory, Some(self.iteration)]),
                self.run.as_deref(),
            ) == checksum
        })
    }
}

//! Format version 4: all of version 3, and the settings added since. Frozen once released: the order
//! of the fields is the format.

use serde::{Deserialize, Serialize};

use super::v3::V3;

#[derive(Serialize, Deserialize)]
pub struct V4 {
    pub base: V3,
    pub gtol: Option<u64>,
    pub ftol: Option<u64>,
    pub flat_directions: u64,
    pub is_unconfirmed: bool,
    /// The snapshot of a run on finite differences, which has a checksum of its own.
    pub differences: Option<Vec<u8>>,
    /// What that run was begun with: whether its parameters are `f32`, and whether there is a target cost.
    pub begun_with: (bool, bool),
}

impl From<V3> for V4 {
    fn from(base: V3) -> Self {
        Self {
            base,
            gtol: None,
            ftol: None,
            flat_directions: 0,
            is_unconfirmed: false,
            differences: None,
            begun_with: (false, false),
        }
    }
}

impl V4 {
    pub fn checksum(&self) -> u32 {
        let flags = [self.is_unconfirmed, self.begun_with.0, self.begun_with.1].map(|flag| Some(flag.into()));
        let words = [self.gtol, self.ftol, Some(self.flat_directions), Some(self.base.checksum().into())];
        super::checksum(words.into_iter().chain(flags), self.differences.as_deref())
    }
}

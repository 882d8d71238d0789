//! Format version 3: all of version 2, and the settings added since. Frozen once released: the order
//! of the fields is the format.

use serde::{Deserialize, Serialize};

use super::v2::{Numbers, V2};

#[derive(Serialize, Deserialize)]
pub struct V3 {
    pub base: V2,
    pub diagonal: Option<Numbers>,
    /// The snapshot of a model, which has a checksum of its own.
    pub warm_start: Option<Vec<u8>>,
}

impl V3 {
    pub fn checksum(&self) -> u32 {
        let entries = self.diagonal.iter().flat_map(|list| list.bits.iter().copied().map(Some));
        let others =
            [self.diagonal.as_ref().map(|list| list.uniform.into()), Some(self.base.checksum().into())];
        super::checksum(entries.chain(others), self.warm_start.as_deref())
    }
}

//! A run as bytes, from which it resumes bit for bit.
//!
//! A snapshot is the tag `SPGC`, the format version, the CRC-32 of the rest (both little-endian `u32`), and then
//! the solver's state in postcard encoding. Version 1 is the state's own types: once it is released, a change to
//! any of them needs a copy of the old ones and a migration. A fixture in the tests shows such a change.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spgm_core::Error::Snapshot;

use crate::{Error, Solver};

const TAG: [u8; 4] = *b"SPGC";
const VERSION: u32 = 1;

impl Solver {
    /// The run so far, with its settings and rows. What was asked for but not told is asked for again on resuming.
    ///
    /// # Errors
    ///
    /// If there is no room for it.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        let failed = |_| Snapshot("it could not be written");
        let size: usize =
            postcard::serialize_with_flavor(&self.state, postcard::ser_flavors::Size::default())
                .map_err(failed)?;
        spgm_core::check_room(1, size / 8)?;
        let mut bytes = Vec::with_capacity(size + 12);
        bytes.extend([TAG, VERSION.to_le_bytes(), [0; 4]].as_flattened());
        let mut bytes = postcard::to_extend(&self.state, bytes).map_err(failed)?;
        let checksum = crc32fast::hash(&bytes[12..]);
        bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
        Ok(bytes)
    }

    /// Resumes a run.
    ///
    /// # Errors
    ///
    /// If the bytes are truncated or altered, of a later release, or not those of a run with constraints.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self, Error> {
        let reason = match bytes.split_first_chunk::<12>() {
            Some((header, _)) if header[..4] != TAG => "it is not of a run with constraints",
            Some((header, _)) if header[4..8] != VERSION.to_le_bytes() => "it is of a later release",
            Some((header, rest)) if header[8..] == crc32fast::hash(rest).to_le_bytes() => {
                let state = postcard::from_bytes(rest).map_err(|_| Snapshot("it is inconsistent"))?;
                return Ok(Self { state });
            }
            _ => "it is truncated or altered",
        };
        Err(Snapshot(reason).into())
    }
}

/// As its snapshot.
impl Serialize for Solver {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_snapshot().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Solver {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_snapshot(&Vec::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// The fallback's inner run, as its own snapshot.
pub(crate) mod inner {
    use spgm_core::GuardedSpgm;

    use super::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

    pub fn serialize<S: Serializer>(inner: &Option<GuardedSpgm>, serializer: S) -> Result<S::Ok, S::Error> {
        inner
            .as_ref()
            .map(GuardedSpgm::to_snapshot)
            .transpose()
            .map_err(ser::Error::custom)?
            .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<GuardedSpgm>, D::Error> {
        let bytes: Option<Vec<u8>> = Option::deserialize(deserializer)?;
        bytes.map(|bytes| GuardedSpgm::from_snapshot(&bytes)).transpose().map_err(de::Error::custom)
    }
}

//! The state of heuristics, by name.

use serde::{Deserialize, Serialize};

/// Numbers by name. One that is missing is 0, and one that nobody asks for is dropped, so a heuristic
/// can be added or deleted without a new format.
#[derive(Default, Serialize, Deserialize)]
pub struct Notes(Vec<(String, f64)>);

impl Notes {
    pub fn of(entries: impl IntoIterator<Item = (&'static str, f64)>) -> Self {
        Self(
            entries
                .into_iter()
                .filter(|(_, value)| *value != 0.0)
                .map(|(name, value)| (name.into(), value))
                .collect(),
        )
    }

    pub fn get(&self, name: &str) -> f64 {
        self.0.iter().find(|entry| entry.0 == name).map_or(0.0, |entry| entry.1)
    }

    /// A count, which is kept far from overflowing.
    pub fn count(&self, name: &str) -> u64 {
        (self.get(name) as u32).into()
    }
}

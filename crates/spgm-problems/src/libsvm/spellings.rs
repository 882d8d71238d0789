//! How each label was first written, such as `+1` or `1.0`.

use std::collections::BTreeMap;

use crate::Census;

/// A longer spelling is not worth its memory.
const LONGEST: usize = 64;

/// It stops growing once the labels are too many to be classes.
#[derive(Debug, Default)]
pub(crate) struct Spellings(BTreeMap<u64, String>);

impl Spellings {
    #[inline]
    pub fn record(&mut self, label: f64, spelling: impl FnOnce() -> String) {
        if self.0.len() <= Census::MAX_CLASSES {
            // Adding zero turns −0 into 0, so that equal labels have equal bits.
            let short = || Some(spelling()).filter(|text| text.len() <= LONGEST);
            self.0
                .entry((label + 0.0).to_bits())
                .or_insert_with(|| short().unwrap_or_else(|| format!("{label:?}")));
        }
    }

    pub fn list(&self) -> Vec<(f64, String)> {
        let classes = self.0.iter().filter(|_| self.0.len() <= Census::MAX_CLASSES);
        classes.map(|(&bits, text)| (f64::from_bits(bits), text.clone())).collect()
    }
}

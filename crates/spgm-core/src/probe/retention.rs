//! Which pairs the probe keeps.

use super::curvature::Advance;
use super::pairs::Pairs;
use super::tuning::TUNING;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Retention {
    /// The room for pairs that it began with, and the most that it may grow to.
    pub least: usize,
    pub limit: usize,
}

impl Retention {
    pub fn fixed(memory: usize) -> Self {
        Self { least: memory, limit: memory }
    }

    /// Lets the memory choose itself.
    pub fn let_grow(&mut self, dimension: usize) {
        let affordable = TUNING.most_bytes / (2 * dimension * size_of::<f64>());
        self.limit = self
            .limit
            .max(affordable.min(TUNING.most_pairs).min(TUNING.pairs_per_variable * dimension.max(10)));
    }

    /// The most pairs that the compact form can afford, at `k²` a variable.
    pub(super) fn affordable(&self, dimension: usize) -> usize {
        (TUNING.compact_work / dimension).isqrt().max(self.least)
    }

    /// Makes room for the pair of a step whose skew is `sᵀs·yᵀy/(sᵀy)²`. Returns whether it grew.
    #[inline]
    pub(super) fn make_room(&mut self, pairs: &mut Pairs, advance: &Advance<'_>, skew: f64) -> bool {
        let is_unchanged = advance.secant.fits_parabola(TUNING.unchanged);
        if self.limit > self.least && !is_unchanged {
            pairs.keep_latest(
                ((TUNING.pairs_per_skew * skew) as usize).max(pairs.len().saturating_sub(TUNING.shed)),
            );
        }
        let most = if advance.held_some { self.affordable(pairs.dimension()) } else { usize::MAX };
        if pairs.len() >= most {
            pairs.keep_latest(most);
        } else if pairs.len() < pairs.capacity() {
            return false;
        } else {
            let wider = self.limit.min(2 * pairs.len());
            if wider > pairs.len() && crate::check_room(2 * wider, pairs.dimension()).is_ok() {
                pairs.grow(wider);
                return true;
            }
            self.limit = self.limit.min(pairs.len());
        }
        // The stiff directions are those that the iteration would have to find again and again.
        let is_choosy = is_unchanged && pairs.len() <= TUNING.short_memory && pairs.len() < pairs.dimension();
        pairs.remove(if is_choosy { softest(pairs) } else { 0 });
        false
    }
}

/// The pair of least curvature. The latest is spared, since the next step must be conjugate to it.
fn softest(pairs: &Pairs) -> usize {
    let older = pairs.entries().iter().enumerate().rev().skip(1);
    older.min_by(|(_, a), (_, b)| a.stiffness.total_cmp(&b.stiffness)).map_or(0, |(index, _)| index)
}

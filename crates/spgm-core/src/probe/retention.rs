//! Which pairs the probe keeps.

use super::curvature::Advance;
use super::pairs::Pairs;

/// A step that fits a parabola this well leaves the old pairs as true as its own.
const UNCHANGED: f64 = 0.003;
/// After any other, a memory that chooses itself keeps this many times the step's skew. The skew grows
/// with the condition number, and a well-conditioned problem has no use for pairs that are a little false.
const PAIRS_PER_SKEW: f64 = 4.0;
/// It sheds at most this many for the one that it gains, since a single step can mislead.
const SHED: usize = 2;
/// It grows to this many pairs. Beyond, the work on them outgrows the gain.
const MOST_PAIRS: usize = 80;
/// Nor is there any beyond this many for each variable, counting at least ten.
const PAIRS_PER_VARIABLE: usize = 3;
/// It also stays within this many bytes, so that a huge problem keeps the memory it began with.
const MOST_BYTES: usize = 64 << 20;
/// While variables are held, it keeps `k²d` within this.
const COMPACT_WORK: usize = 1 << 20;
/// A longer memory holds the stiff pairs long enough in their turn, and must not hold stale ones for ever.
const SHORT_MEMORY: usize = 32;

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
        let affordable = MOST_BYTES / (2 * dimension * size_of::<f64>());
        self.limit = self.limit.max(affordable.min(MOST_PAIRS).min(PAIRS_PER_VARIABLE * dimension.max(10)));
    }

    /// The most pairs that the compact form can afford, at `k²` a variable.
    pub(super) fn affordable(&self, dimension: usize) -> usize {
        (COMPACT_WORK / dimension).isqrt().max(self.least)
    }

    /// Makes room for the pair of a step whose skew is `sᵀs·yᵀy/(sᵀy)²`. Returns whether it grew.
    #[inline]
    pub(super) fn make_room(&mut self, pairs: &mut Pairs, advance: &Advance<'_>, skew: f64) -> bool {
        let is_unchanged = advance.secant.fits_parabola(UNCHANGED);
        if self.limit > self.least && !is_unchanged {
            pairs.keep_latest(((PAIRS_PER_SKEW * skew) as usize).max(pairs.len().saturating_sub(SHED)));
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
        let is_choosy = is_unchanged && pairs.len() <= SHORT_MEMORY && pairs.len() < pairs.dimension();
        pairs.remove(if is_choosy { softest(pairs) } else { 0 });
        false
    }
}

/// The pair of least curvature. The latest is spared, since the next step must be conjugate to it.
fn softest(pairs: &Pairs) -> usize {
    let older = pairs.entries().iter().enumerate().rev().skip(1);
    older.min_by(|(_, a), (_, b)| a.stiffness.total_cmp(&b.stiffness)).map_or(0, |(index, _)| index)
}

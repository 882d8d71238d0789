//! Which pairs the probe keeps.

use super::pairs::Pairs;
use super::secant::Step;
use super::tuning::TUNING;
use crate::{Error, Memory};

/// The room for pairs that a memory begins with if it can grow: the usual memory of L-BFGS.
const FIRST_MEMORY: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Retention {
    /// The room for pairs that it began with, and the most that it may grow to.
    pub least: usize,
    pub limit: usize,
    /// Whether a dense matrix takes over once the first pairs are there.
    pub is_full: bool,
    /// Whether pairs are shed while the Hessian changes.
    pub sheds: bool,
}

impl Retention {
    pub fn fixed(memory: usize) -> Self {
        Self { least: memory, limit: memory, is_full: false, sheds: false }
    }

    /// A memory that chooses itself.
    pub fn adaptive(dimension: usize) -> Self {
        let affordable = TUNING.most_bytes / (2 * size_of::<f64>()) / dimension.max(1);
        let limit = affordable
            .min(TUNING.most_pairs)
            .min(TUNING.pairs_per_variable.saturating_mul(dimension.max(10)));
        Self { limit: limit.max(FIRST_MEMORY), sheds: limit > FIRST_MEMORY, ..Self::fixed(FIRST_MEMORY) }
    }

    /// A memory that grows to `limit` pairs as it needs them, and sheds none.
    pub fn growing(limit: usize) -> Self {
        Self { limit, ..Self::fixed(limit.min(FIRST_MEMORY)) }
    }

    pub fn full() -> Self {
        Self { is_full: true, ..Self::fixed(TUNING.pairs_before_dense) }
    }

    /// The vectors of `f64` that its first pairs take.
    ///
    /// # Errors
    ///
    /// If their number is out of range.
    pub fn first_vectors(&self, dimension: usize) -> Result<usize, Error> {
        Ok(Pairs::vectors_each(dimension) * Memory::Last(self.least).capacity()?)
    }

    /// The most pairs that the compact form can afford, at `k²` a variable.
    pub(super) fn affordable(&self, dimension: usize) -> usize {
        (TUNING.compact_work / dimension).isqrt().max(self.least)
    }

    /// Makes room for the pair of a step. Returns whether it grew.
    #[inline]
    pub(super) fn make_room(&mut self, pairs: &mut Pairs, step: &Step<'_>) -> bool {
        let is_unchanged = step.secant.fits_parabola(TUNING.unchanged);
        if self.sheds && !is_unchanged {
            pairs.keep_latest(
                ((TUNING.pairs_per_skew * step.pair.skew()) as usize)
                    .max(pairs.len().saturating_sub(TUNING.shed)),
            );
        }
        if pairs.len() < pairs.capacity() {
            return false;
        }
        let wider = self.limit.min(2 * pairs.len());
        if wider > pairs.len() && crate::check_room(2 * wider, pairs.dimension()).is_ok() {
            pairs.grow(wider);
            return true;
        }
        self.limit = self.limit.min(pairs.len());
        // The stiff directions are those that the iteration would have to find again and again.
        let is_choosy =
            is_unchanged && pairs.len() <= TUNING.short_memory && (pairs.len() as f64) < step.pair.moved;
        pairs.remove(if is_choosy { softest(pairs) } else { 0 });
        false
    }
}

/// The pair of least curvature. The latest is spared, since the next step must be conjugate to it.
fn softest(pairs: &Pairs) -> usize {
    let older = pairs.entries().iter().enumerate().rev().skip(1);
    older.min_by(|(_, a), (_, b)| a.stiffness.total_cmp(&b.stiffness)).map_or(0, |(index, _)| index)
}

//! The division of the rows among threads.
//!
//! The division depends on the data alone and results are merged in row order, so the number of
//! threads changes no bit.

use std::collections::TryReserveError;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::matrix::Matrix;
use crate::sum::Sum;

/// The most rows in a block.
pub(super) const MAX_BLOCK: usize = 64;
/// The rows in a block where each has several predictions, enough for a matrix product to pay.
pub(super) const WIDE_BLOCK: usize = 128;
/// A block holds about this many values, so that it is still in the first-level cache when the
/// gradient reads it again.
const BLOCK_VALUES: usize = 2048;
/// What a row costs beyond its entries, in units of one dense entry.
const ROW_COST: usize = 32;
/// What a sparse entry costs, in the same units.
const SPARSE_ENTRY_COST: usize = 4;
/// The least work in a part.
const PART_COST: usize = 1 << 17;
/// Below this much work, waking the threads takes longer than they save.
const PARALLEL_COST: usize = 1 << 20;
const MAX_PARTS: usize = 64;

#[derive(Debug)]
pub(super) struct Parts {
    parts: Vec<Part>,
    parallel: bool,
}

/// A run of rows, and what the last evaluation found in it.
#[derive(Debug)]
pub(super) struct Part {
    pub rows: Range<usize>,
    block: usize,
    /// The part's share of the gradient, or one number for each of its rows.
    pub vector: Vec<f64>,
    pub sum: Sum,
    /// For log-sum-exp, `sum` and `vector` are in units of `exp(shift)`.
    pub shift: f64,
}

impl Parts {
    /// Each row has `outputs` predictions, and `length` gives the length of a part's vector from
    /// its number of rows.
    pub fn new(
        matrix: &Matrix,
        outputs: usize,
        length: impl Fn(usize) -> usize,
    ) -> Result<Self, TryReserveError> {
        let (rows, values) = (matrix.rows(), matrix.values().len());
        let entry_cost = if let Matrix::Sparse(_) = matrix { SPARSE_ENTRY_COST } else { 1 };
        let cost = values.saturating_mul(entry_cost).saturating_add(rows.saturating_mul(ROW_COST));
        let cost = cost.saturating_mul(outputs);
        // Clearing and merging a part's gradient must stay small beside the work on its rows.
        let count =
            (cost / PART_COST.max((outputs * matrix.columns()).saturating_mul(32))).clamp(1, MAX_PARTS);
        let block = match outputs {
            1 => (BLOCK_VALUES / (values / rows).max(1)).clamp(4, MAX_BLOCK) / 4 * 4,
            _ => WIDE_BLOCK,
        };
        let step = rows.div_ceil(count).next_multiple_of(block);

        let mut parts = Vec::new();
        for start in (0..rows).step_by(step) {
            let rows = start..rows.min(start + step);
            let vector = zeros(length(rows.len()))?;
            parts.push(Part { rows, block, vector, sum: Sum::default(), shift: 0.0 });
        }
        Ok(Self { parallel: parts.len() > 1 && cost >= PARALLEL_COST, parts })
    }

    /// Does `work` on every part, and returns the parts in row order.
    pub fn run(&mut self, work: impl Fn(&mut Part) + Send + Sync) -> &[Part] {
        if self.parallel && rayon::current_num_threads() > 1 {
            share(&mut self.parts, work);
        } else {
            self.parts.iter_mut().for_each(work);
        }
        &self.parts
    }
}

pub(super) fn zeros(length: usize) -> Result<Vec<f64>, TryReserveError> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length)?;
    vector.resize(length, 0.0);
    Ok(vector)
}

/// The calling thread works from the front while the pool's threads join in from the back.
///
/// A parallel iterator would put the caller to sleep, and waking it and the pool at every
/// evaluation costs as much as a whole step of a method.
fn share(parts: &mut [Part], work: impl Fn(&mut Part) + Send + Sync) {
    let helpers = rayon::current_num_threads().min(parts.len()) - 1;
    let queue = Mutex::new(parts.iter_mut());
    let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    rayon::in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| std::iter::from_fn(|| queue().next_back()).for_each(&work));
        }
        std::iter::from_fn(|| queue().next()).for_each(&work);
    });
}

impl Part {
    /// The rows in runs of at most [`MAX_BLOCK`], or with several predictions [`WIDE_BLOCK`].
    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (block, end) = (self.block, self.rows.end);
        self.rows.clone().step_by(block).map(move |start| start..end.min(start + block))
    }

    /// `gradient += factor · vector`.
    pub fn add_to(&self, gradient: &mut [f64], factor: f64) {
        for (total, share) in gradient.iter_mut().zip(&self.vector) {
            *total += factor * share;
        }
    }
}

//! A few of the run's first cuts, kept only to be checked.
//!
//! On a curved valley each stretch looks convex, and it takes a tangent plane from near the start
//! to cut through the end. The window has forgotten that plane by then.

use crate::linalg;
use crate::proof::Row;
use crate::proof::audit::Audit;
use crate::run::sample::Best;

/// The archive's size in numbers; it stays small beside the history, so long vectors get none.
const FLOATS: usize = 1000;
const CUTS: usize = 32;
/// The cuts that there is room for at first. Small blocks are much the quickest to allocate.
const FIRST_CUTS: usize = 14;

#[derive(Clone, Debug)]
pub(crate) struct Archive {
    pub rows: Vec<Row>,
    /// The rows' gradients, end to end.
    pub gradients: Vec<f64>,
    capacity: usize,
}

impl Archive {
    #[inline]
    pub fn new(dimension: usize) -> Self {
        let capacity = (FLOATS / dimension).min(CUTS);
        let first = capacity.min(FIRST_CUTS);
        Self { rows: Vec::with_capacity(first), gradients: Vec::with_capacity(first * dimension), capacity }
    }

    /// Allocates now all that it will need.
    pub fn reserve(&mut self, dimension: usize) {
        self.rows.reserve_exact(self.capacity - self.rows.len());
        self.gradients.reserve_exact(self.capacity * dimension - self.gradients.len());
    }

    /// Keeps the cut if there is room.
    #[inline]
    pub fn offer(&mut self, row: Row, gradient: &[f64]) {
        if self.rows.len() < self.capacity {
            if self.rows.len() == self.rows.capacity() {
                self.reserve(gradient.len());
            }
            self.rows.push(row);
            self.gradients.extend_from_slice(gradient);
        }
    }

    /// Checks the first `count` cuts at the best point.
    pub fn audit(&self, count: u64, best: &Best, audit: &mut Audit) {
        let (count, dimension) = (count.min(self.rows.len() as u64) as usize, best.point().len());
        let gradient = |j: usize| &self.gradients[j * dimension..][..dimension];
        linalg::dots(count, gradient, [best.point()], |j, [projection]| {
            self.rows[j].audit(best.sample(), projection, None, audit)
        });
    }
}

//! The rows that a method remembers, their Gram matrix, and the subproblem over them.

use smallvec::{SmallVec, smallvec};
use spgm_subproblem::{Outcome, Program, Solver};

use super::row::{ARITHMETIC, Row, positive_part};
use crate::linalg::{self, Vector};
use crate::proof::audit::Audit;
use crate::run::sample::Sample;

/// The guard's window has this many rows, and a short run must not pay for a list of each kind.
const INLINE: usize = 5;

/// One item for each row.
type List<T> = SmallVec<[T; INLINE]>;

#[derive(Clone, Debug)]
pub(crate) struct Bundle<S> {
    pub rows: List<Row>,
    /// The rows' vectors, then spares for the rows to come.
    pub vectors: List<Vector>,
    /// The last solution, which warm-starts the next.
    pub weights: List<f64>,
    /// Rows whose inner products are not in the Gram matrix yet.
    stale: List<bool>,
    gram: SmallVec<[f64; INLINE * INLINE]>,
    stride: usize,
    /// Each vector's product with the point of the last refresh.
    projections: List<f64>,
    b: List<f64>,
    c: List<f64>,
    /// Scratch: the rows that take part in a pass.
    members: List<usize>,
    solver: S,
}

/// An aggregate whose vector is `scale` times the one that was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Combination {
    pub row: Row,
    pub scale: f64,
    /// Whether the subproblem was unbounded within rounding; the weight is then as large as
    /// rounding lets it be.
    pub unbounded: bool,
}

impl<S: Solver> Bundle<S> {
    /// Allocates all that `capacity` rows need but the solver's room. It grows if it is given more.
    #[inline]
    pub fn new(dimension: usize, capacity: usize, solver: S) -> Self {
        Self {
            rows: List::with_capacity(capacity),
            vectors: (0..capacity).map(|_| Vector::with_room(dimension)).collect(),
            weights: List::with_capacity(capacity),
            stale: List::with_capacity(capacity),
            gram: smallvec![0.0; capacity * capacity],
            stride: capacity,
            projections: List::with_capacity(capacity),
            b: List::with_capacity(capacity),
            c: List::with_capacity(capacity),
            members: List::with_capacity(capacity),
            solver,
        }
    }

    /// Has the solver allocate now, and not at its first solve.
    pub fn reserve(&mut self) {
        self.solver.reserve(self.stride);
    }

    pub fn with_solver<T: Solver>(self, mut solver: T) -> Bundle<T> {
        let Self { rows, vectors, weights, stale, gram, stride, projections, b, c, members, solver: _ } =
            self;
        solver.reserve(stride);
        Bundle { rows, vectors, weights, stale, gram, stride, projections, b, c, members, solver }
    }

    /// Puts a row in `slot`, an occupied one or the next free one, and returns the storage that its
    /// vector is to be swapped with or written to.
    pub fn insert(&mut self, slot: usize, row: Row, dimension: usize) -> &mut Vector {
        if slot == self.rows.len() {
            self.grow(dimension);
        }
        self.replace(slot, row);
        &mut self.vectors[slot]
    }

    /// Puts a row in an occupied slot whose vector was changed in place.
    pub fn replace(&mut self, slot: usize, row: Row) {
        (self.rows[slot], self.stale[slot], self.weights[slot]) = (row, true, 1.0);
    }

    /// Opens the next slot, with the empty aggregate in it.
    pub fn grow(&mut self, dimension: usize) {
        let len = self.rows.len();
        if len == self.vectors.len() {
            self.vectors.push(Vector::with_room(dimension));
        }
        self.vectors[len].reset(dimension);
        if len == self.stride {
            let stride = (len + len / 2 + 8).min(2 * crate::Memory::CAP).max(len + 1);
            let mut gram: SmallVec<_> = smallvec![0.0; stride * stride];
            for i in 0..len {
                gram[i * stride..][..len].copy_from_slice(&self.gram[i * len..][..len]);
            }
            (self.gram, self.stride) = (gram, stride);
        }
        self.rows.push(Row::EMPTY);
        self.stale.push(true);
        for list in [&mut self.weights, &mut self.projections, &mut self.b, &mut self.c] {
            list.push(0.0);
        }
    }

    /// Brings the Gram matrix up to date, and multiplies every vector with `point` on the way.
    pub fn refresh(&mut self, point: &[f64]) {
        let Self { vectors, stale, gram, stride, projections, members, .. } = self;
        let (vectors, stale, gram, projections) =
            (&vectors[..], &mut stale[..], &mut gram[..], &mut projections[..]);
        members.clear();
        members.extend((0..stale.len()).filter(|&j| !stale[j]));
        let mut pending = (0..stale.len()).filter(|&j| stale[j]);
        loop {
            // Three vectors share a pass over the history. The point takes the last place left.
            let slots = [pending.next(), pending.next(), pending.next()];
            members.extend(slots.into_iter().flatten());
            let factors = slots.map(|slot| slot.map_or(point, |slot| &vectors[slot]));
            linalg::dots(
                members.len(),
                |j| &vectors[members[j]],
                factors,
                |j, products| {
                    for (slot, product) in slots.into_iter().zip(products) {
                        match slot {
                            Some(i) => {
                                (gram[i * *stride + members[j]], gram[members[j] * *stride + i]) =
                                    (product, product)
                            }
                            None => projections[members[j]] = product,
                        }
                    }
                },
            );
            if slots[2].is_none() {
                break;
            }
        }
        stale.fill(false);
    }

    /// Checks every cut at `sample`, whose point the last refresh was given. `own` is the slot of
    /// the sample's own cut, if it has one.
    pub fn audit(&self, sample: &Sample, own: Option<usize>, audit: &mut Audit) {
        for (j, row) in self.rows.iter().enumerate() {
            row.audit(sample, self.projections[j], own.map(|own| self.gram[own * self.stride + j]), audit);
        }
    }

    /// Solves the subproblem for an aggregate at `level`, after a refresh. Returns the solver's claim.
    pub fn solve(&mut self, level: f64) -> Option<Outcome> {
        self.pose(level);
        // An empty aggregate says nothing, and only ever sits in the first slot.
        let first = usize::from(self.rows.first()?.weight == 0.0);
        self.weights[..first].fill(0.0);
        let gram = self.gram.get(first * (self.stride + 1)..)?;
        let program = Program::with_stride(gram, self.stride, &self.b[first..], &self.c[first..]).ok()?;
        self.solver.solve(&program, &mut self.weights[first..]).ok()
    }

    /// Puts all weight on a cut that reaches the weight `needed` alone, if there is one. That takes
    /// no Gram matrix.
    pub fn pick_cut(&mut self, level: f64, needed: f64) -> bool {
        let reaches = |row: &Row| 2.0 * (row.level - level + row.offset) >= needed * row.norm * row.norm;
        let Some(slot) = self.rows.iter().rposition(|row| row.projection.is_some() && reaches(row)) else {
            return false;
        };
        self.pose(level);
        self.weights.fill(0.0);
        self.weights[slot] = 1.0;
        true
    }

    fn pose(&mut self, level: f64) {
        for ((row, b), c) in self.rows.iter().zip(&mut self.b).zip(&mut self.c) {
            (*b, *c) = (row.weight * (row.level - level) + row.offset, row.weight);
        }
    }

    /// Forms the aggregate at `level` that the weights describe, and writes its vector to `out`.
    ///
    /// The weights are only a suggestion: the sum is formed from the real vectors and scaled by
    /// their real norm. `None` if it is no better than the aggregate in slot `incumbent`.
    /// `reach` is a guess at `‖x0 − x*‖`, which sets the weight of an unbounded one.
    pub fn combine(
        &mut self,
        claim: Outcome,
        level: f64,
        incumbent: usize,
        reach: f64,
        out: &mut [f64],
    ) -> Option<Combination> {
        let Self { rows, vectors, weights, b, members, .. } = self;
        members.clear();
        let (mut weight, mut room, mut room_size, mut length) = (0.0, 0.0, 0.0, 0.0);
        let (mut value_error, mut slope_error) = (0.0, 0.0);
        for (j, (row, y)) in rows.iter().zip(weights.iter_mut()).enumerate() {
            if !(y.is_finite() && *y > 0.0) {
                *y = 0.0;
                continue;
            }
            members.push(j);
            weight += *y * row.weight;
            room += *y * b[j];
            room_size += *y * (b[j].abs() + row.offset.abs());
            length += *y * row.norm;
            value_error += *y * row.weight * row.value_error;
            slope_error += *y * row.weight * row.slope_error;
        }
        let norm_squared =
            linalg::combine(out, members.len(), |j| (weights[members[j]], &vectors[members[j]]));
        let rounding = ARITHMETIC + members.len() as f64 * f64::EPSILON;
        value_error += rounding * room_size;
        slope_error += rounding * length;

        let norm = norm_squared.sqrt();
        let incumbent = &rows[incumbent];
        // A ray found from the Gram matrix is a little off, in both of its conditions.
        let unbounded = match claim {
            Outcome::Unbounded => norm <= 2.0 * slope_error + 1e-11 * length && room >= -value_error,
            _ => norm <= 2.0 * slope_error && room >= 0.0,
        };
        let scale = if unbounded {
            reach.max(incumbent.norm) / (norm + slope_error)
        } else {
            2.0 * room / norm_squared
        };
        let row = Row {
            weight: scale * weight,
            level,
            offset: 0.5 * (scale * norm).powi(2),
            norm: scale * norm,
            value_error: positive_part(value_error + 0.5 * scale * norm_squared - room) / weight,
            slope_error: slope_error / weight,
            projection: None,
        };
        // Squares of numbers this small have lost their digits, and the error bounds with them.
        let representable = length + slope_error > 1e-130 && weight.is_normal();
        let finite = (row.weight + row.offset + row.value_error + row.slope_error).is_finite();
        (representable && finite && row.weight > incumbent.weight).then_some(Combination {
            row,
            scale,
            unbounded,
        })
    }
}

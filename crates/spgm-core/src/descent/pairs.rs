//! The steps `s` that the probe remembers, each with its change of gradient `y`.
//!
//! Long vectors are stored in single precision, which halves the memory and its traffic. No proof rests
//! on them. Each is divided by a power of two near its norm first, so that range is no concern.

use super::tuning::TUNING;
use crate::linalg::{self, Stored, Vector, stride_of};

/// The pairs, oldest first. Any one can be dropped without moving the others' vectors.
#[derive(Clone, Debug)]
pub(super) struct Pairs {
    storage: Storage,
    dimension: usize,
    stride: usize,
    /// The pairs, then the free slots.
    entries: Vec<Entry>,
    len: usize,
}

/// For each slot `s` and then `y`, each padded with zeros to the stride.
#[derive(Clone, Debug)]
pub(super) enum Storage {
    /// A spare vector may follow the slots.
    Double(Vector),
    Single(Vec<f32>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Where its vectors are.
    pub slot: usize,
    /// `1/(sᵀy)`.
    pub inverse_curvature: f64,
    /// `yᵀy/(sᵀy)`.
    pub stiffness: f64,
    /// What its stored `s` and `y` are to be multiplied by.
    pub units: [f64; 2],
    /// Its coefficient in the recursion that is under way.
    pub coefficient: f64,
    /// Whether its products with the older steps are on record.
    pub is_crossed: bool,
}

/// The stored vectors, in whichever precision they have.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a, E> {
    pairs: &'a Pairs,
    storage: &'a [E],
}

/// Evaluates an expression in which `$columns` is the [`Columns`] of `$pairs`.
macro_rules! with_columns {
    ($columns:ident of $pairs:expr => $body:expr) => {
        match $pairs.storage() {
            $crate::descent::pairs::Storage::Double(storage) => {
                let $columns = $pairs.columns(&storage[..]);
                $body
            }
            $crate::descent::pairs::Storage::Single(storage) => {
                let $columns = $pairs.columns(&storage[..]);
                $body
            }
        }
    };
}
pub(super) use with_columns;

/// Which of a pair's two vectors.
pub(super) const STEP: usize = 0;
pub(super) const CHANGE: usize = 1;

impl<'a, E: Stored> Columns<'a, E> {
    /// The [`STEP`] or [`CHANGE`] of a pair, without its unit.
    #[inline(always)]
    pub fn get(&self, index: usize, which: usize) -> &'a [E] {
        &self.storage[(2 * self.pairs.entries[index].slot + which) * self.pairs.stride..]
            [..self.pairs.dimension]
    }
}

/// The parts that the recursion for short vectors works on.
pub(super) struct Parts<'a> {
    pub entries: &'a mut [Entry],
    pub vectors: &'a [f64],
    pub spare: &'a mut [f64],
    pub stride: usize,
}

impl Entry {
    fn free(slot: usize) -> Self {
        Self {
            slot,
            inverse_curvature: 0.0,
            stiffness: 0.0,
            units: [1.0; 2],
            coefficient: 0.0,
            is_crossed: false,
        }
    }
}

impl Pairs {
    /// Room for `capacity` pairs, and for a spare vector if one is wanted.
    pub fn new(dimension: usize, capacity: usize, has_spare: bool) -> Self {
        let stride = stride_of(dimension);
        let storage = if Self::vectors_each(dimension) == 1 && !has_spare {
            Storage::Single(vec![0.0; 2 * capacity * stride])
        } else {
            Storage::Double(Vector::zeros((2 * capacity + usize::from(has_spare)) * stride))
        };
        Self { storage, dimension, stride, entries: (0..capacity).map(Entry::free).collect(), len: 0 }
    }

    /// The room that a pair takes, in vectors of `f64`.
    pub fn vectors_each(dimension: usize) -> usize {
        if dimension >= TUNING.single_precision_from { 1 } else { 2 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn capacity(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub fn entries(&self) -> &[Entry] {
        &self.entries[..self.len]
    }

    #[inline(always)]
    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    #[inline(always)]
    pub fn columns<'a, E>(&'a self, storage: &'a [E]) -> Columns<'a, E> {
        Columns { pairs: self, storage }
    }

    /// A copy of a pair's [`STEP`] or [`CHANGE`].
    pub fn vector(&self, index: usize, which: usize) -> Vec<f64> {
        let mut vector = vec![0.0; self.dimension];
        self.add_to(&mut vector, 1.0, index, which);
        vector
    }

    /// A pair's `y`, which is written to `spare` if it is not stored in double precision.
    pub fn change_in_double<'a>(&'a self, index: usize, spare: &'a mut [f64]) -> &'a [f64] {
        match &self.storage {
            Storage::Double(storage) => self.columns(storage).get(index, CHANGE),
            Storage::Single(storage) => {
                linalg::combine(spare, 1, |_| {
                    (self.entries[index].units[CHANGE], self.columns(storage).get(index, CHANGE))
                });
                spare
            }
        }
    }

    pub fn vectors(&self, index: usize) -> [Vec<f64>; 2] {
        [STEP, CHANGE].map(|which| self.vector(index, which))
    }

    /// A pair's `y` over the variables that its step moved, with zeros for the others.
    pub fn moved_change(&self, index: usize) -> Vec<f64> {
        let [step, change] = self.vectors(index);
        step.iter().zip(change).map(|(s, y)| if *s == 0.0 { 0.0 } else { y }).collect()
    }

    /// `Σ y²/sᵀy` of one variable. For conjugate steps that span the space it is the Hessian's diagonal entry.
    pub fn curvature(&self, variable: usize) -> f64 {
        let term = |(j, entry): (usize, &Entry)| {
            let change = entry.units[CHANGE]
                * with_columns!(columns of self => columns.get(j, CHANGE)[variable].widened());
            change * (change * entry.inverse_curvature)
        };
        self.entries().iter().enumerate().map(term).sum()
    }

    /// Gives `product(j, …)` the products of `vectors` with the [`STEP`] or [`CHANGE`] of each pair in `range`.
    #[inline(always)]
    pub fn dots<const N: usize>(
        &self,
        (range, which): (std::ops::Range<usize>, usize),
        vectors: [&[f64]; N],
        mut product: impl FnMut(usize, [f64; N]),
    ) {
        let first = range.start;
        let product = |j: usize, sums: [f64; N]| {
            product(first + j, sums.map(|sum| sum * self.entries[first + j].units[which]))
        };
        with_columns!(columns of self => linalg::dots(range.len(), |j| columns.get(first + j, which), vectors, product));
    }

    pub fn dot(&self, index: usize, which: usize, vector: &[f64]) -> f64 {
        let mut found = 0.0;
        self.dots((index..index + 1, which), [vector], |_, [product]| found = product);
        found
    }

    /// Adds `factor` times a pair's [`STEP`] or [`CHANGE`] to `target`.
    pub fn add_to(&self, target: &mut [f64], factor: f64, index: usize, which: usize) {
        let factor = factor * self.entries[index].units[which];
        with_columns!(columns of self => linalg::accumulate(1.0, target, 1, |_| (factor, columns.get(index, which))));
    }

    /// `target = Σ weights[j]·vⱼ`, over the [`STEP`] or [`CHANGE`] of all pairs.
    pub fn combine(&self, target: &mut [f64], weights: &[f64], which: usize) {
        let weight = |j: usize| weights[j] * self.entries[j].units[which];
        with_columns!(columns of self => linalg::combine(target, self.len, |j| (weight(j), columns.get(j, which))));
    }

    /// `None` in single precision.
    #[inline(always)]
    pub fn parts(&mut self) -> Option<Parts<'_>> {
        let Storage::Double(vectors) = &mut self.storage else { return None };
        let (vectors, spare) = vectors.split_at_mut(2 * self.entries.len() * self.stride);
        Some(Parts { entries: &mut self.entries[..self.len], vectors, spare, stride: self.stride })
    }

    pub fn mark_crossed(&mut self) {
        self.entries[..self.len].iter_mut().for_each(|entry| entry.is_crossed = true);
    }

    /// Adds the pair of differences from `from` to `to`, each a point and its gradient. There must be
    /// room for it. `squares` are roughly `sᵀs` and `yᵀy`.
    #[inline]
    pub fn push(
        &mut self,
        to: [&[f64]; 2],
        from: [&[f64]; 2],
        (inverse_curvature, stiffness): (f64, f64),
        squares: [f64; 2],
    ) {
        let (entry, dimension) = (&mut self.entries[self.len], self.dimension);
        *entry = Entry { inverse_curvature, stiffness, ..Entry::free(entry.slot) };
        self.len += 1;
        match &mut self.storage {
            Storage::Double(storage) => {
                let (step, change) = storage[2 * entry.slot * self.stride..].split_at_mut(self.stride);
                linalg::sweep!(
                    with [] read [x = to[0], g = to[1], x_from = from[0], g_from = from[1]]
                    write [s = step[..dimension], y = change[..dimension]] sum [] { (s, y) = (x - x_from, g - g_from); }
                );
            }
            Storage::Single(storage) => {
                for which in [STEP, CHANGE] {
                    entry.units[which] = (0.5 * squares[which].log2()).floor().clamp(-500.0, 500.0).exp2();
                    let place = &mut storage[(2 * entry.slot + which) * self.stride..][..dimension];
                    linalg::narrow_difference(place, 1.0 / entry.units[which], to[which], from[which]);
                }
            }
        }
    }

    pub fn remove(&mut self, index: usize) {
        self.entries[index..self.len].rotate_left(1);
        self.len -= 1;
    }

    /// Drops all but the latest `count`.
    pub fn keep_latest(&mut self, count: usize) {
        let dropped = self.len.saturating_sub(count);
        self.entries[..self.len].rotate_left(dropped);
        self.len -= dropped;
    }

    /// Makes room for `capacity` pairs.
    pub fn grow(&mut self, capacity: usize) {
        let (old, used) = (self.capacity(), 2 * self.capacity() * self.stride);
        let added = 2 * (capacity - old) * self.stride;
        match &mut self.storage {
            Storage::Double(storage) => {
                let mut vectors = Vector::zeros(storage.len() + added);
                vectors[..used].copy_from_slice(&storage[..used]);
                *storage = vectors;
            }
            Storage::Single(storage) => {
                storage.reserve_exact(added);
                storage.resize(used + added, 0.0);
            }
        }
        self.entries.iter_mut().for_each(|entry| entry.is_crossed = false);
        self.entries.extend((old..capacity).map(Entry::free));
    }
}

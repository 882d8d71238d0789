//! The steps `s` that the probe remembers, each with its change of gradient `y`.

use crate::linalg::{Vector, stride_of};

/// The pairs, oldest first. Any one can be dropped without moving the others' vectors.
#[derive(Clone, Debug)]
pub(crate) struct Pairs {
    /// For each slot `s` and then `y`, and one spare vector. Each is padded with zeros to `stride`.
    vectors: Vector,
    dimension: usize,
    stride: usize,
    /// The pairs, then the free slots.
    entries: Vec<Entry>,
    len: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// Where its vectors are.
    pub slot: usize,
    /// `1/(sᵀy)`.
    pub inverse_curvature: f64,
    /// `yᵀy/(sᵀy)`.
    pub stiffness: f64,
    /// Its coefficient in the recursion that is under way.
    pub(super) coefficient: f64,
    /// Whether its products with the older steps are on record.
    pub(super) is_crossed: bool,
}

/// The parts that a recursion works on.
pub(super) struct Parts<'a> {
    pub entries: &'a mut [Entry],
    pub vectors: &'a [f64],
    pub spare: &'a mut [f64],
    pub stride: usize,
}

impl Entry {
    fn free(slot: usize) -> Self {
        Self { slot, inverse_curvature: 0.0, stiffness: 0.0, coefficient: 0.0, is_crossed: false }
    }
}

impl Pairs {
    /// Room for `capacity` pairs, and for a spare vector if one is wanted.
    pub fn new(dimension: usize, capacity: usize, has_spare: bool) -> Self {
        let stride = stride_of(dimension);
        let vectors = Vector::zeros((2 * capacity + usize::from(has_spare)) * stride);
        Self { vectors, dimension, stride, entries: (0..capacity).map(Entry::free).collect(), len: 0 }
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
    pub fn step(&self, index: usize) -> &[f64] {
        &self.vectors[2 * self.entries[index].slot * self.stride..][..self.dimension]
    }

    #[inline(always)]
    pub fn change(&self, index: usize) -> &[f64] {
        &self.vectors[(2 * self.entries[index].slot + 1) * self.stride..][..self.dimension]
    }

    /// Copies of a pair's `s` and `y`.
    pub fn vectors(&self, index: usize) -> [Vec<f64>; 2] {
        [self.step(index).to_vec(), self.change(index).to_vec()]
    }

    /// A pair's `y` over the variables that its step moved, with zeros for the others.
    pub fn moved_change(&self, index: usize) -> Vec<f64> {
        self.step(index)
            .iter()
            .zip(self.change(index))
            .map(|(s, y)| if *s == 0.0 { 0.0 } else { *y })
            .collect()
    }

    #[inline(always)]
    pub(super) fn parts(&mut self) -> Parts<'_> {
        let (vectors, spare) = self.vectors.split_at_mut(2 * self.entries.len() * self.stride);
        Parts { entries: &mut self.entries[..self.len], vectors, spare, stride: self.stride }
    }

    /// Adds a pair, for which there must be room, and returns the places for its `s` and `y`.
    #[inline]
    pub fn push(&mut self, inverse_curvature: f64, stiffness: f64) -> [&mut [f64]; 2] {
        let entry = &mut self.entries[self.len];
        *entry = Entry { inverse_curvature, stiffness, ..Entry::free(entry.slot) };
        self.len += 1;
        let (step, change) = self.vectors[2 * entry.slot * self.stride..].split_at_mut(self.stride);
        [&mut step[..self.dimension], &mut change[..self.dimension]]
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
        let mut vectors = Vector::zeros(self.vectors.len() + 2 * (capacity - old) * self.stride);
        vectors[..used].copy_from_slice(&self.vectors[..used]);
        self.vectors = vectors;
        self.entries.iter_mut().for_each(|entry| entry.is_crossed = false);
        self.entries.extend((old..capacity).map(Entry::free));
    }
}

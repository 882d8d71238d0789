//! Storage for vectors, each of which starts on a cache line.

use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

/// Entries in a cache line. A SIMD load that straddles two lines costs two.
const LINE: usize = 8;

#[derive(Debug)]
pub struct Vector {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Vector {
    pub(crate) fn zeros(len: usize) -> Self {
        let storage = vec![0.0; len + LINE - 1];
        Self { start: first_line(&storage), storage, len }
    }

    /// An empty vector with room for `len` entries, which a short run never pays to clear.
    pub(crate) fn with_room(len: usize) -> Self {
        Self { storage: Vec::with_capacity(len + LINE - 1), start: 0, len: 0 }
    }

    /// Makes it `len` zeros.
    pub(crate) fn reset(&mut self, len: usize) {
        self.storage.clear();
        self.storage.resize(len + LINE - 1, 0.0);
        (self.start, self.len) = (first_line(&self.storage), len);
    }

    pub(crate) fn from_slice(values: &[f64]) -> Self {
        let mut vector = Self::with_room(values.len());
        vector.start = first_line(&vector.storage);
        vector.storage.resize(vector.start, 0.0);
        vector.storage.extend_from_slice(values);
        Self { len: values.len(), ..vector }
    }
}

fn first_line(storage: &[f64]) -> usize {
    storage.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE - 1)
}

impl Clone for Vector {
    fn clone(&self) -> Self {
        Self::from_slice(self)
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}

/// Vectors of one length in one allocation, used as a ring: the first can be moved to the end.
#[derive(Clone, Debug)]
pub(crate) struct Ring {
    storage: Vector,
    len: usize,
    stride: usize,
    count: usize,
    first: usize,
}

impl Ring {
    pub fn zeros(count: usize, len: usize) -> Self {
        // An odd number of lines, so that the vectors do not compete for the same cache sets.
        let stride = (len.div_ceil(LINE) | 1) * LINE;
        Self { storage: Vector::zeros(count * stride), len, stride, count, first: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Makes room for `count` vectors, the present ones first.
    pub fn grow(&mut self, count: usize) {
        let mut larger = Self::zeros(count, self.len);
        (0..self.count).for_each(|index| larger[index].copy_from_slice(&self[index]));
        *self = larger;
    }

    pub fn rotate(&mut self) {
        self.first = if self.first + 1 == self.count { 0 } else { self.first + 1 };
    }

    #[inline(always)]
    fn span(&self, index: usize) -> Range<usize> {
        let slot = self.first + index;
        let start = if slot >= self.count { slot - self.count } else { slot } * self.stride;
        start..start + self.len
    }
}

impl Index<usize> for Ring {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, index: usize) -> &[f64] {
        &self.storage[self.span(index)]
    }
}

impl IndexMut<usize> for Ring {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut [f64] {
        let span = self.span(index);
        &mut self.storage[span]
    }
}

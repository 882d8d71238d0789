//! Storage for vectors, each of which starts on a cache line.

use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

/// Entries in a cache line. A SIMD load that straddles two lines costs two.
const LINE: usize = 8;
/// From this many entries on, zeroed memory may be had for free. Below, asking for it is the slow way.
const FRESH_PAGES: usize = 1 << 12;

#[derive(Debug)]
pub struct Vector {
    /// Padding up to the first line, then the entries.
    storage: Vec<f64>,
    start: usize,
}

impl Vector {
    #[inline]
    pub(crate) fn zeros(len: usize) -> Self {
        if len < FRESH_PAGES {
            return Self::filled(len, 0.0);
        }
        let mut storage = vec![0.0; len + LINE - 1];
        let start = first_line(&storage);
        storage.truncate(start + len);
        Self { storage, start }
    }

    #[inline]
    pub(crate) fn filled(len: usize, value: f64) -> Self {
        let mut vector = Self::with_room(len);
        vector.storage.resize(vector.start + len, value);
        vector
    }

    /// An empty vector with room for `len` entries, which a short run never pays to clear.
    #[inline]
    pub(crate) fn with_room(len: usize) -> Self {
        let mut storage = Vec::with_capacity(len + LINE - 1);
        let start = first_line(&storage);
        storage.extend_from_slice(&[0.0; LINE - 1]);
        storage.truncate(start);
        Self { storage, start }
    }

    /// Makes it `len` zeros.
    pub(crate) fn reset(&mut self, len: usize) {
        if self.storage.capacity() < self.start + len {
            *self = Self::with_room(len);
        }
        self.storage.truncate(self.start);
        self.storage.resize(self.start + len, 0.0);
    }

    #[inline]
    pub(crate) fn from_slice(values: &[f64]) -> Self {
        let mut vector = Self::with_room(values.len());
        vector.storage.extend_from_slice(values);
        vector
    }
}

#[inline]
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
        &self.storage[self.start..]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}

/// How far apart vectors of this length lie in one allocation: an odd number of lines, so that they do
/// not compete for the same cache sets.
#[inline]
pub(crate) fn stride_of(len: usize) -> usize {
    (len.div_ceil(LINE) | 1) * LINE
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
        let stride = stride_of(len);
        Self { storage: Vector::zeros(count * stride), len, stride, count, first: 0 }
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

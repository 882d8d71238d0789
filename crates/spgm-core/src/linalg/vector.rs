//! A fixed-length vector that starts on a cache line.

use std::ops::{Deref, DerefMut};

use crate::Error;

/// Entries in a cache line. A SIMD load that straddles two lines costs two.
const LINE: usize = 8;
/// Shorter vectors stay in the first-level cache, where alignment is not worth its memory.
const SHORT: usize = 64;

#[derive(Debug)]
pub struct Vector {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Vector {
    pub(crate) fn zeros(len: usize) -> Self {
        let spare = if len < SHORT { 0 } else { LINE - 1 };
        let storage = vec![0.0; len + spare];
        let start = storage.as_ptr().align_offset(LINE * size_of::<f64>()).min(spare);
        Self { storage, start, len }
    }

    pub(crate) fn from_slice(values: &[f64]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.copy_from_slice(values);
        vector
    }

    /// Refuses `count` vectors that the allocator would refuse, since it would do so by aborting.
    pub(crate) fn check_room(count: usize, len: usize) -> Result<(), Error> {
        let floats = count.saturating_mul(len);
        if floats > 1 << 30 && Vec::<f64>::new().try_reserve_exact(floats).is_err() {
            return Err(Error::OutOfMemory { bytes: floats.saturating_mul(size_of::<f64>()) });
        }
        Ok(())
    }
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

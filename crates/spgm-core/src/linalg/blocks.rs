//! Splits a pass over long vectors into blocks that fit the second-level cache.

use std::ops::Range;

pub(crate) const BLOCK: usize = 8192;
/// Below this length, waking another thread takes longer than its share of the work.
pub(crate) const THREADED: usize = 200_000;

/// What a pass adds up.
pub(super) trait Sums: Send {
    fn plus(self, other: Self) -> Self;
}

impl Sums for f64 {
    fn plus(self, other: Self) -> Self {
        self + other
    }
}

impl<T: Sums + Copy, const N: usize> Sums for [T; N] {
    fn plus(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i].plus(other[i]))
    }
}

#[inline(always)]
pub(super) fn is_one_block(range: &Range<usize>) -> bool {
    range.len() <= BLOCK
}

/// The worst error of a sum of products over `len` entries, relative to the sum of their sizes. Equal
/// terms can all round the same way, so every addition within a block counts, whatever the SIMD width,
/// and then one for each level of the tree of blocks.
pub(crate) fn sum_error(len: usize) -> f64 {
    let levels = (len / BLOCK + 1).ilog2() as usize + 1;
    0.5 * f64::EPSILON * (len.min(BLOCK) + levels + 2) as f64
}

/// Stands in a sweep for `len` copies of `value`, and takes the room of one block at most.
pub(crate) fn repeated(value: f64, len: usize) -> Vec<f64> {
    vec![value; len.min(BLOCK)]
}

/// The entries in `range` of a vector that is `len` long, or [`repeated`].
#[inline(always)]
pub(super) fn block_of<'a>(vector: &'a [f64], range: &Range<usize>, len: usize) -> &'a [f64] {
    &vector[if vector.len() < len { 0 } else { range.start }..][..range.len()]
}

/// Calls `work` on each block of `range`, with that block of each of `writes`, and adds the results.
#[inline(always)]
pub(super) fn blocks<const W: usize, T: Sums, E: Send>(
    range: Range<usize>,
    writes: [&mut [E]; W],
    work: &(impl Fn(Range<usize>, [&mut [E]; W]) -> T + Sync),
) -> T {
    if is_one_block(&range) {
        return work(range, writes);
    }
    #[cfg(feature = "parallel")]
    if range.len() >= THREADED && rayon::current_num_threads() > 1 {
        return halves::<W, T, E, true>(range, writes, work);
    }
    halves::<W, T, E, false>(range, writes, work)
}

/// Does two jobs, at once if there are threads.
pub(crate) fn both(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    #[cfg(feature = "parallel")]
    if rayon::current_num_threads() > 1 {
        rayon::join(first, second);
        return;
    }
    first();
    second();
}

fn halves<const W: usize, T: Sums, E: Send, const THREADS: bool>(
    range: Range<usize>,
    mut writes: [&mut [E]; W],
    work: &(impl Fn(Range<usize>, [&mut [E]; W]) -> T + Sync),
) -> T {
    if is_one_block(&range) {
        return work(range, writes);
    }
    let half = (range.len() / 2).next_multiple_of(64);
    let fronts: [&mut [E]; W] = std::array::from_fn(|i| {
        let (front, back) = std::mem::take(&mut writes[i]).split_at_mut(half);
        writes[i] = back;
        front
    });
    let front = move || halves::<W, T, E, THREADS>(range.start..range.start + half, fronts, work);
    let back = move || halves::<W, T, E, THREADS>(range.start + half..range.end, writes, work);
    #[cfg(feature = "parallel")]
    if THREADS {
        let (front, back) = rayon::join(front, back);
        return front.plus(back);
    }
    front().plus(back())
}

//! One fused pass over a few vectors, written once as a formula on a single entry.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use super::blocks::{block_of, blocks, is_one_block};
use super::real::{Lanes, Real};

/// A formula with `P` parameters, `R` entries read, `W` entries updated and `A` running sums.
pub(crate) trait Sweep<const P: usize, const R: usize, const W: usize, const A: usize> {
    fn entry<T: Real>(with: [T; P], read: [T; R], write: [T; W], sum: [T; A]) -> ([T; W], [T; A]);
}

/// Applies the body to every entry of equally long vectors, and returns the sums.
///
/// The length is that of the first vector that is written, or else read. Any other that is read may
/// be [`repeated`](super::repeated).
macro_rules! sweep {
    (
        with [$($p:ident = $parameter:expr),*]
        read [$($r:ident = $read:expr),*]
        write [$($w:ident = $write:expr),*]
        sum [$($a:ident),*]
        { $($body:tt)* }
    ) => {{
        const P: usize = <[&str]>::len(&[$(stringify!($p)),*]);
        const R: usize = <[&str]>::len(&[$(stringify!($r)),*]);
        const W: usize = <[&str]>::len(&[$(stringify!($w)),*]);
        const A: usize = <[&str]>::len(&[$(stringify!($a)),*]);
        struct Formula;
        impl $crate::linalg::Sweep<P, R, W, A> for Formula {
            #[inline(always)]
            #[allow(unused_assignments, unused_variables, reason = "an output need not be read first")]
            fn entry<T: $crate::linalg::Real>(
                [$($p),*]: [T; P],
                [$($r),*]: [T; R],
                [$(mut $w),*]: [T; W],
                [$(mut $a),*]: [T; A],
            ) -> ([T; W], [T; A]) {
                $($body)*
                ([$($w),*], [$($a),*])
            }
        }
        $crate::linalg::run_sweep::<Formula, P, R, W, A>([$($parameter),*], [$(&$read[..]),*], [$(&mut $write[..]),*])
    }};
}
pub(crate) use sweep;

#[inline(always)]
pub(crate) fn run_sweep<
    F: Sweep<P, R, W, A>,
    const P: usize,
    const R: usize,
    const W: usize,
    const A: usize,
>(
    with: [f64; P],
    read: [&[f64]; R],
    write: [&mut [f64]; W],
) -> [f64; A] {
    let len = write.first().map_or_else(|| read[0].len(), |vector| vector.len());
    if is_one_block(&(0..len)) {
        Arch::new().dispatch(Block::<F, P, R, W, A> { with, read, write, len, formula: [] })
    } else {
        run_in_blocks::<F, P, R, W, A>(with, read, write, len)
    }
}

/// Kept apart, so that a short sweep does not pay for setting it up.
#[inline(never)]
fn run_in_blocks<F: Sweep<P, R, W, A>, const P: usize, const R: usize, const W: usize, const A: usize>(
    with: [f64; P],
    read: [&[f64]; R],
    write: [&mut [f64]; W],
    len: usize,
) -> [f64; A] {
    blocks(0..len, write, &|range, write| {
        let read = from_fn(|i| block_of(read[i], &range, len));
        Arch::new().dispatch(Block::<F, P, R, W, A> { with, read, write, len: range.len(), formula: [] })
    })
}

struct Block<'a, 'b, F, const P: usize, const R: usize, const W: usize, const A: usize> {
    with: [f64; P],
    read: [&'a [f64]; R],
    write: [&'b mut [f64]; W],
    len: usize,
    formula: [F; 0],
}

impl<F: Sweep<P, R, W, A>, const P: usize, const R: usize, const W: usize, const A: usize> WithSimd
    for Block<'_, '_, F, P, R, W, A>
{
    type Output = [f64; A];

    // Plain indexed loops: array adaptors are not always inlined, and then lose the instruction set.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; A] {
        let Self { with, read, mut write, len, formula: [] } = self;
        let count = len / S::F64_LANES;
        let mut totals = [0.0; A];
        if count > 0 {
            let zero = Lanes(simd, simd.splat_f64s(0.0));
            let (mut parameters, mut sums) = ([zero; P], [zero; A]);
            for j in 0..P {
                parameters[j].1 = simd.splat_f64s(with[j]);
            }
            let mut sources: [&[S::f64s]; R] = [&[]; R];
            for j in 0..R {
                sources[j] = &S::as_simd_f64s(read[j]).0[..count];
            }
            let mut targets: [&mut [S::f64s]; W] = from_fn(|_| Default::default());
            for (target, vector) in targets.iter_mut().zip(&mut write) {
                *target = &mut S::as_mut_simd_f64s(vector).0[..count];
            }
            for i in 0..count {
                let (mut inputs, mut outputs) = ([zero; R], [zero; W]);
                for j in 0..R {
                    inputs[j].1 = sources[j][i];
                }
                for j in 0..W {
                    outputs[j].1 = targets[j][i];
                }
                (outputs, sums) = F::entry(parameters, inputs, outputs, sums);
                for j in 0..W {
                    targets[j][i] = outputs[j].1;
                }
            }
            for j in 0..A {
                totals[j] = simd.reduce_sum_f64s(sums[j].1);
            }
        }
        for i in count * S::F64_LANES..len {
            let outputs;
            (outputs, totals) = F::entry(with, from_fn(|j| read[j][i]), from_fn(|j| write[j][i]), totals);
            for j in 0..W {
                write[j][i] = outputs[j];
            }
        }
        totals
    }
}

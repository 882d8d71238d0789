//! Vectors that are stored in single precision, and computed with in double.

use pulp::{Arch, Simd, WithSimd};

use super::blocks::blocks;

/// The type of a stored vector's entries.
pub(crate) trait Stored: Copy + Sync + Into<f64> + 'static {
    #[inline(always)]
    fn widened(self) -> f64 {
        self.into()
    }

    /// The entries that fill register number `index`.
    fn register<S: Simd>(simd: S, vector: &[Self], index: usize) -> S::f64s;

    /// The last entries, which do not fill a register, and zeros.
    fn partial<S: Simd>(simd: S, rest: &[Self]) -> S::f64s;
}

impl Stored for f64 {
    #[inline(always)]
    fn register<S: Simd>(_: S, vector: &[Self], index: usize) -> S::f64s {
        S::as_simd_f64s(vector).0[index]
    }

    #[inline(always)]
    fn partial<S: Simd>(simd: S, rest: &[Self]) -> S::f64s {
        simd.partial_load_f64s(rest)
    }
}

impl Stored for f32 {
    #[inline(always)]
    fn register<S: Simd>(simd: S, vector: &[Self], index: usize) -> S::f64s {
        Self::partial(simd, &vector[index * S::F64_LANES..][..S::F64_LANES])
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "adaptors that are not inlined lose the instruction set")]
    fn partial<S: Simd>(simd: S, rest: &[Self]) -> S::f64s {
        let mut register = [simd.splat_f64s(0.0)];
        let wide: &mut [f64] = pulp::bytemuck::cast_slice_mut(&mut register);
        for i in 0..rest.len() {
            wide[i] = rest[i].into();
        }
        register[0]
    }
}

/// `target = factor·(to − from)`, rounded to single precision and kept finite.
pub(crate) fn narrow_difference(target: &mut [f32], factor: f64, to: &[f64], from: &[f64]) {
    blocks(0..target.len(), [target], &|range, [target]| {
        Arch::new().dispatch(Narrow { target, factor, to: &to[range.clone()], from: &from[range] });
        [0.0; 0]
    });
}

struct Narrow<'a> {
    target: &'a mut [f32],
    factor: f64,
    to: &'a [f64],
    from: &'a [f64],
}

impl WithSimd for Narrow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for ((out, to), from) in self.target.iter_mut().zip(self.to).zip(self.from) {
            *out = ((self.factor * (to - from)) as f32).clamp(f32::MIN, f32::MAX);
        }
    }
}

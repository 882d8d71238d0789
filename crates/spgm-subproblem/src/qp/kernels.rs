//! Vector operations whose results do not depend on the instruction set.

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sum = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if !a_blocks.is_empty() {
        let mut lanes = [0.0; 8];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for k in 0..8 {
                lanes[k] += a[k] * b[k];
            }
        }
        sum += lanes.iter().sum::<f64>();
    }
    sum
}

/// `y += factor·x`.
#[inline(always)]
pub(super) fn add(y: &mut [f64], factor: f64, x: &[f64]) {
    if factor != 0.0 {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
}

/// Runs `work`, which must be inlined, with the widest instructions that the processor has.
#[inline(always)]
pub(super) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

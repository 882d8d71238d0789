//! Moving argmin's parameter and gradient types to and from `[f64]`.

use argmin::core::ArgminFloat;

/// A parameter or gradient type: a fixed list of `f32` or `f64` entries.
///
/// Implement it to use a type of your own. `read` and `write` must use the same order, and are
/// always given a slice of length `dimension`.
pub trait Parameter {
    /// The type of an entry, which is also that of the cost.
    type Float: ArgminFloat;

    /// The number of entries.
    fn dimension(&self) -> usize;

    /// Copies the entries to `out`.
    fn read(&self, out: &mut [f64]);

    /// Overwrites the entries. Each of `values` is exactly representable as a `Float`.
    fn write(&mut self, values: &[f64]);
}

fn read<'a, F: ArgminFloat>(entries: impl IntoIterator<Item = &'a F>, out: &mut [f64]) {
    out.iter_mut().zip(entries).for_each(|(out, entry)| *out = widen(*entry));
}

fn write<'a, F: ArgminFloat>(entries: impl IntoIterator<Item = &'a mut F>, values: &[f64]) {
    entries
        .into_iter()
        .zip(values)
        .for_each(|(entry, value)| *entry = F::from_f64(*value).unwrap_or(F::nan()));
}

pub(crate) fn widen<F: ArgminFloat>(value: F) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// Implements the trait for a type `$v`, given its length and its two iterators.
macro_rules! parameter {
    ([$($generics:tt)*] $type:ty, $float:ty, |$v:ident| $len:expr, $iter:expr, $iter_mut:expr) => {
        impl<$($generics)*> Parameter for $type {
            type Float = $float;

            fn dimension(&self) -> usize {
                let $v = self;
                $len
            }

            fn read(&self, out: &mut [f64]) {
                let $v = self;
                read($iter, out);
            }

            fn write(&mut self, values: &[f64]) {
                let $v = self;
                write($iter_mut, values);
            }
        }
    };
}

parameter!([F: ArgminFloat] Vec<F>, F, |v| v.len(), v, v);
parameter!([F: ArgminFloat, const N: usize] [F; N], F, |v| v.len(), v, v);
parameter!([] f64, f64, |_v| 1, [_v], [_v]);
parameter!([] f32, f32, |_v| 1, [_v], [_v]);

macro_rules! ndarray {
    ($($feature:literal $krate:ident),*) => {$(
        #[cfg(feature = $feature)]
        parameter!([F: ArgminFloat, D: $krate::Dimension] $krate::Array<F, D>, F, |v| v.len(), v.iter(), v.iter_mut());
    )*};
}
ndarray!("ndarray_v0_13" ndarray_0_13, "ndarray_v0_14" ndarray_0_14, "ndarray_v0_15" ndarray_0_15, "ndarray_v0_16" ndarray_0_16);

macro_rules! nalgebra {
    ($($feature:literal $krate:ident),*) => {$(
        #[cfg(feature = $feature)]
        parameter!(
            [F: ArgminFloat, R: $krate::Dim, C: $krate::Dim, S: $krate::StorageMut<F, R, C>]
            $krate::Matrix<F, R, C, S>, F, |v| v.len(), v.iter(), v.iter_mut()
        );
    )*};
}
nalgebra!(
    "nalgebra_v0_29" nalgebra_0_29, "nalgebra_v0_30" nalgebra_0_30, "nalgebra_v0_31" nalgebra_0_31,
    "nalgebra_v0_32" nalgebra_0_32, "nalgebra_v0_33" nalgebra_0_33, "nalgebra_v0_34" nalgebra_0_34
);

macro_rules! faer {
    ($($feature:literal $krate:ident),*) => {$(
        faer!(@ $feature $krate f32);
        faer!(@ $feature $krate f64);
    )*};
    (@ $feature:literal $krate:ident $float:ty) => {
        #[cfg(feature = $feature)]
        parameter!(
            [] $krate::Mat<$float>, $float, |v| v.nrows() * v.ncols(),
            v.col_iter().flat_map(|column| column.iter()),
            v.col_iter_mut().flat_map(|column| column.iter_mut())
        );
        #[cfg(feature = $feature)]
        parameter!([] $krate::Col<$float>, $float, |v| v.nrows(), v.iter(), v.iter_mut());
    };
}
faer!("faer_v0_20" faer_0_20, "faer_v0_21" faer_0_21, "faer_v0_22" faer_0_22, "faer_v0_23" faer_0_23);

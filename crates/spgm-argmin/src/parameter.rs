//! Moving argmin's parameter and gradient types to and from `[f64]`.

use argmin::core::{ArgminError, ArgminFloat, Error};

/// A parameter or gradient type: a fixed list of `f32` or `f64` entries.
///
/// Implement it to use a type of your own. `read` and `write` must use the same order, and are
/// always given a slice of length `dimension`. A newtype around a supported type needs only
/// [`newtype_parameter!`](crate::newtype_parameter).
pub trait Parameter {
    /// The type of an entry, which is also that of the cost.
    type Float: ArgminFloat;

    /// The number of entries.
    fn dimension(&self) -> usize;

    /// Copies the entries to `out`.
    fn read(&self, out: &mut [f64]);

    /// Overwrites the entries. Each of `values` is exactly representable as a `Float`.
    fn write(&mut self, values: &[f64]);

    /// The number of entries along `axis`, or `None` from the last axis on.
    ///
    /// A matrix type gives its shape here, so that a transposed gradient is refused. The default
    /// is a flat list, which fits any shape with as many entries.
    fn axis_length(&self, axis: usize) -> Option<usize> {
        let _ = axis;
        None
    }
}

/// Implements [`Parameter`] for a tuple struct whose first field is a parameter type.
///
/// Generic parameters go first, in square brackets.
///
/// ```
/// use spgm_argmin::{Parameter, newtype_parameter};
///
/// struct Weights(Vec<f64>);
/// newtype_parameter!(Weights => Vec<f64>);
///
/// struct Position<F, const N: usize>([F; N]);
/// newtype_parameter!([F, const N: usize] Position<F, N> => [F; N]);
///
/// assert_eq!(Weights(vec![0.0; 5]).dimension() + Position([0.0f32; 3]).dimension(), 8);
/// ```
#[macro_export]
macro_rules! newtype_parameter {
    ([$($generics:tt)*] $outer:ty => $inner:ty) => {
        impl<$($generics)*> $crate::Parameter for $outer
        where
            $inner: $crate::Parameter,
        {
            type Float = <$inner as $crate::Parameter>::Float;

            fn dimension(&self) -> usize {
                <$inner as $crate::Parameter>::dimension(&self.0)
            }

            fn read(&self, out: &mut [f64]) {
                <$inner as $crate::Parameter>::read(&self.0, out);
            }

            fn write(&mut self, values: &[f64]) {
                <$inner as $crate::Parameter>::write(&mut self.0, values);
            }

            fn axis_length(&self, axis: usize) -> ::core::option::Option<usize> {
                <$inner as $crate::Parameter>::axis_length(&self.0, axis)
            }
        }
    };
    ($outer:ty => $inner:ty) => {
        $crate::newtype_parameter!([] $outer => $inner);
    };
}

fn shape(of: &impl Parameter) -> impl Iterator<Item = usize> {
    (0..).map_while(|axis| of.axis_length(axis))
}

/// The axes that decide the order of the entries.
fn long_axes(of: &impl Parameter) -> impl Iterator<Item = usize> {
    shape(of).filter(|length| *length != 1)
}

/// Refuses a gradient whose entries are laid out differently from the parameter's.
///
/// A vector fits any shape. A wrong number of entries is left to the method, which refuses it.
pub(crate) fn check_shapes(param: &impl Parameter, gradient: &impl Parameter) -> Result<(), Error> {
    let has_vector = long_axes(param).count() < 2 || long_axes(gradient).count() < 2;
    if has_vector || param.dimension() != gradient.dimension() || long_axes(param).eq(long_axes(gradient)) {
        return Ok(());
    }
    let text = format!(
        "the gradient has shape {:?}, but the parameter has shape {:?}: \
         each entry of the gradient must be where its variable is",
        shape(gradient).collect::<Vec<_>>(),
        shape(param).collect::<Vec<_>>()
    );
    Err(ArgminError::InvalidParameter { text }.into())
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

/// Implements the trait for a type `$v`, given its length, its two iterators and a matrix's shape.
macro_rules! parameter {
    ([$($generics:tt)*] $type:ty, $float:ty, |$v:ident| $len:expr, $iter:expr, $iter_mut:expr $(, $shape:expr)?) => {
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

            $(fn axis_length(&self, axis: usize) -> Option<usize> {
                let $v = self;
                $shape.get(axis).copied()
            })?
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
        parameter!(
            [F: ArgminFloat, D: $krate::Dimension] $krate::Array<F, D>, F, |v| v.len(),
            v.iter(), v.iter_mut(), v.shape()
        );
    )*};
}
ndarray!(
    "ndarray_v0_13" ndarray_0_13, "ndarray_v0_14" ndarray_0_14, "ndarray_v0_15" ndarray_0_15,
    "ndarray_v0_16" ndarray_0_16, "ndarray_v0_17" ndarray_0_17
);

macro_rules! nalgebra {
    ($($feature:literal $krate:ident),*) => {$(
        #[cfg(feature = $feature)]
        parameter!(
            [F: ArgminFloat, R: $krate::Dim, C: $krate::Dim, S: $krate::StorageMut<F, R, C>]
            $krate::Matrix<F, R, C, S>, F, |v| v.len(), v.iter(), v.iter_mut(), [v.nrows(), v.ncols()]
        );
    )*};
}
nalgebra!(
    "nalgebra_v0_29" nalgebra_0_29, "nalgebra_v0_30" nalgebra_0_30, "nalgebra_v0_31" nalgebra_0_31,
    "nalgebra_v0_32" nalgebra_0_32, "nalgebra_v0_33" nalgebra_0_33, "nalgebra_v0_34" nalgebra_0_34,
    "nalgebra_v0_35" nalgebra_0_35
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
            v.col_iter_mut().flat_map(|column| column.iter_mut()),
            [v.nrows(), v.ncols()]
        );
        #[cfg(feature = $feature)]
        parameter!([] $krate::Col<$float>, $float, |v| v.nrows(), v.iter(), v.iter_mut());
    };
}
faer!(
    "faer_v0_20" faer_0_20, "faer_v0_21" faer_0_21, "faer_v0_22" faer_0_22, "faer_v0_23" faer_0_23,
    "faer_v0_24" faer_0_24
);

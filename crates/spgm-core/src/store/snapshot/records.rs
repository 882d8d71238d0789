//! Between small records and their stored forms.

use crate::proof::Row;
use crate::proof::certificate::Claim;
use crate::proof::gap::{Lower, Reading};
use crate::proof::guard::Potential;
use crate::run::sample::{Sample, Smooth};
use crate::store::format::{INCONSISTENT, v1, v2};
use crate::{Error, PerVariable, Status};

/// Conversions both ways between a type and a stored one with the same fields. A field added to
/// the former stops the build here, rather than changing the format.
macro_rules! mirror {
    ($($version:ident::$name:ident { $($field:ident),* })*) => {$(
        impl From<$name> for $version::$name {
            fn from($name { $($field),* }: $name) -> Self {
                Self { $($field),* }
            }
        }

        impl From<$version::$name> for $name {
            fn from($version::$name { $($field),* }: $version::$name) -> Self {
                Self { $($field),* }
            }
        }
    )*};
}

mirror! {
    v1::Row { weight, level, offset, norm, value_error, slope_error, projection }
    v2::Claim { bound, slack, slope, intercept }
    v2::Lower { value, fall, floor_share }
    v2::Potential { level, first, since, at_step }
    v2::Reading { value, error }
    v2::Smooth { value, gradient_norm, slope }
}

pub fn store_sample(sample: Sample) -> (v1::Sample, Option<v2::Smooth>) {
    let Sample {
        number,
        value,
        gradient_norm,
        slope,
        projection,
        point_norm,
        distance,
        allowance,
        smooth,
        terms: _,
    } = sample;
    (
        v1::Sample { number, value, gradient_norm, slope, projection, point_norm, distance, allowance },
        smooth.map(Into::into),
    )
}

/// Its `terms` are stored only for the best point, where they are used.
pub fn restore_sample(stored: v1::Sample, smooth: Option<v2::Smooth>) -> Sample {
    let v1::Sample { number, value, gradient_norm, slope, projection, point_norm, distance, allowance } =
        stored;
    let smooth = smooth.map(Into::into);
    Sample {
        number,
        value,
        gradient_norm,
        slope,
        projection,
        point_norm,
        distance,
        allowance,
        smooth,
        terms: 0.0,
    }
}

impl From<&PerVariable> for v2::Numbers {
    fn from(numbers: &PerVariable) -> Self {
        numbers.uniform().map_or_else(|| Self::Each(numbers.as_slice().to_vec()), Self::All)
    }
}

pub fn restore_numbers(stored: v2::Numbers) -> PerVariable {
    match stored {
        v2::Numbers::All(number) => number.into(),
        v2::Numbers::Each(numbers) => numbers.into(),
    }
}

pub fn store_status(status: Status) -> v1::Status {
    let number = match status {
        Status::SmoothnessTooSmall { least } => least,
        Status::StrongConvexityTooLarge { most } | Status::FloorTooHigh { most } => most,
        _ => 0.0,
    };
    v1::Status(status.name().into(), number)
}

pub fn restore_status(&v1::Status(ref name, number): &v1::Status) -> Result<Status, Error> {
    use Status::*;
    let converged = [GradientTolerance, GapTolerance, ValueTolerance, Minimizer];
    let stopped =
        [Running, Budget, Finished, Interrupted, RoundingFloor, Stalled, MemoryCap, NotEnclosed, NotSmooth];
    let failed = [Diverged, NonFinite, NotConvex, SmoothnessTooSmall { least: number }];
    let refuted = [StrongConvexityTooLarge { most: number }, FloorTooHigh { most: number }];
    converged
        .into_iter()
        .chain(stopped)
        .chain(failed)
        .chain(refuted)
        .find(|status| status.name() == name)
        .ok_or(INCONSISTENT)
}

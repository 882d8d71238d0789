//! A gradient against finite differences of its function.

use std::fmt;

use super::differences::gradient::size;
use crate::{Oracle, Precision};

/// The error bar of a difference is widened by this factor, since it is itself an estimate.
const CAUTION: f64 = 10.0;
/// A difference whose error bar exceeds this share of the entry is tried again with a longer step.
const CONCLUSIVE: f64 = 1e-3;

/// The entry of a gradient that agrees least with finite differences. It displays as a sentence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GradientCheck {
    index: usize,
    entry: f64,
    difference: f64,
    uncertainty: f64,
}

impl GradientCheck {
    /// Whether even this entry agrees, within the uncertainty of its difference.
    pub fn is_consistent(&self) -> bool {
        self.excess() <= 1.0
    }

    /// Its position, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The entry, as the gradient gave it.
    pub fn entry(&self) -> f64 {
        self.entry
    }

    /// What the values say it should be.
    pub fn difference(&self) -> f64 {
        self.difference
    }

    /// The disagreement in units of the uncertainty; infinite if anything was not finite.
    fn excess(&self) -> f64 {
        let excess = (self.entry - self.difference).abs() / self.uncertainty.max(f64::MIN_POSITIVE);
        if excess.is_nan() { f64::INFINITY } else { excess }
    }
}

impl fmt::Display for GradientCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { index, entry, difference, uncertainty } = self;
        let verdict = if self.is_consistent() { "agrees with the values; at worst," } else { "is wrong:" };
        write!(
            f,
            "the gradient {verdict} entry {index} is {entry:e}, and differences give {difference:e} ± {uncertainty:.1e}"
        )
    }
}

/// Compares the gradient at `point` with central differences, at two to four evaluations an entry.
///
/// Choose a point with no special structure, and inside the function's domain.
///
/// ```
/// use spgm_core::{Precision, check_gradient};
///
/// let mut oracle = |x: &[f64], g: &mut [f64]| {
///     (g[0], g[1]) = (2.0 * x[0], x[1]); // The second should be 2·x[1].
///     x[0] * x[0] + x[1] * x[1]
/// };
/// let Ok(check) = check_gradient(&mut oracle, &[0.3, -0.7], Precision::Double);
/// assert!(!check.is_consistent() && check.index() == 1);
/// ```
///
/// # Errors
///
/// Those of the oracle.
pub fn check_gradient<O: Oracle + ?Sized>(
    oracle: &mut O,
    point: &[f64],
    precision: Precision,
) -> Result<GradientCheck, O::Error> {
    let (mut x, mut gradient) = (point.to_vec(), vec![0.0; point.len()]);
    precision.round(&mut x);
    let value = oracle.evaluate(&x, &mut gradient)?;
    let (mut beside, mut worst) = (gradient.clone(), GradientCheck::default());
    for (index, &entry) in gradient.iter().enumerate() {
        let at = x[index];
        let mut compare = |size: f64| {
            // This step balances the truncation of a central difference against its rounding.
            let mut ends = [-1.0, 1.0].map(|side| at + side * size * precision.epsilon().cbrt());
            precision.round(&mut ends);
            let (mut rise, mut bend, mut largest) = (0.0, -2.0 * entry, value.abs());
            for (end, sign) in ends.into_iter().zip([-1.0, 1.0]) {
                x[index] = end;
                let evaluated = oracle.evaluate(&x, &mut beside);
                x[index] = at;
                let value = evaluated?;
                (rise, bend, largest) = (rise + sign * value, bend + beside[index], largest.max(value.abs()));
            }
            let width = ends[1] - ends[0];
            let rounding = precision.allowance() * largest / width + precision.epsilon().sqrt() * entry.abs();
            Ok(GradientCheck {
                index,
                entry,
                difference: rise / width,
                uncertainty: CAUTION * (rounding + bend.abs() / 6.0),
            })
        };
        // A step relative to the entry stays on its side of zero, but may drown in rounding.
        let mut check = compare(size(at))?;
        let is_vague = !check.is_consistent() || check.uncertainty > CONCLUSIVE * entry.abs();
        if is_vague && at.is_normal() && at.abs() < 1.0 {
            // The longer step may leave the domain, and then the first answer stands.
            let longer: Result<GradientCheck, O::Error> = compare(1.0);
            check = longer.ok().filter(|longer| longer.uncertainty < check.uncertainty).unwrap_or(check);
        }
        if index == 0 || check.excess() > worst.excess() {
            worst = check;
        }
    }
    Ok(worst)
}

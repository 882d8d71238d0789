//! Everything about a run that never changes.

use serde::{Deserialize, Serialize};
use spgm_core::{Precision, Settings, verify};

use crate::constraints::Kind;
use crate::matrix::{Row, size};
use crate::sample::Sample;
use crate::{Constraints, Error};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub constraints: Constraints,
    pub bounds: Vec<[f64; 2]>,
    /// Empty if there is no L1 term.
    pub l1_weights: Vec<f64>,
    /// The stated strong convexity; empty unless a gap is to be proved.
    pub convexity: Vec<f64>,
    pub floor: Option<f64>,
    pub is_single: bool,
    pub has_gradient: bool,
    /// The step of finite differences, if the user has chosen it.
    pub difference_step: Option<f64>,
    pub relative_gain: f64,
    pub gap: Option<f64>,
    pub budget: Option<u64>,
}

impl Problem {
    pub fn new(settings: &Settings, constraints: &Constraints, start: &[f64]) -> Result<Self, Error> {
        let n = start.len();
        if n == 0 {
            return Err(spgm_core::Error::EmptyStart.into());
        }
        if let Some(index) = start.iter().position(|x| x.is_nan() || x.abs() >= 1e140) {
            return Err(spgm_core::Error::NonFiniteStart { index, value: start[index] }.into());
        }
        let found = constraints.linear.columns();
        let first_linear = constraints.kinds.iter().position(|kind| matches!(kind, Kind::Linear(_)));
        if let Some(row) = first_linear.filter(|_| found != n) {
            return Err(Error::Shape { what: "columns, one for each variable,", row, expected: n, found });
        }
        if settings.diagonal_preconditioner().is_some() || settings.warm_start().is_some() {
            let reason = "a run with constraints takes no preconditioner or warm start: leave it out";
            return Err(spgm_core::Error::Unsupported(reason).into());
        }
        spgm_core::check_room(40 + 3 * constraints.estimated(), n)?;
        let (precision, rules) = (settings.precision(), settings.stopping());
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; n];
        if let Some((lower, upper)) = settings.bounds() {
            let given = lower.to_list("lower bound", n)?.into_iter().zip(upper.to_list("upper bound", n)?);
            for (index, (lower, upper)) in given.enumerate() {
                bounds[index] = [verify::at_least(precision, lower), -verify::at_least(precision, -upper)];
                if bounds[index][0] > bounds[index][1] {
                    return Err(spgm_core::Error::Bounds { index, lower, upper }.into());
                }
            }
        }
        let l1_weights = settings.l1_weights().map(|weights| weights.to_list("L1 weight", n)).transpose()?;
        let convexity = settings.facts().strong_convexity().to_list("strong convexity", n)?;
        let gap = rules.proved_gap_tolerance();
        Ok(Self {
            constraints: constraints.clone(),
            bounds,
            l1_weights: l1_weights.filter(|weights| weights.iter().any(|w| *w > 0.0)).unwrap_or_default(),
            convexity: if gap.is_some() { convexity } else { Vec::new() },
            floor: settings.facts().floor(),
            is_single: precision == Precision::Single,
            has_gradient: true,
            difference_step: None,
            relative_gain: rules.relative_gain().min(1.0),
            gap,
            budget: rules.budget(),
        })
    }

    pub fn variables(&self) -> usize {
        self.bounds.len()
    }

    pub fn rows(&self) -> usize {
        self.constraints.rows()
    }

    pub fn precision(&self) -> Precision {
        if self.is_single { Precision::Single } else { Precision::Double }
    }

    pub fn epsilon(&self) -> f64 {
        self.precision().epsilon()
    }

    /// A row is met if its violation is at most this share of the size of its terms.
    pub fn feasibility(&self) -> f64 {
        (8.0 * self.epsilon()).max(1e-9)
    }

    pub fn uses_differences(&self) -> bool {
        !self.has_gradient || self.constraints.estimated() > 0
    }

    pub fn is_linear(&self, row: usize) -> bool {
        matches!(self.constraints.kinds[row], Kind::Linear(_))
    }

    pub fn l1_weight(&self, i: usize) -> f64 {
        self.l1_weights.get(i).copied().unwrap_or(0.0)
    }

    pub fn l1_term(&self, x: &[f64]) -> f64 {
        size(&self.l1_weights, x)
    }

    /// The gradient of a row at a sample; zero for a nonlinear row if the sample has no derivatives.
    #[inline]
    pub fn row<'a>(&'a self, sample: &'a Sample, row: usize) -> Row<'a> {
        let n = self.variables();
        match self.constraints.kinds[row] {
            Kind::Linear(i) => self.constraints.linear.row(i),
            Kind::Given(i) => sample.jacobian.row(i),
            Kind::Estimated(i) => Row::dense(sample.estimates.get(i * n..(i + 1) * n).unwrap_or(&[])),
        }
    }

    #[inline]
    pub fn violation(&self, row: usize, value: f64) -> f64 {
        let [lower, upper] = self.constraints.sides[row];
        (lower - value).max(value - upper).max(0.0)
    }

    /// Rounds a point to the precision of the functions, and brings it within the bounds.
    pub fn confine(&self, x: &mut [f64]) {
        for (x, [lower, upper]) in x.iter_mut().zip(&self.bounds) {
            let rounded = if self.is_single { f64::from(*x as f32) } else { *x };
            *x = rounded.max(*lower).min(*upper);
        }
    }

    /// Writes `x + length·step`. A whole step that was planned to end on a bound ends exactly there.
    pub fn advance(&self, x: &[f64], length: f64, step: &[f64], moved: &mut Vec<f64>) {
        moved.clear();
        moved.extend(x.iter().zip(step).zip(&self.bounds).map(|((x, step), [lower, upper])| {
            match length * step {
                step if step == lower - x => *lower,
                step if step == upper - x => *upper,
                step => x + step,
            }
        }));
        self.confine(moved);
    }

    /// Writes the values of the linear rows at a sample's point.
    pub fn evaluate_linear(&self, sample: &mut Sample) {
        sample.rows.resize(self.rows(), 0.0);
        for (value, kind) in sample.rows.iter_mut().zip(&self.constraints.kinds) {
            if let Kind::Linear(i) = kind {
                *value = self.constraints.linear.row(*i).dot(&sample.x);
            }
        }
    }

    /// The gradient of `f − Σλc` over the nonlinear rows, which are all that curves besides `f`.
    pub fn curved_gradient(&self, sample: &Sample, multipliers: &[f64]) -> Vec<f64> {
        let mut gradient = sample.gradient.clone();
        for &row in &self.constraints.nonlinear {
            self.row(sample, row).add_to(&mut gradient, -multipliers[row]);
        }
        gradient
    }

    /// The value of the same function, without the L1 term.
    pub fn curved_value(&self, sample: &Sample, multipliers: &[f64]) -> f64 {
        self.constraints
            .nonlinear
            .iter()
            .fold(sample.smooth, |sum, &row| sum - multipliers[row] * sample.rows[row])
    }
}

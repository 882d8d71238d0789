//! The closing point, whose gradient is meant to cancel a positive combination of the corners'.

use faer::Mat;

use super::bound::{Excess, Mean};
use super::newton::{self, Step};
use super::weights::{GradientError, System, Verdict, Weights};
use super::{CutRef, Setting};
use crate::measure::secants::Secants;
use crate::problem::region::Term;

/// The share of the wanted gap that the distance to the corners is meant to cost.
pub(super) const SEPARATION: f64 = 0.25;
/// The share that shrinking the L1 weights may cost.
const SHRINKING: f64 = 1.0 / 16.0;

pub(super) struct Closing<'a> {
    secants: &'a Secants,
    setting: Setting<'a>,
    wanted: f64,
    /// Those of the enclosed variables, with the L1 weights shrunk a little. The mean gradient then
    /// stays strictly within the true weights, also in any variable that depends on these.
    terms: Vec<Term>,
}

/// The weight of a corner, beside the closing point's 1, if `⟨gⱼ − g(z), xⱼ − z⟩` is `separation`.
pub(super) fn weight(wanted: f64, separation: f64, corners: usize) -> f64 {
    (SEPARATION * wanted / separation.abs()).min(1.0) / corners as f64
}

impl<'a> Closing<'a> {
    pub fn new(secants: &'a Secants, setting: Setting<'a>, wanted: f64) -> Self {
        let affordable = SHRINKING * wanted / setting.region.penalty(&secants.base().point);
        let kept = 1.0 - affordable.min(setting.precision.epsilon().sqrt()).max(16.0 * f64::EPSILON);
        let shrunk = |term: Term| Term { weight: kept * term.weight, ..term };
        let terms = secants.variables().iter().map(|&i| shrunk(setting.region.term(i))).collect();
        Self { secants, setting, wanted, terms }
    }

    /// The weights to aim for, and the Newton step from an evaluated point to where they would hold.
    pub fn aim(&self, from: CutRef<'_>) -> (Vec<f64>, Step) {
        let (secants, base) = (self.secants, self.secants.base());
        let (point, gradient) = (secants.gather(from.point), secants.gather(from.gradient));
        let distance = newton::step(secants, &self.terms, &point, &gradient).decrement;
        let weights: Vec<f64> = (secants.corners().iter())
            .map(|corner| {
                let products = secants.variables().iter().enumerate().map(|(place, &i)| {
                    let x = corner.entries.get(place).unwrap_or(&base.point[i]);
                    (x - point[place]) * (corner.gradient[i] - gradient[place])
                });
                weight(self.wanted, products.sum::<f64>().abs() + distance, point.len())
            })
            .collect();
        let (sum, total) = self.weighted_sum(from, &weights);
        let terms: Vec<Term> =
            self.terms.iter().map(|&term| Term { weight: total * term.weight, ..term }).collect();
        let step = newton::step(secants, &terms, &point, &sum);
        (weights, step)
    }

    /// `g(z) + Σ weightsⱼ·gⱼ` in the enclosed variables, and `1 + Σ weightsⱼ`.
    fn weighted_sum(&self, centre: CutRef<'_>, weights: &[f64]) -> (Vec<f64>, f64) {
        let mut sum = self.secants.gather(centre.gradient);
        for (corner, weight) in self.secants.corners().iter().zip(weights) {
            sum.iter_mut()
                .zip(self.secants.variables())
                .for_each(|(sum, &i)| *sum += weight * corner.gradient[i]);
        }
        (sum, 1.0 + weights.iter().sum::<f64>())
    }

    /// The mean gradient that would make the centre a minimiser in the enclosed variables. On a kink
    /// there is a choice, and it is the nearest to what the weights that were aimed for give.
    fn targets(&self, centre: CutRef<'_>, aimed: &[f64]) -> Vec<f64> {
        let (sum, total) = self.weighted_sum(centre, aimed);
        let entries = self.secants.variables().iter().zip(&self.terms).zip(sum);
        let target = |((&i, term), sum): ((&usize, &Term), f64)| {
            let (left, right) = term.slopes(centre.point[i]);
            (sum / total).max(-right).min(-left)
        };
        entries.map(target).collect()
    }

    /// How far rounding the variables without a corner can move the residuals of a sum of squares. The
    /// corners show nothing of a column that is orthogonal to theirs.
    pub fn unmeasured_rounding(&self) -> f64 {
        let mut point = self.secants.base().point.clone();
        self.secants.variables().iter().for_each(|&i| point[i] = 0.0);
        self.setting.point_rounding(&point)
    }

    /// What an evaluated closing point proves, or why it proves nothing. The variables in `dependent`
    /// have no corner, but those of the others have measured their curvature.
    pub fn check(&self, centre: CutRef<'_>, aimed: &[f64], dependent: &[usize]) -> Result<Excess, Verdict> {
        let (secants, targets) = (self.secants, self.targets(centre, aimed));
        let (corners, variables) = (secants.corners(), secants.variables());
        let outside = self.unmeasured_rounding();
        let centre_error =
            GradientError { flat: centre.error, scaled: secants.cancellation(centre.point) + outside };
        let errors: Vec<GradientError> = (corners.iter().zip(secants.cancellations()))
            .map(|(corner, scaled)| GradientError { flat: corner.error, scaled: scaled + outside })
            .collect();
        let system = System {
            matrix: Mat::from_fn(corners.len(), corners.len(), |k, j| {
                corners[j].gradient[variables[k]] - targets[k]
            }),
            right: variables.iter().zip(&targets).map(|(&i, target)| target - centre.gradient[i]).collect(),
            roots: &secants.gather(secants.roots()),
            column_errors: &errors,
            right_error: centre_error,
        };
        let weights: Weights = match system.verify() {
            Verdict::Verified(weights) => weights,
            other => return Err(other),
        };
        let mut mean = Mean::new(self.setting, (centre, centre_error), secants.roots(), &weights);
        let mut point = centre.point.to_vec();
        for (place, (corner, error)) in corners.iter().zip(&errors).enumerate() {
            secants.scatter(&corner.entries, &mut point);
            mean.add(place, [&point, &corner.gradient], *error);
        }
        // The gap of a strongly convex variable is charged for this rounding where it is reported.
        let rounding =
            |i: usize| if self.setting.convexity_at(i) > 0.0 { 0.0 } else { self.setting.gradient_rounding };
        let mut unmeasured: Vec<f64> = (0..point.len()).map(rounding).collect();
        dependent.iter().for_each(|&i| unmeasured[i] = 0.0);
        // The gradients span no more than the enclosed variables do, if the stated flat directions are those left
        // out. So a mean that is zero in the former is zero in the latter.
        let flat = dependent.iter().filter(|&&i| self.setting.is_unrestrained(i)).map(|&i| (i, 0.0));
        Ok(mean.excess(variables.iter().copied().zip(targets).chain(flat), |i| unmeasured[i]))
    }
}

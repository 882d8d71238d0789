//! How the default probe takes in an evaluation when there are bounds or an L1 term.
//!
//! Its base is then always a point that was evaluated, since one interpolated beyond a kink would be
//! useless, and one before it would pull variables off their bounds. The free line search is kept in
//! another form: the updated model has the same minimiser about either point, and the next pair is
//! made conjugate to this one.

use super::curvature::{Advance, Outcome};
use super::faces::Faces;
use super::line_search::{LineSearch, Secant, Verdict};
use super::shy::Shy;
use super::tuning::TUNING;
use super::{Evaluation, QuasiNewton};
use crate::region::{Region, sweep_terms};

/// What bounds or an L1 term add to the default probe.
#[derive(Clone, Debug)]
pub(crate) struct Bounded {
    pub faces: Faces,
    pub shy: Shy,
    /// Trials in a row that taught the model something, but did not descend.
    pub rejections: u64,
}

impl Bounded {
    pub fn new(dimension: usize, memory: usize) -> Self {
        Self { faces: Faces::new(dimension, memory), shy: Shy::new(vec![0; dimension]), rejections: 0 }
    }

    /// Takes in a finite trial, and returns whether any variable stopped at a kink, and whether any
    /// stayed on one.
    fn arrive(&mut self, base: &[f64], point: &[f64], region: &Region) -> (bool, bool) {
        let [stopped, held] = sweep_terms!(
            term in self.shy.terms(base, region); with [one = 1.0] read [from = base, to = point] write [] sum [stopped, held] {
                held += one.only_if(from.equals(to) & term.is_kink(to));
                stopped += one.only_if(!from.equals(to) & term.is_kink(to));
            }
        );
        self.shy.count_down(base, point, region);
        (stopped > 0.0, held > 0.0)
    }
}

impl QuasiNewton {
    pub(super) fn observe_on_faces(&mut self, evaluation: &Evaluation<'_>, base_value: f64) {
        let Self { bounded: Some(bounded), model, base, base_gradient, search, .. } = self else { return };
        let (reached, region) = ([evaluation.point, evaluation.gradient], evaluation.region);
        if evaluation.value == f64::INFINITY {
            if bounded.shy.blame(base, reached, region) {
                (*search, bounded.faces.has_target) = (LineSearch::NEW, false);
            } else if matches!(search.retreat(), Verdict::Failed) {
                self.fail();
            }
            return;
        }
        let mut pair = model.measure(reached, [base, base_gradient]);
        let slope = pair.slope + region.penalty_rise(base, evaluation.point);
        let secant = Secant {
            rise: evaluation.value - base_value,
            slope,
            curvature: pair.sy,
            rounding: evaluation.rounding,
        };
        let (step, (is_stopped, held_some)) = (search.step, bounded.arrive(base, evaluation.point, region));
        let fraction = match () {
            () if !evaluation.was_proposed => 1.0,
            // A slope that is only the rounding of a gradient which cancels the L1 term leads nowhere.
            () if slope >= -evaluation.epsilon * pair.slope.abs() => return self.fail(),
            () => match search.judge(secant) {
                Verdict::Accept { fraction, .. } => fraction,
                Verdict::Longer if is_stopped => 1.0,
                Verdict::Longer | Verdict::Shorter => return,
                Verdict::Failed => return self.fail(),
            },
        };
        // Past twice the way to the vertex, a parabola is above where it began.
        let descends = fraction > 0.5 || evaluation.is_best;
        bounded.rejections = if descends { 0 } else { bounded.rejections + 1 };
        if bounded.rejections > TUNING.rejections {
            if matches!(search.backtrack(step * fraction), Verdict::Failed) {
                self.fail();
            }
            return;
        }
        let outcome = if descends { Outcome::of(evaluation, step) } else { Outcome::Overshot };
        if fraction != 1.0 && model.conjugate(&pair, reached, [base, base_gradient]) {
            pair = model.measure(reached, [base, base_gradient]);
        }
        if !model.push(
            &pair,
            Advance { fraction: 1.0, secant: &secant, outcome, held_some },
            reached,
            [base, base_gradient],
        ) {
            // No curvature to learn from: keep the pace of the step that got here.
            model.pairs.keep_latest(0);
            model.scale *= TUNING.pace * step;
        }
        self.restart_at(evaluation);
        if !descends {
            self.base_value = None;
        }
    }
}

//! Keeps variables off the bounds on which `f` was not finite.

use super::tuning::TUNING;
use crate::problem::region::{Region, Term, Terms};

#[derive(Clone, Debug)]
pub(super) struct Setback {
    /// For how many more steps each variable keeps off its bounds.
    steps: Vec<u8>,
    /// Whether any does.
    any: bool,
    /// The bounds as they are then drawn in. Most runs never touch their pages.
    bounds: [Vec<f64>; 2],
}

impl Setback {
    pub fn new(steps: Vec<u8>) -> Self {
        let bounds = [(); 2].map(|()| Vec::with_capacity(steps.len()));
        Self { any: steps.iter().any(|steps| *steps > 0), steps, bounds }
    }

    #[cfg(feature = "snapshot")]
    pub fn steps(&self) -> &[u8] {
        &self.steps
    }

    /// `h`, with the bounds drawn in towards `base` for the variables that keep off them.
    pub(super) fn terms<'a>(&'a mut self, base: &[f64], region: &'a Region) -> Terms<'a> {
        if !self.any {
            return region.terms();
        }
        let [lower, upper] = &mut self.bounds;
        lower.resize(base.len(), 0.0);
        upper.resize(base.len(), 0.0);
        for (i, (&x, &steps)) in base.iter().zip(&self.steps).enumerate() {
            let term = drawn_in(region.term(i), x, steps);
            (lower[i], upper[i]) = (term.lower, term.upper);
        }
        Term { lower, upper, ..region.terms() }
    }

    /// Makes the variables that reached a bound in a trial that was not finite keep off their bounds.
    /// Returns whether there were any. A gradient that is finite for a variable clears it.
    pub(super) fn blame(&mut self, base: &[f64], [point, gradient]: [&[f64]; 2], region: &Region) -> bool {
        let is_suspect = |i: &usize| {
            point[*i] != base[*i] && [region.term(*i).lower, region.term(*i).upper].contains(&point[*i])
        };
        let suspects = (0..base.len()).filter(is_suspect);
        let (has_clue, mut any) = (suspects.clone().any(|i| !gradient[i].is_finite()), false);
        for i in suspects.filter(|&i| !(has_clue && gradient[i].is_finite())) {
            any |= std::mem::replace(&mut self.steps[i], TUNING.setback_steps) == 0;
        }
        self.any |= any;
        any
    }

    /// Counts down the variables that went as near to a bound as they dared.
    pub(super) fn count_down(&mut self, base: &[f64], point: &[f64], region: &Region) {
        if std::mem::take(&mut self.any) {
            for (i, steps) in self.steps.iter_mut().enumerate().filter(|(_, steps)| **steps > 0) {
                let is_stopped =
                    base[i] != point[i] && drawn_in(region.term(i), base[i], *steps).is_kink(point[i]);
                *steps -= u8::from(is_stopped);
                self.any |= *steps > 0;
            }
        }
    }
}

fn drawn_in(term: Term, x: f64, steps: u8) -> Term {
    let near = |bound: f64| if bound.is_finite() { bound + TUNING.setback * (x - bound) } else { bound };
    if steps == 0 {
        term
    } else {
        Term { lower: near(term.lower).min(x), upper: near(term.upper).max(x), ..term }
    }
}

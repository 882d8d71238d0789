//! A Newton step in the enclosed variables that respects their bounds and L1 terms.

use faer::Mat;

use crate::linalg::dense;
use crate::measure::secants::Secants;
use crate::problem::region::Term;

/// For this many rounds every variable that is on the wrong face changes it. That can cycle, so
/// after them only the first such variable does (Murty's rule).
const BLOCK_ROUNDS: usize = 8;
const ROUNDS: usize = 40;

pub(super) struct Step {
    pub to: Vec<f64>,
    /// `δᵀHδ`, for the step `δ`.
    pub decrement: f64,
}

/// Where a variable is taken to end.
#[derive(Clone, Copy, PartialEq)]
enum Face {
    /// On a bound, or at the zero of its L1 term.
    Held(f64),
    /// Between two such kinks: on this side of zero, if that is one.
    Free { side: f64 },
}

impl Face {
    /// The face that a variable at `x` stays on or moves into, if `f` has this derivative there.
    fn at(term: Term, x: f64, derivative: f64) -> Self {
        let least = term.least_subgradient(x, derivative);
        if term.is_free(x, least) {
            Self::Free { side: if x == 0.0 { -least.signum() } else { x.signum() } }
        } else {
            Self::Held(x)
        }
    }

    fn clamp(self, term: Term, x: f64) -> f64 {
        match self {
            Self::Held(kink) => kink,
            Self::Free { side } => term.stop_at_kink(side, x),
        }
    }
}

/// Minimises `⟨gradient, δ⟩ + δᵀHδ/2 + h(from + δ)` by a primal-dual active-set method. The result
/// only steers, so it may be inexact; it is always within the bounds.
pub(super) fn step(secants: &Secants, terms: &[Term], from: &[f64], gradient: &[f64]) -> Step {
    let count = from.len();
    let mut faces: Vec<Face> = (0..count).map(|i| Face::at(terms[i], from[i], gradient[i])).collect();
    let mut inverse_columns: Vec<Vec<f64>> = vec![Vec::new(); count];
    let mut round = 0;
    loop {
        // The change of the gradient that the step must make. That of a held variable is solved for.
        let mut change: Vec<f64> = (0..count)
            .map(|i| match faces[i] {
                Face::Free { side } => -side * terms[i].weight - gradient[i],
                Face::Held(_) => 0.0,
            })
            .collect();
        let held: Vec<usize> = (0..count).filter(|&i| matches!(faces[i], Face::Held(_))).collect();
        let mut step = secants.solve(&change);
        if !held.is_empty() {
            for &i in &held {
                if inverse_columns[i].is_empty() {
                    inverse_columns[i] =
                        secants.solve(&(0..count).map(|j| f64::from(i == j)).collect::<Vec<_>>());
                }
            }
            let scales: Vec<f64> = held.iter().map(|&i| inverse_columns[i][i].abs().sqrt()).collect();
            let block =
                Mat::from_fn(held.len(), held.len(), |i, j| inverse_columns[held[j]][held[i]] / scales[i]);
            let missing = |i: usize| faces[i].clamp(terms[i], from[i]) - from[i] - step[i];
            let changes =
                dense::solve(block, Mat::from_fn(held.len(), 1, |i, _| missing(held[i]) / scales[i]));
            held.iter().enumerate().for_each(|(place, &i)| change[i] = changes[(place, 0)]);
            step = secants.solve(&change);
        }
        let to: Vec<f64> = (0..count).map(|i| faces[i].clamp(terms[i], from[i] + step[i])).collect();
        let corrected = |i: usize| match faces[i] {
            Face::Held(kink) => Face::at(terms[i], kink, gradient[i] + change[i]),
            Face::Free { .. } if to[i] != from[i] + step[i] => Face::Held(to[i]),
            free => free,
        };
        let wrong = (0..count).map(|i| (i, corrected(i))).filter(|(i, face)| *face != faces[*i]);
        let wrong: Vec<(usize, Face)> = wrong.take(if round < BLOCK_ROUNDS { count } else { 1 }).collect();
        if wrong.is_empty() || round == ROUNDS {
            return Step { to, decrement: crate::linalg::dot(&step, &change).abs() };
        }
        wrong.into_iter().for_each(|(i, face)| faces[i] = face);
        round += 1;
    }
}

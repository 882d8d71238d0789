//! The end of a run in the file's terms, whichever crate's method made it.

use std::collections::BTreeSet;

use spgm_core::{OpenCause, Outcome, Status, Withdrawal};
use spgm_problems::Fit;

use super::goal::Goal;
use super::standing::Standing;
use super::view::{Claims, View};

pub struct Fitted {
    pub status: Status,
    pub is_success: bool,
    /// The file's variables, in the columns that are kept.
    pub x: Vec<f64>,
    /// The same as variables of the model.
    pub point: Vec<f64>,
    pub value: f64,
    /// `None` if the function is not smooth.
    pub gradient_norm: Option<f64>,
    pub evaluations: u64,
    /// How far the point is from the start.
    pub travelled: f64,
    pub claims: Claims,
    pub withdrawal: Option<Withdrawal>,
    /// Why no minimiser could be enclosed, and the variables concerned.
    pub not_enclosed: Option<(OpenCause, BTreeSet<usize>)>,
}

impl Fitted {
    /// `start` is in the file's variables. Without a `goal` the run had the rules of the options, with this `gap`.
    pub fn new(
        (outcome, best): (Outcome, Standing<'_>),
        view: View<'_>,
        start: Vec<f64>,
        goal: Option<Goal>,
        gap: f64,
    ) -> Self {
        let View { data, scales } = view;
        let (point, claims) = (scales.leave(outcome.point().to_vec()), view.claims(&best));
        let origin = data.frame.enter(&data.model, start.clone());
        let proved = claims.gap.unwrap_or(f64::INFINITY);
        let is_separated = goal.is_some() && is_separated(view, outcome.value());
        let (status, is_success) = match (goal, outcome.status()) {
            (Some(_), status) if is_separated && !matches!(status, Status::Budget | Status::Interrupted) => {
                (Status::NotEnclosed, false)
            }
            (Some(goal), _) => goal.judge(&best, proved / scales.value(), data.has_minimiser()),
            // The gap was proved, but not of the variables as they are rounded for the file.
            (None, Status::GapTolerance) if proved > gap => (Status::RoundingFloor, false),
            (None, status) => (status, outcome.is_success()),
        };
        let not_enclosed = match outcome.not_enclosed() {
            _ if status != Status::NotEnclosed => None,
            Some(refusal) if !is_separated => {
                let direction = scales.leave(refusal.direction().unwrap_or_default().to_vec());
                Some((refusal.cause(), data.frame.moved(&data.model, &direction).into_iter().collect()))
            }
            // The bundle method gives no direction, and its losses have a minimiser.
            _ => Some((if is_separated { OpenCause::Falling } else { OpenCause::Flat }, BTreeSet::new())),
        };
        Self {
            status,
            is_success,
            // The way there and back would round a start that is still the best point.
            x: if point == origin { start } else { view.leave(outcome.point()).0 },
            value: outcome.value() * scales.value(),
            gradient_norm: best
                .gradient_norm
                .map(|norm| view.gradient_norm(outcome.point(), outcome.gradient()).unwrap_or(norm)),
            evaluations: outcome.evaluations(),
            travelled: point.iter().zip(&origin).map(|(x, x0)| (x - x0).powi(2)).sum::<f64>().sqrt(),
            point,
            claims,
            withdrawal: outcome.withdrawal(),
            not_enclosed,
        }
    }
}

/// Whether the `value` shows that every row is on the side of its own class, so that longer coefficients would
/// always do better. A row that is not adds at least `ln 2` times its share of the weight.
fn is_separated(View { data, scales }: View<'_>, value: f64) -> bool {
    let census = data.model.census();
    matches!(data.model.fit(), Fit::Logistic | Fit::Multinomial)
        && !data.is_penalised()
        && !data.terms.has_bounds()
        && value * scales.value() < 0.5 * census.least_weight() / census.total_weight()
}

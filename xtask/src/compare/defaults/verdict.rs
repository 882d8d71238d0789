//! The three solves of one instance, and what is held against each.

use anyhow::Result;
use spgm_problems::testbed::{ModelKind, TestFunction};

use super::solvers::{self, Ending, Rules};

/// Our two settings, and then the peer.
pub const SOLVERS: [&str; 3] = ["argmin's defaults", "SciPy's rules", "L-BFGS-B"];
pub const PEER: usize = 2;

pub const MATERIAL: &str = "A difference is material above 1e-4·min(|f|, f(x0) − f) + 1e-6·max(|f|, 1), for the \
    lowest end f of the three solvers; ten times that in f32.";

/// The least difference of values that matters. The first term ignores a large constant in the
/// function, and the second is well above what SciPy's `ftol` allows.
fn material(first: f64, lowest: f64, is_single: bool) -> f64 {
    let double = 1e-4 * lowest.abs().min(first - lowest) + 1e-6 * lowest.abs().max(1.0);
    if is_single { 10.0 * double } else { double }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    Worse,
    Better,
    FalseSuccess,
    FalseFailure,
}

impl Finding {
    pub const ALL: [Self; 4] = [Self::Worse, Self::Better, Self::FalseSuccess, Self::FalseFailure];

    pub fn name(self) -> &'static str {
        match self {
            Self::Worse => "worse",
            Self::Better => "better",
            Self::FalseSuccess => "false success",
            Self::FalseFailure => "false failure",
        }
    }
}

pub struct Verdict {
    /// In the order of [`SOLVERS`].
    pub endings: [Ending; 3],
    /// The least value that is known to be within reach of each ending.
    pub polished: [f64; 3],
    material: f64,
}

impl Verdict {
    pub fn of(kind: &ModelKind, function: &TestFunction, memory: Option<usize>) -> Result<Self> {
        let endings = [
            solvers::ours(function, Rules::Argmin, memory)?,
            solvers::ours(function, Rules::Scipy, memory)?,
            solvers::peer(function, solvers::Gradient::Exact),
        ];
        Ok(Self::judge(kind, function, endings))
    }

    pub fn judge(kind: &ModelKind, function: &TestFunction, endings: [Ending; 3]) -> Self {
        let first = function.evaluate(&function.start, &mut function.start.clone());
        let lowest = endings.iter().map(|ending| ending.value).fold(first, f64::min);
        let material = material(first, lowest, kind.is_single);
        let mut polished = [lowest; 3];
        for (i, ending) in endings.iter().enumerate() {
            // Polishing is most of the suite's work, and runs that end at one value share it.
            let twin =
                endings[..i].iter().position(|other| (other.value - ending.value).abs() <= 0.01 * material);
            polished[i] = twin.map_or_else(|| solvers::polish(function, ending), |twin| polished[twin]);
        }
        if kind.is_convex {
            polished = [polished.into_iter().fold(lowest, f64::min); 3];
        }
        Self { endings, polished, material }
    }

    pub fn finds(&self, finding: Finding, solver: usize) -> bool {
        let Ending { value, is_success, .. } = self.endings[solver];
        let is_minimum = value - self.polished[solver] <= self.material;
        match finding {
            Finding::Worse => value.is_nan() || value - self.endings[PEER].value > self.material,
            Finding::Better => self.endings[PEER].value - value > self.material,
            Finding::FalseSuccess => is_success && !is_minimum,
            Finding::FalseFailure => !is_success && is_minimum,
        }
    }

    /// Whether `solver` ended at the peer's value.
    pub fn agrees(&self, solver: usize) -> bool {
        !self.finds(Finding::Worse, solver) && !self.finds(Finding::Better, solver)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ending(value: f64, is_success: bool) -> Ending {
        Ending { point: vec![value], value, calls: 1, is_success, status: "", seconds: 0.0 }
    }

    #[test]
    fn each_finding_is_made_where_it_applies_and_nowhere_else() {
        let endings = [ending(3.0, true), ending(1.0, false), ending(2.0, true)];
        let verdict = Verdict { endings, polished: [1.0, 1.0, 1.95], material: 0.1 };
        let found = |solver: usize| Finding::ALL.map(|finding| verdict.finds(finding, solver));
        assert_eq!(
            [0, 1, 2].map(found),
            [[true, false, true, false], [false, true, false, true], [false; 4]]
        );
    }

    #[test]
    fn polishing_gains_what_is_left_within_the_bounds() {
        let function = TestFunction::new("", vec![5e6], None, |x, gradient| {
            gradient[0] = 2e-12 * x[0];
            1e-12 * x[0] * x[0]
        })
        .in_box(vec![1e6], vec![f64::INFINITY]);
        let early = Ending { point: vec![5e6], ..ending(25.0, true) };
        assert!((solvers::polish(&function, &early) - 1.0).abs() < 1e-9);
    }
}

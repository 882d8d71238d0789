//! The proven bound on the gap.

use std::fmt;

/// A proof that `f(x) − f* ≤ bound·‖x0 − x*‖² + slack` at the best point `x`, for every minimiser `x*`.
///
/// It assumes that `f` is convex, that a smoothness constant is right where one was given, and
/// that values and gradients are correct to rounding. It is withdrawn when the evaluations show
/// otherwise, but they cannot show everything.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Certificate {
    bound: f64,
    slack: f64,
}

impl Certificate {
    /// `None` if the arithmetic overflowed, for then nothing was proved.
    pub(crate) fn new(bound: f64, slack: f64) -> Option<Self> {
        (bound >= 0.0 && slack >= 0.0 && (bound + slack).is_finite()).then_some(Self { bound, slack })
    }

    /// The coefficient of `‖x0 − x*‖²`: it falls as the run learns more.
    ///
    /// With a smoothness constant it is the paper's `L/(2τ)`. In the first few evaluations, or if
    /// the gradient vanishes, it comes from the best point's gradient alone.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The constant term: the allowance for rounding. With a smoothness constant it also holds what
    /// one more gradient step would gain, up to `‖g‖²/(2L)`, until the final step of a budget.
    pub fn slack(&self) -> f64 {
        self.slack
    }

    /// `bound·radius² + slack`, which bounds the gap if a minimiser lies within `radius` of the start.
    ///
    /// A radius that is negative, NaN or infinite proves nothing, and gives infinity.
    pub fn gap_bound(&self, radius: f64) -> f64 {
        if radius.is_finite() && radius >= 0.0 {
            self.bound * radius * radius + self.slack
        } else {
            f64::INFINITY
        }
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Four digits are shown; the factor keeps their rounding from claiming more than was proved.
        write!(f, "f(x) − f* ≤ {:.3e}·‖x0 − x*‖² + {:.3e}", self.bound * 1.0005, self.slack * 1.0005)
    }
}

//! Why a run ended, and why a certificate was withdrawn.

use std::fmt;

/// Where a run stands. Whatever it is, the best point so far is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// The method has more points to ask for.
    Running,
    /// The gradient norm at the best point is within the tolerance.
    GradientTolerance,
    /// The certificate proves the requested gap for the given radius.
    GapTolerance,
    /// Two steps in a row changed the value by less than the tolerance.
    ValueTolerance,
    /// The gradient is exactly zero, or the subproblem was unbounded, which proves a minimiser
    /// within rounding.
    Minimizer,
    /// The budget of evaluations is spent.
    Budget,
    /// The final step was requested, and taken.
    Finished,
    /// The caller stopped the run.
    Interrupted,
    /// Rounding hides any further progress of this method.
    RoundingFloor,
    /// Progress has ceased above the rounding floor: the gradient is inexact or `f` is not smooth.
    Stalled,
    /// The values or points ran out of range: the function appears unbounded below.
    Diverged,
    /// A value or gradient was NaN or infinite, and the method could not go on.
    NonFinite,
    /// The evaluations contradict convexity.
    NotConvex,
    /// The evaluations contradict the smoothness constant.
    SmoothnessTooSmall {
        /// The least constant that the compared evaluations allow.
        least: f64,
    },
    /// Full memory has reached [`Memory::CAP`](crate::Memory::CAP) evaluations, or cannot grow.
    MemoryCap,
}

impl Status {
    /// Whether a tolerance was met or a minimiser found.
    pub fn is_converged(self) -> bool {
        matches!(self, Self::GradientTolerance | Self::GapTolerance | Self::ValueTolerance | Self::Minimizer)
    }

    /// A stable name for machine-readable output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::GradientTolerance => "gradient-tolerance",
            Self::GapTolerance => "gap-tolerance",
            Self::ValueTolerance => "value-tolerance",
            Self::Minimizer => "minimizer",
            Self::Budget => "budget",
            Self::Finished => "finished",
            Self::Interrupted => "interrupted",
            Self::RoundingFloor => "rounding-floor",
            Self::Stalled => "stalled",
            Self::Diverged => "diverged",
            Self::NonFinite => "non-finite",
            Self::NotConvex => "not-convex",
            Self::SmoothnessTooSmall { .. } => "smoothness-too-small",
            Self::MemoryCap => "memory-cap",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Running => "still running",
            Self::GradientTolerance => "the gradient norm is within the tolerance",
            Self::GapTolerance => "the certified gap is within the tolerance",
            Self::ValueTolerance => "the value changes by less than the tolerance",
            Self::Minimizer => "found a minimiser",
            Self::Budget => "the budget of evaluations is spent",
            Self::Finished => "took the final step on request",
            Self::Interrupted => "interrupted",
            Self::RoundingFloor => "reached the rounding floor: rounding hides any further progress of this method",
            Self::Stalled => {
                "no step makes progress: the gradient may be inexact, the function not smooth, or L far too large"
            }
            Self::Diverged => return Withdrawal::Diverged.fmt(f),
            Self::NonFinite => return Withdrawal::NonFinite.fmt(f),
            Self::NotConvex => return Withdrawal::NotConvex.fmt(f),
            Self::SmoothnessTooSmall { least } => return Withdrawal::SmoothnessTooSmall { least }.fmt(f),
            Self::MemoryCap => {
                let cap = crate::Memory::CAP;
                return write!(
                    f,
                    "full memory is capped at {cap} evaluations, or at what can be allocated: use a limited memory to go on"
                );
            }
        })
    }
}

/// What the evaluations showed that voids the certificate's assumptions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Withdrawal {
    /// One evaluation lies below the tangent plane of another.
    NotConvex,
    /// The gradient changes faster than the smoothness constant allows.
    SmoothnessTooSmall {
        /// The least constant that the compared evaluations allow.
        least: f64,
    },
    /// An evaluation was NaN or infinite, which no function with a smoothness constant is.
    NonFinite,
    /// There appears to be no minimiser.
    Diverged,
}

impl From<Withdrawal> for Status {
    fn from(cause: Withdrawal) -> Self {
        match cause {
            Withdrawal::NotConvex => Self::NotConvex,
            Withdrawal::SmoothnessTooSmall { least } => Self::SmoothnessTooSmall { least },
            Withdrawal::NonFinite => Self::NonFinite,
            Withdrawal::Diverged => Self::Diverged,
        }
    }
}

impl fmt::Display for Withdrawal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConvex => f.write_str("the function is not convex, or its gradient is wrong"),
            Self::SmoothnessTooSmall { least } => {
                write!(f, "the smoothness constant L is too small: the evaluations need at least {least:e}")
            }
            Self::NonFinite => f.write_str("a value or gradient was non-finite (NaN or infinite)"),
            Self::Diverged => f.write_str("the run diverged: the function appears unbounded below"),
        }
    }
}

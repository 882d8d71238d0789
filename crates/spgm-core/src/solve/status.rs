//! Why a run ended, and why a certificate was withdrawn.

use std::fmt;

/// Where a run stands. Whatever it is, the best point so far is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// The method has more points to ask for.
    Running,
    /// The norm of the gradient, or least subgradient, at the best point is within the tolerance.
    GradientTolerance,
    /// The certificate proves the requested gap, with the given radius or without one.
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
    /// Rounding hides any further progress, and what a Newton step would gain is tolerable.
    RoundingFloor,
    /// Progress has ceased above the rounding floor: the gradient is wrong or inexact, `f` is not
    /// smooth, or steps of `1/L` are too short for some variables.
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
    /// A proved gap was asked for, but the evaluations contradict the strong convexity it rested on.
    /// The run went on to its rounding floor.
    StrongConvexityTooLarge {
        /// The most that the compared evaluations allow.
        most: f64,
    },
    /// The same for the floor.
    FloorTooHigh {
        /// The highest floor that the evaluations allow.
        most: f64,
    },
    /// A proved gap was asked for, and the value has stopped falling, but no minimiser could be enclosed.
    /// [`Solution::not_enclosed`](crate::Solution::not_enclosed) has the cause and the direction.
    NotEnclosed,
    /// The gradient agrees with the values and promises a gain that no step finds, as it does at a kink.
    NotSmooth,
    /// No point was found that meets the constraints. Only a solver with constraints ends so.
    Infeasible,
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
            Self::StrongConvexityTooLarge { .. } => "strong-convexity-too-large",
            Self::FloorTooHigh { .. } => "floor-too-high",
            Self::MemoryCap => "memory-cap",
            Self::NotEnclosed => "not-enclosed",
            Self::NotSmooth => "not-smooth",
            Self::Infeasible => "infeasible",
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
                "no step makes progress: the gradient may be wrong or inexact (try `check_gradient`), the function not smooth, or L too large for some variables"
            }
            Self::NotEnclosed => {
                "no minimiser could be enclosed, so the gap is not proved: the function is flat or keeps falling in some direction, as with collinear columns or separable classes, or too many variables are free"
            }
            Self::NotSmooth => "the function looks non-smooth here: its gradient promises a gain that no step finds; if it is convex, use the bundle method (`smooth=False` in Python, `ProximalBundle` in Rust)",
            Self::Infeasible => "no feasible point was found",
            Self::Diverged => return Withdrawal::Diverged.fmt(f),
            Self::NonFinite => return Withdrawal::NonFinite.fmt(f),
            Self::NotConvex => return Withdrawal::NotConvex.fmt(f),
            Self::SmoothnessTooSmall { least } => return Withdrawal::SmoothnessTooSmall { least }.fmt(f),
            Self::StrongConvexityTooLarge { most } => return Withdrawal::StrongConvexityTooLarge { most }.fmt(f),
            Self::FloorTooHigh { most } => return Withdrawal::FloorTooHigh { most }.fmt(f),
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
    /// The function curves less than the stated strong convexity. Only what rests on that is
    /// withdrawn: the certificate stays, perhaps without its `gap`.
    StrongConvexityTooLarge {
        /// The most that the compared evaluations allow. If it was stated per variable, this is for
        /// the largest entry, with the others in proportion.
        most: f64,
    },
    /// The function goes below the stated floor. Only what rests on that is withdrawn.
    FloorTooHigh {
        /// The highest floor that the evaluations allow.
        most: f64,
    },
}

impl From<Withdrawal> for Status {
    fn from(cause: Withdrawal) -> Self {
        match cause {
            Withdrawal::NotConvex => Self::NotConvex,
            Withdrawal::SmoothnessTooSmall { least } => Self::SmoothnessTooSmall { least },
            Withdrawal::NonFinite => Self::NonFinite,
            Withdrawal::Diverged => Self::Diverged,
            Withdrawal::StrongConvexityTooLarge { most } => Self::StrongConvexityTooLarge { most },
            Withdrawal::FloorTooHigh { most } => Self::FloorTooHigh { most },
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
            Self::StrongConvexityTooLarge { most } => {
                write!(f, "the stated strong convexity is too large: the evaluations allow at most {most:e}")
            }
            Self::FloorTooHigh { most } => {
                write!(f, "the stated floor is too high: the evaluations allow at most {most:e}")
            }
            Self::NonFinite => f.write_str("a value or gradient was non-finite (NaN or infinite)"),
            Self::Diverged => f.write_str("the run diverged: the function appears unbounded below"),
        }
    }
}

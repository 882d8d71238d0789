//! Why no minimiser could be enclosed.

use std::fmt;

use crate::limits::MAX_ENCLOSED;

/// What kept a minimiser from being enclosed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpenCause {
    /// The function has no measurable curvature along the direction. A regression's columns are then
    /// collinear or empty, or they separate some rows so well that those no longer count.
    Flat,
    /// The gradients around the best point never surrounded zero, and the run was still moving along
    /// the direction. That is what separable classes do, which have no minimiser. So can a minimiser
    /// at which the curvature vanishes or jumps.
    Falling,
    /// More variables are free than can be enclosed.
    TooLarge,
}

impl OpenCause {
    /// A stable name for machine-readable output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Falling => "falling",
            Self::TooLarge => "too-large",
        }
    }
}

/// Why a run ended with no proof, as [`Status::NotEnclosed`](crate::Status::NotEnclosed). It displays as a sentence.
///
/// This is a diagnosis from the evaluations, and is not itself proved.
#[derive(Clone, Debug, PartialEq)]
pub struct NotEnclosed {
    pub(super) cause: OpenCause,
    pub(super) direction: Option<Vec<f64>>,
}

impl NotEnclosed {
    pub(super) const TOO_LARGE: Self = Self { cause: OpenCause::TooLarge, direction: None };

    pub(super) fn along(cause: OpenCause, mut direction: Vec<f64>) -> Self {
        let largest = direction.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        direction.iter_mut().for_each(|entry| *entry /= largest);
        Self { cause, direction: direction.iter().all(|entry| entry.is_finite()).then_some(direction) }
    }

    /// For a run that has moved between these points while its gap was already small.
    pub(super) fn falling(from: &[f64], to: &[f64]) -> Self {
        /// An entry counts if it is this share of the largest, in size or relative to its variable.
        const PART: f64 = 0.02;
        let mut direction: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
        let moves = direction.iter().zip(to).map(|(step, x)| (step.abs(), (step / x).abs()));
        let (largest, relative) = moves.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        for (step, x) in direction.iter_mut().zip(to) {
            if step.abs() < PART * largest && step.abs() <= PART * relative * x.abs() {
                *step = 0.0;
            }
        }
        Self::along(OpenCause::Falling, direction)
    }

    /// The kind of cause.
    pub fn cause(&self) -> OpenCause {
        self.cause
    }

    /// The direction in which the minimiser could not be enclosed, if one was found. Its largest entry
    /// is 1 in size, and those of the variables that take no part in it are exactly 0.
    pub fn direction(&self) -> Option<&[f64]> {
        self.direction.as_deref()
    }
}

impl fmt::Display for NotEnclosed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// The most indices that are written out.
        const NAMED: usize = 10;
        f.write_str("no minimiser could be enclosed: ")?;
        match self.cause {
            OpenCause::Flat => {
                f.write_str("the function is flat along a direction, as with collinear columns")?
            }
            OpenCause::Falling => f.write_str("the function may keep falling, as with separable classes")?,
            OpenCause::TooLarge => {
                write!(f, "more than {MAX_ENCLOSED} variables are free, or their gradients need over 1 GiB")?
            }
        }
        let Some(direction) = &self.direction else { return Ok(()) };
        let indices: Vec<usize> = (0..direction.len()).filter(|&i| direction[i] != 0.0).collect();
        write!(f, "; the direction moves the variables at {:?}", &indices[..indices.len().min(NAMED)])?;
        if indices.len() > NAMED { write!(f, " and {} more", indices.len() - NAMED) } else { Ok(()) }
    }
}

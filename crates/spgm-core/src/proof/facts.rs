//! What the user states about the function.

use crate::{Error, PerVariable};

/// What you know about `f`, from which [`Certificate::gap`](crate::Certificate::gap) follows.
///
/// They are checked against the evaluations. One that is contradicted is dropped, and
/// [`Solution::withdrawal`](crate::Solution::withdrawal) says so. One that is false and never
/// contradicted can make the gap false.
#[derive(Clone, Debug, PartialEq)]
pub struct Facts {
    strong_convexity: PerVariable,
    /// The least and the largest of its entries.
    range: (f64, f64),
    floor: Option<f64>,
    flat_directions: usize,
}

impl Facts {
    /// Nothing.
    pub fn new() -> Self {
        Self { strong_convexity: 0.0.into(), range: (0.0, 0.0), floor: None, flat_directions: 0 }
    }

    /// States that `f(x) − Σ μᵢxᵢ²/2` is convex, as it is for a ridge term with these weights.
    ///
    /// # Errors
    ///
    /// If an entry is negative or not finite.
    pub fn with_strong_convexity(self, strong_convexity: impl Into<PerVariable>) -> Result<Self, Error> {
        let strong_convexity = strong_convexity.into();
        strong_convexity.check_not_negative("strong convexity")?;
        let entries = strong_convexity.as_slice().iter().copied();
        let range = (entries.clone().reduce(f64::min).unwrap_or(0.0), entries.fold(0.0, f64::max));
        Ok(Self { strong_convexity, range, ..self })
    }

    /// States that `f`, without any L1 term, is never below `floor`.
    ///
    /// # Errors
    ///
    /// If it is not finite.
    pub fn with_floor(self, floor: f64) -> Result<Self, Error> {
        if floor.is_finite() { Ok(Self { floor: Some(floor), ..self }) } else { Err(Error::Floor(floor)) }
    }

    /// States that `f` is exactly constant along this many independent directions in the variables that have no
    /// bound, L1 term or strong convexity: one for a softmax's logits, or for one-hot columns with an intercept.
    /// A minimiser can then be enclosed in the others. Columns that are only collinear to rounding do not count.
    #[must_use]
    pub fn with_flat_directions(self, count: usize) -> Self {
        Self { flat_directions: count, ..self }
    }

    /// The flat directions stated.
    pub fn flat_directions(&self) -> usize {
        self.flat_directions
    }

    /// The strong convexity stated; 0 if none was.
    pub fn strong_convexity(&self) -> &PerVariable {
        &self.strong_convexity
    }

    /// The floor stated.
    pub fn floor(&self) -> Option<f64> {
        self.floor
    }

    /// The strong convexity that holds in every direction.
    pub(crate) fn least_convexity(&self) -> f64 {
        self.range.0
    }

    pub(crate) fn largest_convexity(&self) -> f64 {
        self.range.1
    }
}

impl Default for Facts {
    fn default() -> Self {
        Self::new()
    }
}

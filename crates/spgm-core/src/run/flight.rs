//! The evaluation in flight: the point asked for, and then its gradient.

use crate::linalg::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Flight {
    point: Vector,
    gradient: Vector,
    /// Whether `point` awaits its evaluation.
    asked: bool,
}

impl Flight {
    pub fn new(start: &[f64]) -> Self {
        Self { point: Vector::from_slice(start), gradient: Vector::zeros(start.len()), asked: false }
    }

    pub fn is_asked(&self) -> bool {
        self.asked
    }

    pub fn set_asked(&mut self, asked: bool) {
        self.asked = asked;
    }

    pub fn point(&self) -> &[f64] {
        &self.point
    }

    pub fn point_mut(&mut self) -> &mut [f64] {
        &mut self.point
    }

    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The point and its gradient.
    pub fn evaluated(&self) -> [&[f64]; 2] {
        [&self.point, &self.gradient]
    }

    /// The point, and the place for its gradient.
    pub fn for_oracle(&mut self) -> (&[f64], &mut [f64]) {
        (&self.point, &mut self.gradient)
    }

    /// Gives the point away without a copy, in exchange for storage of the same length.
    pub fn hand_over_point(&mut self, storage: &mut Vector) {
        std::mem::swap(&mut self.point, storage);
    }

    /// The same for the gradient.
    pub fn hand_over_gradient(&mut self, storage: &mut Vector) {
        std::mem::swap(&mut self.gradient, storage);
    }
}

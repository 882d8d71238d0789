//! An orthonormal basis that grows one vector at a time.

use faer::{Col, ColRef, Mat};

use crate::linalg::product;

/// A vector is in the span if less than this part of it lies outside.
const IN_SPAN: f64 = 1e-14;

#[derive(Clone, Debug)]
pub(crate) struct Basis {
    vectors: Mat<f64>,
}

impl Basis {
    pub fn new(dimension: usize) -> Self {
        Self { vectors: Mat::zeros(dimension, 0) }
    }

    pub fn len(&self) -> usize {
        self.vectors.ncols()
    }

    /// Keeps at most the first `len` vectors.
    pub fn truncate(&mut self, len: usize) {
        self.vectors.truncate(self.vectors.nrows(), len.min(self.len()));
    }

    /// The inner product of `vector` with each of the basis.
    pub fn coordinates(&self, vector: ColRef<'_, f64>) -> Col<f64> {
        product(self.vectors.transpose(), vector)
    }

    /// Leaves in `vector` its part outside the span, and returns its coordinates inside.
    pub fn reduce(&self, vector: &mut Col<f64>) -> Col<f64> {
        let mut coordinates = Col::zeros(self.len());
        // One sweep leaves rounding of the size of the part removed; a second removes that.
        for _ in 0..2 {
            let along = self.coordinates(vector.as_ref());
            *vector -= product(self.vectors.as_ref(), along.as_ref());
            coordinates += along;
        }
        coordinates
    }

    /// Extends the span by `vector`. Returns its coordinates in the old span, and its distance
    /// from there unless it was in the span already, within rounding.
    pub fn extend(&mut self, mut vector: Col<f64>) -> (Col<f64>, Option<f64>) {
        let size = vector.norm_l2();
        let coordinates = self.reduce(&mut vector);
        let outside = Some(vector.norm_l2()).filter(|&outside| outside > IN_SPAN * size);
        if let Some(outside) = outside {
            let (dimension, len) = (vector.nrows(), self.len());
            self.vectors.reserve(dimension, (len + 1).next_power_of_two());
            self.vectors.resize_with(dimension, len + 1, |i, _| vector[i] / outside);
        }
        (coordinates, outside)
    }

    /// Extends the span, which must not be everything, by the axis that is furthest from it, and
    /// returns the new unit vector.
    pub fn fresh(&mut self) -> ColRef<'_, f64> {
        let inside: Vec<f64> = self.vectors.row_iter().map(|row| row.squared_norm_l2()).collect();
        let furthest = (0..inside.len()).min_by(|&i, &j| inside[i].total_cmp(&inside[j]));
        self.extend(Col::from_fn(inside.len(), |i| f64::from(Some(i) == furthest)));
        self.vectors.col(self.len() - 1)
    }
}

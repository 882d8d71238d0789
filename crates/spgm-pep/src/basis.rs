//! An orthonormal basis that grows one vector at a time, and the vector helpers it needs.

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `a + scale·b`.
pub(crate) fn plus(a: &[f64], scale: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + scale * b).collect()
}

/// `a += scale·b`.
pub(crate) fn add(a: &mut [f64], scale: f64, b: &[f64]) {
    a.iter_mut().zip(b).for_each(|(a, b)| *a += scale * b);
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Basis {
    pub vectors: Vec<Vec<f64>>,
}

impl Basis {
    /// Leaves in `vector` its part outside the span, and returns its coordinates inside.
    pub fn reduce(&self, vector: &mut [f64]) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.vectors.len()];
        // One sweep leaves rounding of the size of the part removed; a second removes that.
        for _ in 0..2 {
            for (unit, coordinate) in self.vectors.iter().zip(&mut coordinates) {
                let along = dot(unit, vector);
                add(vector, -along, unit);
                *coordinate += along;
            }
        }
        coordinates
    }

    /// Extends the span by `vector` and returns its coordinates. There is one more of them than
    /// before unless it was in the span already, within rounding.
    pub fn extend(&mut self, mut vector: Vec<f64>) -> Vec<f64> {
        let size = norm(&vector);
        let mut coordinates = self.reduce(&mut vector);
        let outside = norm(&vector);
        if outside > 1e-14 * size {
            vector.iter_mut().for_each(|x| *x /= outside);
            self.vectors.push(vector);
            coordinates.push(outside);
        }
        coordinates
    }

    /// Extends the span by the axis that is furthest from it, and returns the new unit vector.
    pub fn fresh(&mut self, dimension: usize) -> Vec<f64> {
        let mut inside = vec![0.0; dimension];
        for unit in &self.vectors {
            inside.iter_mut().zip(unit).for_each(|(sum, x)| *sum += x * x);
        }
        let furthest = (0..dimension).min_by(|&i, &j| inside[i].total_cmp(&inside[j]));
        self.extend((0..dimension).map(|i| f64::from(Some(i) == furthest)).collect());
        self.vectors.last().cloned().unwrap_or_default()
    }
}

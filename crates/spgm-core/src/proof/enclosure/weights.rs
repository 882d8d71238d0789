//! Proves that positive weights exist which make the exact gradients cancel.
//!
//! The weights solve `Au = b`, where column `j` of `A` is corner `j`'s gradient less the target and
//! `−b` is the same for the closing point. The exact gradients give `Â` and `b̂`, which are known only
//! to their errors. For any matrix `R` and any `u > 0`, let
//!
//! ```text
//! first ≥ |R|·|b̂ − Âu|   and   second ≥ |I − RÂ|·u,   for every such Â and b̂.
//! ```
//!
//! If `first ≤ βu` and `second ≤ αu` with `α + β < 1`, then `Â` is not singular, and the exact solution
//! is within `first + second·β/(1 − α) < u` of `u`. So it is positive. See `docs/proofs.md`.

use faer::Mat;

use crate::linalg::dense;

/// Each exact weight is within its radius of its estimate, and the radius is the smaller.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    pub estimates: Vec<f64>,
    pub radii: Vec<f64>,
}

#[derive(Debug)]
pub(crate) enum Verdict {
    Verified(Weights),
    /// These weights are positive for the computed gradients, but may not be for the exact ones.
    Uncertain(Vec<f64>),
    NotPositive,
}

/// The error of entry `k` of a gradient is at most `flat + scaled·rootsₖ`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GradientError {
    pub flat: f64,
    pub scaled: f64,
}

/// `Au = b`. Each entry is the difference of two numbers, rounded once.
pub(crate) struct System<'a> {
    pub matrix: Mat<f64>,
    pub right: Vec<f64>,
    pub roots: &'a [f64],
    /// Of the columns of `matrix`, and of `right`.
    pub column_errors: &'a [GradientError],
    pub right_error: GradientError,
}

/// `|matrix|·vector`.
fn absolute_product(matrix: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; vector.len()];
    for (j, factor) in vector.iter().enumerate() {
        sums.iter_mut().zip(matrix.col_as_slice(j)).for_each(|(sum, entry)| *sum += entry.abs() * factor);
    }
    sums
}

impl System<'_> {
    pub fn verify(&self) -> Verdict {
        let count = self.right.len();
        if count == 0 {
            return Verdict::Verified(Weights { estimates: Vec::new(), radii: Vec::new() });
        }
        // The rows are scaled for the choice of pivots only: nothing rests on this solution or inverse.
        let scaled = Mat::from_fn(count, count, |i, j| self.matrix[(i, j)] / self.roots[i]);
        let sides =
            |i: usize, j: usize| if j == count { self.right[i] } else { f64::from(i == j) } / self.roots[i];
        let mut inverse = dense::solve(scaled, Mat::from_fn(count, count + 1, sides));
        let estimates = inverse.col_as_slice(count).to_vec();
        if !estimates.iter().all(|weight| weight.is_normal() && *weight > 0.0) {
            return Verdict::NotPositive;
        }
        inverse.truncate(count, count);
        match self.radii(&inverse, &estimates) {
            Some(radii) => Verdict::Verified(Weights { estimates, radii }),
            None => Verdict::Uncertain(estimates),
        }
    }

    fn radii(&self, inverse: &Mat<f64>, weights: &[f64]) -> Option<Vec<f64>> {
        let count = weights.len();
        // A sum of `count` products is right to this share of its terms, in whatever order it is
        // formed, with room for the roundings before and after it. `tiny` covers its underflow.
        let rounding = (count as f64 + 8.0) * f64::EPSILON;
        let tiny = (count as f64 + 8.0) * f64::MIN_POSITIVE * (1.0 + weights.iter().sum::<f64>());
        // The bounds themselves are sums of positive terms, at most four deep.
        let up = 1.0 + 4.0 * rounding;

        let weighted = |part: fn(&GradientError) -> f64| -> f64 {
            self.column_errors.iter().zip(weights).map(|(error, weight)| part(error) * weight).sum()
        };
        let (flat, scaled) = (weighted(|error| error.flat), weighted(|error| error.scaled));
        let sizes = absolute_product(&self.matrix, weights);
        // It bounds |Â − A|u, and the rounding of a product with A.
        let moved: Vec<f64> =
            (0..count).map(|k| flat + scaled * self.roots[k] + rounding * sizes[k] + tiny).collect();

        let mut residuals = self.right.clone();
        for (j, weight) in weights.iter().enumerate() {
            residuals
                .iter_mut()
                .zip(self.matrix.col_as_slice(j))
                .for_each(|(sum, entry)| *sum -= entry * weight);
        }
        for (k, residual) in residuals.iter_mut().enumerate() {
            let own = self.right_error.flat + self.right_error.scaled * self.roots[k];
            *residual = residual.abs() + moved[k] + own + rounding * self.right[k].abs();
        }
        let first: Vec<f64> =
            absolute_product(inverse, &residuals).iter().map(|sum| up * (sum + tiny)).collect();

        let mut defect = dense::product(inverse.as_ref(), self.matrix.as_ref());
        (0..count).for_each(|i| defect[(i, i)] -= 1.0);
        let parts = absolute_product(&defect, weights).into_iter().zip(absolute_product(inverse, &moved));
        let second: Vec<f64> = parts.map(|(computed, hidden)| up * (computed + hidden + tiny)).collect();

        // A NaN must not be lost, as it would be in `f64::max`.
        let share = |bounds: &[f64]| {
            let shares = bounds.iter().zip(weights).map(|(bound, weight)| bound / weight);
            up * shares.fold(0.0, |most, share| if share.is_nan() { f64::INFINITY } else { share.max(most) })
        };
        let (alpha, beta) = (share(&second), share(&first));
        let relative = up * beta / (1.0 - alpha);
        let radii: Vec<f64> =
            first.iter().zip(&second).map(|(first, second)| up * (first + relative * second)).collect();
        (alpha < 1.0 && radii.iter().zip(weights).all(|(radius, weight)| radius < weight)).then_some(radii)
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use faer::linalg::solvers::Solve;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::{GradientError, System, Verdict};

    /// The extreme solutions of an interval system are at vertices whose signs have rank one (Rohn),
    /// so for three unknowns all of them can be tried.
    #[test]
    fn verified_weights_hold_for_the_worst_gradients_within_the_errors() {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let (mut verified, mut refused, mut tightest) = (0, 0, 0.0f64);
        for _ in 0..2000 {
            let roots = [(); 3].map(|()| 10f64.powf(rng.random_range(-1.0..1.0)));
            let matrix = Mat::from_fn(3, 3, |i, _| roots[i] * rng.random_range(-1.0..1.0));
            let planted = [(); 3].map(|()| rng.random_range(0.01..1.0));
            let right: Vec<f64> = (0..3).map(|i| (0..3).map(|j| matrix[(i, j)] * planted[j]).sum()).collect();
            let mut size = || 10f64.powf(rng.random_range(-6.0..-0.5));
            let errors = [(); 4].map(|()| GradientError { flat: size(), scaled: size() });
            let system =
                System { matrix, right, roots: &roots, column_errors: &errors[..3], right_error: errors[3] };
            let Verdict::Verified(weights) = system.verify() else {
                refused += 1;
                continue;
            };
            verified += 1;
            for signs in 0..64 {
                let sign = |bit: usize| if signs >> bit & 1 == 1 { 1.0 } else { -1.0 };
                let error = |i: usize, j: usize| sign(i) * (errors[j].flat + errors[j].scaled * roots[i]);
                let moved = Mat::from_fn(3, 3, |i, j| system.matrix[(i, j)] + sign(3 + j) * error(i, j));
                let exact =
                    moved.partial_piv_lu().solve(Mat::from_fn(3, 1, |i, _| system.right[i] + error(i, 3)));
                for j in 0..3 {
                    let used = (exact[(j, 0)] - weights.estimates[j]).abs() / weights.radii[j];
                    assert!(exact[(j, 0)] > 0.0 && used <= 1.0, "{used}");
                    tightest = tightest.max(used);
                }
            }
        }
        assert!(verified > 200 && refused > 200 && tightest > 0.99, "{verified} {refused} {tightest}");
    }

    #[test]
    fn a_singular_or_overflowing_system_is_never_verified() {
        let errors = [GradientError { flat: 0.0, scaled: 0.0 }; 2];
        for entries in
            [[0.1, 0.3, 0.2, 0.6], [1.0, 0.0, 0.0, f64::NAN], [f64::INFINITY, 0.0, 0.0, 1.0], [0.0; 4]]
        {
            let matrix = Mat::from_fn(2, 2, |i, j| entries[2 * i + j]);
            let right = vec![entries[0] + entries[1], entries[2] + entries[3]];
            let system =
                System { matrix, right, roots: &[1.0; 2], column_errors: &errors, right_error: errors[0] };
            assert!(!matches!(system.verify(), Verdict::Verified(_)), "{entries:?}");
        }
    }
}

//! Sums whose error does not grow with the number of terms.

/// A running sum that carries its own rounding error (Knuth's two-sum).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let absorbed = rounded - self.rounded;
        self.error += (self.rounded - (rounded - absorbed)) + (term - absorbed);
        self.rounded = rounded;
    }

    pub fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { rounded: self.rounded * factor, error: self.error * factor }
    }

    pub fn total(self) -> f64 {
        // After an overflow the error is ∞ − ∞.
        if self.rounded.is_finite() { self.rounded + self.error } else { self.rounded }
    }

    /// The logarithm of the total, accurate also where the total rounds to 1.
    pub fn ln(self) -> f64 {
        self.rounded.ln() + self.error / self.rounded
    }

    /// The sum of `term(value)` over `values`. Eight terms at a time are added pairwise first.
    #[inline]
    pub fn over(values: &[f64], term: impl Fn(f64) -> f64) -> Self {
        let (groups, rest) = values.as_chunks::<8>();
        let mut sum = Self::default();
        for group in groups {
            let t = group.map(&term);
            sum.add(((t[0] + t[4]) + (t[2] + t[6])) + ((t[1] + t[5]) + (t[3] + t[7])));
        }
        for &value in rest {
            sum.add(term(value));
        }
        sum
    }
}

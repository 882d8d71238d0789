//! One variable's share of `h`: `weight·|x|` on `[lower, upper]`.

/// Invariant: `lower ≤ upper`, and `weight` is finite and not negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub lower: f64,
    pub upper: f64,
    pub weight: f64,
}

impl Term {
    pub const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, weight: 0.0 };

    /// A NaN stays one.
    #[inline(always)]
    pub fn project(self, x: f64) -> f64 {
        let x = if x < self.lower { self.lower } else { x };
        if x > self.upper { self.upper } else { x }
    }

    /// The minimiser of `length·h(v) + (v − x)²/2`.
    #[inline(always)]
    pub fn prox(self, x: f64, length: f64) -> f64 {
        let pull = if self.weight > 0.0 { length * self.weight } else { 0.0 };
        self.project(if x.abs() <= pull { 0.0 } else { x - pull.copysign(x) })
    }

    /// The slopes of `h` to the left and to the right of `x`.
    #[inline(always)]
    pub fn slopes(self, x: f64) -> (f64, f64) {
        let left = if x > 0.0 { self.weight } else { -self.weight };
        let right = if x < 0.0 { -self.weight } else { self.weight };
        (
            if x <= self.lower { f64::NEG_INFINITY } else { left },
            if x >= self.upper { f64::INFINITY } else { right },
        )
    }

    /// The entry of `g + ∂h(x)` that is least in size.
    #[inline(always)]
    pub fn least_slope(self, x: f64, g: f64) -> f64 {
        let (left, right) = self.slopes(x);
        let (left, right) = (g + left, g + right);
        (if left > 0.0 { left } else { 0.0 }) + if right < 0.0 { right } else { 0.0 }
    }

    /// Whether `x` is on a bound, or at the zero of an L1 term.
    #[inline(always)]
    pub fn is_kink(self, x: f64) -> bool {
        (x <= self.lower) | (x >= self.upper) | ((x == 0.0) & (self.weight > 0.0))
    }

    /// `to`, or the first kink on the way there from `from`.
    #[inline(always)]
    pub fn stop_at_kink(self, from: f64, to: f64) -> f64 {
        let crosses = (from > 0.0) & (to < 0.0) | (from < 0.0) & (to > 0.0);
        self.project(if crosses & (self.weight > 0.0) { 0.0 } else { to })
    }

    /// How far `slope·(v − x) + convexity·(v − x)²/2 + h(v)` can fall below its value at `x`, for any
    /// slope within `error` of the one given.
    pub fn fall(self, x: f64, slope: f64, error: f64, convexity: f64) -> f64 {
        let mirrored = Self { lower: -self.upper, upper: -self.lower, ..self };
        let (up, down) = (
            self.fall_upwards(x, slope - error, convexity),
            mirrored.fall_upwards(-x, -slope - error, convexity),
        );
        if (slope + error).is_nan() { f64::INFINITY } else { up.max(down) }
    }

    fn fall_upwards(self, x: f64, slope: f64, convexity: f64) -> f64 {
        // Along a stretch on which h is linear. Its slope is rounded downwards, which only adds.
        let along = |slope: f64, bias: f64, length: f64| {
            let slope = (slope + bias) - 2.0 * f64::EPSILON * (slope.abs() + bias.abs());
            if slope >= 0.0 || length <= 0.0 {
                return 0.0;
            }
            let step = length.min(-slope / convexity);
            if step.is_finite() { -step * (slope + 0.5 * convexity * step) } else { f64::INFINITY }
        };
        if x >= 0.0 || self.weight == 0.0 {
            return along(slope, self.weight, self.upper - x);
        }
        along(slope, -self.weight, self.upper.min(0.0) - x)
            + along(slope - convexity * x, self.weight, self.upper)
    }
}

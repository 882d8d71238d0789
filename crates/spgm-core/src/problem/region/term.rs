//! One variable's share of `h`: `weight·|x|` on `[lower, upper]`.

use crate::linalg::Real;

/// Invariant: `lower ≤ upper`, and `weight` is finite and not negative.
///
/// Its formulas have no branches, so that a sweep can apply them to several variables at once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term<T = f64> {
    pub lower: T,
    pub upper: T,
    pub weight: T,
}

impl Term {
    pub const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, weight: 0.0 };
}

impl<T: Real> Term<T> {
    /// A NaN stays one.
    #[inline(always)]
    pub fn project(self, x: T) -> T {
        x.at_least(self.lower).at_most(self.upper)
    }

    #[inline(always)]
    fn has_weight(self) -> T::Mask {
        self.weight.above(self.weight.zero())
    }

    /// The minimiser of `length·h(v) + (v − x)²/2`.
    #[inline(always)]
    pub fn prox(self, x: T, length: T) -> T {
        let pull = (length * self.weight).only_if(self.has_weight());
        let shrunk = T::select(x.above(x.zero()), x - pull, x + pull);
        self.project(shrunk.only_if(!pull.reaches(x.size())))
    }

    /// The slopes of `h` to the left and to the right of `x`.
    #[inline(always)]
    pub fn slopes(self, x: T) -> (T, T) {
        let (zero, infinity) = (x.zero(), x.constant(f64::INFINITY));
        let left = T::select(x.above(zero), self.weight, -self.weight);
        let right = T::select(zero.above(x), -self.weight, self.weight);
        (T::select(self.lower.reaches(x), -infinity, left), T::select(x.reaches(self.upper), infinity, right))
    }

    /// The entry of `g + ∂h(x)` that is least in size.
    #[inline(always)]
    pub fn least_subgradient(self, x: T, g: T) -> T {
        let (left, right) = self.slopes(x);
        let (left, right) = (g + left, g + right);
        left.only_if(left.above(x.zero())) + right.only_if(x.zero().above(right))
    }

    /// Whether `x` is on a bound, or at the zero of an L1 term.
    #[inline(always)]
    pub fn is_kink(self, x: T) -> T::Mask {
        self.lower.reaches(x) | x.reaches(self.upper) | (x.equals(x.zero()) & self.has_weight())
    }

    /// Whether a variable with this least slope is off the kinks, or wants to leave them.
    #[inline(always)]
    pub fn is_free(self, x: T, slope: T) -> T::Mask {
        !(self.is_kink(x) & slope.equals(x.zero()))
    }

    /// Whether `step` leaves a kink at `x` on the side where the least `slope` does not descend.
    #[inline(always)]
    pub fn is_pushed_out(self, x: T, step: T, slope: T) -> T::Mask {
        self.is_kink(x) & (step * slope).above(x.zero())
    }

    /// `to`, or the first kink on the way there from `from`.
    #[inline(always)]
    pub fn stop_at_kink(self, from: T, to: T) -> T {
        let zero = from.zero();
        let crosses = (from.above(zero) & zero.above(to)) | (zero.above(from) & to.above(zero));
        self.project(to.only_if(!(crosses & self.has_weight())))
    }

    /// Where `step` takes `x` without leaving the face that `slope` leads into.
    #[inline(always)]
    pub fn reach(self, x: T, step: T, slope: T) -> T {
        T::select(self.is_pushed_out(x, step, slope), x, self.stop_at_kink(x, x + step))
    }

    /// How far `slope·(v − x) + convexity·(v − x)²/2 + h(v)` can fall below its value at `x`, for any
    /// slope within `error` of the one given.
    #[inline(always)]
    pub fn fall(self, x: T, slope: T, error: T, convexity: T) -> T {
        let mirrored = Self { lower: -self.upper, upper: -self.lower, ..self };
        let up = self.fall_upwards(x, slope - error, convexity);
        let down = mirrored.fall_upwards(-x, -slope - error, convexity);
        // The sum is NaN if any of the four is, and then nothing is known.
        let sum = (slope + error).size() + up + down;
        T::select(sum.equals(sum), up.at_least(down), x.constant(f64::INFINITY))
    }

    #[inline(always)]
    fn fall_upwards(self, x: T, slope: T, convexity: T) -> T {
        // First as far as zero, if that is a kink on the way, and then the rest.
        let meets_zero = x.zero().above(x) & self.has_weight();
        let first = fall_along(slope, -self.weight, self.upper.at_most(x.zero()) - x, convexity);
        let slope = T::select(meets_zero, slope - convexity * x, slope);
        first.only_if(meets_zero)
            + fall_along(slope, self.weight, self.upper - x.only_if(!meets_zero), convexity)
    }
}

/// The fall along a stretch on which `h` has the slope `bias`. The sum of the slopes is rounded
/// downwards, which only adds.
#[inline(always)]
fn fall_along<T: Real>(slope: T, bias: T, length: T, convexity: T) -> T {
    let (zero, infinity) = (slope.zero(), slope.constant(f64::INFINITY));
    let slope = (slope + bias) - slope.constant(2.0 * f64::EPSILON) * (slope.size() + bias.size());
    let step = length.at_most(-slope / convexity.size());
    let fall = -step * (slope + slope.constant(0.5) * convexity * step);
    T::select(infinity.above(step.size()), fall, infinity)
        .only_if(!(slope.reaches(zero) | zero.reaches(length)))
}

#[cfg(test)]
mod tests {
    use super::Term;
    use crate::problem::region::sweep_terms;

    const INFINITY: f64 = f64::INFINITY;

    /// Each kind of term, at each of its kinks and between them, with slopes of either sign.
    fn cases() -> impl Iterator<Item = (Term, f64, f64)> {
        let boxes =
            [(-INFINITY, INFINITY), (0.0, INFINITY), (-2.0, 3.0), (-3.0, -1.0), (1.0, 1.0), (-INFINITY, 0.0)];
        let terms = boxes
            .into_iter()
            .flat_map(|(lower, upper)| [0.0, 1.0].map(|weight| Term { lower, upper, weight }));
        let points = terms.flat_map(|term| [-9.0, -1.5, 0.0, 0.5, 9.0].map(|x| (term, term.project(x))));
        points.flat_map(|(term, x)| [-4.0, -0.5, 0.0, 0.5, 4.0].map(|slope| (term, x, slope)))
    }

    #[test]
    fn the_fall_is_that_of_a_fine_search() {
        for (term, x, slope) in cases() {
            for convexity in [0.0, 0.5] {
                let at = |v: f64| {
                    -(v - x) * (slope + 0.5 * convexity * (v - x)) + term.weight * (x.abs() - v.abs())
                };
                let searched = (-400..=400).map(|k| at(term.project(f64::from(k) / 8.0))).fold(0.0, f64::max);
                let fall = term.fall(x, slope, 0.0, convexity);
                let is_endless =
                    convexity == 0.0 && [-1e6, 1e6].iter().any(|far| at(term.project(*far)) > 1e4);
                assert!(
                    if is_endless { fall == INFINITY } else { (0.0..1e-12).contains(&(fall - searched)) },
                    "{term:?} {x} {slope}"
                );
            }
            for bad in [f64::NAN, INFINITY] {
                assert_eq!(term.fall(x, f64::NAN, bad, 0.5), INFINITY);
            }
        }
    }

    #[test]
    fn a_sweep_gives_the_bits_of_one_variable_at_a_time() {
        let cases: Vec<_> =
            cases().flat_map(|(term, x, g)| [(term, x, g), (term, x, g * INFINITY)]).collect();
        let column = |of: fn(&(Term, f64, f64)) -> f64| cases.iter().map(of).collect::<Vec<f64>>();
        let (lower, upper, weight) = (column(|c| c.0.lower), column(|c| c.0.upper), column(|c| c.0.weight));
        let (points, slopes) = (column(|c| c.1), column(|c| c.2));
        let mut found = [(); 4].map(|()| points.clone());
        let [prox, least, reach, fall] = &mut found;
        sweep_terms!(
            term in Term { lower: &lower, upper: &upper, weight: &weight }; with [half = 0.5]
            read [x = points, g = slopes] write [prox = prox, least = least, reach = reach, fall = fall] sum [] {
                (prox, least) = (term.prox(x - g, half), term.least_subgradient(x, g));
                (reach, fall) = (term.reach(x, -g, least), term.fall(x, g, half, half.zero()));
            }
        );
        for (i, &(term, x, g)) in cases.iter().enumerate() {
            let least = term.least_subgradient(x, g);
            let expected =
                [term.prox(x - g, 0.5), least, term.reach(x, -g, least), term.fall(x, g, 0.5, 0.0)];
            for (found, expected) in found.iter().zip(expected) {
                assert!(found[i] == expected || (found[i].is_nan() && expected.is_nan()), "{term:?} {x} {g}");
            }
        }
    }
}

//! The part of the objective that is not smooth: `h(x) = Σ wᵢ|xᵢ|` on the box `l ≤ x ≤ u`.
//!
//! This is the one place that says what a gradient step and stationarity are. With `h = 0` they are
//! `x − g/L` and `g = 0`, and cost nothing extra.

mod term;

pub(crate) use term::Term;

use crate::linalg::{self, sweep};
use crate::{Error, PerVariable, Precision};

/// A start that cannot be evaluated on a bound is moved inwards by this share of its size.
const NUDGE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Region {
    lower: PerVariable,
    upper: PerVariable,
    weights: PerVariable,
    is_plain: bool,
    /// What a sweep reads in place of each of the three that is one number for all variables.
    repeated: [Vec<f64>; 3],
}

/// The terms of all variables, as a sweep reads them.
pub(crate) type Terms<'a> = Term<&'a [f64]>;

/// A [`sweep`] in which `$term` is each variable's [`Term`].
macro_rules! sweep_terms {
    ($term:ident in $terms:expr; with $with:tt read [$($r:ident = $read:expr),*] write $write:tt sum $sum:tt { $($body:tt)* }) => {{
        let terms: $crate::problem::region::Terms<'_> = $terms;
        $crate::linalg::sweep!(
            with $with
            read [$($r = $read,)* lower = terms.lower, upper = terms.upper, weight = terms.weight]
            write $write
            sum $sum
            {
                let $term = $crate::problem::region::Term { lower, upper, weight };
                $($body)*
            }
        )
    }};
}
pub(crate) use sweep_terms;

/// What `h` adds to an evaluation, with `p` the least subgradient.
pub(crate) struct Completion {
    /// `h(x)`.
    pub penalty: f64,
    /// `‖p‖²`.
    pub norm_squared: f64,
    /// `⟨p, x − x0⟩`.
    pub slope: f64,
    /// `⟨p, x⟩`.
    pub projection: f64,
}

/// Checks bounds before the number of variables is known.
///
/// # Errors
///
/// If two lists differ in length, or some pair of bounds is NaN or has no number between them.
pub fn check_bounds(lower: &PerVariable, upper: &PerVariable) -> Result<(), Error> {
    let list = if lower.uniform().is_some() { upper } else { lower };
    upper.check_length("list of upper bounds", list.as_slice().len())?;
    (0..list.as_slice().len()).try_for_each(|index| {
        let (lower, upper) = (lower.at(index), upper.at(index));
        let is_sound = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        if is_sound { Ok(()) } else { Err(Error::Bounds { index, lower, upper }) }
    })
}

/// Checks the weights of an L1 term before the number of variables is known.
///
/// # Errors
///
/// If one is negative or not finite.
pub fn check_l1_weights(weights: &PerVariable) -> Result<(), Error> {
    weights.check_not_negative("L1 weight")
}

impl Region {
    /// `h = 0`.
    pub(crate) fn everywhere() -> Self {
        let Term { lower, upper, weight } = Term::NONE;
        let (lower, upper, weights) = (lower.into(), upper.into(), weight.into());
        Self { lower, upper, weights, is_plain: true, repeated: Default::default() }
    }

    pub(crate) fn new([lower, upper, weights]: [PerVariable; 3], dimension: usize) -> Result<Self, Error> {
        lower.check_length("list of lower bounds", dimension)?;
        upper.check_length("list of upper bounds", dimension)?;
        weights.check_length("list of L1 weights", dimension)?;
        check_bounds(&lower, &upper)?;
        check_l1_weights(&weights)?;
        let is_plain = lower.as_slice().iter().chain(upper.as_slice()).all(|bound| bound.is_infinite())
            && weights.as_slice().iter().all(|weight| *weight == 0.0);
        let mut region = Self { lower, upper, weights, is_plain, repeated: Default::default() };
        region.repeat(dimension);
        Ok(region)
    }

    fn repeat(&mut self, dimension: usize) {
        self.repeated = self
            .parts()
            .map(|part| part.uniform().map_or(Vec::new(), |all| linalg::repeated(all, dimension)));
    }

    /// Not for a plain region.
    #[inline]
    pub(crate) fn terms(&self) -> Terms<'_> {
        let list = |place: usize| match self.parts()[place] {
            part if part.uniform().is_some() => &self.repeated[place][..],
            part => part.as_slice(),
        };
        Term { lower: list(0), upper: list(1), weight: list(2) }
    }

    /// The lower bounds, the upper bounds and the weights.
    pub(crate) fn parts(&self) -> [&PerVariable; 3] {
        [&self.lower, &self.upper, &self.weights]
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.is_plain
    }

    #[inline(always)]
    pub(crate) fn term(&self, index: usize) -> Term {
        Term { lower: self.lower.at(index), upper: self.upper.at(index), weight: self.weights.at(index) }
    }

    /// Moves the bounds inwards to numbers of this precision, so that rounding a point keeps it
    /// inside. Where none lies between them, the nearest one is both.
    pub(crate) fn round_inwards(&mut self, precision: Precision, dimension: usize) {
        if self.is_plain || precision == Precision::Double {
            return;
        }
        let rounded = |index: usize| {
            let Term { lower, upper, .. } = self.term(index);
            let (low, high) = (precision.at_least(lower), -precision.at_least(-upper));
            let mut nearest = [lower];
            precision.round(&mut nearest);
            if low <= high { (low, high) } else { (nearest[0], nearest[0]) }
        };
        (self.lower, self.upper) = if self.lower.uniform().and(self.upper.uniform()).is_some() {
            (rounded(0).0.into(), rounded(0).1.into())
        } else {
            let (lower, upper): (Vec<f64>, Vec<f64>) = (0..dimension).map(rounded).unzip();
            (lower.into(), upper.into())
        };
        self.repeat(dimension);
    }

    /// Projects `point` on the box, and returns its squared norm.
    #[inline]
    pub(crate) fn project(&self, point: &mut [f64]) -> f64 {
        if self.is_plain {
            return linalg::norm_squared(point);
        }
        sweep_terms!(term in self.terms(); with [] read [] write [x = point] sum [squares] {
            x = term.project(x);
            squares += x * x;
        })[0]
    }

    /// Whether a variable that could move is on a bound.
    pub(crate) fn touches(&self, point: &[f64]) -> bool {
        point.iter().enumerate().any(|(i, x)| (*x == self.lower.at(i)) != (*x == self.upper.at(i)))
    }

    /// Moves every variable a little off its bound.
    pub(crate) fn nudge_inwards(&self, point: &mut [f64]) {
        for (i, x) in point.iter_mut().enumerate() {
            let Term { lower, upper, .. } = self.term(i);
            let step = NUDGE * (upper - lower).min(x.abs().max(1.0));
            *x += step * (f64::from(*x == lower) - f64::from(*x == upper));
        }
    }

    /// Takes the gradient step `prox(x − length·g)`, in place. Returns what that gains on the model
    /// `⟨g, v − x⟩ + ‖v − x‖²/(2·length) + h(v)`, given `‖g‖`.
    pub(crate) fn descend(&self, point: &mut [f64], length: f64, (gradient, norm): (&[f64], f64)) -> f64 {
        if self.is_plain {
            linalg::accumulate(1.0, point, 1, |_| (-length, gradient));
            return 0.5 * norm * (norm * length);
        }
        let [gain] = sweep_terms!(
            term in self.terms(); with [length = length, half = 0.5] read [g = gradient] write [x = point] sum [gain] {
                let from = x;
                x = term.prox(from - length * g, length);
                gain += (from - x) * (g + half * (x - from) / length) + term.weight * (from.size() - x.size());
            }
        );
        gain
    }

    /// Writes the gradient step from `point` to `out`.
    pub(crate) fn descend_from(&self, [point, gradient]: [&[f64]; 2], length: f64, out: &mut [f64]) {
        linalg::step(out, point, -length, gradient);
        self.prox(out, length);
    }

    /// Moves `point` to the minimiser of `length·h(v) + ‖v − point‖²/2`.
    pub(crate) fn prox(&self, point: &mut [f64], length: f64) {
        if !self.is_plain {
            sweep_terms!(term in self.terms(); with [length = length] read [] write [x = point] sum [] {
                x = term.prox(x, length);
            });
        }
    }

    /// Writes the least subgradient to `out`, and measures it and `h`.
    pub(crate) fn complete(
        &self,
        [point, gradient]: [&[f64]; 2],
        origin: &[f64],
        out: &mut [f64],
    ) -> Completion {
        let [norm_squared, slope, projection] = sweep_terms!(
            term in self.terms(); with [] read [x = point, g = gradient, x0 = origin] write [p = out] sum [pp, pu, px] {
                p = term.least_subgradient(x, g);
                pp += p * p;
                pu += p * (x - x0);
                px += p * x;
            }
        );
        Completion { penalty: self.penalty(point), norm_squared, slope, projection }
    }

    /// `h` at a point of the box, right to `12ε` for any number of variables. It is part of every value
    /// that a proof uses, and a plain sum of equal terms would lose far more than a value is granted.
    pub(crate) fn penalty(&self, point: &[f64]) -> f64 {
        if self.weights.uniform() == Some(0.0) {
            return 0.0;
        }
        let [sum, lost] = sweep!(with [] read [x = point, w = self.terms().weight] write [] sum [sum, lost] {
            let error;
            (sum, error) = sum.two_sum(w * x.size());
            lost += error;
        });
        // After an overflow what is lost is ∞ − ∞.
        if sum.is_finite() { sum + lost } else { sum }
    }

    /// `h(to) − h(from)`, without cancellation.
    pub(crate) fn penalty_rise(&self, from: &[f64], to: &[f64]) -> f64 {
        if self.weights.uniform() == Some(0.0) {
            return 0.0;
        }
        sweep!(with [] read [from = from, to = to, w = self.terms().weight] write [] sum [rise] {
            rise += w * (to.size() - from.size());
        })[0]
    }

    /// The entries of the least subgradient.
    pub(crate) fn least_subgradient<'a>(
        &'a self,
        [point, gradient]: [&'a [f64]; 2],
    ) -> impl Iterator<Item = f64> + 'a {
        point.iter().zip(gradient).enumerate().map(|(i, (x, g))| self.term(i).least_subgradient(*x, *g))
    }

    /// `Σ|pᵢxᵢ|`: the slope when each variable is scaled by its own size.
    pub(crate) fn relative_slope(&self, evaluated: [&[f64]; 2]) -> f64 {
        self.least_subgradient(evaluated).zip(evaluated[0]).map(|(p, x)| (p * x).abs()).sum()
    }

    /// The largest entry of the least subgradient in size.
    pub(crate) fn largest_entry(&self, evaluated: [&[f64]; 2]) -> f64 {
        self.least_subgradient(evaluated).fold(0.0, |largest, p| p.abs().max(largest))
    }
}

//! Evaluations, and whether a smooth convex function can have them: the paper's Lemma 1.

use spgm_core::Precision;

use crate::error::{Error, check_length, check_smoothness};
use crate::linalg::{square, view};

/// The error granted to each term of `Q`, in units of its rounding.
const ROUNDING: f64 = 4096.0;

/// One evaluation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Triple {
    /// `x`.
    pub point: Vec<f64>,
    /// `f(x)`.
    pub value: f64,
    /// `∇f(x)`.
    pub gradient: Vec<f64>,
}

/// A list of finite evaluations of one dimension.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    triples: Vec<Triple>,
    precision: Precision,
    /// The largest `|f|`.
    largest_value: f64,
}

/// Whether a history fits a smoothness constant, and the pair that fits worst.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether every `Q_{i,j} ≥ 0`, within its tolerance.
    pub interpolable: bool,
    /// The `(i, j)` whose `Q` is lowest relative to its tolerance; `(0, 0)` for one evaluation.
    pub worst: (usize, usize),
    /// That `Q_{i,j}`.
    pub q: f64,
    /// Its tolerance, which scales with `f` and with `x`: `4096ε` of its terms, and `64ε` of the
    /// history's largest value, since a small value may be a difference of large ones.
    pub tolerance: f64,
}

/// What a history says about the smoothness constant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LeastSmoothness {
    /// Every constant from this one up fits. It is 0 if all gradients are equal.
    AtLeast(f64),
    /// None fits: evaluation `i` is below the tangent plane of `j`, or on it with another gradient.
    NoneFits {
        /// The evaluation whose value is too low.
        i: usize,
        /// The evaluation whose tangent plane it is measured against.
        j: usize,
    },
}

/// The parts of `Q_{i,j} = height − change/(2L)`.
struct Parts {
    height: f64,
    change: f64,
    tolerance: f64,
    /// Whether the gradients differ by more than rounding could explain.
    distinct: bool,
}

impl History {
    /// No evaluations.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same, for evaluations that were computed in this precision.
    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Adds an evaluation.
    ///
    /// # Errors
    ///
    /// If a vector is empty or of another length than the rest, or a number is not finite.
    pub fn push(&mut self, point: &[f64], value: f64, gradient: &[f64]) -> Result<(), Error> {
        if point.is_empty() {
            return Err(Error::Empty);
        }
        check_length(self.dimension().unwrap_or(point.len()), point.len())?;
        check_length(point.len(), gradient.len())?;
        let size = square(view(point)).sqrt() + square(view(gradient)).sqrt();
        if !(value.is_finite() && (4.0 * size * size).is_finite()) {
            return Err(Error::NonFinite);
        }
        self.largest_value = self.largest_value.max(value.abs());
        self.triples.push(Triple { point: point.to_vec(), value, gradient: gradient.to_vec() });
        Ok(())
    }

    /// The evaluations, in order.
    pub fn triples(&self) -> &[Triple] {
        &self.triples
    }

    /// The number of variables, once there is an evaluation.
    pub fn dimension(&self) -> Option<usize> {
        self.triples.first().map(|triple| triple.point.len())
    }

    /// `Q_{i,j} = fᵢ − fⱼ − ⟨gⱼ, xᵢ − xⱼ⟩ − ‖gᵢ − gⱼ‖²/(2L)`.
    ///
    /// `None` if there are no such evaluations, or if `L` is not positive and finite.
    pub fn q(&self, i: usize, j: usize, smoothness: f64) -> Option<f64> {
        let parts = self.parts(self.triples.get(i)?, self.triples.get(j)?);
        Some(parts.height - parts.change / (2.0 * check_smoothness(smoothness).ok()?))
    }

    /// Whether some convex function with this smoothness constant has these evaluations.
    ///
    /// # Errors
    ///
    /// If the history is empty, or the constant is not positive and finite.
    pub fn check(&self, smoothness: f64) -> Result<Verdict, Error> {
        check_smoothness(smoothness)?;
        self.dimension().ok_or(Error::Empty)?;
        let verdicts = self.pairs().map(|(worst, parts)| {
            let needed = parts.change / (2.0 * smoothness);
            let (q, tolerance) = (
                parts.height - needed,
                parts.tolerance + ROUNDING * self.precision.epsilon() * needed.min(f64::MAX),
            );
            Verdict { interpolable: q >= -tolerance, worst, q, tolerance }
        });
        let margin = |verdict: &Verdict| verdict.q / verdict.tolerance.max(f64::MIN_POSITIVE);
        let alone = Verdict { interpolable: true, worst: (0, 0), q: 0.0, tolerance: 0.0 };
        Ok(verdicts.min_by(|a, b| margin(a).total_cmp(&margin(b))).unwrap_or(alone))
    }

    /// The least smoothness constant that passes [`check`](Self::check). A kink has none, although
    /// a constant so large that the kink drowns in the tolerance would pass.
    pub fn least_smoothness(&self) -> LeastSmoothness {
        let mut least: f64 = 0.0;
        let mut misfit = None;
        for ((i, j), parts) in self.pairs() {
            let room = parts.height + parts.tolerance;
            // A gradient that jumps where the function is flat is a kink, which no constant covers.
            if room < 0.0 || (parts.distinct && parts.height <= 0.0) || (room == 0.0 && parts.change > 0.0) {
                let depth = parts.height / parts.tolerance.max(f64::MIN_POSITIVE);
                if misfit.is_none_or(|(deepest, _, _)| depth < deepest) {
                    misfit = Some((depth, i, j));
                }
            } else if parts.change > 0.0 {
                least = least.max(parts.change / (2.0 * room));
            }
        }
        misfit.map_or(LeastSmoothness::AtLeast(least), |(_, i, j)| LeastSmoothness::NoneFits { i, j })
    }

    pub(crate) fn require_interpolable(&self, smoothness: f64) -> Result<(), Error> {
        let Verdict { interpolable, worst: (i, j), q, .. } = self.check(smoothness)?;
        if interpolable { Ok(()) } else { Err(Error::NotInterpolable { i, j, q }) }
    }

    fn pairs(&self) -> impl Iterator<Item = ((usize, usize), Parts)> {
        let len = self.triples.len();
        let indices = (0..len).flat_map(move |i| (0..len).map(move |j| (i, j))).filter(|(i, j)| i != j);
        indices.map(|(i, j)| ((i, j), self.parts(&self.triples[i], &self.triples[j])))
    }

    fn parts(&self, at: &Triple, plane: &Triple) -> Parts {
        let (mut slope, mut change, mut size, mut squares) =
            (0.0, 0.0, at.value.abs() + plane.value.abs(), 0.0);
        for k in 0..at.point.len() {
            let (x, y, g, h) = (at.point[k], plane.point[k], at.gradient[k], plane.gradient[k]);
            slope += h * (x - y);
            change += (g - h) * (g - h);
            size += (g.abs() + h.abs()) * (x.abs() + y.abs());
            squares += g * g + h * h;
        }
        let epsilon = self.precision.epsilon();
        let (height, tolerance) =
            (at.value - plane.value - slope, epsilon * (ROUNDING * size + 64.0 * self.largest_value));
        let moved: f64 = (0..at.point.len())
            .map(|k| (at.gradient[k] - plane.gradient[k]) * (at.point[k] - plane.point[k]))
            .sum();
        let distinct =
            moved > 8.0 * tolerance || (at.point == plane.point && change > ROUNDING * epsilon * squares);
        Parts { height, change, tolerance, distinct }
    }
}

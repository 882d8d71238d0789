//! The proven bounds on the gap.

use std::fmt;

/// What is proved about the gap `f(x) − f*` at the best point `x`, where `f` includes any L1 term.
///
/// - [`gap`](Self::gap) is a plain number. It needs something that keeps the minimiser from being
///   arbitrarily far away: [`Facts`](crate::Facts), bounds, or the evaluations around it that a
///   [proved-gap tolerance](crate::Stopping::with_proved_gap_tolerance) asks for.
/// - [`gap_bound`](Self::gap_bound) needs only a radius around the start that holds a minimiser.
/// - For every minimiser `x*`, the gap is at most `bound·‖x0 − x*‖² + slack`.
///
/// It assumes that `f` is convex, that whatever you stated is right, and that values and gradients
/// are correct to rounding. It is withdrawn when the evaluations show otherwise, but they cannot
/// show everything.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Certificate {
    now: Proved,
    /// What was proved about the same point before the proof was last brought up to date.
    earlier: Option<Proved>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Proved {
    /// The method's, and that of the best point's own cut.
    pub claims: [Claim; 2],
    pub gap: Option<f64>,
}

/// With `R = ‖x0 − x*‖`, the gap is at most `bound·R² + slack`, and at most `slope·R + intercept`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Claim {
    pub bound: f64,
    pub slack: f64,
    pub slope: f64,
    pub intercept: f64,
}

impl Claim {
    /// `false` if the arithmetic overflowed, for then nothing was proved.
    pub fn is_sound(&self) -> bool {
        self.bound >= 0.0
            && self.slack >= 0.0
            && (self.bound + self.slack + self.slope + self.intercept).is_finite()
    }

    pub fn parabola_at(&self, radius: f64) -> f64 {
        self.bound * radius * radius + self.slack
    }
}

impl Certificate {
    pub(crate) fn new(now: Proved, earlier: Option<Proved>) -> Option<Self> {
        now.claims[0].is_sound().then_some(Self { now, earlier })
    }

    /// One that holds at any radius.
    pub(crate) fn of_gap(gap: f64) -> Option<Self> {
        let claim = Claim { bound: 0.0, slack: gap, slope: 0.0, intercept: gap };
        Self::new(Proved { claims: [claim; 2], gap: Some(gap) }, None)
    }

    fn proofs(&self) -> impl Iterator<Item = &Proved> {
        std::iter::once(&self.now).chain(&self.earlier)
    }

    /// A bound on the gap that needs no radius, or `None` if too little is known.
    ///
    /// There is one if every variable is strongly convex or bounded on both sides, or if there is a
    /// floor. A floor alone proves no more than the distance down to it; with an L1 term on the
    /// remaining variables it proves a gap that goes to zero. Otherwise there is one once a run with a
    /// proved-gap tolerance has enclosed a minimiser.
    pub fn gap(&self) -> Option<f64> {
        self.proofs().filter_map(|proved| proved.gap).reduce(f64::min)
    }

    /// The coefficient of `‖x0 − x*‖²`: it falls as the run learns more.
    ///
    /// With a smoothness constant it is the paper's `L/(2τ)`. In the first few evaluations, or if
    /// the gradient vanishes, it comes from the best point's gradient alone.
    pub fn bound(&self) -> f64 {
        self.now.claims[0].bound
    }

    /// The constant term: the allowance for rounding. With a smoothness constant it also holds what
    /// one more gradient step would gain, up to `‖g‖²/(2L)`, until the final step of a budget.
    pub fn slack(&self) -> f64 {
        self.now.claims[0].slack
    }

    /// A bound on the gap if a minimiser lies within `radius` of the start.
    ///
    /// It is the least of `bound·radius² + slack`, of [`gap`](Self::gap), and of two bounds that are
    /// linear in the radius, one of them `‖g‖·radius + ⟨g, x − x0⟩` from the best point's gradient.
    ///
    /// An infinite radius leaves only `gap`. One that is negative or NaN is a mistake, and gives infinity.
    pub fn gap_bound(&self, radius: f64) -> f64 {
        Self::least_of(self.parabolas(), self.lines(), self.gap(), radius)
    }

    fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.proofs().flat_map(|proved| &proved.claims).filter(|claim| claim.is_sound())
    }

    /// Each `[a, b]` for which the gap is at most `a·radius² + b`. This and the next two functions
    /// are for the Python package, which stores a certificate as plain numbers.
    #[doc(hidden)]
    pub fn parabolas(&self) -> impl Iterator<Item = [f64; 2]> {
        self.claims().map(|claim| [claim.bound, claim.slack])
    }

    /// Each `[a, b]` for which the gap is at most `a·radius + b`.
    #[doc(hidden)]
    pub fn lines(&self) -> impl Iterator<Item = [f64; 2]> {
        self.claims().map(|claim| [claim.slope, claim.intercept])
    }

    /// [`gap_bound`](Self::gap_bound) from the parts of a certificate.
    #[doc(hidden)]
    pub fn least_of(
        parabolas: impl IntoIterator<Item = [f64; 2]>,
        lines: impl IntoIterator<Item = [f64; 2]>,
        gap: Option<f64>,
        radius: f64,
    ) -> f64 {
        if radius.is_nan() || radius < 0.0 {
            return f64::INFINITY;
        }
        let parabolas = parabolas.into_iter().map(|[bound, slack]| bound * radius * radius + slack);
        // A line below zero shows the radius to be too small, and must not pass for a proof.
        let lines =
            lines.into_iter().map(|[slope, intercept]| slope * radius + intercept).filter(|gap| *gap >= 0.0);
        // Zero times an infinite radius is NaN, which `min` passes over.
        parabolas.chain(lines).chain(gap).fold(f64::INFINITY, f64::min)
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Four digits are shown; the factor keeps their rounding from claiming more than was proved.
        write!(f, "f(x) − f* ≤ {:.3e}·‖x0 − x*‖² + {:.3e}", self.bound() * 1.0005, self.slack() * 1.0005)
    }
}

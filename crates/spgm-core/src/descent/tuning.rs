//! Every constant of the probe.
//!
//! A heuristic says what setting switches it off, and how many more evaluations the suites of
//! `cargo xtask compare` then took. The constants were chosen on those suites, so the gains may be
//! smaller elsewhere.
//! `docs/contributing.md` says how to repeat a measurement.

crate::tuning::tuning! {
    /// Armijo's constant, with the value that the textbooks give.
    decrease: f64 = 1e-4;
    /// Wolfe's constant, likewise.
    flattening: f64 = 0.9;
    /// A step that was too short grows by at least this factor, which keeps the search geometric.
    least_growth: f64 = 2.0;
    /// It grows by at most this, as in Moré and Thuente's search. With 10, seven runs of `defaults` end
    /// worse than L-BFGS-B in place of two, because a step passes over a basin.
    growth: f64 = 4.0;
    /// Where a parabola says how far to go, it may grow by this. Off (4): 5% on `defaults`.
    parabolic_growth: f64 = 100.0;
    /// The next trial is at least this share of the way through the interval, which so always shrinks.
    least_bracket: f64 = 0.02;
    /// It is at most this share of the way.
    most_bracket: f64 = 0.9;
    /// The share of a step that is kept after leaving the function's domain.
    retreat: f64 = 0.25;
    /// An interval that has shrunk this often holds nothing but rounding.
    max_trials: u64 = 25;
    /// There is no limit on how far too long a first step can be; this many trials span the exponents.
    max_backtracks: u64 = 200;

    /// Whether the base moves to the vertex of a parabola. Off: 36% on `rotated`.
    interpolates: bool = true;
    /// How far a value may be from a parabola's, relative to `sᵀy`, for the step to count as one.
    parabolic: f64 = 0.01;
    /// Up to this factor between a step and its vertex, that fit is close enough. With no limit, `mgh`
    /// has two problems fewer solved, and `random` takes 5% more, though `defaults` takes 6% less.
    short_leap: f64 = 10.0;
    /// Up to this multiple of the step, the cubic through both ends corrects the vertex's value.
    /// Off (0): 4% on `rotated`, 3% on `real`, 1% on `defaults`.
    cubic_reach: f64 = 1.5;
    /// A search from an interpolated base gets this many trials, since the base may be outside the domain.
    interpolated_trials: u64 = 2;
    /// This many steps in a row may overshoot a vertex that a kink blocks, and be learnt from without a
    /// search. Off (0): 21% on `obstacle` up to 40,000 variables.
    null_steps: u64 = 2;

    /// The learnt diagonal is used once `mean(h)·mean(1/h)` exceeds this. Never (1e300), with memory 10:
    /// 38% on `real`, and three false successes on `defaults`. Always (0): 11% on `random`, 7% on `real`.
    spread: f64 = 2.0;
    /// A pair whose step fits a parabola this well counts `√(d/2)` times in the diagonal.
    /// Off (−1e300), with memory 10: 4% on `real` and 6% on `composite`.
    steady: f64 = 0.03;
    /// A step that was clipped at kinks is rough if its vertex is before this share of it. Off (0): 30% on
    /// `obstacle` up to 40,000 variables, and twice the evaluations on the largest.
    rough: f64 = 1.0;

    /// A memory that chooses itself grows to this many pairs. Off (10): 270% on `rotated`, 11% on `real`,
    /// 5 to 10% on `defaults`.
    most_pairs: usize = 80;
    /// It keeps at most this many for each variable, counting at least ten. More save nothing, and cost time.
    pairs_per_variable: usize = 3;
    /// It stays within this many bytes in double precision, so that a huge problem keeps ten pairs.
    most_bytes: usize = 64 << 20;
    /// A step that fits a parabola this well shows the Hessian to be unchanged.
    unchanged: f64 = 0.003;
    /// After any other, such a memory keeps this many times the step's skew: a well-conditioned problem
    /// has no use for pairs that are a little false. Off (1e9): 4% on `random`, 2% on `mgh`.
    pairs_per_skew: f64 = 4.0;
    /// It sheds at most this many for the one that it gains, since a single step can mislead.
    shed: usize = 2;
    /// While the Hessian is unchanged, a full memory of up to this many pairs drops its softest and not
    /// its oldest. Off (0): 7% on `real` with memory 10.
    short_memory: usize = 32;
    /// From this many variables on, the pairs are stored in single precision.
    single_precision_from: usize = 100_000;
    /// Full memory takes this many pairs, and the diagonal that they teach, as its first dense matrix.
    pairs_before_dense: usize = 20;

    /// The two-loop step on a face is taken if stopping it at the kinks changes it by no more than this
    /// share of its gain. It is there to save time: `composite` takes 0.5% more, and 7% with 0.1.
    projection_error: f64 = 0.01;
    /// The same share for a step that moves many variables, of which the pairs couple few. Off (0.01): a step
    /// takes three times as long while the active set changes, for no fewer evaluations on `obstacle`.
    wide_projection_error: f64 = 0.5;
    /// That many is more than this. With 0, `composite` takes 20% more.
    many_variables: f64 = 1e4;
    /// With a preconditioner it is taken if this share of its descent is left.
    projected_share: f64 = 0.5;
    /// The compact form keeps `k²d` within this, for its cost in time.
    compact_work: usize = 1 << 20;
    /// The Newton steps on the model for one evaluation, at most. With 1: 9% on `composite`.
    rounds: usize = 5;
    /// A round that adds less than this share to the model's gain is the last, and one that promises no
    /// more is not begun.
    worthwhile: f64 = 0.02;
    /// A clipped step must gain this share of what its slope promises.
    sufficient: f64 = 0.01;
    /// One that does not is shortened by this factor.
    shorter: f64 = 0.25;
    /// After this many tries the round is given up.
    backtracks: usize = 8;

    /// A step that would leave the start's orthant covers this share of the way to its edge. Off (1) it
    /// costs no evaluations, but `x − ln x` is then called outside its domain, and an `Err` ends a run.
    approach: f64 = 0.9;
    /// Before a barrier each approach multiplies the curvature by about ten; this is taken as its sign.
    stiffening: f64 = 2.0;
    /// A step along which `f` is a parabola to this share of `sᵀy` shows that there is no barrier.
    quadratic: f64 = 1e-5;
    /// A variable keeps this share of its distance from a bound on which `f` was not finite.
    setback: f64 = 0.1;
    /// It does so for this many steps. The blame may be wrong, so then it tries the bound again.
    setback_steps: u8 = 8;

    /// A warm start's model is checked on this many steps. Off (0): the model of another regression
    /// doubles the evaluations.
    warm_checks: u64 = 5;
    /// It fails if it has the curvature along a step wrong by this factor.
    warm_misfit: f64 = 10.0;
    /// It also fails if `sᵀH⁻¹s·yᵀHy/(sᵀy)²` exceeds this. With 10, that other model passes.
    warm_skew: f64 = 4.0;
}

//! Every constant of the probe.

crate::tuning::tuning! {
    /// A search from an interpolated base gets this many trials, since the base may be what is wrong.
    interpolated_trials: u64 = 2;

    /// A fresh start with scaled variables first moves them by this share of their sizes.
    relative_step: f64 = 1e-2;
    /// Variables whose sizes differ by more than this are taken to have different units.
    mixed_sizes: f64 = 1e3;

    /// Armijo's constant.
    decrease: f64 = 1e-4;
    /// Wolfe's constant.
    flattening: f64 = 0.9;
    /// How far the value may be from that of a parabola, relative to `sᵀy`, for it to count as one.
    parabolic: f64 = 0.01;
    /// The same for the function to count as a quadratic.
    quadratic: f64 = 1e-5;
    /// Up to this factor between a step and the parabola's vertex, the usual fit is close enough.
    short_leap: f64 = 10.0;
    /// Up to this multiple of the step, the cubic through both ends improves the vertex's value.
    cubic_reach: f64 = 1.5;
    /// A step that was too short grows by a factor in this range, which keeps the search geometric…
    least_growth: f64 = 2.0;
    /// The other end of that range.
    growth: f64 = 4.0;
    /// …or by up to this where a parabola says how far to go.
    parabolic_growth: f64 = 100.0;
    /// The next trial stays within these shares of the bracket, so that it always shrinks.
    least_bracket: f64 = 0.02;
    /// The other end of that range.
    most_bracket: f64 = 0.9;
    /// …and fewer than this many trials in a row have been treated so.
    null_steps: u64 = 2;
    /// A bracket that has shrunk this often holds nothing but rounding.
    max_trials: u64 = 25;
    /// There is no limit on how far too long a first step can be; this many tenths span the exponents.
    max_backtracks: u64 = 200;


    /// The diagonal is used once `mean(h)·mean(1/h)` exceeds this. A nearly uniform one is mostly
    /// noise, and changing it at every step would spoil the conjugacy of the directions.
    spread: f64 = 2.0;
    /// A step that fits a parabola this well shows the Hessian to change slowly, if at all.
    steady: f64 = 0.03;

    /// A step that fits a parabola this well leaves the old pairs as true as its own.
    unchanged: f64 = 0.003;
    /// After any other, a memory that chooses itself keeps this many times the step's skew. The skew grows
    /// with the condition number, and a well-conditioned problem has no use for pairs that are a little false.
    pairs_per_skew: f64 = 4.0;
    /// It sheds at most this many for the one that it gains, since a single step can mislead.
    shed: usize = 2;
    /// It grows to this many pairs. Beyond, the work on them outgrows the gain.
    most_pairs: usize = 80;
    /// Nor is there any beyond this many for each variable, counting at least ten.
    pairs_per_variable: usize = 3;
    /// It also stays within this many bytes, so that a huge problem keeps the memory it began with.
    most_bytes: usize = 64 << 20;
    /// While variables are held, it keeps `k²d` within this.
    compact_work: usize = 1 << 20;
    /// A longer memory holds the stiff pairs long enough in their turn, and must not hold stale ones for ever.
    short_memory: usize = 32;

    /// The Newton steps on the model for one evaluation, at most.
    rounds: usize = 5;
    /// A round that adds less than this share to the model's gain is the last, and one that promises
    /// no more is not begun.
    worthwhile: f64 = 0.02;
    /// A clipped step that does not gain is shortened by this factor…
    shorter: f64 = 0.25;
    /// …up to this many times, before the round is given up.
    backtracks: usize = 8;
    /// A clipped step must gain this share of what its slope promises.
    sufficient: f64 = 0.01;


    /// The share of the way to the edge that a shortened step covers.
    approach: f64 = 0.9;
    /// Before a barrier each approach multiplies the curvature by about ten; this is taken as its sign.
    stiffening: f64 = 2.0;

    /// The share of its distance that a variable keeps from such a bound.
    setback: f64 = 0.1;
    /// The steps for which it does so. The blame may be wrong, so then it tries the bound again.
    setback_steps: u8 = 8;
    /// To be measured.
    interpolates: bool = true;
    /// To be measured.
    warm_checks: u64 = 5;
    /// To be measured.
    warm_misfit: f64 = 10.0;
    /// To be measured.
    warm_skew: f64 = 4.0;
    /// To be measured.
    mixed_step: f64 = 0.1;
    /// x
    projected_share: f64 = 0.5;
    /// To be measured.
    pairs_before_dense: usize = 20;
    /// x
    retreat: f64 = 0.25;
    /// x
    single_precision_from: usize = 100_000;
    /// x
    stale: f64 = 1e4;
    /// x
    projection_error: f64 = 0.01;
}

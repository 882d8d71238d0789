//! Every constant of the stopping rules. The counts are of the 1,080 runs of
//! `cargo xtask compare --suite defaults`, with SciPy's rules. Noise is measured by the audit, which has
//! its own table.

crate::tuning::tuning! {
    /// A method that steps back from non-finite values gives up after this many in a row. By then it
    /// has shortened its step by more than the digits of any number.
    retreats: u64 = 60;
    /// A gradient that has fallen to this many times `√ε` of the start's is as small as values that
    /// are right to `ε` can show.
    small_gradient: f64 = 16.0;

    /// Two values that differ do so by more than this share of `ε` times their size.
    last_digit: f64 = 0.25;
    /// A gradient sets a record by falling to this share of the last one.
    record_share: f64 = 0.5;
    /// On a parabola a step's first slope is at most this many times what the step gains, unless it
    /// overshoots by more than half.
    slope_per_gain: f64 = 4.0;
    /// One calm step may be luck.
    calm_steps: u64 = 2;
    /// The floor takes at least this many flat evaluations: two line searches that come to nothing.
    flat_at_least: u64 = 20;
    /// It also takes one in this many of the run's evaluations.
    flat_one_in: u64 = 4;
    /// A run without a budget is stuck once it has idled for this long, and for three quarters of its life.
    idle_at_least: u64 = 1000;
    /// A long step over a bump looks like a wrong gradient, so that is blamed only after this many such steps…
    mismatches_at_least: u64 = 50;
    /// …that are also one in this many of the run's evaluations.
    mismatches_one_in: u64 = 8;
    /// This many times fewer are enough to keep a dead end from being called the floor.
    doubt: u64 = 5;

    /// A gain is material from this power of `ε` on, relative to the value: well above what a sum
    /// loses to rounding, and well below what anyone would call another answer.
    material_digits: f64 = 2.0 / 3.0;
    /// It must also be this many allowances, taken variable by variable.
    material_allowances: f64 = 16.0;
    /// Noise that was seen widens the margin by up to this factor.
    plausible_noise: f64 = 10.0;
    /// The evaluations that a fresh start gets to show a gain: enough for a few line searches and for
    /// a quasi-Newton model to find a valley.
    patience: u64 = 30;
    /// A tester that has found a lower value within this many evaluations…
    still_gaining: u64 = 5;
    /// …may take this many times as long.
    extension: u64 = 4;

    /// A step shows what its line has to gain only if it fits a parabola to this share of its curvature.
    line_fit: f64 = 0.2;
    /// A gain below this share of the rounding of a difference of values is hidden by it.
    hidden_share: f64 = 0.25;
    /// One stalled step ends a run if the gradient promises at most this many times `√(negligible·|f|)`.
    /// With 1, a convex problem ends in a false success. A rounding floor always takes several steps.
    quick_promise: f64 = 0.1;
    /// Otherwise it takes this many in a row. With 2, four runs end in a false success; none do with 3.
    stalled_steps: u64 = 3;
    /// If the gradient promises more than this, a restart comes first.
    restart_promise: f64 = 1.0;
    /// If it promises this much, there is a restart even while a gradient tolerance is still pursued, and
    /// stalled steps never show a rounding floor. Without the second, the campaign finds false floors.
    gross_promise: f64 = 1e4;
    /// A gain, or the cost of an error in the gradient, matters from this many negligible gains on.
    material_gains: f64 = 10.0;
    /// A flat spot is doubted if the run has come this far, to a value below zero and below its start's.
    far_off: f64 = 1e8;
    /// The gradient times that distance must also exceed this share of the value.
    falling_share: f64 = 1e-2;
    /// SciPy's `gtol` counts only if the last step's line has at most this many times it left to gain.
    /// Without that, `(x/1e8 − 1)²` succeeds at its start.
    left_per_entry: f64 = 0.1;
    /// `Σ|gᵢxᵢ|/max(|f|, 1)` must also be at most this many times it.
    relative_per_entry: f64 = 10.0;
    /// A success is put off while one variable seems to have a material gain left. A tolerance on the slope
    /// allows it this many times that tolerance, as a share of `max(|f|, 1)`.
    hidden_per_slope: f64 = 0.01;
    /// That estimate can be far too large, as on a plateau, so it postpones the end at most this often.
    /// Off (0): least squares with one column in tiny units always ends in a false success.
    postponements: u64 = 30;
}

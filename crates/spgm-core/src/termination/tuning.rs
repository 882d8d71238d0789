//! Every constant of the stopping rules.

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
    /// The mean of a step's two slopes predicts its rise to half their difference if `f` is convex, and
    /// nearly so on any short step. A miss of this many differences is a sign of a wrong gradient.
    mismatch: f64 = 4.0;
    /// A long step over a bump looks the same, so the gradient is blamed only after this many…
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
    /// To be measured.
    line_fit: f64 = 0.2;
    /// To be measured.
    hidden_share: f64 = 0.25;
    /// To be measured.
    quick_steps: u64 = 1;
    /// To be measured.
    stalled_steps: u64 = 3;
    /// To be measured.
    restart_steps: u64 = 3;
    /// To be measured.
    quick_promise: f64 = 0.1;
    /// To be measured.
    restart_promise: f64 = 1.0;
    /// To be measured.
    gross_promise: f64 = 1e4;
    /// To be measured.
    material_gains: f64 = 10.0;
    /// To be measured.
    far_off: f64 = 1e8;
    /// To be measured.
    falling_share: f64 = 1e-2;
    /// To be measured.
    left_per_entry: f64 = 0.1;
    /// To be measured.
    relative_per_entry: f64 = 10.0;
    /// To be measured.
    noise_outdated: f64 = 100.0;
    /// To be measured.
    noise_scales: f64 = 4.0;
    /// To be measured.
    noise_step: f64 = 1e-2;
    /// To be measured.
    noise_share: f64 = 1e-3;
    /// To be measured.
    noise_factor: f64 = 2.0;
    /// To be measured.
    biased_steps: u64 = 2;
}

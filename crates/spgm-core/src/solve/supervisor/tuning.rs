//! The constants that decide an ending. Those of the measurement are in `measure/confirmation.rs`, and
//! those of noise in the audit.

crate::tuning::tuning! {
    /// This many stalled steps in a row stop the descent, and this many rounds without gain end the run.
    /// One may be luck.
    repeats: u64 = 2;
    /// So do this many steps without a record, which are two line searches that come to nothing…
    patience: u64 = 20;
    /// Where records come ever further apart, with an accelerated method or for a gradient below the rounding of
    /// the values, they must also be one in this many of all steps.
    /// Measuring every direction may cost the same share.
    one_in: u64 = 4;
    /// A method with steps of `1/L` may wait far longer. Without a budget it gets this many times the patience.
    long_patience: u64 = 50;
    /// A run gives up after this many non-finite values in a row. By then it has shortened its step by more
    /// than the digits of any number.
    retreats: u64 = 60;
    /// A gain below this power of `ε`, relative to the value, is tolerable under any rules: that is well
    /// above what a sum loses to rounding, and well below what anyone would call another answer.
    digits: f64 = 2.0 / 3.0;
}

//! The constants that tell noise from a wrong gradient.

crate::tuning::tuning! {
    /// The mean of a step's two slopes predicts its rise to half their difference if `f` is convex, and
    /// nearly so on any short step. A miss of this many differences is a sign of a wrong gradient.
    mismatch: f64 = 4.0;
    /// Two unexplained steps tell noise from a wrong gradient if their lengths differ by this factor.
    noise_scales: f64 = 4.0;
    /// Only a step of up to this share of `max(‖x‖, 1)` can show noise.
    noise_step: f64 = 1e-2;
    /// Only a miss of up to this share of the value can be noise.
    noise_share: f64 = 1e-3;
    /// A difference of two values may be off by this many times the largest miss.
    noise_factor: f64 = 2.0;
    /// A gain of this many times the noise outdates it, and a miss this many times smaller speaks against it.
    noise_outdated: f64 = 100.0;
}

//! The scalars of the hard instance.

/// The paper's constants for one adversarial round `i` from `n` to `N`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// `δᵢ`.
    pub delta: f64,
    /// `τ_{n,i}`.
    pub tau: f64,
    /// `ηᵢ`, which sets `‖gᵢ‖² = ηᵢL²Δ`.
    pub eta: f64,
}

/// `count` rounds from `τ_{n−1/2}`, the last one final.
pub(crate) fn rounds(mut tau: f64, count: usize) -> Vec<Round> {
    let mut sum = 1.0;
    (1..=count)
        .map(|round| {
            let delta =
                if round == count { 0.5 + (0.25 + tau).sqrt() } else { 1.0 + (1.0 + 2.0 * tau).sqrt() };
            let eta = sum / (2.0 * tau * delta);
            sum += delta * delta * eta;
            tau += delta;
            Round { delta, tau, eta }
        })
        .collect()
}

//! The scalar logic of the probe's line search.

use super::tuning::TUNING;

/// A point of the line, relative to its base.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub step: f64,
    /// The value, less the base's. Infinite outside the domain.
    pub rise: f64,
    /// The derivative in `step`.
    pub slope: f64,
}

/// The secant of one trial: `s = x − base` and `y = g − g_base`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Secant {
    /// `f − f_base`.
    pub rise: f64,
    /// `g_baseᵀs`.
    pub slope: f64,
    /// `sᵀy`.
    pub curvature: f64,
    /// The rounding error of `rise`.
    pub rounding: f64,
}

impl Secant {
    /// Whether the two ends are those of a quadratic, to five digits.
    pub fn is_quadratic(&self) -> bool {
        self.fits_parabola(TUNING.quadratic)
    }

    /// Whether the value is a parabola's to this share of `sᵀy`.
    pub fn fits_parabola(&self, share: f64) -> bool {
        self.shortfall().abs() <= share * self.curvature + self.rounding
    }

    /// How far the value is below the parabola's.
    fn shortfall(&self) -> f64 {
        self.slope + 0.5 * self.curvature - self.rise
    }

    /// Whether a convex function can have these two ends.
    pub fn is_convex(&self) -> bool {
        (self.slope - self.rounding..=self.slope + self.curvature + self.rounding).contains(&self.rise)
    }
}

pub(super) enum Verdict {
    /// Move the base by `fraction·s`, where the value is `rise` above it. Unless `fraction` is 0 or 1,
    /// that point is interpolated rather than evaluated.
    Accept {
        fraction: f64,
        rise: f64,
    },
    /// The trial went too far; the next is ready.
    Shorter,
    /// The trial did not go far enough; the next is ready.
    Longer,
    Failed,
}

/// A search for a Wolfe point that ends at once where the function is a parabola.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineSearch {
    /// The multiple of the direction to try next.
    pub step: f64,
    pub trials: u64,
    /// The longest step known to be too short, if any.
    pub short: Option<Trial>,
    /// The shortest step known to be too long, if any.
    pub long: Option<Trial>,
}

impl LineSearch {
    pub const NEW: Self = Self { step: 1.0, trials: 0, short: None, long: None };

    /// Whether a first trial went too far, but tells the model more than a shorter one would gain.
    #[inline]
    pub(super) fn is_lesson(&self, secant: &Secant) -> bool {
        secant.rise > secant.rounding
            && self.short.or(self.long).is_none()
            && self.trials < TUNING.lessons
            && -secant.slope > TUNING.lesson_vertex * secant.curvature
            && secant.fits_parabola(TUNING.lesson_fit)
            && !secant.fits_parabola(TUNING.parabolic)
    }

    /// The search that follows this one, which has moved the base by `fraction` of the secant.
    #[inline]
    pub(super) fn next(&self, fraction: f64, secant: &Secant) -> Self {
        if fraction == 0.0 {
            return Self { trials: self.trials + 1, ..Self::NEW };
        }
        let excess = secant.shortfall() - secant.rounding - TUNING.tightening * secant.curvature;
        let step = if excess > 0.0 && secant.is_convex() {
            secant.curvature / (secant.curvature + TUNING.braking * excess)
        } else {
            1.0
        };
        Self { step, ..Self::NEW }
    }

    pub(super) fn judge(&mut self, secant: Secant) -> Verdict {
        let Secant { slope, curvature, rounding, .. } = secant;
        let parabola = slope + 0.5 * curvature;
        let misfit = (secant.rise - parabola).abs();
        // Where rounding hides the difference of the values, the slopes still measure it.
        let rise = if misfit <= rounding { parabola } else { secant.rise };
        let fraction = -slope / curvature;
        let parabolic = curvature > 0.0 && misfit <= TUNING.parabolic * curvature + rounding;
        // A misfit grows with the leap to the parabola's vertex, so a long leap needs a closer fit.
        let leap = fraction.max(1.0 / fraction);
        if parabolic
            && (leap < TUNING.short_leap
                || misfit.max(rounding * TUNING.least_misfit) * leap * leap
                    < 2.0 * TUNING.parabolic * curvature)
        {
            let cubic = if fraction < TUNING.cubic_reach {
                fraction * fraction * (3.0 - 2.0 * fraction)
            } else {
                0.0
            };
            return Verdict::Accept { fraction, rise: 0.5 * fraction * slope + cubic * (rise - parabola) };
        }
        let decreases = rise <= TUNING.decrease * slope;
        if decreases && slope + curvature >= TUNING.flattening * slope {
            return Verdict::Accept { fraction: 1.0, rise: secant.rise };
        }
        let trial = Trial { step: self.step, rise, slope: (slope + curvature) / self.step };
        let base = Trial { step: 0.0, rise: 0.0, slope: slope / self.step };
        *(if decreases { &mut self.short } else { &mut self.long }) = Some(trial);
        self.step = match (self.short, self.long) {
            (None, Some(_)) if parabolic => trial.step * fraction,
            (short, Some(long)) => between(short.unwrap_or(base), long),
            (_, None) if curvature > 0.0 => {
                trial.step
                    * fraction.clamp(
                        TUNING.least_growth,
                        if parabolic { TUNING.parabolic_growth } else { TUNING.most_growth },
                    )
            }
            (_, None) => trial.step * TUNING.most_growth,
        };
        self.retry(if decreases { Verdict::Longer } else { Verdict::Shorter })
    }

    /// Steps back from a trial outside the function's domain.
    pub(super) fn retreat(&mut self) -> Verdict {
        let short = self.short.map_or(0.0, |short| short.step);
        let share = if self.short.is_some() || self.long.is_none() {
            TUNING.near_retreat
        } else {
            TUNING.far_retreat
        };
        self.backtrack(short + share * (self.step - short))
    }

    /// Tries `step` next, having found the present one too long.
    pub(super) fn backtrack(&mut self, step: f64) -> Verdict {
        self.long = Some(Trial { step: self.step, rise: f64::INFINITY, slope: f64::INFINITY });
        self.step = step;
        self.retry(Verdict::Shorter)
    }

    fn retry(&mut self, verdict: Verdict) -> Verdict {
        // Extrapolation that keeps descending is progress, however long it lasts.
        self.trials += u64::from(self.long.is_some());
        let limit = if self.short.is_some() { TUNING.max_trials } else { TUNING.max_backtracks };
        if self.trials > limit || !self.step.is_normal() { Verdict::Failed } else { verdict }
    }
}

/// The minimiser of the cubic through two trials, kept away from both.
fn between(short: Trial, long: Trial) -> f64 {
    let width = long.step - short.step;
    let mean = 3.0 * (short.rise - long.rise) / width + short.slope + long.slope;
    let root = (mean * mean - short.slope * long.slope).max(0.0).sqrt();
    let share = 1.0 - (long.slope + root - mean) / (long.slope - short.slope + 2.0 * root);
    let steep = long.rise - short.rise > -TUNING.wall * short.slope * width;
    let share = if steep { share.min(TUNING.wall_share) } else { share };
    short.step
        + width * if share.is_finite() { share.clamp(TUNING.least_bracket, TUNING.most_bracket) } else { 0.5 }
}

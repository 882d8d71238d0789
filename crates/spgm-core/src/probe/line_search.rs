//! The scalar logic of the probe's line search.

/// Armijo's constant.
const DECREASE: f64 = 1e-4;
/// Wolfe's constant.
const FLATTENING: f64 = 0.9;
/// How far the value may be from that of a parabola, relative to `sᵀy`, for it to count as one.
const PARABOLIC: f64 = 0.01;
/// The same for the function to count as a quadratic.
const QUADRATIC: f64 = 1e-5;
/// Up to this factor between a step and the parabola's vertex, the usual fit is close enough.
const SHORT_LEAP: f64 = 10.0;
/// A misfit can be small by luck, so at least this share of the rounding is assumed.
const LEAST_MISFIT: f64 = 1.0 / 64.0;
/// Up to this multiple of the step, the cubic through both ends improves the vertex's value.
const CUBIC_REACH: f64 = 1.5;
/// A step that was too short grows by a factor in this range, which keeps the search geometric…
const GROWTH: (f64, f64) = (2.0, 10.0);
/// …or by up to this where a parabola says how far to go.
const PARABOLIC_GROWTH: f64 = 100.0;
/// The share of a step that is kept after leaving the domain, whose boundary is usually near.
const NEAR_RETREAT: f64 = 0.4;
/// The same after a second miss, when halving would take too long to find it.
const FAR_RETREAT: f64 = 0.1;
/// A rise of this many times the fall that the slope promised is more like an exponential…
const WALL: f64 = 100.0;
/// …on which the cubic is too timid, so at most this share of the bracket is kept.
const WALL_SHARE: f64 = 0.1;
/// The next trial stays within these shares of the bracket, so that it always shrinks.
const BRACKET: (f64, f64) = (0.02, 0.9);
/// A trial that rose is learnt from, and no search is made along it, if it fits a parabola this well…
const LESSON_FIT: f64 = 0.2;
/// …whose vertex is at least this share of the way…
const LESSON_VERTEX: f64 = 0.1;
/// …and fewer than this many trials in a row have been treated so.
const LESSONS: u64 = 2;
/// A step that fell further than a parabola, by more than this share of `sᵀy`, ended in a tighter bend.
const TIGHTENING: f64 = 0.05;
/// The next one is then shorter, at this rate. A cubic would call for half of it.
const BRAKING: f64 = 12.0;
/// A bracket that has shrunk this often holds nothing but rounding.
const MAX_TRIALS: u64 = 25;
/// There is no limit on how far too long a first step can be; this many tenths span the exponents.
const MAX_BACKTRACKS: u64 = 200;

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
        self.fits_parabola(QUADRATIC)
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
            && self.trials < LESSONS
            && -secant.slope > LESSON_VERTEX * secant.curvature
            && secant.fits_parabola(LESSON_FIT)
            && !secant.fits_parabola(PARABOLIC)
    }

    /// The search that follows this one, which has moved the base by `fraction` of the secant.
    #[inline]
    pub(super) fn next(&self, fraction: f64, secant: &Secant) -> Self {
        if fraction == 0.0 {
            return Self { trials: self.trials + 1, ..Self::NEW };
        }
        let excess = secant.shortfall() - secant.rounding - TIGHTENING * secant.curvature;
        let step = if excess > 0.0 && secant.is_convex() {
            secant.curvature / (secant.curvature + BRAKING * excess)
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
        let parabolic = curvature > 0.0 && misfit <= PARABOLIC * curvature + rounding;
        // A misfit grows with the leap to the parabola's vertex, so a long leap needs a closer fit.
        let leap = fraction.max(1.0 / fraction);
        if parabolic
            && (leap < SHORT_LEAP
                || misfit.max(rounding * LEAST_MISFIT) * leap * leap < 2.0 * PARABOLIC * curvature)
        {
            let cubic =
                if fraction < CUBIC_REACH { fraction * fraction * (3.0 - 2.0 * fraction) } else { 0.0 };
            return Verdict::Accept { fraction, rise: 0.5 * fraction * slope + cubic * (rise - parabola) };
        }
        let decreases = rise <= DECREASE * slope;
        if decreases && slope + curvature >= FLATTENING * slope {
            return Verdict::Accept { fraction: 1.0, rise: secant.rise };
        }
        let trial = Trial { step: self.step, rise, slope: (slope + curvature) / self.step };
        let base = Trial { step: 0.0, rise: 0.0, slope: slope / self.step };
        *(if decreases { &mut self.short } else { &mut self.long }) = Some(trial);
        self.step = match (self.short, self.long) {
            (None, Some(_)) if parabolic => trial.step * fraction,
            (short, Some(long)) => between(short.unwrap_or(base), long),
            (_, None) if curvature > 0.0 => {
                trial.step * fraction.clamp(GROWTH.0, if parabolic { PARABOLIC_GROWTH } else { GROWTH.1 })
            }
            (_, None) => trial.step * GROWTH.1,
        };
        self.retry(if decreases { Verdict::Longer } else { Verdict::Shorter })
    }

    /// Steps back from a trial outside the function's domain.
    pub(super) fn retreat(&mut self) -> Verdict {
        let short = self.short.map_or(0.0, |short| short.step);
        let share = if self.short.is_some() || self.long.is_none() { NEAR_RETREAT } else { FAR_RETREAT };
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
        let limit = if self.short.is_some() { MAX_TRIALS } else { MAX_BACKTRACKS };
        if self.trials > limit || !self.step.is_normal() { Verdict::Failed } else { verdict }
    }
}

/// The minimiser of the cubic through two trials, kept away from both.
fn between(short: Trial, long: Trial) -> f64 {
    let width = long.step - short.step;
    let mean = 3.0 * (short.rise - long.rise) / width + short.slope + long.slope;
    let root = (mean * mean - short.slope * long.slope).max(0.0).sqrt();
    let share = 1.0 - (long.slope + root - mean) / (long.slope - short.slope + 2.0 * root);
    let steep = long.rise - short.rise > -WALL * short.slope * width;
    let share = if steep { share.min(WALL_SHARE) } else { share };
    short.step + width * if share.is_finite() { share.clamp(BRACKET.0, BRACKET.1) } else { 0.5 }
}

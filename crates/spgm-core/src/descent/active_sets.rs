//! Minimises the probe's quadratic model plus `h`, by Newton steps on the faces of `h`.
//!
//! A face is an active set: the variables that are held on a bound or at the zero of an L1 term.

use super::compact::{Compact, Middle};
use super::model::Model;
use super::preconditioner::Preconditioner;
use super::tuning::TUNING;
use crate::linalg::{self, Vector};
use crate::problem::region::{Terms, sweep_terms};

#[derive(Clone, Debug)]
pub(super) struct ActiveSets {
    /// The minimiser of the model, which a line search leads towards.
    target: Vector,
    /// Whether `target` is for the present base and model.
    has_target: bool,
    /// The model's gradient at `target`.
    gradient: Vector,
    /// The model's slope along the face. A variable is held if this is zero and it is on a kink.
    slope: Vector,
    /// The Newton direction, and until that is known `slope` over the initial matrix `D`.
    direction: Vector,
    /// What is about to be multiplied with the history, or has been.
    work: [Vector; 2],
    compact: Compact,
}

/// A Newton step on a face, clipped at the kinks.
struct Round {
    /// What it gains on the model.
    gain: f64,
    /// How far that is from the gain of the whole step.
    lost: f64,
    /// The multiple of the direction that was clipped, if any was.
    clipped: Option<f64>,
}

/// A Newton direction on a face.
struct Newton {
    /// What it gains on the model.
    gain: f64,
    /// Whether it stays on the face.
    is_clear: bool,
    /// Whether it takes variables off their kinks the wrong way, by enough to be worth another direction.
    pushes_out: bool,
}

impl ActiveSets {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let zeros = || Vector::zeros(dimension);
        Self {
            target: zeros(),
            has_target: false,
            gradient: zeros(),
            slope: zeros(),
            direction: zeros(),
            work: [zeros(), zeros()],
            compact: Compact::new(dimension, memory),
        }
    }

    /// The minimiser of the model plus `h`, once [`Self::aim`] has found it.
    #[cfg(feature = "snapshot")]
    pub fn target(&self) -> Option<&[f64]> {
        self.has_target.then_some(&self.target)
    }

    /// Sets the target, or says that the base or the model has changed.
    pub fn set_target(&mut self, target: Option<&[f64]>) {
        self.has_target = target.inspect(|target| linalg::copy(&mut self.target, target)).is_some();
    }

    /// Finds the target, unless it is known.
    pub fn aim(
        &mut self,
        model: &mut Model,
        base: [&[f64]; 2],
        terms: Terms<'_>,
        user: &mut Preconditioner<'_>,
    ) -> &[f64] {
        if !self.has_target
            && !self.project(model, base, terms, user)
            && self.minimize(model, base, terms).is_none()
        {
            model.keep_latest(0);
            self.minimize(model, base, terms);
        }
        self.has_target = true;
        &self.target
    }

    /// Tries the model's inverse on the free variables, which costs no more than a step without bounds.
    /// It is the Newton step on the face if no pair has moved a variable that is now held. Says whether
    /// it is near enough to that.
    fn project(
        &mut self,
        model: &mut Model,
        base: [&[f64]; 2],
        terms: Terms<'_>,
        user: &mut Preconditioner<'_>,
    ) -> bool {
        if model.is_empty() && !user.is_usable() {
            return false;
        }
        Self::choose_face(model, base, terms, [&mut self.slope, &mut self.work[0]]);
        let ([marks, aim], (a, b)) = (&mut self.work, model.initial().hessian());
        model.descend([base[0], &self.slope], (1.0, Some(marks)), user, aim);
        let [whole, left, error, moved] = sweep_terms!(
            term in terms; with [a = a, b = b, one = 1.0]
            read [x = base[0], to = aim, slope = self.slope, h = model.initial().diagonal()]
            write [out = self.target] sum [whole, left, error, moved] {
                let moves = term.is_free(x, slope) & !term.is_pushed_out(x, to - x, slope);
                out = T::select(moves, term.stop_at_kink(x, to), x);
                whole += slope * (x - to);
                left += slope * (x - out);
                error += (a * h + b) * (to - out) * (to - out);
                moved += one.only_if(!out.equals(x));
            }
        );
        // The compact form cannot use a preconditioner, so a step with one is given more room.
        let is_near = match user.is_usable() {
            true => left >= TUNING.projected_share * whole,
            false if moved > TUNING.many_variables => error <= TUNING.wide_projection_error * whole,
            false => error <= TUNING.projection_error * whole,
        };
        left > 0.0 && is_near
    }

    /// Minimises on the compact form, from the face that [`Self::project`] has chosen.
    /// `None` if the pairs cannot be used.
    fn minimize(&mut self, model: &mut Model, [base, gradient]: [&[f64]; 2], terms: Terms<'_>) -> Option<()> {
        if model.pairs().is_empty() {
            let (a, b) = model.initial().hessian();
            sweep_terms!(
                term in terms; with [a = a, b = b, one = 1.0] read [x = base, g = gradient, h = model.initial().diagonal()]
                write [aim = self.target] sum [] {
                    let length = one / (a * h + b);
                    aim = term.prox(x - length * g, length);
                }
            );
            return Some(());
        }
        linalg::copy(&mut self.target, base);
        linalg::copy(&mut self.gradient, gradient);
        self.scale_slope(model, terms);
        model.keep_latest(model.retention().affordable(base.len()));
        self.compact.forget();
        let mut total = 0.0;
        for round in 1..=TUNING.rounds {
            let Round { gain, lost, clipped } = self.round(model, terms)?;
            total += gain;
            // After a clipped step the model's gradient costs a pass over the history.
            let is_minor =
                gain <= TUNING.worthwhile * total || (clipped.is_some() && lost <= TUNING.worthwhile * total);
            if round == TUNING.rounds || is_minor {
                self.finish(clipped.unwrap_or(1.0), terms);
                break;
            }
            self.advance(model, clipped, terms);
            Self::choose_face(
                model,
                [&self.target, &self.gradient],
                terms,
                [&mut self.slope, &mut self.work[0]],
            );
            if self.scale_slope(model, terms) + lost <= TUNING.worthwhile * total {
                break;
            }
        }
        (total > 0.0).then_some(())
    }

    /// Frees what is off the kinks or wants to leave them, and writes the model's slope along that face.
    /// A mark is `scale` times the initial Hessian's entry where a variable is free, and else infinite.
    fn choose_face(
        model: &Model,
        [point, gradient]: [&[f64]; 2],
        terms: Terms<'_>,
        [slopes, marks]: [&mut [f64]; 2],
    ) {
        let (a, b) = model.initial().hessian();
        sweep_terms!(
            term in terms; with [a = a, b = b, scale = model.initial().scale(), infinity = f64::INFINITY]
            read [x = point, g = gradient, h = model.initial().diagonal()] write [slope = slopes, mark = marks] sum [] {
                slope = term.least_subgradient(x, g);
                mark = T::select(term.is_free(x, slope), scale * (a * h + b), infinity);
            }
        );
    }

    /// Divides the slope by the initial matrix. Returns what that diagonal step would gain with the
    /// variables that leave a kink.
    fn scale_slope(&mut self, model: &Model, terms: Terms<'_>) -> f64 {
        let (a, b) = model.initial().hessian();
        let [released] = sweep_terms!(
            term in terms; with [a = a, b = b] read [x = self.target, slope = self.slope, h = model.initial().diagonal()]
            write [scaled = self.direction] sum [released] {
                scaled = slope / (a * h + b);
                released += (slope * scaled).only_if(term.is_kink(x));
            }
        );
        0.5 * released
    }

    fn round(&mut self, model: &Model, terms: Terms<'_>) -> Option<Round> {
        let mut newton = self.newton(model, terms)?;
        // Once is enough: whatever the second direction pushes out is simply clipped.
        if newton.pushes_out {
            self.hold_pushed_out(model, terms);
            newton = self.newton(model, terms)?;
        }
        if newton.is_clear {
            return Some(Round { gain: newton.gain, lost: 0.0, clipped: None });
        }
        let (gain, length) = self.clip(model, terms)?;
        Some(Round { gain, lost: (newton.gain - gain).abs(), clipped: Some(length) })
    }

    /// Takes the last round's step.
    fn finish(&mut self, length: f64, terms: Terms<'_>) {
        sweep_terms!(
            term in terms; with [length = length] read [d = self.direction, slope = self.slope] write [x = self.target] sum [] {
                x = term.reach(x, length * d, slope);
            }
        );
    }

    /// Takes a round's step, and brings the model's gradient along.
    fn advance(&mut self, model: &Model, clipped: Option<f64>, terms: Terms<'_>) {
        // B·step is D·step + Wu for the solution u of the face's system, and D·step − Wu for the whole one's.
        let ((a, b), sign) = (model.initial().hessian(), if clipped.is_some() { -1.0 } else { 1.0 });
        if clipped.is_some() {
            self.compact.expand(model, &mut self.work);
        }
        sweep_terms!(
            term in terms; with [a = a, b = b, sign = sign, length = clipped.unwrap_or(1.0)]
            read [d = self.direction, slope = self.slope, su = self.work[0], yu = self.work[1], h = model.initial().diagonal()]
            write [x = self.target, g = self.gradient] sum [] {
                let to = term.reach(x, length * d, slope);
                (x, g) = (to, g + (a * h + b) * (to - x + sign * su) + sign * yu);
            }
        );
    }

    /// The Newton direction on the face that is marked.
    fn newton(&mut self, model: &Model, terms: Terms<'_>) -> Option<Newton> {
        self.compact.form(model, &self.work[0]);
        self.compact.solve(Middle::Face, model, [&self.direction, &self.slope])?;
        self.compact.expand(model, &mut self.work);
        let (a, b) = model.initial().hessian();
        let [gain, stopped, pushed] = sweep_terms!(
            term in terms; with [a = a, b = b, one = 1.0]
            read [x = self.target, slope = self.slope, su = self.work[0], yu = self.work[1], h = model.initial().diagonal()]
            write [d = self.direction] sum [gain, stopped, pushed] {
                d = (-(slope + yu) / (a * h + b) - su).only_if(term.is_free(x, slope));
                gain += -slope * d;
                stopped += one.only_if(!term.reach(x, d, slope).equals(x + d));
                pushed += ((a * h + b) * d * d).only_if(term.is_pushed_out(x, d, slope));
            }
        );
        (0.0..f64::INFINITY).contains(&gain).then_some(Newton {
            gain: 0.5 * gain,
            is_clear: stopped == 0.0,
            pushes_out: pushed > TUNING.worthwhile * gain,
        })
    }

    /// Holds the variables that the direction would take off their kinks the wrong way, and marks the
    /// face that is left.
    fn hold_pushed_out(&mut self, model: &Model, terms: Terms<'_>) {
        let (a, b) = model.initial().hessian();
        sweep_terms!(
            term in terms; with [a = a, b = b, scale = model.initial().scale(), infinity = f64::INFINITY] read [x = self.target, h = model.initial().diagonal()]
            write [slope = self.slope, d = self.direction, mark = self.work[0]] sum [] {
                slope = slope.only_if(!term.is_pushed_out(x, d, slope));
                d = slope / (a * h + b);
                mark = T::select(term.is_free(x, slope), scale * (a * h + b), infinity);
            }
        );
    }

    /// Backtracks on the model along the direction, with each variable stopped at its first kink.
    /// Returns the gain and the multiple of the direction.
    fn clip(&mut self, model: &Model, terms: Terms<'_>) -> Option<(f64, f64)> {
        let ((a, b), mut length) = (model.initial().hessian(), 1.0);
        for _ in 0..TUNING.backtracks {
            let [steps, scaled] = &mut self.work;
            let [promised, initial_form] = sweep_terms!(
                term in terms; with [a = a, b = b, length = length]
                read [x = self.target, d = self.direction, slope = self.slope, h = model.initial().diagonal()]
                write [step = steps, scaled = scaled] sum [promised, form] {
                    step = term.reach(x, length * d, slope) - x;
                    scaled = (a * h + b) * step;
                    promised += -slope * step;
                    form += step * scaled;
                }
            );
            let form = initial_form - self.compact.solve(Middle::Whole, model, [steps, scaled])?;
            let gain = promised - 0.5 * form.max(0.0);
            if promised > 0.0 && gain >= TUNING.sufficient * promised {
                return Some((gain, length));
            }
            length *= TUNING.shorter;
        }
        Some((0.0, 0.0))
    }
}

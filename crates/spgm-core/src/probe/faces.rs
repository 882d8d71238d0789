//! Minimises the probe's quadratic model plus `h`, by Newton steps on the faces of `h`.

use super::compact::{Compact, Middle};
use super::curvature::Curvature;
use crate::linalg::{self, Vector};
use crate::region::{Region, Term};

/// The Newton steps on the model for one evaluation, at most.
const ROUNDS: usize = 5;
/// A round that adds less than this share to the model's gain is the last.
const WORTHWHILE: f64 = 0.02;
/// A clipped step that does not gain is shortened by this factor…
const SHORTER: f64 = 0.25;
/// …up to this many times, before the round is given up.
const BACKTRACKS: usize = 8;
/// A clipped step must gain this share of what its slope promises.
const SUFFICIENT: f64 = 0.01;
/// The share of its distance that a variable keeps from a bound on which `f` was not finite.
const DISTANCE: f64 = 0.1;
/// The steps for which it does so. The blame may be wrong, so then it tries the bound again.
const SHY_STEPS: u8 = 8;
/// A transfer costs two outer products a variable and can cancel, so beyond one variable in this
/// many the products are formed anew.
const TRANSFER_ONE_IN: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Faces {
    /// The minimiser of the model, which a line search leads towards.
    pub target: Vector,
    /// Whether `target` is for the present base and model.
    pub has_target: bool,
    /// For how many more steps each variable keeps off its bounds.
    pub shy: Vec<u8>,
    /// Trials in a row that taught the model something, but did not descend.
    pub rejections: u64,
    /// The model's gradient at `target`.
    gradient: Vector,
    /// The model's slope along the face; zero for a held variable.
    slope: Vector,
    direction: Vector,
    /// A product with the history, or the step that is about to be multiplied with it.
    work: Vector,
    /// `D` times that step.
    scaled: Vector,
    /// The face, and the one that the compact form has.
    free: Vec<bool>,
    formed: Vec<bool>,
    is_formed: bool,
    /// Whether `target` minimises the model on its face.
    is_solved: bool,
    compact: Compact,
}

/// `h`, with the bounds drawn in for a variable that keeps off them.
#[derive(Clone, Copy)]
struct Terms<'a> {
    region: &'a Region,
    base: &'a [f64],
    shy: &'a [u8],
}

impl Terms<'_> {
    #[inline(always)]
    fn at(&self, index: usize) -> Term {
        let term = self.region.term(index);
        if self.shy[index] == 0 {
            return term;
        }
        let x = self.base[index];
        let near = |bound: f64| if bound.is_finite() { bound + DISTANCE * (x - bound) } else { bound };
        Term { lower: near(term.lower).min(x), upper: near(term.upper).max(x), ..term }
    }
}

impl Faces {
    pub fn new(dimension: usize, memory: usize) -> Self {
        let (zeros, flags) = (|| Vector::zeros(dimension), || vec![false; dimension]);
        Self {
            target: zeros(),
            has_target: false,
            shy: vec![0; dimension],
            gradient: zeros(),
            slope: zeros(),
            direction: zeros(),
            work: zeros(),
            scaled: zeros(),
            free: flags(),
            formed: flags(),
            is_formed: false,
            is_solved: false,
            rejections: 0,
            compact: Compact::new(memory),
        }
    }

    /// The least subgradient at an evaluation.
    pub(super) fn least_slopes(&mut self, evaluated: [&[f64]; 2], region: &Region) -> &[f64] {
        self.slope.iter_mut().zip(region.least_slopes(evaluated)).for_each(|(out, slope)| *out = slope);
        &self.slope
    }

    /// Writes the point at `step` times the way from the base to the model's minimiser.
    pub(super) fn propose(
        &mut self,
        model: &mut Curvature,
        base: [&[f64]; 2],
        step: f64,
        region: &Region,
        point: &mut [f64],
    ) {
        if !self.has_target && self.minimize(model, base, region).is_none() {
            model.forget_pairs();
            self.minimize(model, base, region);
        }
        self.has_target = true;
        if step == 1.0 {
            return linalg::copy(point, &self.target);
        }
        let terms = Terms { region, base: base[0], shy: &self.shy };
        for (i, ((out, x), &aim)) in point.iter_mut().zip(base[0]).zip(&*self.target).enumerate() {
            let (term, along) = (terms.at(i), x + step * (aim - x));
            *out = match step > 1.0 {
                true if term.is_kink(aim) => aim,
                true => term.stop_at_kink(aim, along),
                false => along,
            };
        }
    }

    /// `None` if the pairs cannot be used.
    fn minimize(
        &mut self,
        model: &mut Curvature,
        [base, gradient]: [&[f64]; 2],
        region: &Region,
    ) -> Option<()> {
        if model.len == 0 {
            let terms = Terms { region, base, shy: &self.shy };
            for (i, ((out, x), g)) in self.target.iter_mut().zip(base).zip(gradient).enumerate() {
                let length = 1.0 / model.initial(i);
                *out = terms.at(i).prox(x - length * g, length);
            }
            return Some(());
        }
        linalg::copy(&mut self.target, base);
        linalg::copy(&mut self.gradient, gradient);
        self.is_formed = false;
        let mut total = 0.0;
        for round in 0..ROUNDS {
            let (held, released) = self.choose_face(base, region);
            if round == 0 && held == 0 && self.step_freely(model, base, region) {
                return Some(());
            }
            if round > 0 && !released {
                break;
            }
            let (gain, clipped) = self.round(model, base, region)?;
            total += gain;
            // With nothing clipped the face is solved, and only a release can gain more.
            self.is_solved = !clipped;
            if gain <= WORTHWHILE * total {
                break;
            }
        }
        (total > 0.0).then_some(())
    }

    /// Frees what is off the kinks or wants to leave them. Returns how many variables are held, and
    /// whether there is anything left to gain.
    fn choose_face(&mut self, base: &[f64], region: &Region) -> (usize, bool) {
        let terms = Terms { region, base, shy: &self.shy };
        let (mut held, mut released) = (0, !self.is_solved);
        let places = self.slope.iter_mut().zip(&mut self.free);
        for (i, ((slope, free), (&x, &g))) in places.zip(self.target.iter().zip(&*self.gradient)).enumerate()
        {
            let term = terms.at(i);
            *slope = term.least_slope(x, g);
            *free = (*slope != 0.0) | !term.is_kink(x);
            released |= *free & term.is_kink(x);
            held += usize::from(!*free);
        }
        (held, released)
    }

    /// With nothing held the two-loop recursion gives the step. `false` if that meets a kink.
    fn step_freely(&mut self, model: &mut Curvature, base: &[f64], region: &Region) -> bool {
        model.descend(base, &self.slope, 1.0, &mut self.direction);
        let terms = Terms { region, base, shy: &self.shy };
        let is_clear =
            base.iter().zip(&*self.direction).zip(&*self.slope).enumerate().all(|(i, ((&x, &to), slope))| {
                let term = terms.at(i);
                term.stop_at_kink(x, to) == to && !(term.is_kink(x) && (to - x) * slope > 0.0)
            });
        if is_clear {
            std::mem::swap(&mut self.target, &mut self.direction);
        }
        is_clear
    }

    /// One Newton step, clipped at the kinks. Returns its gain on the model, and whether it was clipped.
    fn round(&mut self, model: &Curvature, base: &[f64], region: &Region) -> Option<(f64, bool)> {
        let (mut gain, mut is_clear) = self.newton(model, base, region)?;
        // Once is enough: whatever the second direction pushes out is simply clipped.
        if !is_clear && self.hold_pushed_out(base, region) {
            (gain, is_clear) = self.newton(model, base, region)?;
        }
        if !is_clear {
            return Some((self.clipped_step(model, base, region)?, true));
        }
        // B·direction = D·direction + work.
        let entries = self.target.iter_mut().zip(&mut *self.gradient);
        for (i, ((x, g), (d, coupled))) in entries.zip(self.direction.iter().zip(&*self.work)).enumerate() {
            (*x, *g) = (*x + d, *g + model.initial(i) * d + coupled);
        }
        Some((gain, false))
    }

    /// The Newton direction on the face. Returns its gain, and whether it stays on the face.
    fn newton(&mut self, model: &Curvature, base: &[f64], region: &Region) -> Option<(f64, bool)> {
        self.form(model);
        for (i, (scaled, slope)) in self.direction.iter_mut().zip(&*self.slope).enumerate() {
            *scaled = slope / model.initial(i);
        }
        self.compact.solve(Middle::Face, model, [&self.direction, &self.slope])?;
        self.compact.expand(model, &mut self.work);
        let terms = Terms { region, base, shy: &self.shy };
        let (mut gain, mut is_clear) = (0.0, true);
        let entries = self.direction.iter_mut().zip(&self.free).zip(&*self.target);
        for (i, (((d, &free), &x), (slope, coupled))) in
            entries.zip(self.slope.iter().zip(&*self.work)).enumerate()
        {
            let term = terms.at(i);
            *d = if free { -(slope + coupled) / model.initial(i) } else { 0.0 };
            gain -= 0.5 * slope * *d;
            is_clear &= (term.stop_at_kink(x, x + *d) == x + *d) & !(term.is_kink(x) & (*d * slope > 0.0));
        }
        (gain >= 0.0).then_some((gain, is_clear))
    }

    /// Brings the compact form to the present face.
    fn form(&mut self, model: &Curvature) {
        let Self { free, formed, compact, .. } = self;
        let changed = (0..free.len()).filter(|&i| free[i] != formed[i]);
        if !self.is_formed || TRANSFER_ONE_IN * changed.clone().count() > free.len() {
            compact.reset(model, free);
        } else {
            compact.transfer(model, true, changed.clone().filter(|&i| free[i]));
            compact.transfer(model, false, changed.filter(|&i| !free[i]));
        }
        formed.copy_from_slice(free);
        self.is_formed = true;
    }

    /// Holds the variables that the direction would take off their kinks the wrong way, if there are any.
    fn hold_pushed_out(&mut self, base: &[f64], region: &Region) -> bool {
        let (terms, mut any) = (Terms { region, base, shy: &self.shy }, false);
        for (i, (slope, d)) in self.slope.iter_mut().zip(&*self.direction).enumerate() {
            if *slope * d > 0.0 && terms.at(i).is_kink(self.target[i]) {
                (*slope, self.free[i], any) = (0.0, false, true);
            }
        }
        any
    }

    /// Backtracks on the model along the direction, with each variable stopped at its first kink.
    fn clipped_step(&mut self, model: &Curvature, base: &[f64], region: &Region) -> Option<f64> {
        let terms = Terms { region, base, shy: &self.shy };
        let reached = |i: usize, x: f64, step: f64, slope: f64| {
            let term = terms.at(i);
            if term.is_kink(x) && step * slope > 0.0 { x } else { term.stop_at_kink(x, x + step) }
        };
        let mut length = 1.0;
        for _ in 0..BACKTRACKS {
            let (mut promised, mut initial_form) = (0.0, 0.0);
            let entries = self.target.iter().zip(&*self.direction).zip(&*self.slope);
            for (i, (((&x, d), &slope), (step, scaled))) in
                entries.zip(self.work.iter_mut().zip(&mut *self.scaled)).enumerate()
            {
                *step = reached(i, x, length * d, slope) - x;
                *scaled = model.initial(i) * *step;
                (promised, initial_form) = (promised - slope * *step, initial_form + *step * *scaled);
            }
            let form = initial_form - self.compact.solve(Middle::Whole, model, [&self.work, &self.scaled])?;
            let gain = promised - 0.5 * form.max(0.0);
            if promised > 0.0 && gain >= SUFFICIENT * promised {
                self.compact.expand(model, &mut self.work);
                for (i, (x, g)) in self.target.iter_mut().zip(&mut *self.gradient).enumerate() {
                    *x = reached(i, *x, length * self.direction[i], self.slope[i]);
                    *g += self.scaled[i] - self.work[i];
                }
                return Some(gain);
            }
            length *= SHORTER;
        }
        Some(0.0)
    }

    /// Makes the variables that reached a bound in a trial that was not finite keep off their bounds.
    /// Returns whether there were any. A gradient that is finite for a variable clears it.
    pub(super) fn blame(&mut self, base: &[f64], [point, gradient]: [&[f64]; 2], region: &Region) -> bool {
        let is_suspect = |i: &usize| {
            point[*i] != base[*i] && [region.term(*i).lower, region.term(*i).upper].contains(&point[*i])
        };
        let suspects = (0..base.len()).filter(is_suspect);
        let (has_clue, mut any) = (suspects.clone().any(|i| !gradient[i].is_finite()), false);
        for i in suspects.filter(|&i| !(has_clue && gradient[i].is_finite())) {
            any |= std::mem::replace(&mut self.shy[i], SHY_STEPS) == 0;
        }
        self.has_target &= !any;
        any
    }

    /// Counts down the variables that went as near to a bound as they dared. Returns whether any
    /// variable stopped at a kink.
    pub(super) fn arrive(&mut self, base: &[f64], point: &[f64], region: &Region) -> bool {
        let mut any = false;
        for (i, (&from, &to)) in base.iter().zip(point).enumerate() {
            let is_stopped = (from != to) & Terms { region, base, shy: &self.shy }.at(i).is_kink(to);
            self.shy[i] = self.shy[i].saturating_sub(u8::from(is_stopped));
            any |= is_stopped;
        }
        any
    }
}

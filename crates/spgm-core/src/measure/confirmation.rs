//! What a Newton step from a point would still gain, from one step along each of some conjugate directions.
//!
//! With `sⱼ` those steps and `yⱼ` their changes of the gradient, it is `Σ (gᵀsⱼ)²/(2·sⱼᵀyⱼ)`, which depends on
//! no unit, offset or rotation. If there are few free variables, each starts one direction. Otherwise a few
//! are chosen as conjugate gradients would. Then come the variables that a bound holds only weakly.

use super::cut::{CutRef, Setting};
use super::secants::{Corner, LARGEST_FACTOR, Length, Measurement, Secants, fits};
use crate::Remaining;
use crate::descent::Curvature;
use crate::problem::region::Region;
use crate::proof::rounding;

crate::tuning::tuning! {
    /// A step is sized to change the value by this many tolerable gains, and by at most this many times that.
    target: f64 = 100.0;
    /// A step of any length serves if the value bears out the parabola of its two slopes to this share. So does
    /// one of this share of the size aimed at.
    fit: f64 = 0.1;
    /// A first step is at most this share of `max(|xᵢ|, 1)`. Only a slope or a curvature leads further, and a
    /// negative curvature by no more than the inverse at a time, so as not to pass over a basin.
    reach: f64 = 0.25;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    Free,
    Held,
    Done,
}

#[derive(Clone, Debug)]
pub(crate) struct Confirmation {
    pub secants: Secants,
    pub stage: Stage,
    /// The variables that have yet to start a direction, the next one last, and the other directions to come.
    pub pending: Vec<usize>,
    pub seeds: usize,
    /// The most held variables that may be measured.
    pub spare: usize,
    pub tolerable: f64,
    /// What `⟨s, y⟩` is meant to be.
    pub target: f64,
    /// A first step for each variable.
    pub scales: Vec<f64>,
    /// The direction that is being measured, the length along it, and the point there as [`Corner::entries`].
    pub direction: Vec<f64>,
    pub length: Length,
    pub entries: Vec<f64>,
    /// The gain that the corners leave out: along directions with no curvature, and where values belie gradients.
    pub other_gain: f64,
    pub is_complete: bool,
    /// Whether values have contradicted gradients. Then steps are kept short, and their values count as slopes.
    pub is_suspect: bool,
    /// The most by which a short step's value has done so. Only a longer step tells noise from a wrong slope.
    pub unexplained: f64,
}

impl Confirmation {
    /// Begins at `base`, with steps that suit the second of `gains`; the first is tolerable. Every direction is
    /// measured if that takes no more than either count in `affordable`. `curvature` guesses at the Hessian's
    /// diagonal. `None` if there is no room.
    pub fn begin(
        base: CutRef<'_>,
        setting: Setting<'_>,
        (tolerable, sized_for): (f64, f64),
        (always, share): (usize, usize),
        curvature: impl Fn(usize) -> f64,
    ) -> Option<Self> {
        /// What a measurement along some directions may take, beyond the first two.
        const BYTES: usize = 64 << 20;
        let (dimension, target) = (base.point.len(), TUNING.target * sized_for);
        let seeds = (share / 2).min(always / 2).min(BYTES / 24 / dimension).max(2);
        crate::check_room(5 * seeds + 12, dimension).ok()?;
        let scale = |i: usize| {
            (TUNING.reach * base.point[i].abs().max(1.0)).min(TUNING.reach * (target / curvature(i)).sqrt())
        };
        let scales: Vec<f64> = (0..dimension).map(scale).collect();
        // A variable is as good as held if a steep slope leads to a kink that is too near to matter.
        let is_free = |&i: &usize| {
            let (term, x) = (setting.region.term(i), base.point[i]);
            let slope = term.least_subgradient(x, base.gradient[i]);
            let step = -tolerable / dimension as f64 / slope;
            term.is_free(x, slope) && (step.abs() > scales[i] || term.stop_at_kink(x, x + step) == x + step)
        };
        let free: Vec<usize> = (0..dimension).rev().filter(is_free).collect();
        let is_complete = free.len() <= always.max(share) && fits(free.len(), dimension);
        let spare = if is_complete { always.max(share) } else { 1 };
        let (pending, seeds, moved) =
            if is_complete { (free, 0, Vec::new()) } else { (Vec::new(), seeds, free) };
        let secants = Secants::new(base.owned(), setting.precision, moved);
        let mut confirmation = Self {
            stage: Stage::Free,
            pending,
            seeds,
            spare,
            tolerable,
            target,
            scales,
            is_complete,
            ..Self::done(secants)
        };
        confirmation.advance(setting);
        Some(confirmation)
    }

    fn done(secants: Secants) -> Self {
        Self {
            stage: Stage::Done,
            pending: Vec::new(),
            seeds: 0,
            spare: 0,
            tolerable: 0.0,
            target: 0.0,
            scales: vec![1.0; secants.roots().len()],
            secants,
            direction: Vec::new(),
            length: Length::new(0, 1.0),
            entries: Vec::new(),
            other_gain: 0.0,
            is_complete: true,
            is_suspect: false,
            unexplained: 0.0,
        }
    }

    /// The corners of an enclosure as a finished measurement, if they cover every variable that is off its kinks.
    pub fn of(secants: Secants, region: &Region) -> Option<Self> {
        let (base, mut is_measured) = (secants.base(), vec![false; secants.roots().len()]);
        secants.variables().iter().for_each(|&i| is_measured[i] = true);
        let is_held = |i: usize| {
            let (term, x) = (region.term(i), base.point[i]);
            !term.is_free(x, term.least_subgradient(x, base.gradient[i]))
        };
        (secants.is_definite() && (0..is_measured.len()).all(|i| is_measured[i] != is_held(i)))
            .then(|| Self::done(secants))
    }

    pub fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    pub fn write_point(&self, point: &mut [f64]) {
        self.secants.write_corner(self.length.variable, &self.entries, point);
    }

    /// What rounding can take off the value at the point to evaluate.
    pub fn value_rounding(&self) -> f64 {
        self.secants.value_rounding(self.length.variable, &self.entries)
    }

    /// What rounding the base can be worth, if the function is a sum of squares.
    pub fn base_rounding(&self) -> f64 {
        let base = self.secants.base();
        rounding::of_squares(base.value, self.secants.residual_rounding(&base.point))
    }

    /// The least subgradient at a point, in the measured variables.
    fn slopes(&self, [point, gradient]: [&[f64]; 2], region: &Region) -> Vec<f64> {
        self.secants
            .variables()
            .iter()
            .map(|&i| region.term(i).least_subgradient(point[i], gradient[i]))
            .collect()
    }

    /// The gain of a Newton step from the base, and the multiples of the corners' steps that make it up.
    fn newton(&self, region: &Region) -> (f64, Vec<f64>) {
        let base = self.secants.base();
        self.secants.newton(&self.slopes([&base.point, &base.gradient], region))
    }

    /// What is left at the base.
    pub fn remaining(&self, region: &Region) -> Remaining {
        Remaining { gain: self.newton(region).0 + self.other_gain, is_complete: self.is_complete }
    }

    /// What is left at a later point, if the run has not moved further than this measurement foresaw.
    pub fn recheck(&self, best: CutRef<'_>, setting: Setting<'_>) -> Option<Remaining> {
        let (base, region, before) = (self.secants.base(), setting.region, self.remaining(setting.region));
        let is_near = |(i, (&from, &to)): (usize, (&f64, &f64))| {
            region.term(i).is_kink(from) == region.term(i).is_kink(to)
                && (to - from).abs() <= TUNING.fit * from.abs().max(1.0)
        };
        let gain = self.secants.newton(&self.slopes([best.point, best.gradient], region)).0 + self.other_gain;
        let foreseen = (2.0 * before.gain + best.allowance).min(TUNING.target * self.target);
        let is_valid = (self.is_complete || before.gain <= self.tolerable)
            && base.value - best.value <= foreseen.max(self.tolerable)
            && base.point.iter().zip(best.point).enumerate().all(is_near);
        is_valid.then_some(Remaining { gain, ..before })
    }

    /// What was measured, for a quasi-Newton method that goes on from `best`.
    pub fn curvature(&self, [point, gradient]: [&[f64]; 2], region: &Region) -> Curvature {
        let (secants, base) = (&self.secants, self.secants.base());
        let mut pairs: Vec<[Vec<f64>; 2]> = secants.pairs().collect();
        // One more pair makes the next step go to the Newton point, or further along the way that went lower.
        let mut step: Vec<f64> = point.iter().zip(&base.point).map(|(to, from)| to - from).collect();
        if self.other_gain <= self.tolerable {
            step.iter_mut().for_each(|entry| *entry = -*entry);
            secants
                .variables()
                .iter()
                .zip(secants.combine(&self.newton(region).1))
                .for_each(|(&i, entry)| step[i] += entry);
        }
        pairs.push([step, region.least_subgradient([point, gradient]).map(|entry| -entry).collect()]);
        let entry = |(root, scale): (&f64, &f64)| {
            if *root > 0.0 { root * root } else { self.target / (scale * scale) }
        };
        let diagonal =
            self.is_complete.then(|| secants.roots().iter().zip(&self.scales).map(entry).collect());
        Curvature { pairs, diagonal }
    }

    /// Goes on to the next direction, if there is one.
    fn advance(&mut self, setting: Setting<'_>) {
        if self.stage == Stage::Free && self.pending.is_empty() && self.seeds == 0 {
            self.list_weakly_held(setting.region);
        }
        let (variable, guess) = if let Some(variable) = self.pending.pop() {
            let (scale, explained);
            (scale, (self.direction, explained)) = (self.scales[variable], self.secants.conjugate(variable));
            // If the others explain all the curvature that was expected, it is likely as soft as the last one was.
            let is_dependent = explained * (scale / TUNING.reach).powi(2) > (1.0 - TUNING.fit) * self.target;
            let last = self.length.current / self.scales[self.length.variable];
            (variable, if is_dependent { scale * last.max(1.0) } else { scale })
        } else if self.seeds > 0 {
            self.seeds -= 1;
            self.direction = self.secants.conjugate_to(&self.seed(setting.region));
            (self.secants.variables()[0], self.length.current)
        } else {
            return self.stage = Stage::Done;
        };
        self.length = Length::new(variable, guess);
        self.length.current = guess.min(TUNING.reach / self.reach(&self.direction));
        let step = self.secants.first_step(&mut self.length, &self.direction, setting);
        // A held variable can only leave its kink, on the side where that costs less.
        let (base, term) = (self.secants.base(), setting.region.term(variable));
        let (left, right) = term.slopes(base.point[variable]);
        let is_held = self.stage == Stage::Held && term.is_kink(base.point[variable]);
        let step = if is_held { step.copysign(-2.0 * base.gradient[variable] - left - right) } else { step };
        if !self.place(step, setting) {
            self.advance(setting);
        }
    }

    /// The gradient that a Newton step along the directions so far would leave, in the variables' own scales.
    fn seed(&self, region: &Region) -> Vec<f64> {
        let base = self.secants.base();
        let mut left = self.slopes([&base.point, &base.gradient], region);
        let scales = self.secants.gather(&self.scales);
        for (corner, weight) in self.secants.corners().iter().zip(self.newton(region).1) {
            let changes = self.secants.variables().iter().map(|&i| corner.gradient[i] - base.gradient[i]);
            left.iter_mut().zip(changes).for_each(|(entry, change)| *entry += weight * change);
        }
        let norm = left.iter().zip(&scales).fold(0.0, |norm: f64, (entry, scale)| norm.hypot(entry * scale));
        let share = |entry: f64| if norm > 0.0 { entry / norm } else { (scales.len() as f64).sqrt().recip() };
        left.iter().zip(&scales).map(|(entry, scale)| scale * share(entry * scale)).collect()
    }

    /// Lists the held variables whose slope a step of tolerable gain could cancel.
    fn list_weakly_held(&mut self, region: &Region) {
        self.stage = Stage::Held;
        let (base, roots) = (self.secants.base(), self.secants.roots());
        let firmness = |i: usize| {
            let (left, right) = region.term(i).slopes(base.point[i]);
            let slope = (base.gradient[i] + right).min(-base.gradient[i] - left);
            let is_held = region.term(i).is_kink(base.point[i]) && slope >= 0.0;
            let gain = (slope * self.scales[i] / TUNING.target).min((slope / roots[i]).powi(2));
            (is_held && gain <= self.tolerable).then_some((gain, i))
        };
        let mut weak: Vec<(f64, usize)> = (0..roots.len()).filter_map(firmness).collect();
        weak.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.is_complete &= weak.len() <= self.spare;
        let is_needed = self.newton(region).0 + self.other_gain <= self.tolerable;
        self.pending =
            weak.iter().take(if is_needed { self.spare } else { 0 }).map(|entry| entry.1).collect();
    }

    /// The largest entry of a step as a share of `max(|xᵢ|, 1)`.
    fn reach(&self, step: &[f64]) -> f64 {
        let sizes =
            self.secants.moved(self.length.variable).map(|i| self.secants.base().point[i].abs().max(1.0));
        step.iter().zip(sizes).fold(0.0, |largest, (entry, size)| (entry.abs() / size).max(largest))
    }

    /// Names the point at this multiple of the direction. `false` if it is not a new one.
    fn place(&mut self, step: f64, setting: Setting<'_>) -> bool {
        let (variable, base) = (self.length.variable, self.secants.base());
        let Some(entries) = self.secants.entries(variable, &self.direction, step, setting) else {
            return false;
        };
        let is_new = (self.length.tries == 0 || entries != self.entries)
            && self.secants.moved(variable).zip(&entries).any(|(i, x)| base.point[i] != *x);
        if is_new {
            (self.entries, self.length.current) = (entries, step.abs());
        }
        is_new
    }

    /// Tries the direction again at `factor` times the length, on the other side if that is negative.
    fn retry(&mut self, factor: f64, setting: Setting<'_>) -> bool {
        let moves = self.secants.moved(self.length.variable).zip(&self.entries).zip(&self.direction);
        let side: f64 = moves.map(|((i, x), entry)| (x - self.secants.base().point[i]) * entry).sum();
        let Some(length) = self.length.next(factor.abs(), f64::INFINITY) else { return false };
        self.length = length;
        self.place(length.current.copysign(side * factor), setting)
    }

    /// Takes in the evaluation of its point; `None` if that was not finite. `rounding` is that of the values.
    pub fn tell(&mut self, cut: Option<CutRef<'_>>, setting: Setting<'_>, rounding: f64) {
        let Some(cut) = cut else {
            // The point may be at the edge of the domain, so the other side comes first.
            let side = if self.length.tries == 0 && self.stage == Stage::Free { -1.0 } else { 1.0 };
            if !self.retry(side / TUNING.target, setting) {
                self.other_gain += if self.length.short > 0.0 { 0.0 } else { f64::INFINITY };
                self.advance(setting);
            }
            return;
        };
        let corner = Corner::of(self.length.variable, self.entries.clone(), cut);
        let (base, measured) = (self.secants.base(), self.secants.measure(&corner));
        let Measurement { curvature, pivot, noise, .. } = measured;
        let along =
            self.secants.moved(corner.variable).zip(&measured.step).map(|(i, s)| base.gradient[i] * s);
        let slope = along.sum::<f64>() + setting.region.penalty_rise(&base.point, cut.point);
        let (rise, rounding) =
            (cut.value - base.value, rounding + self.value_rounding() + self.base_rounding());
        let misfit = (rise - slope - 0.5 * curvature).abs();
        // No convex function is further from the parabola than half its curvature.
        let excess = misfit - 0.5 * curvature.abs() - rounding - noise;
        if self.length.tries == 0 && excess > self.tolerable && misfit < self.target {
            (self.is_suspect, self.unexplained) = (true, self.unexplained.max(misfit));
        }
        let rounding = rounding + self.unexplained;
        // The noise of the gradients is a worst case, which values that bear the gradients out overrule.
        let is_borne_out = misfit + rounding < 0.5 * rise.abs();
        let noise = if is_borne_out { noise.min(misfit + rounding) } else { noise };
        let target = self.target.max(TUNING.target * (rounding + noise));
        let (size, reach) = (slope.abs().max(curvature.abs()).max(rise.abs()), self.reach(&measured.step));
        let (is_curved, is_far) = (pivot > noise, 2.0 * reach > TUNING.reach);
        let is_parabola = is_curved && misfit + rounding <= TUNING.fit * curvature && !self.is_suspect;
        let is_enough = size >= TUNING.fit * target;
        let is_long = size > target * if self.is_suspect { 1.0 / TUNING.fit } else { TUNING.target };

        if -rise > self.tolerable + rounding + if is_borne_out { 0.0 } else { cut.allowance } && !is_parabola
        {
            (self.other_gain, self.is_complete, self.stage) = (self.other_gain - rise, false, Stage::Done);
            return;
        }
        // Where the slope counts for nothing, a wall beyond a flat stretch is all that there is to find.
        let is_wall = is_long && self.length.short > 0.0 && slope.abs() <= self.tolerable;
        // Downhill may be the way to an infimum at infinity, and to values that are all rounding.
        let is_promising = slope > (if is_far { noise } else { rounding })
            && (!is_curved || slope * slope > 2.0 * pivot * self.tolerable);
        let side = if is_promising && self.stage == Stage::Free { -1.0 } else { 1.0 };
        let factor = match () {
            () if is_parabola || is_wall => None,
            () if is_long => {
                Some((target / size).powf(if is_curved { 0.5 } else { 1.0 }).max(1.0 / LARGEST_FACTOR))
            }
            () if is_curved && (is_enough || (is_far && 2.0 * pivot >= slope.abs())) => None,
            () if is_enough || (is_far && side < 0.0) => (side < 0.0).then_some(side),
            () => {
                let seen =
                    |change: f64| if change.abs() > noise { target / change.abs() } else { f64::INFINITY };
                let (wanted, near) = (seen(slope).min(seen(pivot).sqrt()), TUNING.reach / reach);
                let most = match () {
                    () if wanted.is_infinite() || !is_far => near,
                    () if pivot < -noise => 1.0 / TUNING.reach,
                    () => LARGEST_FACTOR,
                };
                Some(wanted.min(most)).filter(|factor| *factor >= 2.0).map(|factor| side * factor)
            }
        };
        if factor.is_some_and(|factor| self.retry(factor, setting)) {
            return;
        }
        let unexplained = if self.is_suspect { misfit - rounding } else { excess }.max(0.0);
        self.other_gain += match () {
            () if is_wall => (-rise - rounding).max(0.0),
            () if !is_curved => (-rise).max(-slope - 0.5 * curvature - noise).max(rounding) - rounding,
            () if self.stage == Stage::Held => 0.5 * slope.min(0.0) * (slope / pivot),
            () if is_enough => 0.5 * unexplained * (unexplained / curvature.max(pivot)),
            () => 0.0,
        };
        if is_curved && !is_wall && self.stage == Stage::Free {
            self.secants.push(corner, measured);
        }
        self.advance(setting);
    }
}

//! Runs with up to 100,000 variables, whose entries are all equal or repeat a few values.
//!
//! The roundings of a long sum cancel when its terms are random, and add up when they are equal. The
//! oracle here rounds once, and the start is near the answer, so that the library's own sums are
//! the largest error in a bound.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, GuardedSpgm, Method, PerVariable, Status, Stopping, step};

use super::Passed;
use super::double_double::DoubleDouble;
use super::power::power;

/// Variables that share the term `curvature·(x − centre)²/2 + weight·|x|`, its bounds and their start.
#[derive(Clone, Copy, Debug)]
struct Group {
    curvature: f64,
    centre: f64,
    weight: f64,
    lower: f64,
    upper: f64,
    start: f64,
}

impl Group {
    fn random(rng: &mut ChaCha8Rng, has_l1: bool, has_bounds: bool, distance: f64) -> Self {
        let curvature = if rng.random() { 1.0 } else { power(rng, -2.0, 2.0) };
        let centre = power(rng, -1.0, 2.0) * if rng.random() { 1.0 } else { -1.0 };
        let weight = if has_l1 { curvature * centre.abs() * power(rng, -2.0, 0.1) } else { 0.0 };
        let [lower, upper] = [-1.0, 1.0]
            .map(|side| side * if has_bounds { centre.abs() * power(rng, -0.3, 1.0) } else { f64::INFINITY });
        let group = Self { curvature, centre, weight, lower, upper, start: 0.0 };
        let start = group.minimizer().rounded() + distance * centre * rng.random_range(-1.0..1.0);
        Self { start: start.clamp(lower, upper), ..group }
    }

    fn minimizer(&self) -> DoubleDouble {
        let size = DoubleDouble::from(self.centre.abs()) - DoubleDouble::ratio(self.weight, self.curvature);
        let free = if size.rounded() > 0.0 { size * self.centre.signum().into() } else { 0.0.into() };
        match () {
            () if (free - self.lower.into()).rounded() < 0.0 => self.lower.into(),
            () if (free - self.upper.into()).rounded() > 0.0 => self.upper.into(),
            () => free,
        }
    }

    fn smooth(&self, x: DoubleDouble) -> DoubleDouble {
        let residual = x - self.centre.into();
        residual * residual * (0.5 * self.curvature).into()
    }

    fn objective(&self, x: DoubleDouble) -> DoubleDouble {
        self.smooth(x) + x * self.weight.copysign(x.rounded()).into()
    }
}

pub struct Wide {
    groups: Vec<Group>,
    /// The group of each variable.
    members: Vec<usize>,
    states_convexity: bool,
    states_floor: bool,
    states_smoothness: bool,
    gap_tolerance: f64,
    budget: u64,
}

impl Wide {
    pub fn random(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let dimension = power(rng, 2.5, 5.0) as usize;
        let (has_l1, has_bounds) = (rng.random_bool(0.7), rng.random_bool(0.3));
        // Mostly the start's gap is from 1 to 10,000 roundings of the value, where an error of a sum shows.
        let distance = if rng.random_bool(0.8) { power(rng, -8.0, -6.0) } else { power(rng, -12.0, -4.0) };
        let count = if rng.random() { 1 } else { rng.random_range(2..8) };
        let groups: Vec<Group> =
            (0..count).map(|_| Group::random(rng, has_l1, has_bounds, distance)).collect();
        let stretch = if rng.random() { 1 } else { dimension.div_ceil(count) };
        let scale = dimension as f64 * groups[0].curvature * groups[0].centre.powi(2);
        Self {
            groups,
            members: (0..dimension).map(|i| i / stretch % count).collect(),
            states_convexity: rng.random_bool(0.7),
            states_floor: rng.random_bool(0.4),
            states_smoothness: rng.random_bool(0.2),
            gap_tolerance: if rng.random() { scale * power(rng, -14.0, -8.0) } else { 0.0 },
            budget: power(rng, 0.0, 1.3) as u64,
        }
    }

    fn list(&self, entry: impl Fn(&Group) -> f64) -> Vec<f64> {
        self.members.iter().map(|&group| entry(&self.groups[group])).collect()
    }

    /// One number if one serves, since the library then takes other paths.
    fn setting(&self, entry: impl Fn(&Group) -> f64) -> PerVariable {
        let first = entry(&self.groups[0]);
        if self.groups.iter().all(|group| entry(group) == first) {
            first.into()
        } else {
            self.list(entry).into()
        }
    }

    /// The sum of `term` over the variables. It is evaluated once for each stretch of equal entries in a group.
    fn sum(&self, point: &[f64], term: impl Fn(&Group, DoubleDouble) -> DoubleDouble) -> DoubleDouble {
        let mut stretches: Vec<Vec<(f64, f64)>> = vec![Vec::new(); self.groups.len()];
        for (&x, &group) in point.iter().zip(&self.members) {
            match stretches[group].last_mut() {
                Some((entry, count)) if *entry == x => *count += 1.0,
                _ => stretches[group].push((x, 1.0)),
            }
        }
        let all =
            self.groups.iter().zip(&stretches).flat_map(|(group, list)| list.iter().map(move |s| (group, s)));
        all.fold(0.0.into(), |sum, (group, &(x, count))| sum + term(group, x.into()) * count.into())
    }

    fn evaluate(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        for ((g, x), &group) in gradient.iter_mut().zip(point).zip(&self.members) {
            *g = self.groups[group].curvature * (x - self.groups[group].centre);
        }
        self.sum(point, Group::smooth).rounded()
    }

    fn gap(&self, point: &[f64]) -> f64 {
        self.sum(point, |group, x| group.objective(x) - group.objective(group.minimizer())).rounded()
    }

    fn method(&self, start: &[f64]) -> Result<GuardedSpgm, spgm_core::Error> {
        let mut method = GuardedSpgm::new(start, 3)?
            .with_bounds(self.setting(|group| group.lower), self.setting(|group| group.upper))?
            .with_l1_regularization(self.setting(|group| group.weight))?;
        if self.states_smoothness {
            method = method
                .with_smoothness(self.groups.iter().map(|group| group.curvature).fold(0.0, f64::max))?;
        }
        let convexity =
            if self.states_convexity { self.setting(|group| group.curvature) } else { 0.0.into() };
        let facts = Facts::new().with_strong_convexity(convexity)?;
        method.set_facts(if self.states_floor { facts.with_floor(0.0)? } else { facts })?;
        let stopping =
            Stopping::new().with_budget(self.budget)?.with_proved_gap_tolerance(self.gap_tolerance)?;
        Ok(method.with_stopping(stopping))
    }

    pub fn names(&self) -> Vec<&'static str> {
        let entries = if self.groups.len() == 1 { "equal entries" } else { "repeated entries" };
        [entries]
            .into_iter()
            .chain((self.members.len() >= 10_000).then_some("10,000 variables or more"))
            .collect()
    }

    pub fn run(&self) -> Result<Passed, String> {
        let start = self.list(|group| group.start);
        let squares = self.sum(&start, |group, x| (x - group.minimizer()) * (x - group.minimizer()));
        let radius = squares.rounded().next_up().sqrt().next_up();
        let mut method = self.method(&start).map_err(|error| error.to_string())?;
        let mut passed = Passed::default();
        while passed.status == Status::Running {
            let Ok(status) =
                step(&mut method, &mut |x: &[f64], gradient: &mut [f64]| self.evaluate(x, gradient));
            let solution = method.solution();
            let (at, gap) = (solution.evaluations(), self.gap(solution.point()));
            require!(
                solution.withdrawal().is_none(),
                "withdrew at evaluation {at}: {:?}",
                solution.withdrawal()
            );
            let certificate = solution.certificate().ok_or("gave no certificate")?;
            let proved = certificate.gap();
            require!(
                proved.is_none_or(|proved| gap <= proved),
                "false gap at evaluation {at}: {gap:e} > {proved:?}"
            );
            let bound = certificate.gap_bound(radius);
            require!(gap <= bound, "false certificate at evaluation {at}: {gap:e} > {bound:e}");
            (passed.status, passed.evaluations, passed.checked) = (status, at, at);
            passed.gaps_checked += u64::from(proved.is_some());
        }
        Ok(passed)
    }
}

impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { groups, members, states_convexity, states_floor, states_smoothness, .. } = self;
        write!(f, "d = {}, {} groups, the first {:?}, ", members.len(), groups.len(), groups[0])?;
        write!(f, "stated: μ {states_convexity}, floor {states_floor}, L {states_smoothness}")
    }
}

//! The structure that a problem of the campaign is given, and what the method is told of it.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use spgm_core::{Facts, PerVariable, Precision};
use spgm_problems::testbed::Planted;

use super::power::power;

#[derive(Clone, Copy, Debug, Default)]
pub struct Knowledge {
    pub mixed_units: bool,
    pub bounds: bool,
    pub l1: bool,
    /// The strong convexity that is stated, over the problem's ridge term.
    pub convexity_factor: Option<f64>,
    pub floor: Option<f64>,
    pub floor_is_too_high: bool,
}

impl Knowledge {
    /// Adds structure to `problem`. Only the guarded method takes bounds and L1 terms.
    pub fn random(
        rng: &mut ChaCha8Rng,
        problem: &mut Planted,
        precision: Precision,
        is_guarded: bool,
    ) -> Self {
        let (is_single, mut known) = (precision == Precision::Single, Self::default());
        let round = |entries: &mut [f64]| {
            entries.iter_mut().filter(|_| is_single).for_each(|x| *x = f64::from(*x as f32))
        };
        known.mixed_units = rng.random_bool(0.2);
        if known.mixed_units {
            problem.mix_units(rng, if is_single { 1.0 } else { 4.0 });
        }
        if rng.random_bool(0.6) {
            let ridge = problem.smoothness() * power(rng, -7.0, 0.0);
            problem.ridge.fill(ridge);
            match rng.random_range(0..4) {
                0 => problem.ridge.iter_mut().for_each(|mu| *mu *= power(rng, -2.0, 0.0)),
                // An intercept.
                1 => problem.ridge[0] = 0.0,
                _ => {}
            }
            let factors = [
                None,
                Some(1.0),
                Some(1.0),
                Some(1.0),
                Some(power(rng, -3.0, 0.0)),
                Some(power(rng, 0.0, 3.0)),
            ];
            known.convexity_factor = factors[rng.random_range(0..factors.len())];
        }
        (known.l1, known.bounds) = (is_guarded && rng.random_bool(0.3), is_guarded && rng.random_bool(0.5));
        if known.bounds {
            // A minimiser on a bound must be a number that the bound can be.
            round(&mut problem.minimizer);
        }
        if known.l1 {
            problem.plant_l1(rng);
        }
        if known.bounds {
            let is_open = rng.random();
            problem.plant_box(rng, is_open);
            [&mut problem.lower, &mut problem.upper].into_iter().for_each(|bounds| round(bounds));
        }
        round(&mut problem.start);
        known.floor = problem.floor().filter(|_| rng.random_bool(0.4));
        known.floor_is_too_high = known.floor.is_some() && rng.random_bool(0.1);
        if known.floor_is_too_high {
            known.floor = Some(
                problem.offset + problem.smoothness() * problem.radius().powi(2) * power(rng, -9.0, 0.0),
            );
        }
        known
    }

    /// Whether everything that is stated is sure to be true.
    pub fn is_true(&self) -> bool {
        !self.floor_is_too_high && self.convexity_factor.is_none_or(|factor| factor <= 1.0)
    }

    pub fn facts(&self, problem: &Planted) -> Result<Facts, spgm_core::Error> {
        let stated: Vec<f64> =
            problem.ridge.iter().map(|mu| mu * self.convexity_factor.unwrap_or(0.0)).collect();
        let stated: PerVariable =
            if stated.iter().all(|mu| *mu == stated[0]) { stated[0].into() } else { stated.into() };
        self.floor.into_iter().try_fold(Facts::new().with_strong_convexity(stated)?, Facts::with_floor)
    }

    /// What the report counts it under.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let factor = self.convexity_factor;
        let names = [
            (self.mixed_units, "variables of mixed sizes"),
            (self.bounds, "bounds"),
            (self.l1, "L1"),
            (factor == Some(1.0), "μ exact"),
            (factor.is_some_and(|factor| factor < 1.0), "μ understated"),
            (factor.is_some_and(|factor| factor > 1.0), "μ overstated"),
            (self.floor.is_some() && !self.floor_is_too_high, "a true floor"),
            (self.floor_is_too_high, "too high a floor"),
            (self.is_true(), "no false fact"),
        ];
        names.into_iter().filter_map(|(holds, name)| holds.then_some(name))
    }
}

//! The random numbers of one instance.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Gamma, Poisson, StandardNormal};

pub struct Draw {
    rng: ChaCha8Rng,
    /// The number of variables asked for, for the kinds that take one.
    pub size: usize,
}

impl Draw {
    /// The numbers depend on the kind's name, so that adding a kind changes no other.
    pub fn new(name: &str, seed: u64, size: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(
            name.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(31).wrapping_add(byte.into())),
        );
        Self { rng, size }
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.rng.random_range(low..high)
    }

    pub fn index(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        mean + deviation * self.rng.sample::<f64, _>(StandardNormal)
    }

    pub fn normals(&mut self, count: usize, deviation: f64) -> Vec<f64> {
        (0..count).map(|_| self.normal(0.0, deviation)).collect()
    }

    /// `value`, off by up to `factor` either way.
    pub fn roughly(&mut self, value: f64, factor: f64) -> f64 {
        value * factor.powf(self.uniform(-1.0, 1.0))
    }

    /// 1 with this probability, and otherwise 0.
    pub fn bernoulli(&mut self, probability: f64) -> f64 {
        f64::from(self.uniform(0.0, 1.0) < probability)
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        self.rng.sample(Poisson::new(mean).expect("the models' means are positive"))
    }

    pub fn gamma(&mut self, shape: f64, mean: f64) -> f64 {
        self.rng.sample(Gamma::new(shape, mean / shape).expect("the models' parameters are positive"))
    }
}

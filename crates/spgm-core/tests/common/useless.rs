//! Probes that never help, so that the guard must do all the work.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{Evaluation, Probe};

pub enum Useless {
    Random(Box<ChaCha8Rng>),
    Same,
    Pass,
    NotANumber,
}

impl Probe for Useless {
    fn propose(&mut self, best: &Evaluation<'_>, point: &mut [f64]) -> bool {
        match self {
            Self::Random(rng) => point.fill_with(|| rng.random_range(-300.0..300.0)),
            Self::Same => point.copy_from_slice(best.point()),
            Self::Pass => return false,
            Self::NotANumber => point.fill(f64::NAN),
        }
        true
    }
}

pub fn useless() -> [Useless; 4] {
    [
        Useless::Random(Box::new(ChaCha8Rng::seed_from_u64(1))),
        Useless::Same,
        Useless::Pass,
        Useless::NotANumber,
    ]
}

//! The paper's random problems.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::dataset::check_shape;
use crate::{Dataset, DatasetError, Loss, Problem, ProblemError};

const FAMILIES: [Loss; 6] =
    [Loss::LeastSquares, Loss::Ridge, Loss::HuberL2, Loss::HuberL1, Loss::LogSumExp, Loss::MoreauMax];
const DIMENSIONS: [usize; 7] = [8, 16, 32, 64, 128, 256, 512];

/// A problem with a name and a starting point.
#[derive(Clone, Debug)]
pub struct Instance {
    name: String,
    problem: Problem,
    start: Vec<f64>,
}

impl Instance {
    /// An instance with `4 · dimension` rows whose `A`, `b` and start are standard normal. For
    /// the logistic and multinomial losses the labels are the signs of `b`.
    ///
    /// The numbers depend only on `dimension` and `seed`. Log-sum-exp and Moreau-max are unbounded
    /// below if all rows lie in one half-space, which happens for one seed in 8 at dimension 1,
    /// one in 600 at dimension 8, and one in 50,000 at dimension 16.
    ///
    /// # Errors
    ///
    /// If `dimension` is zero or too large, or the multinomial loss draws one class only.
    pub fn random(loss: Loss, dimension: usize, seed: u64) -> Result<Self, ProblemError> {
        let rows = dimension.saturating_mul(4);
        check_shape(rows, dimension)?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let values = normal(&mut rng, rows.saturating_mul(dimension))?;
        let mut labels = normal(&mut rng, rows)?;
        if matches!(loss, Loss::Logistic | Loss::Multinomial) {
            labels.iter_mut().for_each(|label| *label = label.signum());
        }
        let problem = Problem::new(loss, Dataset::dense(rows, dimension, values, labels)?)?;
        let start = normal(&mut rng, problem.dimension())?;
        Ok(Self { name: format!("{loss}-{dimension}"), problem, start })
    }

    /// The loss and the dimension, as in `huber-l1-64`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The problem. Clone it to evaluate it.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The starting point.
    pub fn start(&self) -> &[f64] {
        &self.start
    }
}

/// The 42 random instances: each loss but the logistic one, at dimensions 8, 16, …, 512.
///
/// They come family by family, each generated when the iterator reaches it, and instance number
/// `i` (from 0) has seed `i`.
pub fn random_suite() -> impl ExactSizeIterator<Item = Instance> + Clone {
    (0..FAMILIES.len() * DIMENSIONS.len()).map(|i| {
        let (loss, dimension) = (FAMILIES[i / DIMENSIONS.len()], DIMENSIONS[i % DIMENSIONS.len()]);
        Instance::random(loss, dimension, i as u64).expect("the suite's shapes are valid and small")
    })
}

fn normal(rng: &mut ChaCha8Rng, count: usize) -> Result<Vec<f64>, DatasetError> {
    let mut values = Vec::new();
    values.try_reserve_exact(count)?;
    values.extend((0..count).map(|_| rng.sample::<f64, _>(StandardNormal)));
    Ok(values)
}

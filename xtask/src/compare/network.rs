//! The suite `network`: what memory buys when evaluations are dear.

use anyhow::Result;
use faer::{Mat, MatRef};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::{GuardedSpgm, minimize};

use super::broyden;
use super::report::Ratios;
use crate::output::print;
use crate::peers::{self, Watched};
use crate::table::Table;

/// The widths of the layers, which have 501 weights in all.
const WIDTHS: [usize; 4] = [2, 20, 20, 1];
const SAMPLES: usize = 200;
const EVALUATIONS: usize = 3000;
const SEEDS: u64 = 3;

/// The mean squared error of a tanh network on samples of a smooth function.
struct Network {
    /// A row for each sample, with a last column of ones.
    inputs: Mat<f64>,
    targets: Vec<f64>,
}

impl Network {
    fn evaluate(&self, weights: &[f64], gradient: &mut [f64]) -> f64 {
        let (mut layers, mut outputs, mut used) = (Vec::new(), vec![self.inputs.clone()], 0);
        for (depth, pair) in WIDTHS.windows(2).enumerate() {
            let layer = MatRef::from_column_major_slice(
                &weights[used..][..(pair[0] + 1) * pair[1]],
                pair[0] + 1,
                pair[1],
            );
            let (sums, is_last) = (&outputs[depth] * layer, depth + 2 == WIDTHS.len());
            let output = |i: usize, j: usize| {
                if j == pair[1] {
                    1.0
                } else if is_last {
                    sums[(i, j)]
                } else {
                    sums[(i, j)].tanh()
                }
            };
            outputs.push(Mat::from_fn(SAMPLES, pair[1] + 1, output));
            layers.push((layer, used));
            used += (pair[0] + 1) * pair[1];
        }
        let residuals = Mat::from_fn(SAMPLES, 1, |i, _| outputs[layers.len()][(i, 0)] - self.targets[i]);
        let mut errors = faer::Scale(2.0 / SAMPLES as f64) * &residuals;
        for (&(layer, first), input) in layers.iter().zip(&outputs).rev() {
            let (slopes, back) = (input.transpose() * &errors, &errors * layer.transpose());
            let entries = (0..slopes.ncols()).flat_map(|j| slopes.col_as_slice(j));
            gradient[first..].iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
            errors =
                Mat::from_fn(SAMPLES, input.ncols() - 1, |i, j| back[(i, j)] * (1.0 - input[(i, j)].powi(2)));
        }
        residuals.squared_norm_l2() / SAMPLES as f64
    }

    /// The least loss that a solver sees within its evaluations.
    fn least_loss(&self, solve: impl FnOnce(&mut Watched<'_>)) -> f64 {
        let (mut least, mut count) = (f64::INFINITY, 0);
        solve(&mut |weights, gradient| {
            count += 1;
            (count <= EVALUATIONS)
                .then(|| self.evaluate(weights, gradient))
                .inspect(|loss| least = least.min(*loss))
        });
        least
    }
}

pub fn run() -> Result<()> {
    let header =
        ["network", "basin L-BFGS", "basin BFGS", "self-scaled Broyden", "guarded", "guarded, full memory"];
    let (mut table, mut ratios) = (Table::new(header), Ratios::default());
    for seed in 0..SEEDS {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let inputs =
            Mat::from_fn(SAMPLES, 3, |_, j| if j == 2 { 1.0 } else { rng.random_range(-1.0..1.0f64) });
        let targets =
            (0..SAMPLES).map(|i| (3.0 * inputs[(i, 0)]).sin() * (2.0 * inputs[(i, 1)]).cos()).collect();
        let fans = WIDTHS.windows(2).flat_map(|pair| vec![pair[0] as f64; (pair[0] + 1) * pair[1]]);
        let start: Vec<f64> = fans.map(|fan| rng.random_range(-1.0..1.0) / fan.sqrt()).collect();
        let network = Network { inputs, targets };
        let ours = |mut method: GuardedSpgm| {
            network.least_loss(|oracle| {
                _ = minimize(&mut method, &mut |x: &[f64], g: &mut [f64]| oracle(x, g).ok_or(()))
            })
        };
        let losses @ [_, _, dense, _, full] = [
            network.least_loss(|oracle| peers::basin(&start, 10, oracle)),
            network.least_loss(|oracle| peers::basin_bfgs(&start, oracle)),
            network.least_loss(|oracle| _ = broyden::run(&start, oracle)),
            ours(GuardedSpgm::adaptive(&start)?),
            ours(GuardedSpgm::with_full_memory(&start)?),
        ];
        ratios.push("loss with full memory / self-scaled Broyden's", full, dense);
        table.push([format!("seed {seed}")].into_iter().chain(losses.map(|loss| format!("{loss:.1e}"))));
    }
    print(format_args!(
        "The least loss of a tanh network with 501 weights in {EVALUATIONS} evaluations.\n\n{table}"
    ))?;
    ratios.print("network")
}

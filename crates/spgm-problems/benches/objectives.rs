//! The time of one evaluation. `RAYON_NUM_THREADS=1` gives the one-thread figures.

#![allow(missing_docs, reason = "criterion's macros make undocumented public functions")]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_core::Oracle;
use spgm_problems::{Dataset, Instance, Loss, Problem};

fn time(criterion: &mut Criterion, name: &str, mut problem: Problem, x: &[f64]) {
    let mut gradient = vec![0.0; x.len()];
    criterion.bench_function(name, |bencher| {
        bencher.iter(|| problem.evaluate(black_box(x), &mut gradient).unwrap());
    });
}

fn random_instances(criterion: &mut Criterion) {
    for &loss in Loss::ALL {
        for dimension in [32, 128, 256, 512, 1024] {
            let instance = Instance::random(loss, dimension, 0).unwrap();
            let name = format!("random/{}", instance.name());
            time(criterion, &name, instance.problem().clone(), instance.start());
        }
    }
}

/// Densities 0.24 and 0.26 lie on either side of the change of storage.
fn densities(criterion: &mut Criterion) {
    let (rows, columns) = (20_000, 200);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for density in [0.02, 0.24, 0.26] {
        let values = (0..rows * columns).map(|_| f64::from(rng.random_bool(density))).collect();
        let labels = (0..rows).map(|_| f64::from(rng.random_bool(0.5))).collect();
        let dataset = Dataset::dense(rows, columns, values, labels).unwrap();
        let x: Vec<f64> = (0..columns).map(|_| rng.random_range(-0.1..0.1)).collect();
        for loss in [Loss::LeastSquares, Loss::Logistic] {
            let problem = Problem::new(loss, dataset.clone()).unwrap();
            time(criterion, &format!("density/{loss}-{density}"), problem, &x);
        }
    }
}

criterion_group!(benches, random_instances, densities);
criterion_main!(benches);

//! The hand-written passes over a history against faer's products, whose threads are off: run it with
//! `RAYON_NUM_THREADS=1`.

#[path = "../src/linalg/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the passes that faer could replace are timed")]
mod linalg;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

/// The length of the history.
const MEMORY: usize = 10;

fn kernels(criterion: &mut Criterion) {
    for dimension in [16, 512, 10_000, 1_000_000] {
        let entries = |i: usize, j: usize| ((i * (j + 2)) % 7) as f64 - 3.0;
        let (history, pair) = (Mat::from_fn(dimension, MEMORY, entries), Mat::from_fn(dimension, 2, entries));
        let (mut products, mut sum) = (Mat::<f64>::zeros(MEMORY, 2), Mat::<f64>::zeros(dimension, 1));
        let weights = Mat::from_fn(MEMORY, 1, entries);
        let mut group = criterion.benchmark_group(format!("d = {dimension}"));
        group.sample_size(10);
        let mut time = |task: &str, by: &str, work: &mut dyn FnMut()| {
            group.bench_function(BenchmarkId::new(task, by), |bencher| bencher.iter(&mut *work));
        };
        time("history times two vectors", "ours", &mut || {
            let vectors = [pair.col_as_slice(0), pair.col_as_slice(1)];
            linalg::dots(MEMORY, |j| history.col_as_slice(j), vectors, |_, sums| _ = black_box(sums));
        });
        time("history times two vectors", "faer", &mut || {
            matmul(&mut products, Accum::Replace, history.transpose(), &pair, 1.0, Par::Seq);
            black_box(&products);
        });
        time("weighted sum and its norm", "ours", &mut || {
            let term = |j: usize| (weights[(j, 0)], history.col_as_slice(j));
            black_box(linalg::combine(sum.col_as_slice_mut(0), MEMORY, term));
        });
        time("weighted sum and its norm", "faer", &mut || {
            matmul(&mut sum, Accum::Replace, &history, &weights, 1.0, Par::Seq);
            black_box(sum.squared_norm_l2());
        });
        group.finish();
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);

//! The hand-written dense kernels beside faer's products, on what an evaluation does: `Ax`, and
//! then `Aᵀr`. faer runs both in the evaluation's blocks of rows and on the whole matrix.

#![allow(missing_docs, reason = "criterion's macros make undocumented public functions")]

#[path = "../src/matrix/dense.rs"]
mod dense;

use std::hint::black_box;
use std::ops::Range;

use criterion::{Criterion, criterion_group, criterion_main};
use dense::Dense;
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, Par};

type Kernel = fn(&Dense, Range<usize>, &[f64], &mut [f64], &mut [f64]);

fn by_hand(matrix: &Dense, rows: Range<usize>, x: &[f64], products: &mut [f64], sum: &mut [f64]) {
    matrix.multiply(rows.start, x, products);
    matrix.add_rows(rows.start, products, sum);
}

fn by_faer(matrix: &Dense, rows: Range<usize>, x: &[f64], products: &mut [f64], sum: &mut [f64]) {
    let (block, x) = (matrix.view(rows), ColRef::from_slice(x).as_mat());
    matmul(ColMut::from_slice_mut(products).as_mat_mut(), Accum::Replace, block, x, 1.0, Par::Seq);
    let products = ColRef::from_slice(products).as_mat();
    matmul(ColMut::from_slice_mut(sum).as_mat_mut(), Accum::Add, block.transpose(), products, 1.0, Par::Seq);
}

fn products(criterion: &mut Criterion) {
    for (rows, columns) in [(32, 8), (569, 30), (512, 128), (2048, 512), (100_000, 100)] {
        let matrix = Dense { columns, values: (0..rows * columns).map(|k| (k as f64).sin()).collect() };
        let (x, mut products, mut sum) = (vec![0.5; columns], vec![0.0; rows], vec![0.0; columns]);
        let block = (2048 / columns).clamp(4, 64) / 4 * 4;
        let contenders: [(&str, Kernel, usize); 3] = [
            ("hand", by_hand, block),
            ("faer-blocks", by_faer, block),
            ("faer-whole", by_faer, matrix.rows()),
        ];
        for (name, kernel, block) in contenders {
            criterion.bench_function(&format!("{rows}x{columns}/{name}"), |bencher| {
                bencher.iter(|| {
                    sum.fill(0.0);
                    for start in (0..rows).step_by(block) {
                        let end = rows.min(start + block);
                        kernel(&matrix, start..end, black_box(&x), &mut products[..end - start], &mut sum);
                    }
                    black_box(sum[0])
                });
            });
        }
    }
}

criterion_group!(benches, products);
criterion_main!(benches);

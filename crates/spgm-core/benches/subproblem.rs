//! The active-set solver against Clarabel, on the subproblems of SPGM-10 runs.

#[path = "../tests/common/recorded.rs"]
mod recorded;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use recorded::{Recorded, record};
use spgm_core::Memory;
use spgm_problems::random_suite;
use spgm_subproblem::{ActiveSet, Clarabel, Solver};

fn replay(solver: &mut dyn Solver, sequence: &[Recorded], weights: &mut Vec<f64>) {
    for Recorded { program, hint } in sequence {
        weights.clone_from(hint);
        std::hint::black_box(solver.solve(program, weights)).unwrap();
    }
}

fn subproblem(criterion: &mut Criterion) {
    // Thousands of different programs, so that the branch predictor cannot learn them.
    let sequence: Vec<Recorded> = random_suite()
        .flat_map(|instance| record(&instance, Memory::Last(10), 150).0)
        .filter(|recorded| recorded.program.rows() == 20)
        .collect();
    let mut group = criterion.benchmark_group("subproblem, k = 10");
    group.sample_size(10).throughput(Throughput::Elements(sequence.len() as u64));
    let solvers: [(&str, &mut dyn Solver); 2] =
        [("active set", &mut ActiveSet::new()), ("Clarabel", &mut Clarabel::new())];
    for (name, solver) in solvers {
        let mut weights = Vec::new();
        group.bench_function(name, |bencher| bencher.iter(|| replay(solver, &sequence, &mut weights)));
    }
    group.finish();
}

criterion_group!(benches, subproblem);
criterion_main!(benches);

//! The sum, with threads as ranks, so that no MPI installation is needed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Barrier, Mutex};

use spgm_core::{Facts, GuardedSpgm, Method, Oracle, Status, Stopping};
use spgm_mpi::{Error, Transport, with_sum};

struct Thread<'a> {
    rank: usize,
    board: &'a [Mutex<Vec<u8>>],
    barrier: &'a Barrier,
}

impl Thread<'_> {
    fn exchange(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let decode = |bytes: &Vec<u8>| bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        self.all_gather(&bytes).iter().map(decode).collect()
    }
}

impl Transport for Thread<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.board.len()
    }

    fn broadcast(&self, values: &mut [f64]) {
        values.copy_from_slice(&self.exchange(values)[0]);
    }

    fn all_to_all(&self, sent: &[f64], received: &mut [f64]) {
        let length = sent.len() / self.ranks();
        for (slice, all) in received.chunks_mut(length).zip(self.exchange(sent)) {
            slice.copy_from_slice(&all[self.rank * length..][..length]);
        }
    }

    fn gather(&self, sent: &[f64], received: &mut [f64]) {
        let all = self.exchange(sent).concat();
        if self.rank == 0 {
            received.copy_from_slice(&all);
        }
    }

    fn all_gather(&self, sent: &[u8]) -> Vec<Vec<u8>> {
        *self.board[self.rank].lock().unwrap() = sent.to_vec();
        self.barrier.wait();
        let all = self.board.iter().map(|bytes| bytes.lock().unwrap().clone()).collect();
        self.barrier.wait();
        all
    }
}

/// What `work` returns on each rank.
fn on_ranks<T: Send>(ranks: usize, work: impl Fn(&dyn Transport) -> T + Sync) -> Vec<T> {
    let board: Vec<_> = (0..ranks).map(|_| Mutex::default()).collect();
    let (board, barrier, work) = (&board[..], &Barrier::new(ranks), &work);
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..ranks).map(|rank| scope.spawn(move || work(&Thread { rank, board, barrier }))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn the_sum_is_rounded_once_however_many_ranks_there_are() {
    for ranks in [2, 3, 5, 65] {
        let results = on_ranks(ranks, |world| {
            // Added one at a time to the first rank's terms, all the others would be lost.
            let mut own = |x: &[f64], gradient: &mut [f64]| {
                let (is_first, is_last) = (world.rank() == 0, world.rank() + 1 == ranks);
                gradient[0] = if is_first {
                    1e30
                } else if is_last {
                    -1e30
                } else {
                    x[0]
                };
                gradient[1] = if is_last { f64::INFINITY } else { 1.0 };
                if is_first { 1.0 } else { f64::EPSILON / 2.0 }
            };
            let mut gradient = [0.0; 2];
            with_sum(world, 2, &mut own, |sum| (sum.evaluate(&[3.0, 0.0], &mut gradient), gradient))
        });
        let value = 1.0 + (ranks - 1) as f64 * f64::EPSILON / 2.0;
        assert_eq!(results[0], Ok(Some((Ok(value), [3.0 * (ranks - 2) as f64, f64::INFINITY]))));
        assert!(results[1..].iter().all(|result| *result == Ok(None)));
    }
}

#[test]
fn ask_and_tell_prove_a_true_gap_with_bounds_and_l1() {
    // Σ ‖x − (6, −6, 0.25)‖²·wᵣ/2 with Σ wᵣ = 1, plus ‖x‖₁, on x ≥ −2.
    let (centre, minimizer) = ([6.0, -6.0, 0.25], [5.0, -2.0, 0.0]);
    let minimum = 0.5 * (1.0 + 16.0 + 0.0625) + 7.0;
    for ranks in [1, 2, 3, 5] {
        on_ranks(ranks, |world| {
            let weight = (2 * world.rank() + 1) as f64 / (ranks * ranks) as f64;
            let mut own = |x: &[f64], gradient: &mut [f64]| {
                (0..3).for_each(|k| gradient[k] = weight * (x[k] - centre[k]));
                (0..3).map(|k| 0.5 * gradient[k] * (x[k] - centre[k])).sum::<f64>()
            };
            let drive = |sum: &mut spgm_mpi::SumOracle<'_>| {
                let method =
                    GuardedSpgm::new(&[1.0; 3], 5).unwrap().with_bounds(-2.0, f64::INFINITY).unwrap();
                let mut method = method.with_l1_regularization(1.0).unwrap();
                method.set_facts(Facts::new().with_strong_convexity(0.5).unwrap()).unwrap();
                method.set_stopping(Stopping::new().with_proved_gap_tolerance(1e-11).unwrap());
                let mut gradient = [0.0; 3];
                while let Some(x) = method.ask() {
                    let value = sum.evaluate(x, &mut gradient).unwrap();
                    method.tell(value, &gradient).unwrap();
                }
                let solution = method.solution();
                let gap = solution.certificate().unwrap().gap().unwrap();
                assert!(
                    Status::is_converged(solution.status())
                        && solution.value() - minimum <= gap
                        && gap <= 1e-11
                );
                assert_eq!(solution.point()[1..], minimizer[1..]);
            };
            with_sum(world, 3, &mut own, drive).unwrap();
        });
    }
}

#[test]
fn a_failure_on_any_rank_is_an_error_of_the_sum_and_the_run_can_go_on() {
    for failing in 0..3 {
        let results = on_ranks(3, |world| {
            let mut own = |x: &[f64], gradient: &mut [f64]| match x[0] {
                1.0 if world.rank() >= failing => Err("no such row"),
                2.0 if world.rank() == failing => panic!("a bug"),
                _ => {
                    gradient[0] = 1.0;
                    Ok(2.0)
                }
            };
            with_sum(world, 1, &mut own, |sum| {
                let points: [&[f64]; 4] = [&[1.0], &[2.0], &[], &[3.0]];
                points.map(|x| sum.evaluate(x, &mut [0.0]).map_err(|error| error.to_string()))
            })
        });
        let expected = [
            Err(format!("rank {failing}: no such row")),
            Err(format!("rank {failing}: the oracle panicked")),
            Err("a vector has 0 entries, but the sum has 1 variables".into()),
            Ok(6.0),
        ];
        assert_eq!(results, [Ok(Some(expected)), Ok(None), Ok(None)]);
    }
}

#[test]
fn no_rank_waits_for_one_that_cannot_go_on() {
    let run = |world: &dyn Transport, dimension| {
        with_sum(world, dimension, &mut |_: &[f64], _: &mut [f64]| 0.0, |_| panic!("a bug in the driver"))
    };
    let results: Vec<Result<Option<()>, Error>> = on_ranks(3, |world| run(world, 4 + world.rank() / 2));
    assert!(results.iter().all(|result| matches!(result, Err(Error::Dimension { rank: 2, .. }))));
    let results = on_ranks(2, |world| run(world, usize::MAX));
    assert!(results.iter().all(|result| matches!(result, Err(Error::TooLarge { rank: 0, .. }))));
    let results = on_ranks(3, |world| catch_unwind(AssertUnwindSafe(|| run(world, 4))).ok());
    assert_eq!(results, [None, Some(Ok(None)), Some(Ok(None))]);
}

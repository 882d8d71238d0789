//! Ask/tell with no framework: worker threads each hold a shard of a least-squares problem, and the
//! main thread sums their gradients.

use std::error::Error;
use std::sync::mpsc::{Receiver, Sender, channel};

use spgm_core::{GuardedSpgm, Method, Stopping};

const DIMENSION: usize = 20;

/// Answers each point with its shard's part of `½‖Ax − A·1‖²` and of the gradient.
fn work(shard: usize, points: Receiver<Vec<f64>>, answers: Sender<(f64, Vec<f64>)>) {
    let row = |i: usize| (1..=DIMENSION).map(|j| ((i * j * j) as f64).sin()).collect();
    let rows: Vec<Vec<f64>> = (100 * shard..100 * (shard + 1)).map(row).collect();
    for x in points {
        let (mut value, mut gradient) = (0.0, vec![0.0; DIMENSION]);
        for row in &rows {
            let residual: f64 = row.iter().zip(&x).map(|(a, x)| a * (x - 1.0)).sum();
            value += 0.5 * residual * residual;
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g += residual * a);
        }
        if answers.send((value, gradient)).is_err() {
            break;
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let spawn = |shard| {
        let ((ask, points), (answers, hear)) = (channel(), channel());
        std::thread::spawn(move || work(shard, points, answers));
        (ask, hear)
    };
    let workers: Vec<_> = (0..4).map(spawn).collect();

    let stopping = Stopping::new().with_gradient_tolerance(1e-8)?.with_budget(200)?;
    let mut method = GuardedSpgm::new(&[0.0; DIMENSION], 10)?.with_stopping(stopping);
    while let Some(x) = method.ask() {
        for (ask, _) in &workers {
            ask.send(x.to_vec())?;
        }
        // Summed in a fixed order, so that the run is the same every time.
        let (mut value, mut gradient) = (0.0, [0.0; DIMENSION]);
        for (_, hear) in &workers {
            let (part, slope) = hear.recv()?;
            value += part;
            gradient.iter_mut().zip(slope).for_each(|(g, slope)| *g += slope);
        }
        method.tell(value, &gradient)?;
    }

    let solution = method.solution();
    let certificate = solution.certificate().ok_or("the certificate was withdrawn")?;
    println!("{} after {} evaluations\n{certificate}", solution.status(), solution.evaluations());
    assert!(
        solution.status().is_converged()
            && solution.value() <= certificate.gap_bound((DIMENSION as f64).sqrt())
    );
    Ok(())
}

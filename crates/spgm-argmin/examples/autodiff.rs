//! Fits a decay in one call, with a gradient from automatic differentiation, and then with none.

use num_dual::{Dual64, DualNum};
use spgm_core::{Error, Settings};

const TIMES: [f64; 6] = [0.0, 600.0, 1200.0, 2400.0, 4800.0, 9600.0];
const COUNTS: [f64; 6] = [1012.0, 795.0, 622.0, 401.0, 172.0, 58.0];

/// The negative log-likelihood of Poisson counts with the mean `height·exp(−rate·t) + background`.
fn loss<D: DualNum<Primitive = f64> + Copy>(x: &[D]) -> D {
    let term = |(&time, count): (&f64, f64)| {
        let mean = x[0] * (-x[1] * time).exp() + x[2];
        mean - mean.ln() * count
    };
    TIMES.iter().zip(COUNTS).map(term).sum()
}

/// Forward mode takes one pass for each variable.
fn with_gradient(x: &[f64], gradient: &mut [f64]) -> f64 {
    for (i, slope) in gradient.iter_mut().enumerate() {
        let seeded = x.iter().enumerate().map(|(j, &x)| Dual64::new(x, f64::from(i == j)));
        *slope = loss(&seeded.collect::<Vec<_>>()).eps;
    }
    loss(x)
}

fn main() -> Result<(), Error> {
    let (settings, start) = (Settings::new().with_bounds(0.0, f64::INFINITY)?, [500.0, 1e-3, 10.0]);
    let exact = settings.minimize(&start, with_gradient)?;
    let by_differences = settings.minimize_by_differences(&start, loss)?;
    for (name, outcome) in [("dual numbers", &exact), ("differences", &by_differences)] {
        println!("{name}: {:.5?} after {} calls: {outcome}", outcome.point(), outcome.evaluations());
    }
    assert!(exact.is_success() && by_differences.is_success());
    assert!((exact.value() - by_differences.value()).abs() < 1e-4);
    Ok(())
}

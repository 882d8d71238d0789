//! The runs that the stored fixtures are snapshots of.

use spgm_core::{Facts, GuardedSpgm, Memory, Method, Precision, Spgm, Stopping};

pub type Function = fn(&[f64], &mut [f64]) -> f64;

pub const START: [f64; 6] = [3.0, 0.5, 2.0, 40.0, 1.0, 0.25];

/// Convex, with smoothness constant 5 and strong convexity 0.01. Its gradient never rounds to zero.
pub fn chain(x: &[f64], g: &mut [f64]) -> f64 {
    let link = |i: usize| x.get(i).map_or(0.0, |x| *x) - if i == 0 { 2.0 } else { x[i - 1] };
    let root = |i: usize| (1.0 + link(i) * link(i)).sqrt();
    for (i, g) in g.iter_mut().enumerate() {
        *g = link(i) / root(i) - link(i + 1) / root(i + 1) + 0.01 * x[i] + 1e-30;
    }
    (0..=x.len()).map(root).sum::<f64>() + x.iter().map(|x| 0.005 * x * x).sum::<f64>()
}

/// Not finite on the bound at zero.
fn entropy(x: &[f64], g: &mut [f64]) -> f64 {
    let value = chain(x, g);
    g.iter_mut().zip(x).for_each(|(g, x)| *g += x.ln() + 4.0);
    value + x.iter().map(|x| x * (x.ln() + 3.0)).sum::<f64>()
}

fn single(x: &[f64], g: &mut [f64]) -> f64 {
    let value = chain(x, g);
    g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
    f64::from(value as f32)
}

/// Well conditioned, so that a run is soon ready for its proof. A third of its targets are negative.
fn smoothing(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let terms = (0..x.len()).map(|i| {
        let (residual, jump) = (x[i] - (i % 23) as f64 + 7.0, x[i] - x[i.saturating_sub(1)]);
        g[i] += residual + 4.0 * jump;
        g[i.saturating_sub(1)] -= 4.0 * jump;
        0.5 * (residual * residual + 4.0 * jump * jump)
    });
    terms.sum()
}

/// Each run before its first evaluation, with its name and its function.
pub fn guarded() -> Vec<(&'static str, GuardedSpgm, Function)> {
    let new = || GuardedSpgm::adaptive(&START).unwrap();
    let stating = |mut method: GuardedSpgm, convexity: [f64; 6]| {
        method.set_facts(Facts::new().with_strong_convexity(convexity).unwrap()).unwrap();
        method
    };
    let mut rounded = new();
    rounded.set_precision(Precision::Single);
    let sparse = new().with_bounds(-9.0, 90.0).unwrap().with_l1_regularization(0.1).unwrap();
    let proving = Stopping::new().with_proved_gap_tolerance(1e-8).unwrap();
    let scipy =
        Stopping::new().with_gradient_entry_tolerance(1e-5).unwrap().with_relative_value_tolerance(2e-9);
    let one_sided = GuardedSpgm::new(&[0.0; 120], 3).unwrap().with_bounds(0.0, f64::INFINITY).unwrap();
    vec![
        ("plain", new(), chain),
        (
            "known",
            stating(GuardedSpgm::new(&START, 2).unwrap().with_smoothness(5.0).unwrap(), [0.01; 6]),
            chain,
        ),
        ("entropy", new().with_bounds(0.0, f64::INFINITY).unwrap(), entropy),
        ("intercept", stating(sparse, [0.01, 0.01, 0.01, 0.01, 0.01, 0.0]), chain),
        ("single", rounded, single),
        // From version 3 on.
        ("enclosing", new().with_stopping(proving), chain),
        ("searching", one_sided.with_stopping(proving), smoothing),
        ("dense", GuardedSpgm::with_full_memory(&START).unwrap().with_stopping(scipy.unwrap()), chain),
    ]
}

pub fn paper() -> Spgm {
    Spgm::new(&START, 5.0, Memory::Last(3)).unwrap()
}

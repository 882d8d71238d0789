//! The residuals of the problems that have one size and no data.

use std::f64::consts::TAU;

use super::{Dual, each};

pub fn freudenstein_roth(x: &[Dual]) -> Vec<Dual> {
    vec![x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1], x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1]]
}

pub fn powell_badly_scaled(x: &[Dual]) -> Vec<Dual> {
    vec![1e4 * x[0] * x[1] - 1.0, (-x[0]).exp() + (-x[1]).exp() - 1.0001]
}

pub fn brown_badly_scaled(x: &[Dual]) -> Vec<Dual> {
    vec![x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2.0]
}

pub fn beale(x: &[Dual]) -> Vec<Dual> {
    [1.5, 2.25, 2.625].into_iter().zip(1..).map(|(y, i)| y - x[0] * (1.0 - x[1].powi(i))).collect()
}

pub fn jennrich_sampson(x: &[Dual]) -> Vec<Dual> {
    each(10, |i| 2.0 + 2.0 * i - ((i * x[0]).exp() + (i * x[1]).exp()))
}

pub fn helical_valley(x: &[Dual]) -> Vec<Dual> {
    // The angle, in turns, runs from −¼ to ¾.
    let turns = x[1].atan2(x[0]) / TAU;
    let turns = turns + f64::from(turns.value < -0.25);
    vec![10.0 * (x[2] - 10.0 * turns), 10.0 * ((x[0] * x[0] + x[1] * x[1]).sqrt() - 1.0), x[2]]
}

pub fn gulf(x: &[Dual]) -> Vec<Dual> {
    each(99, |i| {
        let t = i / 100.0;
        let y = 25.0 + (-50.0 * t.ln()).powf(2.0 / 3.0);
        (-((y - x[1]).abs().ln() * x[2]).exp() / x[0]).exp() - t
    })
}

pub fn box_3d(x: &[Dual]) -> Vec<Dual> {
    each(10, |i| {
        let t = 0.1 * i;
        (-t * x[0]).exp() - (-t * x[1]).exp() - x[2] * ((-t).exp() - (-10.0 * t).exp())
    })
}

pub fn wood(x: &[Dual]) -> Vec<Dual> {
    vec![
        10.0 * (x[1] - x[0] * x[0]),
        1.0 - x[0],
        90f64.sqrt() * (x[3] - x[2] * x[2]),
        1.0 - x[2],
        10f64.sqrt() * (x[1] + x[3] - 2.0),
        (x[1] - x[3]) / 10f64.sqrt(),
    ]
}

pub fn brown_dennis(x: &[Dual]) -> Vec<Dual> {
    each(20, |i| {
        let t = i / 5.0;
        (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2)
    })
}

pub fn biggs_exp6(x: &[Dual]) -> Vec<Dual> {
    each(13, |i| {
        let t = 0.1 * i;
        let y = (-t).exp() - 5.0 * (-10.0 * t).exp() + 3.0 * (-4.0 * t).exp();
        x[2] * (-t * x[0]).exp() - x[3] * (-t * x[1]).exp() + x[5] * (-t * x[4]).exp() - y
    })
}

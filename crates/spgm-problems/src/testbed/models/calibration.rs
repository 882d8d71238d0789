//! Calibration of simulators, markets and instruments, and allocations with penalties.

use super::curves::{Parameters, fit};
use super::{
    Draw, FREE, ModelKind, NON_NEGATIVE, POSITIVE, Real, TestFunction, by_hand, differentiated, dot, spaced,
};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("epidemic", epidemic),
    ModelKind::new("yield-curve", yield_curve),
    ModelKind::new("trilateration", trilateration),
    ModelKind::new("operating-point", operating_point),
    ModelKind::new("log-utility", log_utility).convex().bounded(),
    ModelKind::new("volatility-smile", volatility_smile).unseen(),
    ModelKind::new("raking", raking).convex().unseen(),
];

/// Daily cases of the SIR model: two rates, and the logarithm of the number first infected.
fn epidemic(draw: &mut Draw) -> TestFunction {
    const PEOPLE: f64 = 1e5;
    let simulate = |[contact, recovery, log_first]: [Real<3>; 3]| {
        (0..60).scan((Real::from(PEOPLE), log_first.exp()), move |(susceptible, infected), _| {
            let cases = *susceptible * (1.0 - (-contact * *infected / PEOPLE).exp());
            (*susceptible, *infected) = (*susceptible - cases, *infected * (-recovery).exp() + cases);
            Some(cases)
        })
    };
    let truth = [draw.roughly(0.4, 1.25), draw.roughly(0.14, 1.3), draw.uniform(2.0, 4.0)];
    let data: Vec<f64> =
        simulate(Real::variables(&truth)).map(|day| day.value * draw.normal(1.0, 0.08)).collect();
    let start = [draw.roughly(0.4, 1.5), draw.roughly(0.14, 1.5), 2.3];
    differentiated(start, [(0.0, 3.0), (0.0, 1.0), (0.0, 8.0)], move |x| {
        simulate(x).zip(&data).map(|(cases, &seen)| (cases - seen).squared()).sum()
    })
}

/// The Nelson–Siegel curve, with parameters as fractions and misfits in basis points.
fn yield_curve(draw: &mut Draw) -> TestFunction {
    let truth = [
        draw.uniform(0.03, 0.06),
        draw.uniform(-0.03, -0.01),
        draw.uniform(0.015, 0.04),
        draw.roughly(2.0, 1.5),
    ];
    let bounds = [(0.0, 0.2), (-0.2, 0.2), (-0.2, 0.2), (0.05, 30.0)];
    let parameters = Parameters { truth, start: [0.04, -0.01, 0.01, draw.roughly(2.0, 1.5)], bounds };
    let years = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0].into_iter();
    fit(draw, parameters, years, 2.0, |[level, slope, hump, time], years| {
        let decay = (-years / time).exp();
        let loading = (1.0 - decay) * time / years;
        1e4 * (level + slope * loading + hump * (loading - decay))
    })
}

/// The SVI curve of implied variance, in per cent, against log-moneyness.
fn volatility_smile(draw: &mut Draw) -> TestFunction {
    let truth = [
        draw.roughly(0.02, 1.5),
        draw.roughly(0.2, 1.5),
        draw.uniform(-0.7, -0.2),
        draw.uniform(-0.05, 0.1),
        draw.roughly(0.15, 1.5),
    ];
    let bounds = [(-1.0, 1.0), NON_NEGATIVE, (-0.999, 0.999), (-1.0, 1.0), (1e-3, 2.0)];
    let parameters = Parameters { truth, start: [0.01, 0.1, 0.0, 0.0, 0.1], bounds };
    fit(draw, parameters, spaced(-0.6, 0.6, 25), 0.05, |[level, angle, skew, centre, width], strike| {
        100.0
            * (level
                + angle * (skew * (strike - centre) + ((strike - centre).squared() + width.squared()).sqrt()))
    })
}

/// A position in map coordinates, millions of metres from the origin, and a bias of the ranges.
fn trilateration(draw: &mut Draw) -> TestFunction {
    let (east, north) = (draw.uniform(3e5, 7e5), draw.uniform(4e6, 6e6));
    let beacon = |k: i32| {
        let (angle, range) = (draw.normal(f64::from(k) * 0.8, 0.3), draw.roughly(2e3, 3.0));
        [east + range * angle.cos(), north + range * angle.sin(), draw.normal(range + 25.0, 3.0)]
    };
    let beacons: Vec<[f64; 3]> = (0..8).map(beacon).collect();
    let start = [draw.normal(east, 500.0), draw.normal(north, 500.0), 0.0];
    let bounds = [(east - 1e4, east + 1e4), (north - 1e4, north + 1e4), NON_NEGATIVE];
    differentiated(start, bounds, move |[east, north, bias]| {
        let misfit = |&[x, y, range]: &[f64; 3]| {
            (((east - x).squared() + (north - y).squared()).sqrt() + bias - range).squared()
        };
        beacons.iter().map(misfit).sum()
    })
}

/// A running cost with a fixed part: two valves behind logistic functions, a temperature and a speed.
fn operating_point(draw: &mut Draw) -> TestFunction {
    let (fixed, first, second) =
        (draw.roughly(100.0, 20.0), draw.uniform(0.55, 0.9), draw.uniform(0.1, 0.45));
    let (best_kelvin, best_speed) = (draw.uniform(350.0, 450.0), draw.roughly(1500.0, 1.5));
    let start = [draw.uniform(-3.0, 0.0), draw.uniform(0.0, 3.0), draw.normal(best_kelvin, 10.0), 1500.0];
    let bounds = [FREE, FREE, (273.0, 600.0), NON_NEGATIVE];
    differentiated(start, bounds, move |[a, b, kelvin, speed]| {
        let (a, b) = (a.logistic() - first, b.logistic() - second);
        let (heat, pace) = ((kelvin - best_kelvin) / 10.0, (speed - best_speed) / 300.0);
        fixed + 10.0 * (a.squared() + b.squared()) + heat.squared() + pace.squared() + a * pace
    })
}

/// Logarithmic utilities under a budget that a stiff penalty enforces.
fn log_utility(draw: &mut Draw) -> TestFunction {
    let weights: Vec<f64> = (0..10).map(|_| draw.roughly(0.1, 3.0)).collect();
    let (budget, penalty) = (draw.roughly(100.0, 3.0), draw.roughly(1e4, 200.0));
    by_hand(vec![draw.roughly(budget / 10.0, 3.0); 10], POSITIVE, move |x, gradient| {
        let excess = x.iter().sum::<f64>() - budget;
        let mut total = penalty * excess * excess;
        for ((g, x), weight) in gradient.iter_mut().zip(x).zip(&weights) {
            total -= weight * x.ln();
            *g = 2.0 * penalty * excess - weight / x;
        }
        total
    })
}

/// The dual of entropy balancing: survey weights that match known means of age, its square and more.
fn raking(draw: &mut Draw) -> TestFunction {
    let means = [draw.normal(46.0, 1.0), draw.normal(2350.0, 30.0), draw.normal(52.0, 3.0), 0.5];
    let respondent = |_| {
        let age = draw.uniform(18.0, 80.0);
        let row = [age, age * age, draw.roughly(45.0, 3.0), draw.bernoulli(0.4)];
        std::array::from_fn(|j| row[j] - means[j])
    };
    let rows: Vec<[f64; 4]> = (0..150).map(respondent).collect();
    by_hand(vec![0.0; 4], (-5.0, 5.0), move |x, gradient| {
        let top = rows.iter().map(|row| dot(row, x)).fold(f64::NEG_INFINITY, f64::max);
        let mut total = 0.0;
        for row in &rows {
            let weight = (dot(row, x) - top).exp();
            total += weight;
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g += weight * a);
        }
        gradient.iter_mut().for_each(|g| *g /= total);
        top + total.ln()
    })
}

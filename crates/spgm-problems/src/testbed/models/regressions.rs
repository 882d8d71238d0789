//! Convex regressions on columns that nobody has standardised.

use super::{Draw, INF, ModelKind, NON_NEGATIVE, TestFunction, by_hand, dot, logistic};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("credit-logistic", credit_logistic).convex(),
    ModelKind::new("claims-poisson", claims_poisson).convex(),
    ModelKind::new("prices-huber", prices_huber).convex(),
    ModelKind::new("revenue-squares", revenue_squares).convex(),
    ModelKind::new("bradley-terry", bradley_terry).convex(),
    ModelKind::new("costs-gamma", costs_gamma).convex().unseen(),
    ModelKind::new("unmixing", unmixing).convex().unseen(),
];

/// `Σ loss(⟨row, x⟩, label)` from zero, where `loss` also returns its derivative.
pub(super) fn linear_model(
    data: Vec<(Vec<f64>, f64)>,
    bounds: (f64, f64),
    loss: impl Fn(f64, f64) -> (f64, f64) + Send + Sync + 'static,
) -> TestFunction {
    by_hand(vec![0.0; data[0].0.len()], bounds, move |x, gradient| {
        let term = |(row, label): &(Vec<f64>, f64)| {
            let (value, slope) = loss(dot(row, x), *label);
            gradient.iter_mut().zip(row).for_each(|(g, a)| *g += slope * a);
            value
        };
        data.iter().map(term).sum()
    })
}

pub(super) fn logistic_loss(score: f64, label: f64) -> (f64, f64) {
    (score.max(0.0) + (-score.abs()).exp().ln_1p() - label * score, logistic(score) - label)
}

/// An intercept, age in years, income in dollars, a ratio and a flag.
fn customer(draw: &mut Draw) -> Vec<f64> {
    vec![1.0, draw.uniform(18.0, 80.0), draw.roughly(5e4, 3.0), draw.uniform(0.0, 1.0), draw.bernoulli(0.3)]
}

fn customers(draw: &mut Draw, typical: [f64; 5], label: fn(&mut Draw, f64) -> f64) -> Vec<(Vec<f64>, f64)> {
    let truth = typical.map(|weight| draw.roughly(weight, 1.5));
    let one = |_| {
        let row = customer(draw);
        let label = label(draw, dot(&row, &truth));
        (row, label)
    };
    (0..150).map(one).collect()
}

fn credit_logistic(draw: &mut Draw) -> TestFunction {
    let data = customers(draw, [1.0, -0.03, -2e-5, 2.0, 0.5], |draw, score| draw.bernoulli(logistic(score)));
    linear_model(data, (-10.0, 10.0), logistic_loss)
}

fn claims_poisson(draw: &mut Draw) -> TestFunction {
    let mut data = customers(draw, [0.5, -0.01, 8e-6, 0.7, 0.3], |draw, score| draw.poisson(score.exp()));
    // In thousands: in dollars a step of unit length overflows, which users soon find out.
    data.iter_mut().for_each(|(row, _)| row[2] /= 1e3);
    linear_model(data, (-2.0, 2.0), |score, count| (score.exp() - count * score, score.exp() - count))
}

fn costs_gamma(draw: &mut Draw) -> TestFunction {
    let mut data = customers(draw, [6.0, 0.02, 5e-6, -0.5, 0.4], |draw, score| draw.gamma(3.0, score.exp()));
    data.iter_mut().for_each(|(row, _)| row[2] /= 1e3);
    linear_model(data, (-20.0, 20.0), |score, cost| {
        let ratio = cost * (-score).exp();
        (ratio + score, 1.0 - ratio)
    })
}

/// House prices in dollars with outliers, under the pseudo-Huber loss.
fn prices_huber(draw: &mut Draw) -> TestFunction {
    let truth = [4e4, 150.0, 8e3, -600.0, 2.0].map(|weight| draw.roughly(weight, 2.0));
    let house = |_| {
        let area = draw.roughly(1800.0, 2.0);
        let rooms = (area / 500.0 + draw.uniform(0.0, 2.0)).round();
        let row = vec![1.0, area, rooms, draw.uniform(0.0, 90.0), draw.roughly(8e3, 3.0)];
        let deviation = 2e4 + 2e5 * draw.bernoulli(0.05);
        let price = draw.normal(dot(&row, &truth), deviation);
        (row, price)
    };
    linear_model((0..120).map(house).collect(), NON_NEGATIVE, |fitted, price| {
        let (width, residual) = (2e4_f64, fitted - price);
        let length = width.hypot(residual);
        (length - width, residual / length)
    })
}

/// Least squares with targets from millions to hundreds of billions, and columns of order one.
fn revenue_squares(draw: &mut Draw) -> TestFunction {
    let scale = draw.roughly(1e9, 300.0);
    let truth = [1.0, 0.3, 0.1, -0.05].map(|weight| scale * draw.roughly(weight, 2.0));
    let quarter = |i: i32| {
        let row = vec![1.0, f64::from(i) / 40.0, f64::from(i % 4 == 3), draw.normal(0.0, 1.0)];
        let revenue = draw.normal(dot(&row, &truth), 0.03 * scale);
        (row, revenue)
    };
    linear_model((0..40).map(quarter).collect(), NON_NEGATIVE, |fitted, revenue| {
        ((fitted - revenue).powi(2), 2.0 * (fitted - revenue))
    })
}

/// Elo ratings from games, with a weak prior about 1500.
fn bradley_terry(draw: &mut Draw) -> TestFunction {
    const PLAYERS: usize = 16;
    let (unit, skill) = (10f64.ln() / 400.0, draw.normals(PLAYERS, 200.0));
    let game = |_| {
        let a = draw.index(PLAYERS);
        let b = (a + 1 + draw.index(PLAYERS - 1)) % PLAYERS;
        (a, b, draw.bernoulli(logistic(unit * (skill[a] - skill[b]))))
    };
    let games: Vec<_> = (0..200).map(game).collect();
    by_hand(vec![1500.0; PLAYERS], (100.0, INF), move |rating, gradient| {
        let mut total = 0.0;
        for &(a, b, won) in &games {
            let (value, slope) = logistic_loss(unit * (rating[a] - rating[b]), won);
            total += value;
            gradient[a] += unit * slope;
            gradient[b] -= unit * slope;
        }
        for (g, rating) in gradient.iter_mut().zip(rating) {
            total += 0.5 * ((rating - 1500.0) / 500.0).powi(2);
            *g += (rating - 1500.0) / 500f64.powi(2);
        }
        total
    })
}

/// Amounts of twelve substances with overlapping spectra, half of which are absent.
fn unmixing(draw: &mut Draw) -> TestFunction {
    let bands: Vec<[f64; 3]> = (0..12)
        .map(|_| [draw.uniform(0.0, 80.0), draw.roughly(6.0, 2.0), draw.roughly(300.0, 10.0)])
        .collect();
    let truth: Vec<f64> = (0..12).map(|_| draw.bernoulli(0.5) * draw.roughly(2.0, 3.0)).collect();
    let channel = |k: i32| {
        let response =
            |[centre, width, height]: &[f64; 3]| height * (-((f64::from(k) - centre) / width).powi(2)).exp();
        let row: Vec<f64> = bands.iter().map(response).collect();
        let counts = draw.normal(dot(&row, &truth), 5.0);
        (row, counts)
    };
    linear_model((0..80).map(channel).collect(), NON_NEGATIVE, |fitted, counts| {
        (0.5 * (fitted - counts).powi(2), fitted - counts)
    })
}

//! Curves fitted to measurements by least squares.

use std::f64::consts::TAU;

use super::{Draw, FREE, ModelKind, NON_NEGATIVE, POSITIVE, Real, TestFunction, differentiated, spaced};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("decay", decay),
    ModelKind::new("dose-response", dose_response),
    ModelKind::new("spectral-peak", spectral_peak),
    ModelKind::new("impedance", impedance),
    ModelKind::new("ring-down", ring_down),
    ModelKind::new("michaelis-menten", michaelis_menten).unseen(),
    ModelKind::new("growth", growth).unseen(),
    ModelKind::new("learning-curve", learning_curve).unseen(),
];

/// The parameters that made the data, and what the user tells the solver.
pub struct Parameters<const N: usize> {
    pub truth: [f64; N],
    pub start: [f64; N],
    pub bounds: [(f64, f64); N],
}

/// The sum of squared misfits of `model` to its own true values at `places`, with normal `noise`.
pub fn fit<const N: usize>(
    draw: &mut Draw,
    Parameters { truth, start, bounds }: Parameters<N>,
    places: impl Iterator<Item = f64>,
    noise: f64,
    model: impl Fn([Real<N>; N], f64) -> Real<N> + Send + Sync + 'static,
) -> TestFunction {
    let data: Vec<(f64, f64)> =
        places.map(|t| (t, draw.normal(model(Real::variables(&truth), t).value, noise))).collect();
    differentiated(start, bounds, move |x| data.iter().map(|&(t, y)| (model(x, t) - y).squared()).sum())
}

/// Counts that decay over seconds to a background.
fn decay(draw: &mut Draw) -> TestFunction {
    let truth = [5e3, 0.02, 200.0].map(|typical| draw.roughly(typical, 2.0));
    let start = truth.map(|value| draw.roughly(value, 4.0));
    let parameters = Parameters { truth, start, bounds: [NON_NEGATIVE; 3] };
    fit(draw, parameters, spaced(0.0, 300.0, 40), 30.0, |[height, rate, background], t| {
        height * (-rate * t).exp() + background
    })
}

/// The four-parameter logistic curve, in per cent against the logarithm of a molar dose.
fn dose_response(draw: &mut Draw) -> TestFunction {
    let truth = [
        draw.uniform(0.0, 15.0),
        draw.uniform(80.0, 110.0),
        draw.uniform(-8.0, -5.5),
        draw.roughly(1.2, 2.0),
    ];
    let start = [0.0, 100.0, draw.uniform(-8.5, -5.0), 1.0];
    let parameters =
        Parameters { truth, start, bounds: [(0.0, 50.0), (50.0, 150.0), (-12.0, -2.0), (0.1, 10.0)] };
    fit(draw, parameters, spaced(-10.0, -3.5, 28), 4.0, |[bottom, top, middle, hill], dose| {
        bottom + (top - bottom) * (10f64.ln() * hill * (dose - middle)).logistic()
    })
}

/// A line near 656 nm on a background of counts.
fn spectral_peak(draw: &mut Draw) -> TestFunction {
    let truth =
        [draw.roughly(800.0, 3.0), draw.normal(656.0, 1.0), draw.roughly(1.5, 1.5), draw.roughly(1e3, 2.0)];
    let start = [
        draw.roughly(truth[0], 2.0),
        draw.normal(truth[1], 1.0),
        draw.roughly(2.0, 2.0),
        draw.roughly(truth[3], 1.2),
    ];
    let parameters =
        Parameters { truth, start, bounds: [NON_NEGATIVE, (645.0, 667.0), (0.1, 20.0), NON_NEGATIVE] };
    fit(
        draw,
        parameters,
        spaced(645.0, 667.0, 50),
        25.0,
        |[height, centre, width, background], wavelength| {
            height * (-0.5 * ((wavelength - centre) / width).squared()).exp() + background
        },
    )
}

/// `R₀ + R₁/(1 + iωR₁C)` in ohms and farads.
fn impedance(draw: &mut Draw) -> TestFunction {
    let model = |[series, parallel, capacity]: [Real<3>; 3], omega: f64| {
        let phase = omega * parallel * capacity;
        let real = parallel / (1.0 + phase.squared());
        [series + real, -phase * real]
    };
    let truth = [50.0, 300.0, 2e-6].map(|typical| draw.roughly(typical, 1.5));
    let measure = |power: f64| {
        let omega = 10f64.powf(power);
        (omega, model(Real::variables(&truth), omega).map(|part| part.value * draw.normal(1.0, 0.003)))
    };
    let data: Vec<(f64, [f64; 2])> = spaced(1.0, 5.0, 30).map(measure).collect();
    differentiated([30.0, 200.0, 1e-6], [NON_NEGATIVE; 3], move |x| {
        let misfit = |&(omega, [real, imaginary]): &(f64, [f64; 2])| {
            let z = model(x, omega);
            (z[0] - real).squared() + (z[1] - imaginary).squared()
        };
        data.iter().map(misfit).sum()
    })
}

/// A damped oscillation in volts, whose frequency in hertz is roughly known.
fn ring_down(draw: &mut Draw) -> TestFunction {
    let truth =
        [draw.roughly(2.0, 2.0), draw.roughly(30.0, 1.5), draw.roughly(50.0, 1.2), draw.uniform(-1.0, 1.0)];
    let start = [1.0, draw.roughly(30.0, 2.0), draw.roughly(truth[2], 1.08), 0.0];
    let parameters =
        Parameters { truth, start, bounds: [NON_NEGATIVE, NON_NEGATIVE, (20.0, 100.0), (-3.2, 3.2)] };
    fit(draw, parameters, spaced(0.0, 0.1, 60), 0.05, |[amplitude, damping, frequency, phase], t| {
        amplitude * (-damping * t).exp() * (TAU * t * frequency + phase).cos()
    })
}

/// Reaction rates against a molar concentration.
fn michaelis_menten(draw: &mut Draw) -> TestFunction {
    let truth = [draw.roughly(200.0, 2.0), draw.roughly(2e-4, 3.0)];
    let parameters =
        Parameters { truth, start: truth.map(|value| draw.roughly(value, 5.0)), bounds: [POSITIVE; 2] };
    let concentrations = spaced(-5.0, -2.5, 16).map(|power| 10f64.powf(power));
    fit(draw, parameters, concentrations, 6.0, |[most, half], concentration| {
        most * concentration / (half + concentration)
    })
}

/// Logistic growth of a number of users, against the calendar year.
fn growth(draw: &mut Draw) -> TestFunction {
    let truth = [draw.roughly(2e5, 3.0), draw.roughly(0.35, 1.5), draw.uniform(2004.0, 2014.0)];
    let start = [draw.roughly(truth[0], 2.0), draw.roughly(0.3, 2.0), draw.uniform(2002.0, 2016.0)];
    let parameters = Parameters { truth, start, bounds: [NON_NEGATIVE, (0.0, 5.0), (1980.0, 2050.0)] };
    fit(draw, parameters, spaced(1995.0, 2024.0, 30), 0.02 * truth[0], |[capacity, rate, middle], year| {
        capacity * (rate * (year - middle)).logistic()
    })
}

/// A loss that falls as a power of the number of examples.
fn learning_curve(draw: &mut Draw) -> TestFunction {
    let truth = [draw.roughly(1.7, 1.5), draw.roughly(40.0, 2.0), draw.roughly(0.33, 1.3)];
    let start = [1.0, draw.roughly(10.0, 3.0), 0.5];
    let parameters = Parameters { truth, start, bounds: [NON_NEGATIVE, FREE, (0.0, 2.0)] };
    fit(draw, parameters, spaced(5.0, 16.0, 24), 0.03, |[limit, factor, power], log_examples| {
        limit + factor * (-power * log_examples).exp()
    })
}

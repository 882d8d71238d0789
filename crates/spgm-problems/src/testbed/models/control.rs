//! Optimal control by single shooting: the variables are the inputs at each step of a fixed horizon.

use std::f64::consts::{PI, TAU};

use super::{Draw, ModelKind, Real, TestFunction, by_hand};

pub const KINDS: &[ModelKind] = &[
    ModelKind::new("heating", heating).convex().sized(48),
    ModelKind::new("pendulum", pendulum).sized(40),
    ModelKind::new("lane-change", lane_change).sized(40).unseen(),
];

/// The sum of the costs of `steps` steps of a system with two states, with the adjoint's gradient.
///
/// `step` takes the time as a share of the horizon and `[state, state, input]`, and returns the
/// next two states and the cost.
fn shooting(
    inputs: Vec<f64>,
    bounds: (f64, f64),
    first: [f64; 2],
    step: impl Fn(f64, [Real<3>; 3]) -> [Real<3>; 3] + Send + Sync + 'static,
) -> TestFunction {
    by_hand(inputs, bounds, move |inputs, gradient| {
        let mut state = first;
        let advance = |(k, &input): (usize, &f64)| {
            let time = (k + 1) as f64 / inputs.len() as f64;
            let next = step(time, Real::variables(&[state[0], state[1], input]));
            state = [next[0].value, next[1].value];
            next
        };
        let path: Vec<[Real<3>; 3]> = inputs.iter().enumerate().map(advance).collect();
        let mut adjoint = [0.0; 2];
        for (g, &[a, b, cost]) in gradient.iter_mut().zip(&path).rev() {
            let [by_a, by_b, by_input] = (cost + adjoint[0] * a + adjoint[1] * b).slope.0;
            (adjoint, *g) = ([by_a, by_b], by_input);
        }
        path.iter().map(|[_, _, cost]| cost.value).sum()
    })
}

/// Watts over a day that keep a room, coupled to its walls, near 294 K at a varying price.
fn heating(draw: &mut Draw) -> TestFunction {
    let steps = draw.size.max(24);
    let (hours, outside, price) = (24.0 / steps as f64, draw.uniform(268.0, 283.0), draw.roughly(2e-4, 2.0));
    let first = [draw.uniform(286.0, 292.0), 288.0];
    shooting(vec![0.0; steps], (0.0, 4e3), first, move |time, [air, wall, watts]| {
        let outside = outside - 4.0 * (TAU * time).cos();
        let air = air + hours * (watts / 1e3 + 0.4 * (wall - air) + 0.05 * (outside - air));
        let wall = wall + hours * (0.08 * (air - wall) + 0.02 * (outside - wall));
        let bill = price * (1.0 + 0.5 * (2.0 * TAU * time).sin()) * watts + 2e-8 * watts.squared();
        [air, wall, hours * ((air - 294.0).squared() + bill)]
    })
}

/// Torques that bring a pendulum upright within two seconds.
fn pendulum(draw: &mut Draw) -> TestFunction {
    let steps = draw.size.max(20);
    let (seconds, effort) = (2.0 / steps as f64, draw.roughly(0.05, 2.0));
    let first = [draw.uniform(-0.3, 0.3), 0.0];
    shooting(vec![0.0; steps], (-9.0, 9.0), first, move |time, [angle, speed, torque]| {
        let speed = speed + seconds * (torque - 9.81 * angle.sin() - 0.2 * speed);
        let angle = angle + seconds * speed;
        let miss = (angle - PI).squared() + 0.1 * speed.squared();
        [angle, speed, (seconds + 20.0 * f64::from(time == 1.0)) * miss + seconds * effort * torque.squared()]
    })
}

/// Steering angles in radians that move a car to the next lane, 3.5 m away.
fn lane_change(draw: &mut Draw) -> TestFunction {
    let steps = draw.size.max(20);
    let (seconds, speed, comfort) = (4.0 / steps as f64, draw.uniform(10.0, 30.0), draw.roughly(0.1, 3.0));
    let first = [draw.normal(0.0, 0.3), draw.normal(0.0, 0.02)];
    shooting(vec![0.0; steps], (-0.03, 0.03), first, move |_, [offset, heading, steering]| {
        let turning = speed / 2.7 * steering;
        let heading = heading + seconds * turning;
        let offset = offset + seconds * speed * heading.sin();
        [offset, heading, seconds * ((offset - 3.5).squared() + comfort * (speed * turning).squared())]
    })
}

//! Membranes on the unit square: `½∫‖∇v‖² − c∫v` between two bounds, with `v = 0` on the edge.
//!
//! The variables are the heights at the `side × side` inner points of a regular grid. Each problem
//! starts at the projection of zero.

use super::TestFunction;

/// A membrane pressed over the obstacle `sin(3.2x)·sin(3.3y)`, with `c = 1`.
pub fn obstacle(side: usize) -> TestFunction {
    membrane("obstacle", side, 1.0, |x, y| ((3.2 * x).sin() * (3.3 * y).sin(), f64::INFINITY))
}

/// A membrane between `s³` and `s² + 0.02`, where `s = sin(9.2x)·sin(9.3y)`, with `c = 1`.
pub fn two_obstacles(side: usize) -> TestFunction {
    membrane("two-obstacles", side, 1.0, |x, y| {
        let s = (9.2 * x).sin() * (9.3 * y).sin();
        (s.powi(3), s * s + 0.02)
    })
}

/// Elastic-plastic torsion: `|v|` is at most the distance to the edge, and `c = 5`.
pub fn torsion(side: usize) -> TestFunction {
    membrane("torsion", side, 5.0, |x, y| {
        let distance = x.min(1.0 - x).min(y).min(1.0 - y);
        (-distance, distance)
    })
}

fn membrane(name: &str, side: usize, force: f64, bounds: fn(f64, f64) -> (f64, f64)) -> TestFunction {
    let spacing = 1.0 / (side + 1) as f64;
    let place = |index: usize| (index + 1) as f64 * spacing;
    let (lower, upper) = (0..side * side).map(|k| bounds(place(k % side), place(k / side))).unzip();
    let (load, edge) = (force * spacing * spacing, vec![0.0; side]);
    let energy = move |v: &[f64], gradient: &mut [f64]| {
        let row = |i: usize| if i < side { &v[i * side..][..side] } else { &edge[..] };
        let mut total = 0.0;
        for (i, gradient) in gradient.chunks_mut(side).enumerate() {
            let (above, here, below) = (row(i.wrapping_sub(1)), row(i), row(i + 1));
            let height = |j: usize| here.get(j).copied().unwrap_or(0.0);
            // Summed by rows, and from differences, so that a fine grid's value is not mostly rounding.
            let mut sum = 0.0;
            for (j, g) in gradient.iter_mut().enumerate() {
                let neighbours = [above[j], below[j], height(j.wrapping_sub(1)), height(j + 1)];
                let tension: f64 = neighbours.iter().map(|other| here[j] - other).sum();
                *g = tension - load;
                sum += here[j] * (0.5 * tension - load);
            }
            total += sum;
        }
        total
    };
    TestFunction::new(format!("{name}-{side}"), vec![0.0; side * side], None, energy).in_box(lower, upper)
}

#[cfg(test)]
mod tests {
    use super::super::function::assert_gradient;
    use super::*;

    #[test]
    fn gradients_are_those_of_the_values() {
        for function in [obstacle(7), two_obstacles(7), torsion(7)] {
            assert_gradient(&function, &(0..49).map(|i| f64::from(i).sin()).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_single_point_has_the_energy_of_four_springs() {
        let function = torsion(1);
        assert_eq!((function.lower[0], function.upper[0]), (-0.5, 0.5));
        assert_eq!(function.evaluate(&[0.5], &mut [0.0]), 4.0 * 0.125 - 5.0 * 0.25 * 0.5);
    }

    #[test]
    fn minimisers_touch_the_bounds_in_part() {
        for function in [obstacle(15), two_obstacles(15), torsion(15)] {
            let (mut v, mut gradient) = (function.start.clone(), function.start.clone());
            for _ in 0..3000 {
                function.evaluate(&v, &mut gradient);
                for (i, v) in v.iter_mut().enumerate() {
                    *v = (*v - gradient[i] / 8.0).clamp(function.lower[i], function.upper[i]);
                }
            }
            let held = (0..225).filter(|&i| v[i] == function.lower[i] || v[i] == function.upper[i]).count();
            assert!((20..205).contains(&held), "{}: {held}", function.name);
        }
    }
}

//! Second differences along conjugate directions, and the Newton step that they give.
//!
//! Differences in single variables cannot resolve a direction in which nearly collinear variables
//! cancel. A long step along that direction can.

use super::line::{Around, Line, Sparse};

/// A second difference may miss its aim by this factor.
const LEEWAY: f64 = 50.0;
/// The most tries for the length of a step, and the most that it changes by from one to the next.
const TRIES: usize = 12;
const JUMP: f64 = 100.0;
/// A conjugate step is at most this many times its variable's own: beyond `1/√ε`, rounding bends a flat line.
const REACH: f64 = 1e8;

/// Evaluates each line with a step, up to its longest, whose second difference is about `aim`.
pub(super) fn fit(
    around: &mut Around<'_, '_>,
    lines: Vec<(Sparse, f64, f64)>,
    aim: f64,
) -> Option<Vec<Line>> {
    let mut fitted: Vec<_> =
        lines.iter().map(|(direction, ..)| around.line(direction.clone(), 0.0)).collect();
    // Each open line has its next length, and lengths that were too short and too long.
    let mut open: Vec<_> =
        lines.iter().enumerate().map(|(k, line)| (k, line.1, 0.0, f64::INFINITY)).collect();
    for _ in 0..TRIES {
        let trials = open.iter().map(|&(k, length, ..)| around.line(lines[k].0.clone(), length)).collect();
        let trials = around.evaluate(trials, true)?;
        for ((k, length, mut short, mut long), line) in std::mem::take(&mut open).into_iter().zip(trials) {
            // A straight line has no bend to wait for.
            let bend = line.bend().abs().max(1e-3 * line.rises[0].abs());
            let ratio = if line.bend().is_finite() { aim / bend } else { 0.0 };
            let taken = line.offsets[0].abs();
            let idle = 10.0 * around.point[line.variable()].abs().max(1.0);
            let longest = if line.rises == [0.0; 2] { idle.min(lines[k].2) } else { lines[k].2 };
            let is_stuck =
                if ratio > 1.0 { taken < 0.7 * length || length >= longest } else { taken > 2.0 * length };
            *(if ratio > 1.0 { &mut short } else { &mut long }) = taken;
            if ratio >= 1.0 / LEEWAY || (ratio > 0.0 && (fitted[k].rises == [0.0; 2] || short == 0.0)) {
                fitted[k] = line;
            }
            if !(is_stuck || long <= 2.0 * short || (1.0 / LEEWAY..=LEEWAY).contains(&ratio)) {
                let next = (taken * ratio.sqrt().clamp(1.0 / JUMP, JUMP)).min(longest);
                let next = if 1.2 * short < next && 1.2 * next < long { next } else { (short * long).sqrt() };
                open.push((k, if next.is_finite() { next } else { longest }, short, long));
            }
        }
    }
    Some(fitted)
}

/// Makes each of the lines along single variables conjugate to those before it. Variables that are next to
/// a bound come last and stay out of the others' directions, where they would leave no room for a step.
pub(super) fn conjugate(around: &mut Around<'_, '_>, mut lines: Vec<Line>, aim: f64) -> Option<Vec<Line>> {
    let is_inside = |line: &Line| line.offsets[0] * line.offsets[1] < 0.0;
    lines.sort_by_key(|line| !is_inside(line));
    let (mut basis, mut entries) = (Vec::<usize>::new(), vec![0.0; around.point.len()]);
    for k in 0..lines.len() {
        let (own, was_inside) = (lines[k].clone(), is_inside(&lines[k]));
        // What is left after much has cancelled is mostly error, so then it is made conjugate again.
        for _ in 0..TRIES / 2 {
            let (line, [offset, _]) = (&lines[k], lines[k].offsets);
            if line.bend().is_nan() || line.rises == [0.0; 2] {
                break;
            }
            let sums =
                basis.iter().map(|&j| [line.step(offset), lines[j].step(lines[j].offsets[0])].concat());
            let (mut removed, mut parts) = (0.0, line.direction.clone());
            for (&j, rise) in basis.iter().zip(around.rises(sums)?).filter(|(_, rise)| rise.is_finite()) {
                let mixed = rise - line.rises[0] - lines[j].rises[0];
                removed += mixed * mixed / lines[j].bend().abs();
                parts.extend(lines[j].step(-mixed / lines[j].bend() * lines[j].offsets[0] / offset));
            }
            if removed <= 1e-4 * line.bend().abs() {
                break;
            }
            parts.iter().for_each(|&(i, entry)| entries[i] += entry);
            parts.retain_mut(|(i, entry)| {
                *entry = std::mem::take(&mut entries[*i]);
                *entry != 0.0
            });
            let longest = REACH * own.offsets[0].abs();
            let length = offset.abs() * (aim / (line.bend() - removed).abs()).sqrt().min(JUMP);
            let next = fit(around, vec![(parts, length.min(longest), longest)], aim)?.remove(0);
            let is_settled = next.curvature().abs() > line.curvature().abs() / JUMP;
            if !next.bend().is_finite() {
                break;
            }
            lines[k] = next;
            if is_settled {
                break;
            }
        }
        if was_inside && lines[k].bend().abs() > aim / (LEEWAY * LEEWAY) {
            basis.push(k);
        }
    }
    Some(lines)
}

/// The step to the least of each line's parabola within the bounds, and what they gain together. Negative
/// curvature counts as positive, and a flat line as one whose bend was just too small to see.
pub(super) fn newton_step(around: &Around<'_, '_>, lines: &[Line], aim: f64) -> (Sparse, f64) {
    let (mut step, mut gain) = (Sparse::new(), 0.0);
    for line in lines.iter().filter(|line| line.bend().is_finite()) {
        let curvature = line.curvature().abs().max(aim / (LEEWAY * line.offsets[0]).powi(2));
        let (back, ahead) = around.room(&line.direction);
        let offset = (-line.slope() / curvature).max(-back).min(ahead);
        let predicted = -offset * (line.slope() + 0.5 * curvature * offset);
        gain += predicted.max(-line.rises[0]).max(-line.rises[1]);
        step.extend(line.step(offset));
    }
    (step, gain)
}

/// The gradient in the variables of these conjugate lines, from central differences along them. A long step
/// leaves a curved valley, so two lengths are extrapolated to none.
pub(super) fn gradient(around: &mut Around<'_, '_>, lines: &[Line]) -> Option<Vec<f64>> {
    let here = lines.iter().flat_map(|line| {
        let long = around.line(line.direction.clone(), line.offsets[0].abs());
        [around.snapped(long.direction.clone(), long.offsets.map(|offset| 0.5 * offset)), long]
    });
    let mut gradient = vec![0.0; around.point.len()];
    for pair in around.evaluate(here.collect(), true)?.chunks(2) {
        let known: f64 = pair[0].direction[1..].iter().map(|&(i, entry)| entry * gradient[i]).sum();
        gradient[pair[0].variable()] = (4.0 * pair[0].slope() - pair[1].slope()) / 3.0 - known;
    }
    Some(gradient)
}

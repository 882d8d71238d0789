//! A gradient from one difference for each variable.

use super::line::{Around, Line};
use crate::Precision;

/// At the start a difference should be this many rounding errors of the value, in `f64` and in `f32`.
const RESOLVED: [f64; 2] = [1e4, 30.0];
/// The step of a coarser one is lengthened by at most this factor at a time,
const GROWTH: f64 = 100.0;
/// and up to this share of its variable's magnitude or of 1: in general, and if all differences are coarse.
const LONGEST: [f64; 2] = [0.02, 2e4];

/// The size that a step is a share of, while no curvature is known.
pub(crate) fn size(x: f64) -> f64 {
    if x.is_normal() { x.abs() } else { 1.0 }
}

/// How one variable's step is chosen. Zero stands for none.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Step {
    /// The variable's size at the start, up to 1. It counts as no smaller later on.
    pub typical: f64,
    pub absolute: f64,
    pub relative: f64,
    /// What the measured curvature calls for.
    pub measured: f64,
    /// What it took to get the first difference clear of rounding.
    pub least: f64,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Scheme {
    pub steps: Vec<Step>,
    pub is_central: bool,
    /// Whether the values have the digits of `f32`, whatever the points have.
    pub is_single: bool,
}

impl Scheme {
    pub fn epsilon(&self) -> f64 {
        if self.is_single { Precision::Single } else { Precision::Double }.epsilon()
    }

    fn length(&self, index: usize, x: f64) -> f64 {
        let (step, epsilon) = (self.steps[index], self.epsilon());
        // A share of a variable that is all but zero would be lost in rounding.
        let relative =
            if x.abs() > f64::EPSILON.sqrt() * step.typical { step.relative * x.abs() } else { 0.0 };
        let usual = x.abs().max(step.typical) * if self.is_central { epsilon.cbrt() } else { epsilon.sqrt() };
        let given = [relative, step.absolute, step.measured].into_iter().find(|length| x + length != x);
        given.unwrap_or(usual).max(step.least)
    }

    fn lines(&self, around: &mut Around<'_, '_>, variables: &[usize]) -> Option<Vec<Line>> {
        let lines = variables.iter().map(|&i| around.line(vec![(i, 1.0)], self.length(i, around.point[i])));
        let mut lines = around.evaluate(lines.collect(), self.is_central)?;
        // Where the domain ends within a forward step, the other side is tried.
        let mut outside: Vec<_> =
            lines.iter_mut().filter(|line| !self.is_central && !line.slope().is_finite()).collect();
        let rises = around.rises(outside.iter().map(|line| line.step(line.offsets[1])))?;
        outside.iter_mut().zip(rises).for_each(|(line, rise)| line.rises[1] = rise);
        Some(lines)
    }

    /// A variable that its bounds fix gets zero.
    pub fn gradient(&mut self, around: &mut Around<'_, '_>, is_first: bool) -> Option<Vec<f64>> {
        let (value, mut gradient) = (around.value, vec![0.0; around.point.len()]);
        let free: Vec<_> =
            (0..gradient.len()).filter(|&i| around.terms[i].lower < around.terms[i].upper).collect();
        // A value of `f32` with more than 14 bits is seldom a round number by chance, and its neighbours tell.
        let is_f32 = |value: f64| f64::from(value as f32) == value || value.is_nan();
        let is_suspect =
            is_first && !self.is_single && is_f32(value) && (value as f32).to_bits() & 0x3ff != 0;
        self.is_single |= is_suspect;
        let mut lines = self.lines(around, &free)?;
        if is_suspect && !lines.iter().all(|line| is_f32(value + line.rises[0])) {
            self.is_single = false;
            lines = self.lines(around, &free)?;
        }
        let resolution = RESOLVED[usize::from(self.is_single)] * self.epsilon() * value.abs();
        if is_first {
            self.lengthen(around, &mut lines, resolution)?;
        }
        for line in lines {
            gradient[line.variable()] = line.slope();
            // A long step is given up if it has shown nothing, or once its variable has come to matter more.
            match line.rises[0].abs() {
                0.0 if is_first => self.steps[line.variable()].least = 0.0,
                rise if rise > GROWTH * resolution => self.steps[line.variable()].least /= 10.0,
                _ => {}
            }
        }
        Some(gradient)
    }

    /// Takes again, with longer steps, the differences that were lost in rounding. That happens if the
    /// function has a large constant term, or a variable starts far below its natural size.
    fn lengthen(&mut self, around: &mut Around<'_, '_>, lines: &mut [Line], resolution: f64) -> Option<()> {
        let mut open: Vec<_> =
            (0..lines.len()).filter(|&k| self.steps[lines[k].variable()].absolute == 0.0).collect();
        while !open.is_empty() {
            let largest = lines.iter().fold(0.0, |largest, line| line.rises[0].abs().max(largest));
            let share = LONGEST[usize::from(0.0 < largest && largest < resolution)];
            open.retain(|&k| {
                let (i, rise) = (lines[k].variable(), lines[k].rises[0].abs());
                let (length, longest) =
                    (self.length(i, around.point[i]), share * around.point[i].abs().max(1.0));
                let is_coarse = rise < resolution && length < longest;
                if is_coarse {
                    self.steps[i].least = (length * GROWTH.min(2.0 * resolution / rise)).min(longest);
                }
                is_coarse
            });
            let variables: Vec<_> = open.iter().map(|&k| lines[k].variable()).collect();
            for (k, longer) in std::mem::take(&mut open).into_iter().zip(self.lines(around, &variables)?) {
                if longer.slope().is_finite() {
                    lines[k] = longer;
                    open.push(k);
                } else {
                    self.steps[longer.variable()].least = lines[k].offsets[0].abs();
                }
            }
        }
        Some(())
    }
}

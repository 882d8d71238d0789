//! Values around one point, and the parabolas that they give along lines through it.

use crate::Precision;
use crate::problem::region::Term;

/// The entries of a vector that are not zero. Those that share an index add up.
pub(super) type Sparse = Vec<(usize, f64)>;

/// Gives the values at the points of a batch, or `None` to call off what asked for them.
pub(super) type Values<'a> = dyn FnMut(&Batch) -> Option<Vec<f64>> + 'a;

/// Points that can be evaluated in any order, or at the same time. Each is formed when it is needed.
#[derive(Clone, Debug)]
pub struct Batch {
    pub(super) centre: Vec<f64>,
    /// For each point, the entries that differ from the centre's.
    pub(super) changes: Vec<Sparse>,
}

impl Batch {
    /// The points, in the order in which their values are expected.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Vec<f64>> {
        (0..self.changes.len()).map(|index| self.point(index))
    }

    /// One of the points, for a parallel loop over their indices. It is empty if there is no such point.
    pub fn point(&self, index: usize) -> Vec<f64> {
        let Some(changes) = self.changes.get(index) else { return Vec::new() };
        let mut point = self.centre.clone();
        changes.iter().for_each(|&(i, entry)| point[i] = entry);
        point
    }
}

/// The rises of the function at two offsets along a direction, whose first entry is 1.
#[derive(Clone, Debug)]
pub(super) struct Line {
    pub direction: Sparse,
    pub offsets: [f64; 2],
    pub rises: [f64; 2],
}

impl Line {
    pub fn variable(&self) -> usize {
        self.direction[0].0
    }

    pub fn step(&self, offset: f64) -> Sparse {
        self.direction.iter().map(|&(i, entry)| (i, offset * entry)).collect()
    }

    /// The second derivative of the parabola.
    pub fn curvature(&self) -> f64 {
        let ([a, b], [p, q]) = (self.offsets, self.rises);
        2.0 * (p / a - q / b) / (a - b)
    }

    /// The second difference: that derivative for a step of the first offset.
    pub fn bend(&self) -> f64 {
        self.curvature() * self.offsets[0] * self.offsets[0]
    }

    /// The slope of the parabola, or of a chord if only one of the points has a value.
    pub fn slope(&self) -> f64 {
        let ([a, b], [p, q]) = (self.offsets, self.rises);
        [p / a - 0.5 * self.curvature() * a, p / a]
            .into_iter()
            .find(|slope| slope.is_finite())
            .unwrap_or(q / b)
    }
}

/// Evaluates beside `point`, never outside the bounds of `terms`. The rises include their L1 weights.
pub(super) struct Around<'a, 'b> {
    pub point: &'a [f64],
    pub value: f64,
    pub terms: Vec<Term>,
    pub precision: Precision,
    pub values: &'a mut Values<'b>,
}

impl Around<'_, '_> {
    fn admitted(&self, index: usize, entry: f64) -> f64 {
        let mut rounded = [entry];
        self.precision.round(&mut rounded);
        self.terms[index].project(rounded[0])
    }

    pub fn batch(&self, steps: impl IntoIterator<Item = Sparse>) -> Batch {
        let mut sum = vec![0.0; self.point.len()];
        let changes = steps.into_iter().map(|mut step| {
            step.iter().for_each(|&(i, entry)| sum[i] += entry);
            step.retain_mut(|(i, entry)| {
                let total = std::mem::take(&mut sum[*i]);
                *entry = self.admitted(*i, self.point[*i] + total);
                total != 0.0
            });
            step
        });
        Batch { centre: self.point.to_vec(), changes: changes.collect() }
    }

    pub fn rises(&mut self, steps: impl IntoIterator<Item = Sparse>) -> Option<Vec<f64>> {
        let batch = self.batch(steps);
        let values = if batch.changes.is_empty() { Vec::new() } else { (self.values)(&batch)? };
        let penalty = |&(i, x): &(usize, f64)| self.terms[i].weight * (x.abs() - self.point[i].abs());
        let rise = |(k, changes): (usize, &Sparse)| {
            let value = values.get(k).copied().filter(|value| value.is_finite()).unwrap_or(f64::NAN);
            value - self.value + changes.iter().map(penalty).sum::<f64>()
        };
        Some(batch.changes.iter().enumerate().map(rise).collect())
    }

    /// How far the bounds let one go backwards and forwards.
    pub fn room(&self, direction: &Sparse) -> (f64, f64) {
        direction.iter().fold((f64::INFINITY, f64::INFINITY), |(back, ahead), &(i, entry)| {
            let [down, up] = [self.point[i] - self.terms[i].lower, self.terms[i].upper - self.point[i]];
            let [down, up] = if entry < 0.0 { [up, down] } else { [down, up] };
            (back.min(down / entry.abs()), ahead.min(up / entry.abs()))
        })
    }

    /// A step of about `length` to either side, or two to one side if a bound is in the way. The first
    /// takes at most half of the room, so that the sum of two such steps is within the bounds too.
    pub fn line(&self, direction: Sparse, length: f64) -> Line {
        let ((back, ahead), x) = (self.room(&direction), self.point[direction[0].0]);
        let length = length.max(2.0 * self.precision.epsilon() * x.abs());
        let inwards = length.min(0.5 * back.max(ahead)).copysign(if back > ahead { -1.0 } else { 1.0 });
        let offsets =
            if 2.0 * length <= back.min(ahead) { [length, -length] } else { [inwards, 2.0 * inwards] };
        self.snapped(direction, offsets)
    }

    /// The line with the nearest offsets that its own variable can take exactly.
    pub fn snapped(&self, direction: Sparse, offsets: [f64; 2]) -> Line {
        let (index, x) = (direction[0].0, self.point[direction[0].0]);
        let offsets = offsets.map(|offset| self.admitted(index, x + offset) - x);
        Line { direction, offsets, rises: [f64::NAN; 2] }
    }

    /// Fills in the first rise of each line, or both, from one batch.
    pub fn evaluate(&mut self, mut lines: Vec<Line>, both: bool) -> Option<Vec<Line>> {
        let sides = 1 + usize::from(both);
        let steps =
            lines.iter().flat_map(|line| line.offsets[..sides].iter().map(|&offset| line.step(offset)));
        let rises = self.rises(steps)?;
        lines
            .iter_mut()
            .zip(rises.chunks(sides))
            .for_each(|(line, own)| line.rises[..sides].copy_from_slice(own));
        Some(lines)
    }
}

//! A problem in the units that suit a solver with absolute tolerances.

use std::cell::RefCell;

use crate::kinds::{Problem, Row, dot};

pub struct Scaled<'a> {
    problem: &'a Problem,
    unit: f64,
    value_unit: f64,
    pub start: Vec<f64>,
    pub bounds: [f64; 2],
    /// Each of unit length.
    pub rows: Vec<Row>,
    pub ball: Option<f64>,
    /// The last point, with its value and gradient, so that no peer pays twice for one point.
    last: RefCell<(Vec<f64>, f64, Vec<f64>)>,
}

impl<'a> Scaled<'a> {
    pub fn new(problem: &'a Problem, minimum: f64) -> Self {
        let n = problem.start.len();
        let unit = Some(dot(&problem.start, &problem.start).sqrt()).filter(|unit| *unit > 0.0);
        let unit = unit.or(problem.ball.map(f64::sqrt)).unwrap_or(1.0);
        let row = |(columns, values, sides): &Row| {
            let length = dot(values, values).sqrt();
            (
                columns.clone(),
                values.iter().map(|a| a / length).collect(),
                sides.map(|side| side / (length * unit)),
            )
        };
        Self {
            problem,
            unit,
            value_unit: minimum.abs(),
            start: problem.start.iter().map(|x| x / unit).collect(),
            bounds: problem.bounds.map(|bound| bound / unit),
            rows: problem.rows.iter().map(row).collect(),
            ball: problem.ball.map(|most| most / (unit * unit)),
            last: RefCell::new((Vec::new(), 0.0, vec![0.0; n])),
        }
    }

    pub fn point(&self, u: &[f64]) -> Vec<f64> {
        u.iter().map(|u| u * self.unit).collect()
    }

    pub fn evaluate(&self, u: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let (point, value, slopes) = &mut *self.last.borrow_mut();
        if point != u {
            *value = (self.problem.objective)(&self.point(u), slopes) / self.value_unit;
            u.clone_into(point);
        }
        let factor = self.unit / self.value_unit;
        gradient.into_iter().flatten().zip(&*slopes).for_each(|(out, slope)| *out = factor * slope);
        *value
    }

    /// Dense rows `a·u = b`, or else `a·u ≤ b`. The last of many equalities repeats the others, and is left out.
    pub fn dense(&self, are_equalities: bool) -> Vec<(Vec<f64>, f64)> {
        let mut dense = Vec::new();
        for (columns, values, [lower, upper]) in
            self.rows.iter().filter(|row| (row.2[0] == row.2[1]) == are_equalities)
        {
            let (sign, side) = if upper.is_finite() { (1.0, *upper) } else { (-1.0, -lower) };
            let mut row = vec![0.0; self.start.len()];
            columns.iter().zip(values).for_each(|(i, a)| row[*i] = sign * a);
            dense.push((row, side));
        }
        let is_transport = are_equalities && self.rows.iter().all(|row| row.0.len() < self.start.len());
        dense.truncate(dense.len().saturating_sub(usize::from(is_transport)));
        dense
    }
}

//! The weights that the path may try, from the scales of the columns.

use anyhow::Result;
use spgm_core::{GuardedSpgm, Method, Stopping, minimize};
use spgm_problems::{Dataset, Fit, Problem};

use crate::fit::args::{Args, Weight};
use crate::fit::data::Data;
use crate::fit::terms::{Terms, per_variable};

const STEPS_A_DECADE: f64 = 4.0;
/// The path reaches at most this many decades below the weight at which all columns can enter.
const FURTHER_DECADES: f64 = 6.0;
const MAX_STEPS: usize = 160;
/// The budget for fitting the intercepts alone.
const NULL_EVALUATIONS: u64 = 200;

pub struct Grid {
    /// Falling, from a weight that leaves the coefficients at or near 0.
    pub weights: Vec<f64>,
    /// Above this weight the column of the smallest scale may still be held near 0. A loss that has
    /// stopped falling there can fall again further on.
    pub all_enter: f64,
    /// The minimiser with every coefficient as near 0 as the bounds allow.
    pub null_point: Vec<f64>,
}

impl Grid {
    pub fn new(args: &Args, data: &Data, rows: &Dataset) -> Result<Self> {
        let (null_point, gradient) = null_fit(data, rows)?;
        let variances = variances(rows, args.intercept);
        let least = variances.iter().copied().reduce(f64::min).unwrap_or(1.0);
        let (top, all_enter) = if args.l1 == Weight::Auto {
            // From this weight up, 0 is optimal. A column's entry of the gradient grows with its scale.
            let top = gradient[..data.model.coefficients()]
                .iter()
                .fold(0.0, |top: f64, entry| top.max(entry.abs()));
            let most = variances.iter().copied().fold(least, f64::max);
            (top, 0.1 * top * (least / most).sqrt())
        } else {
            // A ridge weight holds a column near 0 while it is well above the fit's curvature there.
            let curvature = match data.model.fit() {
                Fit::Poisson => rows.labels().iter().sum::<f64>() / rows.rows() as f64,
                Fit::Quantile => data.sizes.as_ref().map_or(1.0, |sizes| sizes.curvature),
                _ => 1.0,
            };
            (20.0 * curvature * variances.iter().sum::<f64>(), 0.1 * curvature * least)
        };
        // Where nothing can be learnt, any weight will do.
        let (top, all_enter) =
            if top.is_normal() { (top.clamp(1e-200, 1e200), all_enter) } else { (1.0, 1.0) };
        let first = (STEPS_A_DECADE * top.log10()).ceil();
        let weights = (0..MAX_STEPS).map(|step| 10f64.powf((first - step as f64) / STEPS_A_DECADE));
        let lowest = all_enter.min(top) / 10f64.powf(FURTHER_DECADES);
        Ok(Self { weights: weights.take_while(|&weight| weight >= lowest).collect(), all_enter, null_point })
    }
}

/// The point and the gradient where only the intercepts are fitted.
fn null_fit(data: &Data, rows: &Dataset) -> Result<(Vec<f64>, Vec<f64>)> {
    let fixed = 0.0_f64.clamp(data.terms.lower, data.terms.upper);
    let (model, units) = (&data.model, data.frame.units());
    let start = per_variable(model, units, fixed, 0.0);
    let mut method =
        GuardedSpgm::adaptive(&start)?.with_stopping(Stopping::new().with_budget(NULL_EVALUATIONS)?);
    if let Some((lower, upper)) = (Terms { l1: 0.0, lower: fixed, upper: fixed }).bounds(model, units, &start)
    {
        method = method.with_bounds(lower, upper)?;
    }
    let solution = minimize(&mut method, &mut Problem::from_model(data.model.clone(), rows.clone())?)?;
    Ok((solution.point().to_vec(), solution.gradient().to_vec()))
}

/// The mean square of each column that has one, about its mean if an intercept takes that up.
fn variances(rows: &Dataset, is_centred: bool) -> Vec<f64> {
    /// Below this part of the mean square, a variance is rounding.
    const CONSTANT: f64 = 1e-10;
    let mut moments = vec![(0.0, 0.0); rows.columns()];
    for row in 0..rows.rows() {
        let part = rows.weights().map_or(1.0, |weights| weights[row]) / rows.total_weight();
        for (column, value) in rows.row(row) {
            moments[column].0 += part * value;
            moments[column].1 += part * value * value;
        }
    }
    let variance = |&(mean, square): &(f64, f64)| {
        Some(if is_centred { square - mean * mean } else { square })
            .filter(|&variance| variance > CONSTANT * square)
    };
    moments.iter().filter_map(variance).collect()
}

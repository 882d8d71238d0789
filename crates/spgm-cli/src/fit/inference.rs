//! What the products of the columns say: which are collinear, and how well each coefficient is determined.

use std::collections::BTreeSet;

use anyhow::Result;
use spgm_problems::{Dataset, Factor, Fit, Information, Penalty, Score};

use super::args::Args;
use super::data::Data;
use super::group::Group;
use crate::usage::require;

/// Collinear columns are looked for among at most this many, since the time grows with the cube.
const MAX_COMPARED: usize = 1000;

/// Refuses `--standard-errors` for a fit that the usual formula does not hold for.
pub fn check(args: &Args, data: &Data) -> Result<()> {
    let (model, ridge) = (&data.model, data.model.penalty().ridge());
    if !args.standard_errors {
        return Ok(());
    }
    require!(
        matches!(model.fit(), Fit::Squares | Fit::Logistic | Fit::Poisson),
        "--standard-errors is for the losses least-squares, logistic and poisson"
    );
    require!(
        ridge == 0.0,
        "--standard-errors is for a fit without a penalty, and this one has the ridge weight {ridge:.3e}: give --ridge 0"
    );
    require!(
        model.penalty() == Penalty::none() && data.terms.is_empty() && args.folds().is_none(),
        "--standard-errors is for a fit without a penalty or bounds"
    );
    require!(
        model.dimension() <= Information::MAX_ORDER,
        "--standard-errors is for at most {} coefficients, and this fit has {}",
        Information::MAX_ORDER,
        model.dimension()
    );
    Ok(())
}

/// The collinear columns of a fit that no penalty makes unique. The intercept counts as one past the last.
pub fn collinear(args: &Args, data: &Data, group: &Group) -> Result<BTreeSet<usize>> {
    let (model, columns) = (&data.model, data.model.census().columns());
    if !args.is_scaled() || data.is_penalised() || columns > MAX_COMPARED {
        return Ok(BTreeSet::new());
    }
    let factor = factor(data, group, |rows| Information::of_columns(rows, args.intercept))?;
    let moved = |direction: &Vec<f64>| {
        // The direction is that of one vector of coefficients, and is taken as the first of the model's.
        let mut whole = vec![0.0; model.dimension()];
        whole[..columns].copy_from_slice(&direction[..columns]);
        whole[model.coefficients()..]
            .iter_mut()
            .zip(&direction[columns..])
            .for_each(|(to, from)| *to = *from);
        data.frame.moved(model, &whole).into_iter().map(|variable| variable.min(columns))
    };
    Ok(factor.iter().flat_map(Factor::flat_directions).flat_map(moved).collect())
}

/// The standard error of each of the file's variables at the model's `point`, or NaN where the rows do not
/// determine one. `training` is the score of that point.
pub fn standard_errors(data: &Data, point: &[f64], training: Score, group: &Group) -> Result<Vec<f64>> {
    let (Data { model, frame, .. }, columns) = (data, data.model.census().columns());
    let Some(factor) = factor(data, group, |rows| Information::at(model, point, rows))? else {
        return Ok(vec![f64::NAN; point.len()]);
    };
    let rows = model.census().total_weight();
    let variance = match training.mean_squared_error().filter(|_| model.fit() == Fit::Squares) {
        Some(error) if rows > factor.rank() as f64 => error * rows / (rows - factor.rank() as f64),
        Some(_) => f64::NAN,
        None => 1.0,
    };
    let undetermined: BTreeSet<usize> =
        factor.flat_directions().iter().flat_map(|direction| frame.moved(model, direction)).collect();
    let error = |variable: usize| match variable {
        _ if undetermined.contains(&variable) => f64::NAN,
        _ if variable < columns => factor.standard_error(|j| f64::from(j == variable)) / frame.unit(variable),
        _ => factor.standard_error(|j| if j < columns { -frame.offset(j) } else { 1.0 }),
    };
    Ok((0..point.len()).map(|variable| variance.sqrt() * error(variable)).collect())
}

/// That of all ranks' rows.
fn factor(
    data: &Data,
    group: &Group,
    of: impl Fn(&Dataset) -> Option<Information>,
) -> Result<Option<Factor>> {
    let shares = group.gather(Ok(data.rows().and_then(of)))?;
    Ok(shares.into_iter().flatten().reduce(Information::merge).map(|information| information.factor()))
}

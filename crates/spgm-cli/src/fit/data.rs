//! The problem that the method is given: this rank's rows, in the columns that are kept.

use anyhow::{Context, Result};
use spgm_core::Oracle;
use spgm_problems::{Dataset, Fit, Model, Moments, Penalty, Problem, Score};

use super::args::{Args, Weight};
use super::columns::Columns;
use super::frame::Frame;
use super::group::Group;
use super::scales::Sizes;
use super::task::{self, Rows, Task};
use super::terms::Terms;

pub struct Data {
    /// That of the rows in `frame`.
    pub model: Model,
    pub terms: Terms,
    pub frame: Frame,
    /// `None` if the columns have not been measured.
    pub sizes: Option<Sizes>,
    /// `None` on a rank without rows, as is `test`.
    share: Option<Problem>,
    /// As in the file.
    test: Option<Dataset>,
}

impl Data {
    /// A run that is resumed keeps its `frame`, whose last digits depend on the number of ranks.
    pub fn new(
        task: &Task,
        rows: Rows,
        columns: &Columns,
        frame: Option<Frame>,
        args: &Args,
        group: &Group,
    ) -> Result<Self> {
        let select = |rows: Option<Dataset>| group.agree(rows.map(|rows| columns.select(rows)).transpose());
        let (training, test) = (select(rows.training)?, select(rows.test)?);
        let moments = match args.is_scaled() || args.standardize {
            true => group
                .gather(Ok(training.as_ref().map(Moments::of)))?
                .into_iter()
                .flatten()
                .reduce(Moments::merge),
            false => None,
        };
        let frame =
            frame.or_else(|| Some(Frame::new(args, &task.model, moments.as_ref()?))).unwrap_or_default();
        let sizes = moments.map(|moments| Sizes::new(task.model.fit(), &moments, &frame));
        let training = training.map(|rows| frame.apply(rows)).transpose();
        let training = group.agree(training.with_context(|| args.unusable(task.loss)))?;
        let model = match columns.are_all_kept() && frame == Frame::default() {
            true => task.model.clone(),
            false => task::model(task.loss, task::census(training.as_ref(), group)?, args)?,
        };
        let share = training.map(|dataset| Problem::from_model(model.clone(), dataset)).transpose();
        let share = group.agree(share.with_context(|| args.unusable(task.loss)))?;
        Ok(Self { model, terms: args.terms(), frame, sizes, share, test })
    }

    pub fn is_penalised(&self) -> bool {
        self.model.penalty() != Penalty::none() || self.terms.l1 > 0.0
    }

    /// Whether there is surely a minimiser. The other losses only approach 0 as a prediction grows.
    pub fn has_minimiser(&self) -> bool {
        let is_boxed = (self.terms.upper - self.terms.lower).is_finite();
        self.is_penalised()
            || is_boxed
            || !matches!(self.model.fit(), Fit::Logistic | Fit::Multinomial | Fit::Poisson)
    }

    /// The same with `weight` for the penalty that was `auto`.
    pub fn with_weight(self, args: &Args, weight: f64) -> Result<Self> {
        if args.l1 == Weight::Auto {
            return Ok(Self { terms: Terms { l1: weight, ..self.terms }, ..self });
        }
        let share = self.share.map(|share| share.with_ridge(weight)).transpose()?;
        Ok(Self { model: self.model.with_ridge(weight)?, share, ..self })
    }

    /// This rank's rows.
    pub fn rows(&self) -> Option<&Dataset> {
        self.share.as_ref().map(Problem::dataset)
    }

    /// The part of the total weight that is this rank's: exactly 1 if it has them all.
    fn weight(&self) -> f64 {
        self.rows().map_or(0.0, |rows| rows.total_weight() / self.model.census().total_weight())
    }

    /// This rank's term of the objective, which is the sum of them.
    pub fn own_objective(&self) -> impl FnMut(&[f64], &mut [f64]) -> Result<f64> + use<> {
        let (mut share, weight) = (self.share.clone(), self.weight());
        move |x, gradient| {
            let Some(problem) = &mut share else {
                gradient.fill(0.0);
                return Ok(0.0);
            };
            let value = problem.evaluate(x, gradient)?;
            if weight != 1.0 {
                gradient.iter_mut().for_each(|slope| *slope *= weight);
            }
            Ok(weight * value)
        }
    }

    /// A smoothness constant of the whole objective: the sum of its terms' constants, rounded up.
    pub fn smoothness(&self, group: &Group) -> Result<f64> {
        let terms =
            group.gather(Ok(self.share.as_ref().map_or(0.0, |share| self.weight() * share.smoothness())))?;
        Ok(terms.iter().sum::<f64>() * (1.0 + 2.0 * (terms.len() - 1) as f64 * f64::EPSILON))
    }

    /// The scores on all training rows and on all test rows, of the model's `point`, which is the file's `x`.
    pub fn scores(&self, point: &[f64], x: &[f64], group: &Group) -> Result<[Score; 2]> {
        let score = |x: &[f64], rows: Option<&Dataset>| -> Result<Score> {
            let own = rows.map_or(Ok(Score::default()), |rows| self.model.score(x, rows));
            Ok(group.gather(own.map_err(Into::into))?.into_iter().fold(Score::default(), Score::merge))
        };
        Ok([score(point, self.rows())?, score(x, self.test.as_ref())?])
    }
}

//! This rank's rows, and the model that all ranks agree on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use spgm_core::Oracle;
use spgm_problems::libsvm::{IndexBase, Indices, Reader};
use spgm_problems::{Census, Dataset, Loss, Model, Problem, Score};

use super::args::{Args, STDIN, is_stdin};
use super::team::Team;

/// Up to this many whole labels are more likely classes than counts.
const FEW_LABELS: usize = 30;
/// A rank reads this far whatever the others find, so that a small file always reports its first fault.
const UNDISTURBED_BYTES: u64 = 1 << 20;

pub struct Data {
    pub loss: Loss,
    pub model: Model,
    pub index_base: usize,
    /// `None` on a rank without rows, as is `test`.
    share: Option<Problem>,
    test: Option<Dataset>,
}

impl Data {
    pub fn load(args: &Args, team: &Team) -> Result<Self> {
        let reader = Reader::new().with_index_base(args.index_base.unwrap_or_default());
        let reader = args.columns.into_iter().fold(reader, |reader, columns| reader.with_columns(columns));
        let (dataset, indices) = read(reader, &args.files, team)?;
        let censuses = team.gather(Ok(dataset.as_ref().map(Census::of)))?;
        let census = censuses.into_iter().flatten().reduce(Census::merge).context("there are no rows")?;

        let loss = args.loss.unwrap_or_else(|| default_loss(&census, team));
        let unusable = || format!("cannot use {} with the {loss} loss", args.data_name());
        let model = Model::of_loss(loss, census).with_context(unusable)?;
        let model = args.ridge.into_iter().try_fold(model, Model::with_ridge)?;
        let model = if args.intercept { model.with_intercept() } else { model };
        let share = dataset.map(|dataset| Problem::from_model(model.clone(), dataset)).transpose();
        let share = team.agree(share.with_context(unusable))?;

        let mut data = Self { loss, model, index_base: indices.base(), share, test: None };
        if let Some(path) = &args.test {
            data.test = data.read_test(path, args.index_base.is_some(), team)?;
        }
        Ok(data)
    }

    fn read_test(&self, path: &Path, base_was_given: bool, team: &Team) -> Result<Option<Dataset>> {
        let base = if self.index_base == 0 { IndexBase::Zero } else { IndexBase::One };
        let unusable = || format!("cannot score {}, with indices from {}", path.display(), self.index_base);
        let (dataset, indices) =
            read(Reader::new().with_index_base(base), &[path.to_owned()], team).with_context(unusable)?;
        if let Some(declared) = indices.declared_base().filter(|_| !base_was_given) {
            ensure!(declared == self.index_base, "{}: it declares that they start at {declared}", unusable());
        }
        let labels = dataset.as_ref().map_or(&[][..], Dataset::labels);
        team.agree(
            self.model.check_labels(labels).with_context(|| format!("cannot score {}", path.display())),
        )?;
        let found = team.gather(Ok(dataset.as_ref().map(Dataset::columns)))?.into_iter().flatten().max();
        let columns = self.model.census().columns();
        if let Some(found) = found.filter(|&found| found > columns) {
            let path = path.display();
            team.note(format_args!(
                "warning: {path} has {found} columns; those past the model's {columns} are ignored"
            ));
        }
        Ok(dataset)
    }

    /// This rank's rows.
    pub fn rows(&self) -> Option<&Dataset> {
        self.share.as_ref().map(Problem::dataset)
    }

    /// The part of all rows that are this rank's: exactly 1 if it has them all.
    fn weight(&self) -> f64 {
        self.rows().map_or(0.0, |rows| rows.rows() as f64 / self.model.census().rows() as f64)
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
    pub fn smoothness(&self, team: &Team) -> Result<f64> {
        let terms =
            team.gather(Ok(self.share.as_ref().map_or(0.0, |share| self.weight() * share.smoothness())))?;
        Ok(terms.iter().sum::<f64>() * (1.0 + 2.0 * (terms.len() - 1) as f64 * f64::EPSILON))
    }

    /// The scores of `x` on all training rows and on all test rows.
    pub fn scores(&self, x: &[f64], team: &Team) -> Result<[Score; 2]> {
        let score = |rows: Option<&Dataset>| -> Result<Score> {
            let own = rows.map_or(Ok(Score::default()), |rows| self.model.score(x, rows));
            Ok(team.gather(own.map_err(Into::into))?.into_iter().fold(Score::default(), Score::merge))
        };
        Ok([score(self.rows())?, score(self.test.as_ref())?])
    }
}

/// This rank's share of `paths`, and the indices of all shares.
fn read(reader: Reader, paths: &[PathBuf], team: &Team) -> Result<(Option<Dataset>, Indices)> {
    let (rank, ranks) = team.place();
    let share =
        team.unless_called_off(|is_called_off| match paths {
            [path] if is_stdin(path) => Ok(reader.read_unsettled(STDIN, std::io::stdin())?),
            _ => Ok(reader
                .read_share(paths, rank, ranks, |bytes| bytes < UNDISTURBED_BYTES || !is_called_off())?),
        })?;
    let indices = team.gather(Ok(share.indices()))?.into_iter().fold(Indices::default(), Indices::merge);
    Ok((team.agree(share.into_dataset(indices).map_err(Into::into))?, indices))
}

fn default_loss(census: &Census, team: &Team) -> Loss {
    let labels = census.classes().unwrap_or_default();
    if (3..=FEW_LABELS).contains(&labels.len()) && labels.iter().all(|label| label.fract() == 0.0) {
        team.note(format_args!(
            "warning: fitting least squares to {} whole-number labels; if they are classes, use --loss multinomial",
            labels.len()
        ));
    }
    Loss::default_for(census)
}

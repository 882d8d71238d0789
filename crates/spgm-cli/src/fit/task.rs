//! The rows as they were read, and the model of all their columns that all ranks agree on.

use anyhow::{Context, Result, bail, ensure};
use spgm_problems::{Census, Dataset, Fit, Loss, Model, Penalty};

use super::args::Args;
use super::group::Group;
use super::loading;
use super::notation::{Layout, Notation, TableLayout};
use super::text::listed;
use crate::model_file::Class;

/// Up to this many whole labels are more likely classes than counts.
const FEW_LABELS: usize = 30;

/// This rank's rows. Either is `None` on a rank that has none.
pub struct Rows {
    pub training: Option<Dataset>,
    pub test: Option<Dataset>,
}

/// What is to be fitted, in the terms of the files.
pub struct Task {
    pub loss: Loss,
    pub model: Model,
    notation: Notation,
}

impl Task {
    pub fn load(args: &Args, group: &Group) -> Result<(Self, Rows)> {
        let (training, notation) = loading::training(args, group)?;
        let census = census(training.as_ref(), group)?;
        let loss = args.loss.unwrap_or_else(|| default_loss(&census, &notation, group));
        let model = check_words(loss, &census, &notation.words)
            .and_then(|()| model(loss, census, args))
            .with_context(|| args.unusable(loss))?;
        let mut task = Self { loss, model, notation };
        let training = task.drop_references(training, args, group)?;
        let test = args.test.as_deref().map_or(Ok(None), |path| {
            let test = loading::test(path, &task.notation, args, group)?;
            task.check_test(test.as_ref(), &path.display().to_string(), group).map(|()| test)
        })?;
        Ok((task, Rows { training, test }))
    }

    /// The levels of a category sum to 1, as an intercept does. A ridge or Huber term picks one of the
    /// minimisers that this leaves, and treats all levels alike. Without one, a level has to go.
    fn drop_references(
        &mut self,
        rows: Option<Dataset>,
        args: &Args,
        group: &Group,
    ) -> Result<Option<Dataset>> {
        let is_needed = self.model.penalty() == Penalty::none() && !args.has_auto_ridge();
        let Layout::Table(table) = &mut self.notation.layout else { return Ok(rows) };
        let (encoding, dropped) = table.encoding.with_references(args.intercept);
        if !is_needed || dropped.is_empty() || encoding.columns() == 0 {
            return Ok(rows);
        }
        let names = table.column_names();
        group.note(format_args!(
            "note: these reference levels have no coefficient, and the other levels are compared with them: {}",
            listed(dropped.iter().map(|&column| &names[column]))
        ));
        let kept: Vec<usize> =
            (0..names.len()).filter(|column| dropped.binary_search(column).is_err()).collect();
        let rows =
            group.agree(rows.map(|rows| rows.select_columns(&kept)).transpose().map_err(Into::into))?;
        table.encoding = encoding;
        self.model = model(self.loss, census(rows.as_ref(), group)?, args)?;
        Ok(rows)
    }

    fn check_test(&self, test: Option<&Dataset>, name: &str, group: &Group) -> Result<()> {
        let labels = self.model.check_labels(test.map_or(&[], Dataset::labels));
        group.agree(labels.with_context(|| format!("cannot score {name}")))?;
        let found = group.gather(Ok(test.map(Dataset::columns)))?.into_iter().flatten().max();
        let columns = self.model.census().columns();
        if let Some(found) = found.filter(|&found| found > columns) {
            group.note(format_args!(
                "warning: {name} has {found} columns; those past the model's {columns} are ignored"
            ));
        }
        Ok(())
    }

    pub fn classes(&self) -> Vec<Class> {
        let class = |&label: &f64| match &self.notation.words[..] {
            [] => Class::Number(label),
            words => Class::Word(words[label as usize].clone()),
        };
        self.model.classes().iter().map(class).collect()
    }

    /// Each class as it was first written.
    pub fn class_names(&self) -> Vec<String> {
        let spelling =
            |class: &Class| self.notation.spellings.iter().find(|(label, _)| Class::Number(*label) == *class);
        let name =
            |class: &Class| spelling(class).map_or_else(|| class.to_string(), |(_, text)| text.clone());
        self.classes().iter().map(name).collect()
    }

    pub fn table(&self) -> Option<&TableLayout> {
        if let Layout::Table(table) = &self.notation.layout { Some(table) } else { None }
    }

    pub fn index_base(&self) -> Option<usize> {
        if let Layout::Libsvm { index_base } = self.notation.layout { Some(index_base) } else { None }
    }

    /// What the file calls each of these columns: its name, or else its number or index there.
    pub fn names_in_file(&self, columns: impl Iterator<Item = usize>) -> Vec<String> {
        match &self.notation.layout {
            Layout::Libsvm { index_base } => {
                columns.map(|column| (column + index_base).to_string()).collect()
            }
            Layout::Table(table) => {
                let names = table.column_names();
                columns.map(|column| names[column].clone()).collect()
            }
        }
    }
}

/// The census of all ranks' rows.
pub fn census(own: Option<&Dataset>, group: &Group) -> Result<Census> {
    group
        .gather(Ok(own.map(Census::of)))?
        .into_iter()
        .flatten()
        .reduce(Census::merge)
        .context("there are no rows")
}

/// The model of the options. Until a ridge weight is chosen it has the loss's own.
pub fn model(loss: Loss, census: Census, args: &Args) -> Result<Model> {
    let model = Model::of_loss(loss, census)?;
    let model = args.given_ridge().into_iter().try_fold(model, Model::with_ridge)?;
    let model = args.quantile.into_iter().try_fold(model, Model::with_quantile)?;
    Ok(if args.intercept { model.with_intercept() } else { model })
}

/// The model would see the words' positions, and speak of those.
fn check_words(loss: Loss, census: &Census, words: &[String]) -> Result<()> {
    let labels = census.classes().unwrap_or_default();
    let classes: Vec<&String> = labels.iter().filter_map(|&label| words.get(label as usize)).collect();
    match (loss.fit(), &classes[..]) {
        (_, []) => {}
        // FALSE and TRUE are at the positions 0 and 1.
        (fit, _)
            if !fit.is_classifier() && words.iter().map(|word| word.to_lowercase()).eq(["false", "true"]) => {
        }
        (fit, _) if !fit.is_classifier() => bail!("its labels are words, not numbers: {}", listed(classes)),
        (_, [only]) => bail!("every label is `{only}`, and a classifier needs two classes"),
        (fit, _) => ensure!(
            fit == Fit::Multinomial || classes.len() == 2,
            "it needs two classes, but the labels are {}; use --loss multinomial",
            listed(classes)
        ),
    }
    Ok(())
}

fn default_loss(census: &Census, notation: &Notation, group: &Group) -> Loss {
    let labels = census.classes().unwrap_or_default();
    if !notation.words.is_empty() {
        return if labels.len() > 2 { Loss::Multinomial } else { Loss::Logistic };
    }
    if (3..=FEW_LABELS).contains(&labels.len()) && labels.iter().all(|label| label.fract() == 0.0) {
        group.note(format_args!(
            "warning: fitting least squares to {} whole-number labels; if they are classes, use --loss multinomial",
            labels.len()
        ));
    }
    Loss::default_for(census)
}

//! The result as JSON, which is also the model that `predict` reads.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use spgm_problems::{Loss, Score};

use super::{Involved, Report};
use crate::fit::Job;
use crate::fit::columns::Columns;
use crate::fit::notation::TableLayout;
use crate::model_file::SparseVector;
use crate::output::Pending;

/// Up to this many variables are always written in full, which takes 4 MB if most are zero.
const ALWAYS_DENSE: usize = 1_000_000;
/// More are written by their non-zeros if at most one in this many is one.
const SPARSE_FROM_ONE_IN: usize = 10;

#[derive(Serialize)]
struct Whole<'a> {
    #[serde(flatten)]
    rest: Value,
    /// It is written as it is expanded, since empty columns can make it very long.
    x: Option<Expanded<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sparse_x: Option<SparseVector>,
    /// They stand as `x` does, or as the `values` of `sparse_x`.
    #[serde(skip_serializing_if = "Option::is_none")]
    standard_errors: Option<Errors<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Errors<'a> {
    Dense(Expanded<'a>),
    Sparse(Vec<f64>),
}

/// A number for each of the method's variables, and the one for those of the columns that were left out.
struct Expanded<'a>(&'a Columns, &'a [f64], f64);

impl Serialize for Expanded<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.expand(self.1, self.2))
    }
}

fn scored(score: Score) -> Value {
    let mut scored = json!({ "rows": score.rows(), "accuracy": score.accuracy(), "mean_squared_error": score.mean_squared_error() });
    if let Some(deviance) = score.mean_deviance() {
        scored["mean_deviance"] = deviance.into();
    }
    scored
}

impl Report<'_> {
    pub(super) fn write_json(&self, path: &Path) -> Result<()> {
        let mut sink = BufWriter::with_capacity(1 << 16, Pending::create(path)?);
        let sparse_x = self.sparse_x();
        let (columns, x) = (self.job.columns, &self.fitted.x);
        let standard_errors = self.standard_errors.as_ref().map(|errors| match sparse_x {
            None => Errors::Dense(Expanded(columns, errors, f64::NAN)),
            Some(_) => Errors::Sparse(
                errors.iter().zip(x).filter(|(_, x)| **x != 0.0).map(|(error, _)| *error).collect(),
            ),
        });
        let x = sparse_x.is_none().then_some(Expanded(columns, x, 0.0));
        let whole = Whole { rest: self.all_but_x(), x, sparse_x, standard_errors };
        let written = serde_json::to_writer(&mut sink, &whole)
            .map_err(Into::into)
            .and_then(|()| writeln!(sink))
            .and_then(|()| sink.into_inner().map_err(|error| error.into_error()));
        let name =
            if path == Path::new("-") { "to standard output".into() } else { path.display().to_string() };
        written.with_context(|| format!("cannot write {name}"))?.commit()
    }

    fn sparse_x(&self) -> Option<SparseVector> {
        let length = self.job.task.model.dimension();
        (length > ALWAYS_DENSE && self.nonzeros() <= length / SPARSE_FROM_ONE_IN).then(|| {
            let nonzero = self.fitted.x.iter().enumerate().filter(|(_, x)| **x != 0.0);
            let (indices, values) =
                nonzero.map(|(variable, x)| (self.job.columns.in_whole(variable), *x)).unzip();
            SparseVector { length, indices, values }
        })
    }

    fn all_but_x(&self) -> Value {
        let (Job { args, task, data, .. }, fitted) = (self.job, self.fitted);
        let is_classifier = task.model.fit().is_classifier();
        let table = task.table();
        let files: Vec<_> = args.files.iter().map(|file| file.to_string_lossy()).collect();
        let intercept = match self.variables().1 {
            [] => Value::Null,
            [only] => json!(only),
            several => json!(several),
        };
        json!({
            "file": files.first(),
            "files": files,
            "rows": task.model.census().rows(),
            "columns": task.model.census().columns(),
            "index_base": task.index_base(),
            "column_names": table.filter(|table| table.has_header()).map(TableLayout::column_names),
            "table": table.map(|table| &table.schema),
            "style": table.map(|table| table.style),
            "encoding": table.map(|table| &table.encoding),
            "dropped_rows": table.map(|table| table.dropped_rows.len()),
            "weights": args.weights.as_ref().map(|weights| weights.to_string_lossy()),
            "classes": is_classifier.then(|| task.classes()),
            "class_names": is_classifier.then(|| task.class_names()),
            "loss": task.loss.name(),
            "quantile": (task.loss == Loss::Quantile).then(|| data.model.quantile()),
            "ridge": data.model.penalty().ridge(),
            "l1": data.terms.l1,
            "lower": data.terms.lower,
            "upper": data.terms.upper,
            "standardized": args.standardize,
            "collinear": Involved::collinear(self.job).map(|involved| involved.to_json()),
            "cv": self.job.selection,
            "method": args.method().name(),
            "ranks": self.ranks,
            "smoothness": self.smoothness,
            "status": fitted.status.name(),
            "message": fitted.status.to_string(),
            "converged": fitted.is_success,
            "evaluations": fitted.evaluations,
            "value": fitted.value,
            "gradient_norm": fitted.gradient_norm,
            "bound": fitted.claims.bound,
            "slack": fitted.claims.slack,
            "withdrawn": fitted.withdrawal.map(|cause| cause.to_string()),
            "not_enclosed": self.obstacle().map(|obstacle| obstacle.to_json()),
            "radius": self.radius(),
            "gap_bound": self.gap_bound(),
            "intercept": intercept,
            "nonzeros": self.nonzeros(),
            "training": scored(self.scores[0]),
            "test": args.test.as_ref().map(|_| scored(self.scores[1])),
        })
    }
}

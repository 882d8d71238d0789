//! Why no gap was proved, in terms of the file's columns.

use std::collections::BTreeSet;
use std::fmt;

use serde_json::{Value, json};
use spgm_core::OpenCause;

use crate::fit::Job;
use crate::fit::text::listed;

/// What takes part in a direction.
pub struct Involved {
    columns: Vec<String>,
    has_intercept: bool,
}

impl Involved {
    /// From columns of the file, and `None` for an intercept.
    fn new(job: Job<'_>, columns: BTreeSet<Option<usize>>) -> Self {
        Self {
            has_intercept: columns.contains(&None),
            columns: job.task.names_in_file(columns.into_iter().flatten()),
        }
    }

    /// `None` if no column is collinear with another or with the intercept.
    pub(in crate::fit) fn collinear(job: Job<'_>) -> Option<Self> {
        let kept = job.data.model.census().columns();
        let in_file = |&column: &usize| job.columns.of_variable(column).filter(|_| column < kept);
        (job.collinear.len() > 1).then(|| Self::new(job, job.collinear.iter().map(in_file).collect()))
    }

    pub fn to_json(&self) -> Value {
        json!({ "columns": self.columns, "intercept": self.has_intercept })
    }
}

impl fmt::Display for Involved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = match &self.columns[..] {
            [] => None,
            [_] => Some(format!("the column {}", listed(&self.columns))),
            _ => Some(format!("the columns {}", listed(&self.columns))),
        };
        let parts = columns.into_iter().chain(self.has_intercept.then(|| "the intercept".into()));
        f.write_str(&parts.collect::<Vec<_>>().join(" and "))
    }
}

pub struct Obstacle {
    cause: OpenCause,
    /// In the direction along which no minimiser could be enclosed.
    involved: Involved,
}

impl Obstacle {
    pub fn new(job: Job<'_>, cause: OpenCause, variables: &BTreeSet<usize>) -> Self {
        let columns = variables.iter().map(|&variable| job.columns.of_variable(variable));
        Self { cause, involved: Involved::new(job, columns.collect()) }
    }

    pub fn to_json(&self) -> Value {
        let mut json = self.involved.to_json();
        json["cause"] = self.cause.name().into();
        json
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let involved = self.involved.to_string();
        let along = if involved.is_empty() { involved } else { format!(" along {involved}") };
        match self.cause {
            OpenCause::Flat => write!(
                f,
                "the objective is flat{along}, as when columns are collinear or separate some rows; \
                 leave one of them out, or add --ridge"
            ),
            OpenCause::Falling => write!(
                f,
                "the objective may keep falling{along}, as when the classes are separable; add --ridge or --l1"
            ),
            _ => f.write_str("too many coefficients are free for a proof without a penalty; add --ridge"),
        }
    }
}

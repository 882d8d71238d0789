//! Why no gap was proved, in terms of the file's columns.

use std::collections::BTreeSet;
use std::fmt;

use serde_json::{Value, json};
use spgm_core::{NotEnclosed, OpenCause};

use crate::fit::Job;
use crate::fit::text::listed;

pub struct Obstacle {
    cause: OpenCause,
    /// Those that take part in the direction along which no minimiser could be enclosed.
    columns: Vec<String>,
    has_intercept: bool,
}

impl Obstacle {
    pub fn new(job: Job<'_>, not_enclosed: &NotEnclosed) -> Self {
        let direction = not_enclosed.direction().unwrap_or_default();
        let moved = (0..direction.len()).filter(|&variable| direction[variable] != 0.0);
        let columns: BTreeSet<Option<usize>> =
            moved.map(|variable| job.columns.of_variable(variable)).collect();
        Self {
            cause: not_enclosed.cause(),
            has_intercept: columns.contains(&None),
            columns: job.task.names_in_file(columns.into_iter().flatten()),
        }
    }

    pub fn to_json(&self) -> Value {
        json!({ "cause": self.cause.name(), "columns": self.columns, "intercept": self.has_intercept })
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = match &self.columns[..] {
            [] => None,
            [_] => Some(format!("the column {}", listed(&self.columns))),
            _ => Some(format!("the columns {}", listed(&self.columns))),
        };
        let parts = columns.into_iter().chain(self.has_intercept.then(|| "the intercept".into()));
        let along =
            parts.reduce(|a, b| format!("{a} and {b}")).map_or(String::new(), |all| format!(" along {all}"));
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

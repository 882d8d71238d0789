//! What is read back from the JSON that `fit` writes. Earlier releases wrote fewer keys.

use std::fmt;
use std::io::{BufReader, Read};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use spgm_problems::table::{Encoding, Role, Schema, Style};

const NOT_A_MODEL: &str = "this is not the JSON of a solve, as --output and --json write it";

/// The label of a class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Class {
    Number(f64),
    Word(String),
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Word(word) => word.fmt(f),
        }
    }
}

/// A long vector, by its entries that are not zero.
#[derive(Serialize, Deserialize)]
pub struct SparseVector {
    pub length: usize,
    /// From 0, rising.
    pub indices: Vec<usize>,
    pub values: Vec<f64>,
}

/// The coefficients of each output, and then any intercepts.
pub enum Variables {
    Dense(Vec<f64>),
    Sparse(SparseVector),
}

impl Variables {
    pub fn length(&self) -> usize {
        match self {
            Self::Dense(x) => x.len(),
            Self::Sparse(x) => x.length,
        }
    }

    #[inline]
    pub fn at(&self, index: usize) -> f64 {
        match self {
            Self::Dense(x) => x[index],
            Self::Sparse(x) => x.indices.binary_search(&index).map_or(0.0, |k| x.values[k]),
        }
    }
}

/// A start needs only the variables, so all else may be missing.
#[derive(Deserialize)]
pub struct ModelFile {
    x: Option<Vec<f64>>,
    sparse_x: Option<SparseVector>,
    pub intercept: Option<IgnoredAny>,
    pub loss: Option<String>,
    pub columns: Option<usize>,
    pub index_base: Option<usize>,
    pub classes: Option<Vec<Class>>,
    pub class_names: Option<Vec<String>>,
    pub table: Option<Schema>,
    pub style: Option<Style>,
    /// Without one, every feature is a number.
    pub encoding: Option<Encoding>,
    pub converged: Option<bool>,
}

impl ModelFile {
    /// Reads at most `limit` bytes. A shell may have saved the file as UTF-16.
    pub fn read(input: impl Read, limit: u64) -> Result<(Self, Variables)> {
        let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(input);
        let mut file: Self =
            serde_json::from_reader(BufReader::new(text.take(limit))).context(NOT_A_MODEL)?;
        let variables = match (file.x.take(), file.sparse_x.take()) {
            (Some(x), _) => Variables::Dense(x),
            (None, Some(x)) => {
                let is_in_order = x.indices.is_sorted_by(|a, b| a < b) && x.indices.last() < Some(&x.length);
                ensure!(is_in_order && x.indices.len() == x.values.len(), "its `sparse_x` is damaged");
                Variables::Sparse(x)
            }
            (None, None) => bail!("{NOT_A_MODEL}: it has no `x`"),
        };
        if let Some(columns) = file.columns.filter(|&columns| columns > 0) {
            ensure!(file.describes(columns), "its `table` does not describe {columns} features");
        }
        Ok((file, variables))
    }

    fn describes(&self, columns: usize) -> bool {
        let Some(schema) = &self.table else { return self.encoding.is_none() };
        let features = schema.columns(Role::Feature).count();
        let suits = |encoding: &Encoding| {
            encoding.is_valid() && (encoding.features(), encoding.columns()) == (features, columns)
        };
        schema.is_valid() && self.encoding.as_ref().map_or(features == columns, suits)
    }

    /// For each column of the matrix, the name of its feature and any level, if the table had a header.
    pub fn sources(&self) -> Option<Vec<(String, Option<&str>)>> {
        let names = self.table.as_ref()?.names(Role::Feature)?;
        match &self.encoding {
            Some(encoding) => {
                encoding.sources().map(|(k, level)| Some((names.get(k)?.clone(), level))).collect()
            }
            None => Some(names.into_iter().map(|name| (name, None)).collect()),
        }
    }
}

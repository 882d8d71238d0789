//! What is read back from the JSON that `fit` writes. Earlier releases wrote fewer keys.

use std::fmt;
use std::io::{BufReader, Read};

use anyhow::{Context, Result};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use spgm_problems::table::{Role, Schema};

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

/// A start needs only `x`, so all else may be missing.
#[derive(Deserialize)]
pub struct ModelFile {
    pub x: Vec<f64>,
    pub intercept: Option<IgnoredAny>,
    pub loss: Option<String>,
    pub columns: Option<usize>,
    pub index_base: Option<usize>,
    pub classes: Option<Vec<Class>>,
    pub class_names: Option<Vec<String>>,
    pub table: Option<Schema>,
    pub converged: Option<bool>,
}

impl ModelFile {
    /// Reads at most `limit` bytes. A shell may have saved the file as UTF-16.
    pub fn read(input: impl Read, limit: u64) -> Result<Self> {
        let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(input);
        serde_json::from_reader(BufReader::new(text.take(limit)))
            .context("this is not the JSON of a solve, as --output and --json write it")
    }

    pub fn column_names(&self) -> Option<Vec<String>> {
        self.table.as_ref()?.names(Role::Feature)
    }
}

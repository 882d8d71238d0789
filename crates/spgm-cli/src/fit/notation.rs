//! How the training rows were written.

use spgm_problems::table::{Encoding, Role, Schema, Style};

/// All ranks have the same.
pub struct Notation {
    pub layout: Layout,
    /// If the labels are words: those words, whose positions are the dataset's labels.
    pub words: Vec<String>,
    /// Otherwise how each label was first written.
    pub spellings: Vec<(f64, String)>,
}

pub enum Layout {
    Libsvm { index_base: usize },
    Table(TableLayout),
}

pub struct TableLayout {
    pub schema: Schema,
    pub style: Style,
    pub encoding: Encoding,
    /// The rows with a missing value, from 0, rising.
    pub dropped_rows: Vec<u64>,
}

impl TableLayout {
    /// For each column of the matrix, the name or else the number of its feature, and any level.
    pub fn sources(&self) -> Vec<(String, Option<&str>)> {
        let numbers = || self.schema.columns(Role::Feature).map(|column| (column + 1).to_string()).collect();
        let names: Vec<String> = self.schema.names(Role::Feature).unwrap_or_else(numbers);
        self.encoding.sources().map(|(feature, level)| (names[feature].clone(), level)).collect()
    }

    /// The same as `age` or `sex=male`.
    pub fn column_names(&self) -> Vec<String> {
        let name = |(name, level): (String, Option<&str>)| match level {
            Some(level) => format!("{name}={level}"),
            None => name,
        };
        self.sources().into_iter().map(name).collect()
    }

    pub fn has_header(&self) -> bool {
        self.schema.names(Role::Label).is_some()
    }
}

//! How the training rows were written.

use spgm_problems::table::Schema;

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
    Table(Schema),
}

//! Reads datasets in the LIBSVM (SVMlight) text format, and vectors with one number a line.
//!
//! A row is a label followed by `index:value` pairs:
//!
//! ```text
//! +1 1:0.5 4:-2e3   # a comment
//! -1 qid:7 3:.25 2:1
//! ```
//!
//! Line ends, UTF-16 and compression are detected from the content. Whatever is ambiguous or wrong
//! is a [`ReadError`] with the file, line, column and [`Cause`]. The page `docs/file-format.md` of
//! the repository lists every accepted form, error and limit.

pub(crate) mod archive;
pub(crate) mod decode;
#[cfg(feature = "compression")]
mod decompress;
mod diagnose;
mod error;
mod indices;
pub(crate) mod limits;
mod lines;
mod range;
mod reader;
mod share;
mod source;
pub(crate) mod spellings;
mod stream;
mod syntax;
mod table;
mod vector;

pub use error::{Cause, ReadError};
pub use indices::{IndexBase, Indices};
pub use reader::Reader;
pub use share::Share;
pub use stream::for_each_row;
pub use vector::{read_vector, read_vector_path};

//! Reads CSV and TSV files as people save them.
//!
//! An [`Input`] tells a table from LIBSVM text. A [`Table`] finds the delimiter, the header and the
//! first row. A [`Schema`] says what each column is for. [`Rows`] then streams the rows, and a
//! [`Collector`] makes a [`Dataset`](crate::Dataset) of them. A [`Survey`] does that for features
//! that need not be numbers. Its [`Encoding`] and the rows' [`Style`] let later tables be read alike.
//!
//! ```
//! use spgm_problems::table::{Collector, Dialect, Input, Table};
//!
//! let text = "Trial 7\n\ndose;age;outcome\n0,5;31;well\n1,25;45;ill\n";
//! let table = Table::open(Input::new("trial", text.as_bytes())?, Dialect::default(), &[])?;
//! let schema = table.schema(None, None, &[])?;
//! let mut collector = Collector::new(&schema);
//! collector.append(&mut table.rows(&schema, &[])?)?;
//! let collected = collector.finish()?;
//! assert_eq!(collected.words, ["ill", "well"]);
//! assert!(collected.dataset.unwrap().row(1).eq([(0, 1.25), (1, 45.0)]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! What is wrong or ambiguous is a [`TableError`] with the line, the column and the [`Cause`]. What
//! is skipped or assumed is told in [`Rows::notes`]. The page `docs/file-format.md` of the repository
//! has the rules. Compression, UTF-16 and the size limits are those of [`libsvm`](crate::libsvm).

mod cell;
mod collect;
mod date;
mod delimiter;
mod dialect;
mod encoder;
mod encoding;
mod error;
mod header;
mod input;
mod labels;
mod layout;
mod lines;
mod lone;
mod number;
mod records;
mod row_names;
mod rows;
mod schema;
mod store;
mod style;
mod survey;

pub use collect::{Collected, Collector};
pub use dialect::{DecimalMark, Dialect};
pub use encoder::{Encoded, Encoder};
pub use encoding::Encoding;
pub use error::{Cause, TableError};
pub use input::{Format, Input};
pub use layout::Table;
pub use rows::Rows;
pub use schema::{Role, Schema};
pub use style::Style;
pub use survey::{Survey, Surveyed};

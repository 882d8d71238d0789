//! Opening data files, and the options that say how a table is written.

use std::path::Path;

use anyhow::Result;
use spgm_problems::libsvm::IndexBase;
use spgm_problems::table::{DecimalMark, Dialect, Format, Input, Schema, Style, Table, TableError};

use crate::advice::advise;

/// What messages call the input `-`.
pub const STDIN: &str = "standard input";

/// The heading of the options for tables.
pub const TABLES: &str = "Tables (CSV and TSV)";

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name_of(path: &Path) -> String {
    if is_stdin(path) { STDIN.into() } else { path.display().to_string() }
}

pub fn open(path: &Path) -> Result<Input<'static>> {
    Ok(if is_stdin(path) { Input::new(STDIN, std::io::stdin()) } else { Input::open(path) }?)
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = TABLES)]
pub struct TableArgs {
    /// The column of labels, by name or by number from 1 [default for fit: the last]
    #[arg(long, value_name = "NAME|NUMBER")]
    pub label: Option<String>,
    /// A column to leave out; give it once for each, or a list with commas
    #[arg(long, value_name = "NAME|NUMBER")]
    ignore: Vec<String>,
    /// The character between cells, or `tab`; a space stands for any run of them [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "point|comma", value_parser = decimal_mark)]
    decimal: Option<DecimalMark>,
    /// Whether the first row names the columns [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// The number of lines above the table [default: detected]
    #[arg(long, value_name = "N")]
    skip: Option<u64>,
}

impl TableArgs {
    /// Whether any option was given that only a table can use.
    pub fn is_given(&self) -> bool {
        self.label.is_some() || !self.ignore.is_empty() || self.dialect() != Dialect::default()
    }

    /// Whether `input` is a table. If its text does not tell, the options do, or else `presumed`.
    pub fn is_table(&self, input: &Input<'_>, presumed: bool) -> bool {
        self.delimiter.is_some()
            || input.format().map_or(presumed || self.is_given(), |format| format == Format::Table)
    }

    fn dialect(&self) -> Dialect {
        let mut dialect = Dialect::default();
        (dialect.delimiter, dialect.decimal_mark) = (self.delimiter, self.decimal);
        (dialect.has_header, dialect.skipped_lines) = (self.header, self.skip);
        dialect
    }

    /// A row near the top that has all the `expected` names is the header.
    pub fn open<'a>(&self, input: Input<'a>, expected: &[String]) -> Result<Table<'a>> {
        Table::open(input, self.dialect(), expected).map_err(advise)
    }

    /// For a table that is to be read as an earlier one was.
    pub fn open_like<'a>(&self, input: Input<'a>, schema: &Schema, style: Style) -> Result<Table<'a>> {
        Table::open_like(input, self.dialect(), schema, style).map_err(advise)
    }

    /// The columns of `--ignore`.
    pub fn ignored(&self, table: &Table<'_>) -> Result<Vec<usize>, TableError> {
        columns(table, &self.ignore)
    }
}

/// The columns of these lists. A name that contains commas is not taken for a list.
pub fn columns(table: &Table<'_>, lists: &[String]) -> Result<Vec<usize>, TableError> {
    let is_name = |text: &str| table.column(text).is_ok();
    let names = lists.iter().flat_map(|text| text.splitn(if is_name(text) { 1 } else { usize::MAX }, ','));
    names.map(|name| table.column(name)).collect()
}

pub fn index_base(text: &str) -> Result<IndexBase, &'static str> {
    match text {
        "0" => Ok(IndexBase::Zero),
        "1" => Ok(IndexBase::One),
        _ => Err("give 0 or 1"),
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        &[byte] if byte == b' ' || (byte.is_ascii_punctuation() && !b"\".+-".contains(&byte)) => Ok(byte),
        _ => Err("give `tab`, a space, or one punctuation mark that is not a quote or part of a number"),
    }
}

fn decimal_mark(text: &str) -> Result<DecimalMark, &'static str> {
    match text {
        "point" | "." => Ok(DecimalMark::Point),
        "comma" | "," => Ok(DecimalMark::Comma),
        _ => Err("give `point` or `comma`"),
    }
}

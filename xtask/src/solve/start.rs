//! The start: zero, a file of numbers, or the JSON of an earlier solve.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Deserialize;
use serde::de::IgnoredAny;
use spgm_problems::{Model, libsvm};

use super::args::{Args, STDIN, is_stdin};

/// A JSON file shows its brace within this many bytes.
const HEAD_BYTES: u64 = 256;
/// JSON is read up to this many bytes for each variable, and [`OTHER_BYTES`] more.
const NUMBER_BYTES: u64 = 64;
const OTHER_BYTES: u64 = 16 << 20;

/// What is used of our own JSON.
#[derive(Deserialize)]
struct Earlier {
    x: Vec<f64>,
    #[serde(default)]
    intercept: Option<IgnoredAny>,
}

/// The start, with its coefficients moved within the bounds.
pub fn load(args: &Args, model: &Model) -> Result<Vec<f64>> {
    let mut start =
        args.x0.as_deref().map_or_else(|| Ok(vec![0.0; model.dimension()]), |path| read(path, model))?;
    start[..model.coefficients()].iter_mut().for_each(|x| *x = x.clamp(args.terms.lower, args.terms.upper));
    Ok(start)
}

fn read(path: &Path, model: &Model) -> Result<Vec<f64>> {
    let name = if is_stdin(path) { STDIN.into() } else { path.display().to_string() };
    let mut input: Box<dyn Read> = if is_stdin(path) {
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(path).context(name.clone())?)
    };
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head).context(name.clone())?;
    // Byte-order marks and the zeros of UTF-16 are not graphic.
    let is_json = head.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{') && !is_packed(&head);
    let input = Cursor::new(head).chain(input);
    if is_json {
        from_json(input, model).context(name)
    } else {
        Ok(libsvm::read_vector(&name, input, model.dimension())?)
    }
}

/// gzip is the one archive whose mark has no graphic character.
fn is_packed(head: &[u8]) -> bool {
    head.starts_with(&[0x1f, 0x8b])
}

fn from_json(input: impl Read, model: &Model) -> Result<Vec<f64>> {
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(input);
    let text = BufReader::new(text.take(OTHER_BYTES + NUMBER_BYTES * model.dimension() as u64));
    let Earlier { mut x, intercept } =
        serde_json::from_reader(text).context("this is not the JSON of a solve")?;
    ensure!(
        intercept.is_none() || model.dimension() > model.coefficients(),
        "that solve had an intercept: give --intercept"
    );
    if intercept.is_none() && x.len() == model.coefficients() {
        x.resize(model.dimension(), 0.0);
    }
    ensure!(
        x.len() == model.dimension(),
        "`x` has length {}, but must have length {}: use the columns, loss and --intercept of that solve",
        x.len(),
        model.dimension()
    );
    Ok(x)
}

//! The start: zero, a file of numbers, or the JSON of an earlier fit.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Cursor, Read};
use std::iter::repeat_n;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use spgm_problems::{Model, libsvm};
use xxhash_rust::xxh3::Xxh3;

use super::args::Args;
use super::columns::Columns;
use super::task::Task;
use super::text::listed;
use crate::model_file::ModelFile;
use crate::source::{is_stdin, name_of};

/// A JSON file shows its brace within this many bytes.
const HEAD_BYTES: u64 = 256;
/// JSON is read up to this many bytes for each variable and its name, and [`OTHER_BYTES`] more.
const VARIABLE_BYTES: u64 = 512;
const OTHER_BYTES: u64 = 16 << 20;

/// The start for all the columns, with its coefficients moved within the bounds.
pub enum Start {
    /// Every coefficient has this value, and every intercept is 0. Very many take no memory.
    Uniform(f64),
    Given(Vec<f64>),
}

impl Start {
    pub fn load(args: &Args, task: &Task) -> Result<Self> {
        let within_bounds = |x: f64| x.clamp(args.lower, args.upper);
        let Some(path) = &args.x0 else { return Ok(Self::Uniform(within_bounds(0.0))) };
        let mut start = read(path, task)?;
        start[..task.model.coefficients()].iter_mut().for_each(|x| *x = within_bounds(*x));
        Ok(Self::Given(start))
    }

    /// The columns in which a coefficient is not 0; `None` for all.
    pub fn nonzero_columns(&self, model: &Model) -> Option<Vec<usize>> {
        match self {
            Self::Uniform(value) => (*value == 0.0).then(Vec::new),
            Self::Given(x) => {
                let nonzero = (0..model.coefficients()).filter(|&variable| x[variable] != 0.0);
                Some(nonzero.map(|variable| variable % model.census().columns()).collect())
            }
        }
    }

    pub fn hash(&self, model: &Model) -> u64 {
        let mut hasher = Xxh3::new();
        let add = |x: f64| hasher.update(&x.to_le_bytes());
        match self {
            Self::Uniform(value) => uniform(*value, model).for_each(add),
            Self::Given(x) => x.iter().copied().for_each(add),
        }
        hasher.digest()
    }

    /// The start of `model`, which has only the kept `columns`.
    pub fn restrict(self, columns: &Columns, model: &Model) -> Vec<f64> {
        match self {
            Self::Uniform(value) => uniform(value, model).collect(),
            Self::Given(x) => columns.restrict(x),
        }
    }
}

/// The variables of `model` with every coefficient at `value`, and every intercept at 0.
pub fn uniform(value: f64, model: &Model) -> impl Iterator<Item = f64> {
    repeat_n(value, model.coefficients()).chain(repeat_n(0.0, model.dimension() - model.coefficients()))
}

fn read(path: &Path, task: &Task) -> Result<Vec<f64>> {
    let (name, dimension) = (name_of(path), task.model.dimension());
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
        let earlier = ModelFile::read(input, OTHER_BYTES + VARIABLE_BYTES * dimension as u64);
        earlier.and_then(|earlier| from_earlier(earlier, task)).context(name)
    } else {
        Ok(libsvm::read_vector(&name, input, dimension)?)
    }
}

/// gzip is the one archive whose mark has no graphic character.
fn is_packed(head: &[u8]) -> bool {
    head.starts_with(&[0x1f, 0x8b])
}

/// Each coefficient must land on the class and the column that it was fitted for.
fn from_earlier(earlier: ModelFile, task: &Task) -> Result<Vec<f64>> {
    let (model, names) = (&task.model, earlier.column_names());
    let (classes, columns) = (task.classes(), model.census().columns());
    if let Some(then) = earlier.classes.filter(|_| !classes.is_empty()) {
        let (listed_then, listed_now) = (listed(&then), listed(&classes));
        ensure!(
            then == classes,
            "that solve had the classes {listed_then}, but these rows have {listed_now}"
        );
    }
    ensure!(
        earlier.intercept.is_none() || model.dimension() > model.coefficients(),
        "that solve had an intercept: give --intercept"
    );
    let mut x = earlier.x;
    if earlier.intercept.is_none() && x.len() == model.coefficients() {
        x.resize(model.dimension(), 0.0);
    }
    ensure!(
        x.len() == model.dimension(),
        "`x` has length {}, but must have length {}: use the columns, loss and --intercept of that solve",
        x.len(),
        model.dimension()
    );
    let then = earlier.columns.unwrap_or(columns);
    ensure!(then == columns, "that solve had {then} columns, but these rows have {columns}");
    if let Some((then, now)) = names.zip(task.column_names()) {
        let positions: HashMap<&String, usize> = then.iter().zip(0..columns).collect();
        let position = |name| {
            positions
                .get(name)
                .copied()
                .with_context(|| format!("that solve had no column {}", listed([name])))
        };
        let order: Vec<usize> = now.iter().map(position).collect::<Result<_>>()?;
        for vector in x[..model.coefficients()].chunks_exact_mut(columns) {
            let moved: Vec<f64> = order.iter().map(|&column| vector[column]).collect();
            vector.copy_from_slice(&moved);
        }
    }
    Ok(x)
}

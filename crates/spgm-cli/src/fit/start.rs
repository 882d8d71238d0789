//! The start: zero, a file of numbers, or the JSON of an earlier fit.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{Cursor, Read};
use std::iter::repeat_n;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use spgm_core::check_room;
use spgm_problems::{Model, libsvm};
use xxhash_rust::xxh3::Xxh3;

use super::args::Args;
use super::columns::Columns;
use super::notation::TableLayout;
use super::task::Task;
use super::text::listed;
use crate::model_file::{ModelFile, Variables};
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
        // Zeros that are never written take no memory.
        let outside = start[..task.model.coefficients()].iter_mut().filter(|x| within_bounds(**x) != **x);
        outside.for_each(|x| *x = within_bounds(*x));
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
fn uniform(value: f64, model: &Model) -> impl Iterator<Item = f64> {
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
        earlier.and_then(|(earlier, x)| from_earlier(&earlier, &x, task)).context(name)
    } else {
        Ok(libsvm::read_vector(&name, input, dimension)?)
    }
}

/// gzip is the one archive whose mark has no graphic character.
fn is_packed(head: &[u8]) -> bool {
    head.starts_with(&[0x1f, 0x8b])
}

/// Each coefficient must land on the class and the column that it was fitted for.
fn from_earlier(earlier: &ModelFile, x: &Variables, task: &Task) -> Result<Vec<f64>> {
    let (model, classes) = (&task.model, task.classes());
    if let Some(then) = earlier.classes.as_ref().filter(|_| !classes.is_empty()) {
        let (listed_then, listed_now) = (listed(then), listed(&classes));
        ensure!(
            *then == classes,
            "that solve had the classes {listed_then}, but these rows have {listed_now}"
        );
    }
    let (columns, intercepts) = (model.census().columns(), model.dimension() - model.coefficients());
    ensure!(earlier.intercept.is_none() || intercepts > 0, "that solve had an intercept: give --intercept");
    let by_name = places_by_name(earlier, task)?;
    let then = earlier.columns.unwrap_or(columns);
    ensure!(
        by_name.is_some() || then == columns,
        "that solve had {then} columns, but these rows have {columns}"
    );
    let vectors = model.coefficients() / columns;
    let split = vectors.saturating_mul(then);
    ensure!(
        x.length().checked_sub(split) == Some(intercepts)
            || (earlier.intercept.is_none() && x.length() == split),
        "`x` has length {}, but must have length {}: use the columns, loss and --intercept of that solve",
        x.length(),
        split.saturating_add(intercepts)
    );

    check_room(1, model.dimension())?;
    let mut start = vec![0.0; model.dimension()];
    let sources = (0..vectors).flat_map(|vector| {
        let place = |column: usize| by_name.as_ref().map_or(Some(column), |places| places[column]);
        (0..columns).map(move |column| Some(vector * then + place(column)?))
    });
    for (variable, source) in start.iter_mut().zip(sources.chain((split..x.length()).map(Some))) {
        // Zeros that are never written take no memory.
        if let Some(value) = source.map(|source| x.at(source)).filter(|value| value.to_bits() != 0) {
            *variable = value;
        }
    }
    Ok(start)
}

/// For each column its place in the earlier fit, if both tables have a header. A level may be new.
fn places_by_name(earlier: &ModelFile, task: &Task) -> Result<Option<Vec<Option<usize>>>> {
    let table = task.table().filter(|table| table.has_header() && earlier.columns.is_some());
    let Some((then, now)) = earlier.sources().zip(table.map(TableLayout::sources)) else { return Ok(None) };
    // Earlier releases dropped the `# ` of a first column.
    let bare = |name: &str| name.strip_prefix("# ").unwrap_or(name).to_owned();
    let places: HashMap<_, usize> =
        then.iter().zip(0..).map(|((name, level), k)| ((name.clone(), *level), k)).collect();
    let features: HashSet<&String> = then.iter().map(|(name, _)| name).collect();
    let place = |(name, level): (String, Option<&str>)| {
        let place = places.get(&(name.clone(), level)).or_else(|| places.get(&(bare(&name), level)));
        let is_new_level = level.is_some() && features.contains(&name);
        ensure!(place.is_some() || is_new_level, "that solve had no column {}", listed([name]));
        Ok(place.copied())
    };
    now.into_iter().map(place).collect::<Result<_>>().map(Some)
}

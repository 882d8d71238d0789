//! `cargo xtask data`: downloads or imports the real data sets.

mod download;
mod manifest;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use spgm_problems::libsvm::Reader;

use crate::output::{note, print, write_whole};

use manifest::all_sets;
pub use manifest::{DataSet, manifest};

/// Far above the largest of the sets, which is 2.3 MB.
const MAX_BYTES: u64 = 16 << 20;

/// The options of `cargo xtask data`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Import the files from this directory instead of downloading them
    #[arg(long, value_name = "DIR", conflicts_with = "mirror")]
    from: Option<PathBuf>,
    /// Download each file from URL/NAME instead of from the LIBSVM site
    #[arg(long, value_name = "URL")]
    mirror: Option<String>,
    /// Where the files go [default: data/ in the repository]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// The repository's `data/`, wherever the command is run from.
pub fn default_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("data")
}

/// The directory of LIBSVM files that a `--data` option means: itself, or its `libsvm/`.
pub fn locate(given: Option<&Path>) -> Result<PathBuf> {
    let Some(given) = given else { return Ok(default_directory()) };
    ensure!(given.is_dir(), "--data: {} is not a directory", given.display());
    let nested = given.join("libsvm");
    Ok(if nested.is_dir() { nested } else { given.to_owned() })
}

/// Fetches every set that is not yet in place, and fails if any is still missing. A directory or
/// a mirror need hold only the paper's.
pub fn run(args: &Args) -> Result<()> {
    if let Some(from) = &args.from {
        ensure!(from.is_dir(), "{} is not a directory", from.display());
    }
    let out = args.out.clone().unwrap_or_else(default_directory);
    fs::create_dir_all(&out)
        .and_then(|()| tempfile::tempfile_in(&out))
        .with_context(|| format!("cannot write to {}", out.display()))?;

    let mut missing = Vec::new();
    let is_copy = args.from.is_some() || args.mirror.is_some();
    for set in all_sets()? {
        match install(&set, args, &out) {
            Ok(outcome) => {
                let DataSet { name, rows, columns, loss, credit, .. } = &set;
                // The files are the result, so a report that cannot be written stops nothing.
                let _ = print(format_args!(
                    "{name:<17} {outcome:<10} {rows:>4} x {columns:<2}  {loss:<8}  {credit}"
                ));
            }
            Err(error) if is_copy && !set.in_paper => {
                note(format_args!("warning: `compare` will leave out {}: {error:#}", set.name));
            }
            Err(error) => {
                note(format_args!("{}: {error:#}", set.name));
                missing.push(set.name);
            }
        }
    }
    ensure!(
        missing.is_empty(),
        "could not get {}; try again, or import copies with `cargo xtask data --from DIR`",
        missing.join(", ")
    );
    Ok(())
}

/// Puts `set` in `out`, and returns the word for how.
fn install(set: &DataSet, args: &Args, out: &Path) -> Result<&'static str> {
    let target = out.join(&set.name);
    if load(&target).and_then(|bytes| check(set, &set.name, &bytes)).is_ok() {
        return Ok("present");
    }
    let (source, bytes, outcome) = if let Some(from) = &args.from {
        let path = from.join(&set.name);
        (path.display().to_string(), load(&path)?, "imported")
    } else {
        let address = match &args.mirror {
            Some(mirror) => format!("{}/{}", mirror.trim_end_matches('/'), set.name),
            None => set.address.clone(),
        };
        let bytes = download::fetch(&address).with_context(|| format!("cannot download {address}"))?;
        (address, bytes, "downloaded")
    };
    check(set, &source, &bytes)?;
    write_whole(&target, &bytes)?;
    Ok(outcome)
}

fn load(path: &Path) -> Result<Vec<u8>> {
    let bytes = File::open(path).map_err(anyhow::Error::from).and_then(read_bounded);
    bytes.with_context(|| format!("cannot read {}", path.display()))
}

fn read_bounded(input: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "it is larger than {} MiB", MAX_BYTES >> 20);
    Ok(bytes)
}

fn check(set: &DataSet, source: &str, bytes: &[u8]) -> Result<()> {
    let dataset = Reader::new().read(source, bytes)?;
    let (rows, columns) = (dataset.rows(), dataset.columns());
    ensure!(
        (rows, columns) == (set.rows, set.columns),
        "{source} has {rows} rows and {columns} columns, but should have {} and {}",
        set.rows,
        set.columns
    );
    Ok(())
}

//! Reads a LIBSVM file (`-` is standard input) and prints its shape and a checksum. The time and
//! the peak memory go to standard error.
//!
//! ```sh
//! cargo run --release -p spgm-problems --example read -- FILE
//! ```

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Instant;

use spgm_problems::Dataset;
use spgm_problems::libsvm::Reader;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: read FILE")?;
    let start = Instant::now();
    let dataset = if path == "-" {
        Reader::new().read("standard input", io::stdin().lock())?
    } else {
        Reader::new().read_path(path)?
    };
    let seconds = start.elapsed().as_secs_f64();

    let (rows, columns) = (dataset.rows(), dataset.columns());
    let storage = if dataset.is_sparse() { "sparse" } else { "dense" };
    writeln!(io::stdout(), "{rows} x {columns}, {storage}, checksum {:016x}", checksum(&dataset))?;
    let size = dataset.bytes() as f64 / 1e6;
    writeln!(io::stderr(), "read in {seconds:.3} s; the dataset takes {size:.1} MB")?;
    if let Some(peak) = peak_megabytes() {
        writeln!(io::stderr(), "peak memory {peak:.1} MB, {:.2} times that", peak / size)?;
    }
    Ok(())
}

fn checksum(dataset: &Dataset) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (row, label) in dataset.labels().iter().enumerate() {
        label.to_bits().hash(&mut hasher);
        dataset.row(row).for_each(|(column, value)| (column, value.to_bits()).hash(&mut hasher));
    }
    hasher.finish()
}

/// The process's peak resident memory, on Linux.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = field.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

//! Runs the built command.
#![allow(dead_code, reason = "each test file uses a part")]

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const WDBC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../data/wdbc");

pub fn xtask(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(arguments);
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn succeeds(arguments: &[&str]) -> Output {
    let output = xtask(arguments).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", text(&output.stderr));
    output
}

/// The message of a command that must fail cleanly, with no result.
pub fn fails(arguments: &[&str]) -> String {
    let output = xtask(arguments).output().unwrap();
    assert!(
        matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(),
        "{arguments:?}: {output:?}"
    );
    text(&output.stderr)
}

pub fn json(arguments: &[&str]) -> Value {
    serde_json::from_slice(&succeeds(&[arguments, &["--json"]].concat()).stdout).unwrap()
}

pub fn shared(directory: &str) -> String {
    PathBuf::from(std::env::var_os("SPGM_SHARED_DATA").unwrap())
        .join(directory)
        .to_string_lossy()
        .into_owned()
}

pub fn write(directory: &TempDir, name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = directory.path().join(name);
    std::fs::write(&path, contents).unwrap();
    path.to_str().unwrap().into()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The message of a command that must end with this exit status, and no result.
pub fn exits(status: i32, arguments: &[&str]) -> String {
    let output = xtask(arguments).output().unwrap();
    assert!(output.status.code() == Some(status) && output.stdout.is_empty(), "{arguments:?}: {output:?}");
    text(&output.stderr)
}

/// `solve FILE` with `options`, which are split at spaces.
pub fn solve<'a>(file: &'a str, options: &'a str) -> Vec<&'a str> {
    ["solve", file].into_iter().chain(options.split_whitespace()).collect()
}

/// 120 rows of 6 columns from a linear congruential generator. `label` is given a noisy linear
/// function of the row, in thousandths.
pub fn generated(label: impl Fn(i64) -> f64) -> String {
    let mut state: i64 = 1;
    let mut next = || {
        state = (state * 1_103_515_245 + 12_345) % (1 << 31);
        (state >> 8) % 2001 - 1000
    };
    let mut row = || {
        let entries: Vec<i64> = (0..6).map(|column| next() + 200 * column).collect();
        let target = 3000 + 2 * entries[0] - entries[1] + entries[4] + next();
        let pairs = entries.iter().enumerate().map(|(column, entry)| format!(" {}:{entry}e-3", column + 1));
        format!("{}{}\n", label(target), pairs.collect::<String>())
    };
    (0..120).map(|_| row()).collect()
}

pub fn real_labels(target: i64) -> f64 {
    target as f64 / 1000.0
}

pub fn two_classes(target: i64) -> f64 {
    if target > 3500 { 2.0 } else { 1.0 }
}

pub fn three_classes(target: i64) -> f64 {
    (target / 1500).clamp(1, 3) as f64
}

//! Runs the built command.
#![allow(dead_code, reason = "each test file uses a part")]

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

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

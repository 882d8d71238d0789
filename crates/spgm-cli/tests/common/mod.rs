//! Runs the built command in a directory of its own.

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const SPGM: &str = env!("CARGO_BIN_EXE_spgm");
const WDBC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../data/wdbc");

/// Command lines are split at spaces, and name files relative to the directory, which has `wdbc`.
pub struct Scratch(pub TempDir);

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("wdbc", std::fs::read(WDBC).unwrap());
        scratch
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(SPGM);
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Standard output and standard error of a command that must succeed.
    #[track_caller]
    pub fn run(&self, line: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success(), "{line}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    pub fn fit(&self, options: &str) -> Value {
        serde_json::from_str(&self.run(&format!("fit {options} --json")).0).unwrap()
    }

    /// Checks that a command ends with this exit status, and a message that contains `cause`.
    #[track_caller]
    pub fn refuses(&self, line: &str, status: i32, cause: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(cause), "{line}: {output:?}");
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// 120 rows of 6 columns from a linear congruential generator, each with a noisy linear function of
/// it. All are in thousandths.
pub fn generated() -> Vec<(Vec<i64>, i64)> {
    let mut state: i64 = 1;
    let mut next = || {
        state = (state * 1_103_515_245 + 12_345) % (1 << 31);
        (state >> 8) % 2001 - 1000
    };
    let mut row = || {
        let entries: Vec<i64> = (0..6).map(|column| next() + 200 * column).collect();
        let target = 3000 + 2 * entries[0] - entries[1] + entries[4] + next();
        (entries, target)
    };
    (0..120).map(|_| row()).collect()
}

/// Those rows as LIBSVM text.
pub fn libsvm(label: impl Fn(i64) -> String) -> String {
    let line = |(entries, target): (Vec<i64>, i64)| {
        let pairs = entries.iter().zip(1..).map(|(entry, index)| format!(" {index}:{entry}e-3"));
        format!("{}{}\n", label(target), pairs.collect::<String>())
    };
    generated().into_iter().map(line).collect()
}

/// Those rows as a table with the header `a,b,c,d,e,f,y`.
pub fn table(label: impl Fn(i64) -> String) -> String {
    let line = |(entries, target): (Vec<i64>, i64)| {
        let cells = entries.iter().map(|&entry| format!("{},", entry as f64 / 1000.0));
        format!("{}{}\n", cells.collect::<String>(), label(target))
    };
    format!("a,b,c,d,e,f,y\n{}", generated().into_iter().map(line).collect::<String>())
}

/// The label that suits `loss`.
pub fn label(loss: &str) -> impl Fn(i64) -> String {
    move |target| match loss {
        "least-squares" => format!("{target}e-3"),
        "multinomial" => (target / 1500).clamp(1, 3).to_string(),
        "poisson" => (target / 1000 - 1).max(0).to_string(),
        _ => if target > 3500 { "+1" } else { "-1" }.into(),
    }
}

pub fn tree(target: i64) -> String {
    ["ash", "elm", "oak"][(target / 1500).clamp(1, 3) as usize - 1].into()
}

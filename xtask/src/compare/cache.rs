//! The peers' counts from earlier runs, one to a line.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result};

#[derive(Default)]
pub struct Cache {
    file: Option<File>,
    counts: HashMap<u64, Option<usize>>,
}

impl Cache {
    /// A cache in `path`, or one that lasts for this run. A file of any other kind is refused.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else { return Ok(Self::default()) };
        Self::read(path).with_context(|| format!("--cache: cannot use {}", path.display()))
    }

    fn read(path: &Path) -> Result<Self> {
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        let entry = |line: &str| {
            let (key, count) = line.strip_prefix("peer ")?.split_once(' ')?;
            Some((key.parse().ok()?, if count == "-" { None } else { Some(count.parse().ok()?) }))
        };
        let counts = text.lines().map(entry).collect::<Option<_>>().context("it is not a cache of counts")?;
        Ok(Self { file: Some(file), counts })
    }

    pub fn count(&mut self, key: u64, run: impl FnOnce() -> Result<Option<usize>>) -> Result<Option<usize>> {
        if let Some(count) = self.counts.get(&key) {
            return Ok(*count);
        }
        let count = run()?;
        self.counts.insert(key, count);
        if let Some(file) = &mut self.file {
            let line = format!("peer {key} {}\n", super::report::count(count));
            file.write_all(line.as_bytes()).context("cannot write to the cache")?;
        }
        Ok(count)
    }
}

//! A run saved at intervals, with what it is a run of.
//!
//! The file is one of [`TAGS`], a hash of the rest, a [`Header`] in postcard encoding, and the method's own
//! snapshot. In version 2 a [`Plan`] stands before the snapshot; a run that needs none is stored in
//! version 1. Nothing in it depends on how the rows were shared out.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use spgm_problems::{Dataset, Loss};
use xxhash_rust::xxh3::xxh3_64;

use super::args::Args;
use super::frame::Frame;
use super::goal::Goal;
use super::scales::Scales;
use super::solver::Solver;
use super::start::Start;
use super::task::Task;
use crate::output::{note, write_whole};

/// Each ends in the version of the format.
const TAGS: [&[u8; 24]; 2] = [b"spgm solve checkpoint 1\n", b"spgm solve checkpoint 2\n"];
/// By default a save waits at least this long,
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
/// and this many times as long as the last one took.
const WORK_PER_SAVE: u32 = 20;

#[derive(Serialize, Deserialize)]
struct Header {
    /// All that must be the same on resuming, by name.
    settings: Vec<(String, String)>,
    /// The constant that the method has, since a computed one depends on the number of ranks.
    smoothness: Option<f64>,
}

/// The terms in which a method's state is to be read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub frame: Frame,
    pub scales: Scales,
    /// `None` if the options give the stopping rules.
    pub goal: Option<Goal>,
}

/// A run, which may have begun.
pub struct Run {
    pub solver: Solver,
    pub plan: Plan,
}

pub struct Checkpoint<'a> {
    path: &'a Path,
    header: Header,
    interval: Option<Duration>,
    /// When the last save ended, and how long it took.
    saved: Option<(Instant, Duration)>,
    /// How the last save went. A failure does not cost the run.
    result: Result<()>,
}

/// The sum of the rows' hashes, so that those of all shares add up to that of the whole.
pub fn hash_rows(dataset: &Dataset) -> u64 {
    let mut bytes = Vec::new();
    dataset.labels().iter().enumerate().fold(0, |sum: u64, (row, label)| {
        bytes.clear();
        bytes.extend(label.to_le_bytes());
        for (column, value) in dataset.row(row) {
            bytes.extend((column as u64).to_le_bytes());
            bytes.extend(value.to_le_bytes());
        }
        bytes.extend(dataset.weights().iter().flat_map(|weights| weights[row].to_le_bytes()));
        sum.wrapping_add(xxh3_64(&bytes))
    })
}

impl<'a> Checkpoint<'a> {
    pub fn new(path: &'a Path, args: &Args, task: &Task, rows_hash: u64, start: &Start) -> Self {
        let census = task.model.census();
        let settings = [
            (
                "the data",
                format!("{} rows by {} columns with hash {rows_hash:016x}", census.rows(), census.columns()),
            ),
            ("--loss", task.loss.to_string()),
            ("--ridge", format!("{:e}", task.model.penalty().ridge())),
        ];
        let settings = settings
            .into_iter()
            .chain(args.settings())
            .chain((task.loss == Loss::Quantile).then(|| ("--quantile", task.model.quantile().to_string())))
            .chain([("--x0", format!("hash {:016x}", start.hash(&task.model)))]);
        let header = Header {
            settings: settings.map(|(name, value)| (name.into(), value)).collect(),
            smoothness: None,
        };
        Self { path, header, interval: args.checkpoint_every, saved: None, result: Ok(()) }
    }

    /// For a run that does not resume.
    pub fn set_smoothness(&mut self, smoothness: Option<f64>) {
        self.header.smoothness = smoothness;
    }

    pub fn smoothness(&self) -> Option<f64> {
        self.header.smoothness
    }

    /// The saved run, unless the file is missing or empty.
    pub fn resume(&mut self, args: &Args) -> Result<Option<Run>> {
        let path = self.path.display();
        self.read(args).with_context(|| {
            format!("cannot resume from {path} (delete it, or name another, to start afresh)")
        })
    }

    fn read(&mut self, args: &Args) -> Result<Option<Run>> {
        let mut file = match File::open(self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        let (mut tag, mut bytes) = (Vec::new(), Vec::new());
        if file.by_ref().take(TAGS[0].len() as u64).read_to_end(&mut tag)? == 0 {
            return Ok(None);
        }
        ensure!(TAGS.iter().any(|known| tag == *known), "it is not a checkpoint of this release");
        file.read_to_end(&mut bytes)?;
        let body =
            bytes.split_first_chunk().filter(|(hash, body)| u64::from_le_bytes(**hash) == xxh3_64(body));
        let parts = body.and_then(|(_, body)| postcard::take_from_bytes::<Header>(body).ok());
        let parts = parts.and_then(|(header, rest)| match tag == TAGS[0] {
            true => {
                Some((header, (Plan { frame: Frame::default(), scales: Scales::NONE, goal: None }, rest)))
            }
            false => Some((header, postcard::take_from_bytes(rest).ok()?)),
        });
        let (stored, (plan, snapshot)) = parts.context("it is truncated or damaged")?;
        for (name, value) in &self.header.settings {
            let then =
                stored.settings.iter().find(|(other, _)| other == name).map_or("none", |(_, then)| then);
            if then != value {
                bail!("it is of other data or options: {name} was {then}, and is now {value}");
            }
        }
        let was_standardized = !plan.frame.units().is_empty();
        ensure!(
            was_standardized == args.standardize,
            "it is of other data or options: --standardize was {}",
            if was_standardized { "on" } else { "off" }
        );
        // The reverse is a run of version 1, whose default was that tolerance, and which goes on to it.
        ensure!(
            plan.scales.is_none() || args.is_scaled(),
            "it is of other data or options: --tol was not given"
        );
        self.header = stored;
        Ok(Some(Run { solver: Solver::resume(args, snapshot)?, plan }))
    }

    pub fn is_due(&self) -> bool {
        self.saved.is_none_or(|(at, took)| {
            at.elapsed() >= self.interval.unwrap_or(LEAST_INTERVAL.max(WORK_PER_SAVE * took))
        })
    }

    pub fn save(&mut self, run: &Run) {
        let began = Instant::now();
        let result = self.write(run);
        if let (Err(error), Ok(())) = (&result, &self.result) {
            note(format_args!("warning: the run goes on without a checkpoint: {error:#}"));
        }
        (self.result, self.saved) = (result, Some((Instant::now(), began.elapsed())));
    }

    fn write(&self, Run { solver, plan }: &Run) -> Result<()> {
        let (tag, plan) = match plan.scales.is_none() && plan.frame == Frame::default() {
            true => (TAGS[0], Vec::new()),
            false => (TAGS[1], postcard::to_allocvec(plan)?),
        };
        let header = postcard::to_allocvec(&self.header)?;
        let mut bytes = [&tag[..], &[0; 8], &header, &plan, &solver.snapshot()?].concat();
        let (hash, body) = bytes[tag.len()..].split_at_mut(8);
        hash.copy_from_slice(&xxh3_64(body).to_le_bytes());
        write_whole(self.path, &bytes)
    }

    /// Fails if the last save did.
    pub fn close(self) -> Result<()> {
        self.result
    }
}

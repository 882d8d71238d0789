//! The values that options take.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use spgm_core::{Memory, Stopping};
use spgm_problems::{Dataset, Penalty};

#[derive(Clone, Copy, Debug)]
pub enum Smoothness {
    Auto,
    Given(f64),
}

/// The weight of a penalty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weight {
    /// Cross-validation chooses it.
    Auto,
    Given(f64),
}

/// What becomes of a row with a missing value.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Missing {
    Drop,
    Error,
}

pub fn memory(text: &str) -> Result<Memory> {
    let Ok(k) = text.parse() else {
        return if text == "full" {
            Ok(Memory::Full)
        } else {
            bail!("give a number from 1 to {}, or `full`", Memory::CAP)
        };
    };
    Ok(Memory::Last(Memory::Last(k).capacity()?))
}

pub fn smoothness(text: &str) -> Result<Smoothness> {
    match text.parse() {
        Ok(smoothness) => Ok(Smoothness::Given(spgm_core::check_smoothness(smoothness)?)),
        Err(_) if text == "auto" => Ok(Smoothness::Auto),
        Err(_) => bail!("give a positive number, or `auto`"),
    }
}

pub fn tolerance(text: &str) -> Result<f64> {
    let tolerance = text.parse()?;
    Stopping::new().with_gradient_tolerance(tolerance)?;
    Ok(tolerance)
}

pub fn gap(text: &str) -> Result<f64> {
    let gap = text.parse()?;
    Stopping::new().with_proved_gap_tolerance(gap)?;
    Ok(gap)
}

pub fn ridge(text: &str) -> Result<Weight> {
    if text == "auto" {
        return Ok(Weight::Auto);
    }
    let weight = text.parse().ok().context("give a number from 0 to 1e300, or `auto`")?;
    Ok(Weight::Given(Penalty::none().with_ridge(weight)?.ridge()))
}

pub fn l1(text: &str) -> Result<Weight, &'static str> {
    let given = text.parse().ok().filter(|weight| (0.0..f64::INFINITY).contains(weight)).map(Weight::Given);
    given.or((text == "auto").then_some(Weight::Auto)).ok_or("give a finite number, at least 0, or `auto`")
}

pub fn quantile(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&level| level > 0.0 && level < 1.0)
        .ok_or("give a number between 0 and 1, such as 0.9")
}

pub fn lower(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&bound| bound < f64::INFINITY).ok_or("give a number, or -inf")
}

pub fn upper(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&bound| bound > f64::NEG_INFINITY).ok_or("give a number, or inf")
}

pub fn columns(text: &str) -> Result<usize> {
    let columns = text.parse().ok().filter(|columns| (1..=Dataset::MAX_COLUMNS).contains(columns));
    columns.with_context(|| format!("give a number from 1 to {}", Dataset::MAX_COLUMNS))
}

pub fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

//! The cells and the summary lines that the suites share.

use anyhow::Result;

use super::LIMIT;
use crate::output::print;
use crate::table::geometric_mean;

pub fn count(count: Option<usize>) -> String {
    count.map_or("-".into(), |count| count.to_string())
}

pub fn micros(seconds: f64) -> String {
    if seconds.is_finite() { format!("{:.1}", 1e6 * seconds) } else { "-".into() }
}

/// A count as it enters a ratio.
pub fn charged(count: Option<usize>) -> f64 {
    count.unwrap_or(LIMIT) as f64
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// Named lists of ratios, printed in the order in which they first appear.
#[derive(Default)]
pub struct Ratios {
    lists: Vec<(String, Vec<f64>)>,
    far_behind_scipy: usize,
}

impl Ratios {
    const SCIPY: &str = "evaluations / SciPy's";

    /// Adds `ours / theirs`, unless the peers never got there and so have no figure.
    pub fn push(&mut self, what: &str, ours: f64, theirs: f64) {
        if theirs.is_finite() {
            match self.lists.iter_mut().find(|(name, _)| name == what) {
                Some((_, list)) => list.push(ours / theirs),
                None => self.lists.push((what.into(), vec![ours / theirs])),
            }
        }
    }

    pub fn push_scipy(&mut self, ours: f64, scipy: Option<usize>) {
        if let Some(scipy) = scipy.map(|count| count as f64) {
            self.push(Self::SCIPY, ours, scipy);
            self.far_behind_scipy += usize::from(ours > 1.25 * scipy + 3.0);
        }
    }

    pub fn print(&self, suite: &str) -> Result<()> {
        for (what, ratios) in &self.lists {
            let (mean, worst) = (geometric_mean(ratios.clone()), ratios.iter().copied().fold(0.0, f64::max));
            let lost = ratios.iter().filter(|ratio| **ratio > 1.0).count();
            print(format_args!(
                "{suite}: {what}: {mean:.3} (geometric mean; worst {worst:.2}; behind on {lost} of {})",
                ratios.len()
            ))?;
            if what == Self::SCIPY {
                print(format_args!("{suite}: problems above 1.25·SciPy + 3: {}", self.far_behind_scipy))?;
            }
        }
        Ok(())
    }
}

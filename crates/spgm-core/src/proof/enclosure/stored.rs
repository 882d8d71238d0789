//! Between the prover and its stored form.

use super::attempt::{Attempt, Stage};
use super::prover::{Interior, Schedule, Task};
use super::search::{self, Search};
use super::{Cut, NotEnclosed, OpenCause, Prover};
use crate::measure::secants::{Length, Secants, fits};
use crate::problem::region::Region;
use crate::store::format::{INCONSISTENT, Notes, require, v3, v4};
use crate::{Error, Precision, QuasiNewton};

impl Prover {
    /// `evaluations` are those at its points.
    pub fn store(&self, evaluations: u64) -> v3::Prover {
        let Schedule {
            progress: (steps, value),
            reached,
            not_before,
            failures,
            is_exhausted,
            is_polished,
            tried,
        } = self.schedule;
        let task = match &self.task {
            Task::Enclosing(attempt) => Some(v3::Task::Enclosing(store_attempt(attempt))),
            _ => None,
        };
        v3::Prover {
            evaluations,
            task,
            interior: match &self.interior {
                Interior::Untried => None,
                Interior::Found(cut) => Some(Some(cut.store())),
                Interior::Failed => Some(None),
            },
            trail: self.trail.clone(),
            refusal: self
                .refusal
                .as_ref()
                .map(|refusal| (refusal.cause.name().into(), refusal.direction.clone())),
            schedule: Notes::of([
                ("steps at progress", steps as f64),
                ("value at progress", value),
                ("reached", reached.unwrap_or(0) as f64),
                ("not before", not_before as f64),
                ("failures", failures.into()),
                ("is exhausted", is_exhausted.into()),
                ("is polished", is_polished.into()),
                ("value tried", tried),
            ]),
        }
    }

    pub fn store_search(&self) -> Option<v4::Search> {
        let Task::Searching(search) = &self.task else { return None };
        let Search { start, push, probe, best, point, budget, idle, .. } = &**search;
        let (start, probe, best, point) = (start.store(), probe.store(), best.store(), point.clone());
        Some(v4::Search { start, push: *push, probe, best, point, budget: *budget, idle: *idle })
    }

    pub fn restore(
        (stored, search): (v3::Prover, Option<v4::Search>),
        (dimension, region): (usize, &Region),
        precision: Precision,
    ) -> Result<Self, Error> {
        let v3::Prover { task, interior, trail, refusal, schedule: notes, .. } = stored;
        let direction = refusal.as_ref().and_then(|refusal| refusal.1.as_ref());
        require(
            trail
                .iter()
                .filter(|point| !point.is_empty())
                .chain(direction)
                .all(|vector| vector.len() == dimension),
        )?;
        let task = match (task, search) {
            (None, None) => Task::None,
            (Some(v3::Task::Enclosing(attempt)), None) => {
                Task::Enclosing(Box::new(restore_attempt(attempt, dimension, precision)?))
            }
            (None, Some(v4::Search { start, push, probe, best, point, budget, idle })) => {
                let (start, best) = (Cut::restore(start, dimension)?, Cut::restore(best, dimension)?);
                require(point.len() == dimension && idle < u32::MAX.into())?;
                let region = search::region_around(start.borrowed(), region)?;
                let probe = QuasiNewton::restore(probe, dimension, &region)?;
                Task::Searching(Box::new(Search { start, push, region, probe, best, point, budget, idle }))
            }
            _ => return Err(INCONSISTENT),
        };
        let refusal = refusal.map(|(name, direction)| {
            let mut causes = [OpenCause::Flat, OpenCause::Falling, OpenCause::TooLarge].into_iter();
            causes
                .find(|cause| cause.name() == name)
                .map(|cause| NotEnclosed { cause, direction })
                .ok_or(INCONSISTENT)
        });
        Ok(Self {
            schedule: Schedule {
                progress: (notes.count("steps at progress"), notes.get("value at progress")),
                reached: Some(notes.count("reached")).filter(|reached| *reached > 0),
                not_before: notes.count("not before"),
                failures: notes.get("failures") as u8,
                is_exhausted: notes.get("is exhausted") != 0.0,
                is_polished: notes.get("is polished") != 0.0,
                tried: notes.get("value tried"),
            },
            task,
            interior: match interior {
                None => Interior::Untried,
                Some(Some(cut)) => Interior::Found(Cut::restore(cut, dimension)?),
                Some(None) => Interior::Failed,
            },
            trail,
            refusal: refusal.transpose()?,
        })
    }
}

fn store_attempt(Attempt { secants, wanted, pending, dependent, stage, entries }: &Attempt) -> v3::Attempt {
    v3::Attempt {
        base: secants.base().store(),
        corners: secants.store_corners(),
        wanted: *wanted,
        pending: pending.clone(),
        dependent: dependent.clone(),
        stage: match stage.clone() {
            Stage::Corner(Length { variable, current, short, long, tries }) => {
                v3::Stage::Corner { variable, current, short, long, tries }
            }
            Stage::Closing { weights, from, decrement, count } => {
                v3::Stage::Closing { weights, from, decrement, count }
            }
        },
        entries: entries.clone(),
    }
}

fn restore_attempt(stored: v3::Attempt, dimension: usize, precision: Precision) -> Result<Attempt, Error> {
    let v3::Attempt { base, corners, wanted, pending, dependent, stage, entries } = stored;
    let count = corners.len();
    let (stage, current) = match stage {
        v3::Stage::Corner { variable, current, short, long, tries } => {
            (Stage::Corner(Length { variable, current, short, long, tries }), Some(variable))
        }
        v3::Stage::Closing { weights, from, decrement, count: closings } => {
            require(weights.len() == count && from.len() == count)?;
            (Stage::Closing { weights, from, decrement, count: closings }, None)
        }
    };
    let mut variables: Vec<usize> = corners.iter().map(|corner| corner.variable).chain(current).collect();
    require(entries.len() == variables.len())?;
    if !fits(variables.len() + pending.len(), dimension) {
        return Err(Error::Snapshot("its proof does not fit in memory"));
    }
    variables.extend(pending.iter().chain(&dependent));
    variables.sort_unstable();
    require(variables.is_sorted_by(|a, b| a < b) && variables.last().is_none_or(|last| *last < dimension))?;
    let secants =
        Secants::new(Cut::restore(base, dimension)?, precision, Vec::new()).with_corners(corners)?;
    Ok(Attempt { secants, wanted, pending, dependent, stage, entries })
}

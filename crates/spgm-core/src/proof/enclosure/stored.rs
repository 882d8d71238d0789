//! Between the prover and its stored form. The Hessian's factors are rebuilt from the corners.

use super::attempt::{Attempt, Length, Stage, fits};
use super::prover::{Interior, Schedule, Task};
use super::search::Search;
use super::secants::{Corner, Secants};
use super::{Cut, InnerRun, NotEnclosed, OpenCause, Prover};
use crate::store::format::{INCONSISTENT, Notes, require, v3};
use crate::{Error, Precision};

/// Opens the snapshot of an inner run with this many variables.
type OpenRun = fn(&[u8], usize) -> Result<Box<dyn InnerRun>, Error>;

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
            Task::None => None,
            Task::Enclosing(attempt) => Some(v3::Task::Enclosing(store_attempt(attempt))),
            Task::Searching(search) => Some(v3::Task::Searching {
                run: search.run.to_bytes(),
                start: store_cut(&search.start),
                push: search.push,
            }),
        };
        v3::Prover {
            evaluations,
            task,
            interior: match &self.interior {
                Interior::Untried => None,
                Interior::Found(cut) => Some(Some(store_cut(cut))),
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

    pub fn restore(
        stored: v3::Prover,
        dimension: usize,
        precision: Precision,
        open_run: OpenRun,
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
        let task = match task {
            None => Task::None,
            Some(v3::Task::Enclosing(attempt)) => {
                Task::Enclosing(Box::new(restore_attempt(attempt, dimension, precision)?))
            }
            Some(v3::Task::Searching { run, start, push }) => {
                let run = open_run(&run, dimension)?;
                Task::Searching(Box::new(Search { run, start: restore_cut(start, dimension)?, push }))
            }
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
                Some(Some(cut)) => Interior::Found(restore_cut(cut, dimension)?),
                Some(None) => Interior::Failed,
            },
            trail,
            refusal: refusal.transpose()?,
        })
    }
}

fn store_cut(cut: &Cut) -> v3::Cut {
    let Cut { point, gradient, value, allowance, error } = cut.clone();
    v3::Cut { point, gradient, value, allowance, error }
}

fn restore_cut(
    v3::Cut { point, gradient, value, allowance, error }: v3::Cut,
    dimension: usize,
) -> Result<Cut, Error> {
    require(point.len() == dimension && gradient.len() == dimension)?;
    Ok(Cut { point, gradient, value, allowance, error })
}

fn store_attempt(Attempt { secants, wanted, pending, dependent, stage, entries }: &Attempt) -> v3::Attempt {
    let corners = secants.corners().iter().cloned();
    v3::Attempt {
        base: store_cut(secants.base()),
        corners: corners
            .map(|Corner { variable, entries, gradient, error }| v3::Corner {
                variable,
                entries,
                gradient,
                error,
            })
            .collect(),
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

    let mut secants = Secants::new(restore_cut(base, dimension)?, precision);
    for (place, v3::Corner { variable, entries, gradient, error }) in corners.into_iter().enumerate() {
        require(entries.len() == place + 1 && gradient.len() == dimension)?;
        let corner = Corner { variable, entries, gradient, error };
        let measured = secants.measure(&corner);
        secants.push(corner, measured);
    }
    Ok(Attempt { secants, wanted, pending, dependent, stage, entries })
}

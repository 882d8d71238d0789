//! Snapshots of a running bundle method.
//!
//! A snapshot is `SPGMBNDL`, the CRC-32 of all that follows, the version (both little-endian `u32`), and then that
//! version's type in postcard encoding. The types of a released version are never edited.

use serde::{Deserialize, Serialize};
use spgm_core::{Error, Precision, Status, Stopping, Withdrawal};

use super::ProximalBundle;
use super::cuts::Cut;
use super::problem::Problem;
use super::run::{Purpose, Run, Trial};

const MAGIC: &[u8; 8] = b"SPGMBNDL";
const VERSION: u32 = 1;
const PURPOSES: [Purpose; 3] = [Purpose::Descent, Purpose::Probe, Purpose::Check];
const INCONSISTENT: Error = Error::Snapshot("its parts do not fit together");

#[derive(Serialize, Deserialize)]
struct V1 {
    /// The lower and upper bounds, the L1 weights, the strong convexity, the start and the trial point.
    lists: [Vec<f64>; 6],
    floor: Option<f64>,
    flat_directions: u64,
    is_single: bool,
    budget: Option<u64>,
    wanted_gap: Option<f64>,
    is_floor_a_success: bool,
    /// Places in [`statuses`] and [`withdrawals`], and the number that the withdrawal holds.
    ending: (u8, Option<u8>, f64),
    /// The capacity, the evaluations, and their number at the last progress.
    counts: [u64; 3],
    /// The relative gain, first value, predicted gain, `t`, stride, reach, expected gain, noise and lower bound.
    numbers: [f64; 9],
    /// A place in [`PURPOSES`].
    purpose: u8,
    is_asked: bool,
    /// The best point, the centre and the bundle.
    cuts: Vec<CutV1>,
}

/// The point, value, slope, errors, weight and age.
type CutV1 = (Vec<f64>, f64, Vec<f64>, Option<Vec<f64>>, f64, u64);

fn withdrawals(most: f64) -> [Withdrawal; 5] {
    use Withdrawal::{Diverged, FloorTooHigh, NonFinite, NotConvex, StrongConvexityTooLarge};
    [NotConvex, NonFinite, Diverged, StrongConvexityTooLarge { most }, FloorTooHigh { most }]
}

fn statuses(most: f64) -> impl Iterator<Item = Status> {
    use Status::{GapTolerance, Interrupted, NotEnclosed, RoundingFloor, Running, Stalled, ValueTolerance};
    let own = [Running, GapTolerance, ValueTolerance, RoundingFloor, NotEnclosed, Stalled, Interrupted];
    own.into_iter().chain(withdrawals(most).map(Status::from))
}

impl ProximalBundle {
    /// The whole run with its settings, as bytes. The run that is restored from them takes the same steps.
    ///
    /// # Errors
    ///
    /// If it cannot be encoded.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        let header = [&MAGIC[..], &[0; 4], &VERSION.to_le_bytes()].concat();
        let stored = V1::of(self).ok_or(INCONSISTENT)?;
        let mut bytes = postcard::to_extend(&stored, header).map_err(|_| INCONSISTENT)?;
        let checksum = crc32fast::hash(&bytes[12..]);
        bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
        Ok(bytes)
    }

    /// Restores a run from [`to_snapshot`](Self::to_snapshot).
    ///
    /// # Errors
    ///
    /// If the bytes are not such a snapshot, are damaged, or come from a later version.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self, Error> {
        let rest =
            bytes.strip_prefix(MAGIC).ok_or(Error::Snapshot("it is not a snapshot of the bundle method"))?;
        let is_whole =
            |(checksum, body): &(&[u8; 4], &[u8])| u32::from_le_bytes(**checksum) == crc32fast::hash(body);
        let (_, body) =
            rest.split_first_chunk().filter(is_whole).ok_or(Error::Snapshot("it is damaged or cut short"))?;
        let body =
            body.strip_prefix(&VERSION.to_le_bytes()).ok_or(Error::Snapshot("a later version wrote it"))?;
        postcard::from_bytes(body).ok().and_then(V1::restore).ok_or(INCONSISTENT)
    }
}

impl V1 {
    fn of(method: &ProximalBundle) -> Option<Self> {
        let (run, problem) = (&method.run, &method.run.problem);
        let most = match run.withdrawal {
            Some(Withdrawal::StrongConvexityTooLarge { most } | Withdrawal::FloorTooHigh { most }) => most,
            _ => 0.0,
        };
        let status = statuses(most).position(|status| status == run.status)?;
        let withdrawal = withdrawals(most).into_iter().position(|cause| Some(cause) == run.withdrawal);
        let cuts = [&run.best, &run.centre].into_iter().chain(&run.cuts).cloned();
        Some(Self {
            lists: [
                &problem.lower,
                &problem.upper,
                &problem.l1_weights,
                &problem.convexity,
                &run.start,
                &run.trial.point,
            ]
            .map(Vec::clone),
            floor: problem.floor,
            flat_directions: problem.flat_directions as u64,
            is_single: problem.precision == Precision::Single,
            budget: method.budget,
            wanted_gap: run.wanted_gap,
            is_floor_a_success: method.stopping.is_success(Status::RoundingFloor),
            ending: (status as u8, withdrawal.map(|place| place as u8), most),
            counts: [run.capacity as u64, run.evaluations, run.last_progress],
            numbers: [
                run.relative_gain,
                run.first_value,
                run.trial.predicted,
                run.t,
                run.stride,
                run.reach,
                run.gain,
                run.noise,
                run.lower_bound,
            ],
            purpose: PURPOSES.iter().position(|purpose| *purpose == run.trial.purpose)? as u8,
            is_asked: method.is_asked,
            cuts: cuts
                .map(|cut| (cut.point, cut.value, cut.slope, cut.errors, cut.weight, cut.age))
                .collect(),
        })
    }

    fn restore(self) -> Option<ProximalBundle> {
        let [capacity, evaluations, last_progress] = self.counts;
        let of_cuts = self.cuts.iter().flat_map(|cut| [&cut.0, &cut.2].into_iter().chain(&cut.3));
        let dimension = self.lists[0].len();
        let fits = self.lists.iter().chain(of_cuts).all(|list| list.len() == dimension)
            && (1..=super::MAX_VARIABLES).contains(&dimension)
            && self.cuts.iter().map(|cut| cut.5).chain([last_progress]).all(|count| count <= evaluations)
            && evaluations < u64::MAX / 2;
        fits.then_some(())?;

        let [lower, upper, l1_weights, convexity, start, point] = self.lists;
        let [relative_gain, first_value, predicted, t, stride, reach, gain, noise, lower_bound] =
            self.numbers;
        let precision = if self.is_single { Precision::Single } else { Precision::Double };
        let flat_directions = self.flat_directions.try_into().ok()?;
        let (status, withdrawal, most) = self.ending;
        let cut =
            |(point, value, slope, errors, weight, age)| Cut { point, value, slope, errors, weight, age };
        let mut cuts = self.cuts.into_iter().map(cut);
        let run = Run {
            problem: Problem {
                lower,
                upper,
                l1_weights,
                convexity,
                floor: self.floor,
                flat_directions,
                precision,
            },
            capacity: capacity.try_into().ok()?,
            wanted_gap: self.wanted_gap,
            relative_gain,
            status: statuses(most).nth(status.into())?,
            withdrawal: withdrawal.and_then(|place| withdrawals(most).into_iter().nth(place.into())),
            evaluations,
            last_progress,
            start,
            first_value,
            best: cuts.next()?,
            centre: cuts.next()?,
            cuts: cuts.collect(),
            trial: Trial { point, predicted, purpose: *PURPOSES.get(usize::from(self.purpose))? },
            t,
            stride,
            reach,
            gain,
            noise,
            lower_bound,
        };
        // The run holds the tolerances. The rules are kept only to say what counts as a success.
        let goal = if self.is_floor_a_success { 0.0 } else { self.wanted_gap.unwrap_or(f64::MIN_POSITIVE) };
        let stopping = Stopping::new().with_proved_gap_tolerance(goal).ok()?;
        Some(ProximalBundle { run, stopping, budget: self.budget, is_asked: self.is_asked })
    }
}

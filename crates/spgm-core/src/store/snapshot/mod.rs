//! A run as bytes, from which it resumes bit for bit.
//!
//! A snapshot is the tag `SPGM`, the format version, the CRC-32 of the rest (both little-endian
//! `u32`), and then that version's type in postcard encoding. It holds what the run has learnt;
//! Gram matrices and work space are rebuilt. A model alone has the tag `SPGH`.
//! A released version is never edited: a change adds a
//! new one beside it, with a migration.

mod methods;
mod migrate;
mod records;
mod run;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::store::format::{v3, v4};
use crate::{Error, GuardedSpgm, Method, Model, Solution, Spgm, check_room};

/// A tag, with its first version and its current one.
type Format = ([u8; 4], u32, u32);
const RUN: Format = (*b"SPGM", 1, 4);
const MODEL: Format = (*b"SPGH", 3, 3);
/// No fewer than the vectors that a run stores besides its history, or holds besides what it stores.
const OTHERS: usize = 36;

impl Spgm {
    /// The run so far. A point that was asked for but not told is asked for again on resuming.
    ///
    /// # Errors
    ///
    /// If there is no room for it.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        encode_run(self.solution(), self.steps.bundle.vectors.len(), || methods::store_spgm(self))
    }

    /// Resumes a run.
    ///
    /// # Errors
    ///
    /// If the bytes are truncated, altered or inconsistent, or of another method.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self, Error> {
        let v4::Snapshot { base: v3::Snapshot { run, method }, added } = decode_run(bytes)?;
        match method {
            v3::Method::Spgm(stored) => methods::restore_spgm((run, added), stored),
            v3::Method::Guarded(..) => Err(Error::Snapshot("it is of the guarded method, not of SPGM")),
        }
    }
}

impl GuardedSpgm {
    /// The run so far. A point that was asked for but not told is asked for again on resuming.
    ///
    /// # Errors
    ///
    /// If there is no room for it.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        let vectors = self.steps.guard.window.bundle.vectors.len() + self.model().vectors();
        encode_run(self.solution(), vectors, || methods::store_guarded(self))
    }

    /// Resumes a run.
    ///
    /// # Errors
    ///
    /// If the bytes are truncated, altered or inconsistent, or of another method.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self, Error> {
        let v4::Snapshot { base: v3::Snapshot { run, method }, added } = decode_run(bytes)?;
        match method {
            v3::Method::Guarded(guard, probe) => methods::restore_guarded((run, added), guard, probe),
            v3::Method::Spgm(_) => Err(Error::Snapshot("it is of SPGM, not of the guarded method")),
        }
    }
}

impl Model {
    /// The model as bytes, which every later release opens.
    ///
    /// # Errors
    ///
    /// If there is no room for it.
    pub fn to_snapshot(&self) -> Result<Vec<u8>, Error> {
        check_room(self.vectors() + 1, self.dimension())?;
        encode(MODEL, &self.store())
    }

    /// Opens a stored model.
    ///
    /// # Errors
    ///
    /// If the bytes are truncated, altered or inconsistent, or not those of a model.
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self, Error> {
        Self::restore(parse(unpack(MODEL, bytes)?.1)?)
    }
}

/// As the bytes of its snapshot.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_snapshot().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_snapshot(&Vec::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// `store` copies the method, with this many vectors of its history.
fn encode_run(
    solution: Solution<'_>,
    history: usize,
    store: impl FnOnce() -> v3::Method,
) -> Result<Vec<u8>, Error> {
    let (ledger, dimension) = (solution.run.ledger(), solution.point().len());
    // Each corner or pair took an evaluation, and a measurement has no more than a gigabyte of them.
    let corners = ((ledger.evaluations - ledger.steps()) as usize)
        .min(crate::limits::MAX_ENCLOSED)
        .min((1 << 27) / dimension);
    check_room(history + 2 * corners + OTHERS, dimension)?;
    let (run, added) = run::store(solution.run, solution.supervisor);
    encode(RUN, &v4::Snapshot { base: v3::Snapshot { run, method: store() }, added })
}

fn encode((tag, _, version): Format, stored: &impl Serialize) -> Result<Vec<u8>, Error> {
    let failed = |_| Error::Snapshot("it could not be encoded");
    let size =
        postcard::serialize_with_flavor(stored, postcard::ser_flavors::Size::default()).map_err(failed)?;
    let mut header = [tag, version.to_le_bytes(), [0; 4]].concat();
    header.try_reserve_exact(size).map_err(|_| Error::OutOfMemory { bytes: size })?;
    let mut bytes = postcard::to_extend(stored, header).map_err(failed)?;
    let checksum = crc32fast::hash(&bytes[12..]);
    bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
    Ok(bytes)
}

/// The version, and what follows the header.
fn unpack((tag, first, last): Format, bytes: &[u8]) -> Result<(u32, &[u8]), Error> {
    let (version, checksum) = match bytes.as_chunks::<4>().0 {
        [found, version, checksum, ..] if *found == tag => {
            (u32::from_le_bytes(*version), u32::from_le_bytes(*checksum))
        }
        _ => return Err(Error::Snapshot("it is not a snapshot")),
    };
    if !(first..=last).contains(&version) {
        return Err(Error::Snapshot("its format version is unknown to this release"));
    }
    if checksum != crc32fast::hash(&bytes[12..]) {
        return Err(Error::Snapshot("it is truncated or damaged"));
    }
    Ok((version, &bytes[12..]))
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    // A list may be read into twice the room that it needs.
    check_room(2, body.len() / size_of::<f64>())?;
    // The checksum does not cover the version, and a later one read as an earlier leaves bytes over.
    match postcard::take_from_bytes(body) {
        Ok((stored, [])) => Ok(stored),
        _ => Err(Error::Snapshot("it is malformed")),
    }
}

fn decode_run(bytes: &[u8]) -> Result<v4::Snapshot, Error> {
    // Only version 3 held one run within another.
    let open_inner = |bytes: &[u8]| parse(unpack((RUN.0, 3, 3), bytes)?.1);
    let from_version_3 = |stored| migrate::from_version_3(stored, open_inner);
    let stored = match unpack(RUN, bytes)? {
        (1, body) => from_version_3(migrate::from_version_2(migrate::from_version_1(parse(body)?))?),
        (2, body) => from_version_3(migrate::from_version_2(parse(body)?)?),
        (3, body) => from_version_3(parse(body)?),
        (_, body) => parse(body),
    }?;
    check_room(1, bytes.len() / size_of::<f64>() + OTHERS * stored.base.run.ledger.origin.len())?;
    Ok(stored)
}

#[cfg(test)]
mod tests {
    use crate::{Facts, GuardedSpgm, Memory, Method, Spgm, Stopping, minimize, step};

    fn oracle(x: &[f64], g: &mut [f64]) -> f64 {
        g.iter_mut().zip(x).zip([1.0, 0.1, 0.01]).for_each(|((g, x), a)| *g = a * x.tanh());
        x.iter().zip([1.0, 0.1, 0.01]).map(|(x, a)| a * x.cosh().ln()).sum()
    }

    /// Damage that the checksum cannot catch, because it is recomputed, must not cause a panic.
    fn tamper<M: Method>(bytes: &[u8], open: impl Fn(&[u8]) -> Result<M, crate::Error>) {
        let mut refused = 0;
        for position in 12..bytes.len() {
            for byte in [0, 1, 2, 0x7f, 0xff] {
                let mut altered = bytes.to_vec();
                altered[position] = byte;
                let checksum = crc32fast::hash(&altered[12..]);
                altered[8..12].copy_from_slice(&checksum.to_le_bytes());
                match open(&altered) {
                    Ok(method) => {
                        let mut method = method.with_stopping(Stopping::new().with_budget(12).unwrap());
                        minimize(&mut method, &mut oracle).unwrap();
                    }
                    Err(_) => refused += 1,
                }
            }
        }
        assert!(refused > 50, "only {refused} inconsistent snapshots were refused");
    }

    /// A chain with stiff links, and a slope that is infinite at zero if `has_wall`.
    fn chain(has_wall: bool) -> impl Fn(&[f64], &mut [f64]) -> f64 + Copy {
        move |x, g| {
            let link = |i: usize| x.get(i).map_or(0.0, |x| *x) - if i == 0 { 2.0 } else { x[i - 1] };
            let mut value = 0.5 * link(x.len()).powi(2);
            for (i, g) in g.iter_mut().enumerate() {
                let (weight, wall) =
                    (10f64.powi(i as i32 % 4 - 3), if has_wall && i % 5 == 0 { 1e-2 } else { 0.0 });
                let logarithm = if wall > 0.0 { wall * x[i].ln() } else { 0.0 };
                *g = link(i) - link(i + 1) + weight * (x[i] + 0.1) + logarithm;
                value +=
                    0.5 * link(i).powi(2) + 0.5 * weight * (x[i] + 0.1).powi(2) + x[i] * (logarithm - wall);
            }
            value
        }
    }

    #[test]
    fn memories_that_choose_their_pairs_resume_bit_for_bit() {
        for (dimension, is_fixed, is_bounded, has_wall) in
            (0..12).map(|case| ([37, 1100][case % 2], case / 2 % 2 == 0, case >= 4, case >= 8))
        {
            let (start, mut oracle) = (vec![1.0; dimension], chain(has_wall));
            let mut whole =
                if is_fixed { GuardedSpgm::new(&start, 4) } else { GuardedSpgm::adaptive(&start) }.unwrap();
            if is_bounded {
                whole = whole.with_bounds(0.0, 1.5).unwrap();
            }
            let mut broken = whole.clone();
            for _ in 0..40 {
                step(&mut whole, &mut oracle).unwrap();
                step(&mut broken, &mut oracle).unwrap();
                broken = GuardedSpgm::from_snapshot(&broken.to_snapshot().unwrap()).unwrap();
            }
            assert!(whole.solution().evaluations() > 15);
            assert!(
                whole.to_snapshot() == broken.to_snapshot(),
                "{dimension} {is_fixed} {is_bounded} {has_wall}"
            );
        }
    }

    /// What is stored again is what the migration gave, and that is all but the heuristics' state.
    #[test]
    fn opening_a_released_snapshot_loses_nothing() {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures")).unwrap();
        let mut opened = 0;
        for path in files
            .map(|file| file.unwrap().path())
            .filter(|path| path.extension().unwrap() == "snapshot" && path.to_string_lossy().contains("v2-"))
        {
            let old = std::fs::read(&path).unwrap();
            let again = GuardedSpgm::from_snapshot(&old).map(|method| method.to_snapshot());
            let again = again.unwrap_or_else(|_| Spgm::from_snapshot(&old).unwrap().to_snapshot()).unwrap();
            let mut migrated = super::decode_run(&old).unwrap();
            let again = super::decode_run(&again).unwrap();
            (migrated.base.run.prover, migrated.added.statuses) =
                (Some(crate::proof::enclosure::Prover::NEW.store(0)), again.added.statuses.clone());
            let [again, migrated] = [again, migrated].map(|mut stored| {
                stored.base.run.heuristics = Default::default();
                super::encode(super::RUN, &stored).unwrap()
            });
            assert!(again == migrated, "{path:?}");
            if let crate::store::format::v1::Run::Guarded(stored) =
                super::parse::<crate::store::format::v2::Snapshot>(&old[12..]).unwrap().base
            {
                let model = GuardedSpgm::from_snapshot(&old).unwrap().model().store();
                let pairs = model.pairs.into_iter().map(
                    |super::v3::Pair { vectors: [s, y], inverse_curvature, .. }| (s, y, inverse_curvature),
                );
                assert!(pairs.eq(stored.probe.pairs) && model.diagonal == stored.probe.diagonal, "{path:?}");
            }
            opened += 1;
        }
        assert_eq!(opened, 23);
    }

    #[test]
    fn inconsistent_snapshots_never_panic() {
        let start = [3.0, -2.0, 5.0];
        let mut spgm = Spgm::new(&start, 1.0, Memory::Last(2)).unwrap();
        let mut guarded = GuardedSpgm::new(&start, 2).unwrap();
        let mut known = GuardedSpgm::new(&start, 3).unwrap().with_smoothness(1.0).unwrap();
        let bounded = GuardedSpgm::adaptive(&start).unwrap().with_bounds([-9.0, -9.0, 1.0], 9.0).unwrap();
        let mut bounded = bounded.with_l1_regularization(1e-3).unwrap();
        bounded.set_facts(Facts::new().with_strong_convexity([1e-9, 1e-9, 0.0]).unwrap()).unwrap();
        for method in [&mut spgm as &mut dyn Method, &mut guarded, &mut known, &mut bounded] {
            for _ in 0..5 {
                step(method, &mut oracle).unwrap();
            }
        }
        tamper(&spgm.to_snapshot().unwrap(), Spgm::from_snapshot);
        tamper(&guarded.to_snapshot().unwrap(), GuardedSpgm::from_snapshot);
        tamper(&bounded.to_snapshot().unwrap(), GuardedSpgm::from_snapshot);
        tamper(&known.to_snapshot().unwrap(), GuardedSpgm::from_snapshot);
    }
}

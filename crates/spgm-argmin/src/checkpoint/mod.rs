//! The stored form of the solvers.

mod v1;
mod v2;
mod v3;
mod v4;

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spgm_core::{ByDifferences, Error, Facts, Memory, Model, PerVariable, Precision, Settings as Core};

use self::v1::V1;
use self::v2::{Numbers, V2};
use self::v3::V3;
use self::v4::V4;
use crate::runner::{Machine, Runner};
use crate::settings::Settings;
use crate::{GuardedSpgm, Spgm};

/// One variant per format version, with the checksum of its settings. A released variant is never
/// edited, moved or removed.
#[derive(Serialize, Deserialize)]
enum Stored {
    V1(V1, u32),
    V2(Box<V2>, u32),
    V3(Box<V3>, u32),
    V4(Box<V4>, u32),
}

/// Covers the words and the run's header, and so the run's own checksum.
fn checksum(words: impl Iterator<Item = Option<u64>>, run: Option<&[u8]>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for word in words {
        hasher.update(&[u8::from(word.is_some())]);
        hasher.update(&word.unwrap_or(0).to_le_bytes());
    }
    run.into_iter().flatten().take(12).for_each(|byte| hasher.update(&[*byte]));
    hasher.finalize()
}

impl Stored {
    fn new<M>(
        runner: &Runner<M>,
        guarded: bool,
        save: fn(&M) -> Result<Vec<u8>, Error>,
    ) -> Result<Self, Error> {
        let (settings, bits) = (&runner.settings, |number: Option<f64>| number.map(f64::to_bits));
        let list = |list: &PerVariable| Numbers {
            uniform: list.uniform().is_some(),
            bits: list.as_slice().iter().copied().map(f64::to_bits).collect(),
        };
        let (core, (gap, radius)) = (&settings.core, settings.gap.unzip());
        let strong_convexity =
            Some(core.facts().strong_convexity()).filter(|list| list.uniform() != Some(0.0));
        let base = V2 {
            guarded,
            smoothness: bits(core.smoothness()),
            memory: core.memory().map(|memory| if let Memory::Last(k) = memory { k as u64 } else { 0 }),
            tolerance_grad: bits(settings.gradient),
            tolerance_cost: bits(settings.cost),
            tolerance_gap: bits(gap),
            radius: bits(radius),
            tolerance_proved_gap: bits(settings.proved_gap),
            floor: bits(core.facts().floor()),
            strong_convexity: strong_convexity.map(list),
            lower: core.bounds().map(|(lower, _)| list(lower)),
            upper: core.bounds().map(|(_, upper)| list(upper)),
            l1_weights: core.l1_weights().map(list),
            errors_are_infinite: settings.errors_are_infinite,
            iteration: runner.iteration,
            run: runner.method.as_ref().map(save).transpose()?,
        };
        let warm_start = core.warm_start().map(Model::to_snapshot).transpose()?;
        let stored = V4 {
            base: V3 { base, diagonal: core.diagonal_preconditioner().map(list), warm_start },
            gtol: bits(settings.gtol),
            ftol: bits(settings.ftol),
            flat_directions: core.facts().flat_directions() as u64,
            is_unconfirmed: settings.is_unconfirmed,
            differences: runner.differences.as_deref().map(ByDifferences::to_snapshot).transpose()?,
            begun_with: (runner.begun_with.0 == Precision::Single, runner.begun_with.1),
        };
        let checksum = stored.checksum();
        Ok(Self::V4(Box::new(stored), checksum))
    }

    /// The current version of it; `None` if it is damaged.
    fn migrated(self) -> Option<V4> {
        let base = match self {
            Self::V1(stored, checksum) => {
                let [smoothness, tolerance_grad, tolerance_cost, tolerance_gap, radius] =
                    stored.numbers(checksum)?;
                let V1 { guarded, memory, iteration, run, .. } = stored;
                let memory = Some(memory.unwrap_or(0));
                Some(V2 {
                    guarded,
                    smoothness,
                    memory,
                    tolerance_grad,
                    tolerance_cost,
                    tolerance_gap,
                    radius,
                    iteration,
                    run,
                    ..V2::default()
                })
            }
            Self::V2(stored, checksum) => (stored.checksum() == checksum).then_some(*stored),
            Self::V3(stored, checksum) => return (stored.checksum() == checksum).then(|| V4::from(*stored)),
            Self::V4(stored, checksum) => return (stored.checksum() == checksum).then_some(*stored),
        };
        base.map(|base| V3 { base, diagonal: None, warm_start: None }.into())
    }

    fn restore<M: Machine>(
        self,
        guarded: bool,
        load: fn(&[u8]) -> Result<M, Error>,
    ) -> Result<Runner<M>, Error> {
        let V4 {
            base: V3 { base: stored, diagonal, warm_start },
            gtol,
            ftol,
            flat_directions,
            is_unconfirmed,
            differences,
            begun_with,
        } = self.migrated().ok_or(Error::Snapshot("its settings are damaged"))?;
        if stored.guarded != guarded {
            return Err(Error::Snapshot("it was written by the other solver"));
        }
        let number = |bits: Option<u64>| bits.map(f64::from_bits);
        let list = |list: Numbers| match list.bits[..] {
            [all] if list.uniform => PerVariable::from(f64::from_bits(all)),
            _ => list.bits.into_iter().map(f64::from_bits).collect::<Vec<_>>().into(),
        };
        let memory = |k: u64| {
            if k == 0 { Memory::Full } else { Memory::Last(usize::try_from(k).unwrap_or(usize::MAX)) }
        };
        let facts = stored
            .strong_convexity
            .map(list)
            .into_iter()
            .try_fold(Facts::new(), Facts::with_strong_convexity)?;
        let facts = facts.with_flat_directions(usize::try_from(flat_directions).unwrap_or(usize::MAX));
        let mut core =
            Core::new().with_facts(number(stored.floor).into_iter().try_fold(facts, Facts::with_floor)?);
        core = number(stored.smoothness).into_iter().try_fold(core, Core::with_smoothness)?;
        core = stored.memory.map(memory).into_iter().try_fold(core, Core::with_memory)?;
        if let Some((lower, upper)) = stored.lower.zip(stored.upper) {
            core = core.with_bounds(list(lower), list(upper))?;
        }
        core = stored.l1_weights.map(list).into_iter().try_fold(core, Core::with_l1_regularization)?;
        core = diagonal.map(list).into_iter().try_fold(core, Core::with_diagonal_preconditioner)?;
        if let Some(bytes) = warm_start {
            core = core.with_warm_start(Model::from_snapshot(&bytes)?);
        }
        let settings = Settings {
            core,
            gradient: number(stored.tolerance_grad),
            cost: number(stored.tolerance_cost),
            gtol: number(gtol),
            ftol: number(ftol),
            gap: number(stored.tolerance_gap).zip(number(stored.radius)),
            proved_gap: number(stored.tolerance_proved_gap),
            errors_are_infinite: stored.errors_are_infinite,
            is_unconfirmed,
        };
        let mut runner = Runner::new(settings.checked()?);
        runner.begun_with = (if begun_with.0 { Precision::Single } else { Precision::Double }, begun_with.1);
        if let Some(bytes) = differences {
            let settings = runner.settings.filled(runner.begun_with.0, runner.begun_with.1)?;
            runner.differences = Some(Box::new(ByDifferences::from_snapshot(&settings, &bytes)?));
        }
        runner.method = stored.run.map(|bytes| load(&bytes)).transpose()?;
        runner.iteration = stored.iteration;
        Ok(runner)
    }
}

macro_rules! stored {
    ($solver:ident<$($marker:ident),*>, guarded: $guarded:literal) => {
        impl<$($marker),*> Serialize for $solver<$($marker),*> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let stored = Stored::new(&self.runner, $guarded, spgm_core::$solver::to_snapshot);
                stored.map_err(ser::Error::custom)?.serialize(serializer)
            }
        }

        impl<'de, $($marker),*> Deserialize<'de> for $solver<$($marker),*> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let runner =
                    Stored::deserialize(deserializer)?.restore($guarded, spgm_core::$solver::from_snapshot);
                Ok(Self { runner: runner.map_err(de::Error::custom)?, evaluation: PhantomData })
            }
        }
    };
}

stored!(GuardedSpgm<E, M>, guarded: true);
stored!(Spgm<E>, guarded: false);

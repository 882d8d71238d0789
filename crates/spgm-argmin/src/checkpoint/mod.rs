//! The stored form of the solvers.

mod v1;
mod v2;
mod v3;

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spgm_core::{Error, Memory, Model, PerVariable};

use self::v1::V1;
use self::v2::{Numbers, V2};
use self::v3::V3;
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
        let (gap, radius) = settings.gap.unzip();
        let base = V2 {
            guarded,
            smoothness: bits(settings.smoothness),
            memory: settings.memory.map(|memory| if let Memory::Last(k) = memory { k as u64 } else { 0 }),
            tolerance_grad: bits(settings.gradient),
            tolerance_cost: bits(settings.cost),
            tolerance_gap: bits(gap),
            radius: bits(radius),
            tolerance_proved_gap: bits(settings.proved_gap),
            floor: bits(settings.floor),
            strong_convexity: settings.strong_convexity.as_ref().map(list),
            lower: settings.bounds.as_ref().map(|(lower, _)| list(lower)),
            upper: settings.bounds.as_ref().map(|(_, upper)| list(upper)),
            l1_weights: settings.l1_weights.as_ref().map(list),
            errors_are_infinite: settings.errors_are_infinite,
            iteration: runner.iteration,
            run: runner.method.as_ref().map(save).transpose()?,
        };
        let warm_start = settings.warm_start.as_deref().map(Model::to_snapshot).transpose()?;
        let stored = V3 { base, diagonal: settings.diagonal.as_ref().map(list), warm_start };
        let checksum = stored.checksum();
        Ok(Self::V3(Box::new(stored), checksum))
    }

    /// The current version of it; `None` if it is damaged.
    fn migrated(self) -> Option<V3> {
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
            Self::V3(stored, checksum) => return (stored.checksum() == checksum).then_some(*stored),
        };
        base.map(|base| V3 { base, diagonal: None, warm_start: None })
    }

    fn restore<M: Machine>(
        self,
        guarded: bool,
        load: fn(&[u8]) -> Result<M, Error>,
    ) -> Result<Runner<M>, Error> {
        let V3 { base: stored, diagonal, warm_start } =
            self.migrated().ok_or(Error::Snapshot("its settings are damaged"))?;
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
        let settings = Settings {
            smoothness: number(stored.smoothness),
            memory: stored.memory.map(memory),
            gradient: number(stored.tolerance_grad),
            cost: number(stored.tolerance_cost),
            gap: number(stored.tolerance_gap).zip(number(stored.radius)),
            proved_gap: number(stored.tolerance_proved_gap),
            strong_convexity: stored.strong_convexity.map(list),
            floor: number(stored.floor),
            bounds: stored.lower.map(list).zip(stored.upper.map(list)),
            l1_weights: stored.l1_weights.map(list),
            errors_are_infinite: stored.errors_are_infinite,
            diagonal: diagonal.map(list),
            warm_start: warm_start.map(|bytes| Model::from_snapshot(&bytes).map(Box::new)).transpose()?,
        };
        let mut runner = Runner::new(settings.checked()?);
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

//! The stored form of the solvers.

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spgm_core::{Error, Memory};

use crate::runner::{Machine, Runner};
use crate::settings::Settings;
use crate::{GuardedSpgm, Spgm};

/// One variant per format version. A released variant is never edited, moved or removed.
#[derive(Serialize, Deserialize)]
enum Stored {
    /// With the checksum of its settings.
    V1(V1, u32),
}

#[derive(Serialize, Deserialize)]
struct V1 {
    guarded: bool,
    smoothness: Option<f64>,
    /// `None` is full memory.
    memory: Option<u64>,
    tolerance_grad: Option<f64>,
    tolerance_cost: Option<f64>,
    tolerance_gap: Option<(f64, f64)>,
    iteration: u64,
    /// spgm-core's snapshot, which has a version and a checksum of its own. `None` before a run.
    /// It is read as a sequence, not as bytes: bincode would allocate whatever a damaged length says.
    run: Option<Vec<u8>>,
}

impl V1 {
    /// Covers everything but the run, of which it covers the header and so the run's own checksum.
    fn checksum(&self) -> u32 {
        let (gap, radius) = self.tolerance_gap.unzip();
        let numbers = [self.smoothness, self.tolerance_grad, self.tolerance_cost, gap, radius];
        let words = numbers
            .map(|number| number.map(f64::to_bits))
            .into_iter()
            .chain([self.memory, Some(self.iteration)]);
        let mut hasher = crc32fast::Hasher::new();
        for word in words {
            hasher.update(&[u8::from(word.is_some())]);
            hasher.update(&word.unwrap_or(0).to_le_bytes());
        }
        self.run.iter().flatten().take(12).for_each(|byte| hasher.update(&[*byte]));
        hasher.finalize()
    }

    fn store<M>(
        runner: &Runner<M>,
        guarded: bool,
        save: fn(&M) -> Result<Vec<u8>, Error>,
    ) -> Result<Self, Error> {
        let settings = &runner.settings;
        Ok(Self {
            guarded,
            smoothness: settings.smoothness,
            memory: if let Memory::Last(k) = settings.memory { Some(k as u64) } else { None },
            tolerance_grad: settings.gradient,
            tolerance_cost: settings.cost,
            tolerance_gap: settings.gap,
            iteration: runner.iteration,
            run: runner.method.as_ref().map(save).transpose()?,
        })
    }

    fn restore<M: Machine>(
        self,
        guarded: bool,
        load: fn(&[u8]) -> Result<M, Error>,
    ) -> Result<Runner<M>, Error> {
        if self.guarded != guarded {
            return Err(Error::Snapshot("it was written by the other solver"));
        }
        let settings = Settings {
            smoothness: self.smoothness,
            memory: self
                .memory
                .map_or(Memory::Full, |k| Memory::Last(usize::try_from(k).unwrap_or(usize::MAX))),
            gradient: self.tolerance_grad,
            cost: self.tolerance_cost,
            gap: self.tolerance_gap,
        };
        let mut runner = Runner::new(settings.checked()?);
        runner.method = self.run.map(|bytes| load(&bytes)).transpose()?;
        runner.iteration = self.iteration;
        Ok(runner)
    }
}

macro_rules! stored {
    ($solver:ident, guarded: $guarded:literal) => {
        impl<E> Serialize for $solver<E> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let stored = V1::store(&self.runner, $guarded, spgm_core::$solver::to_snapshot);
                let stored = stored.map_err(ser::Error::custom)?;
                let checksum = stored.checksum();
                Stored::V1(stored, checksum).serialize(serializer)
            }
        }

        impl<'de, E> Deserialize<'de> for $solver<E> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let Stored::V1(stored, checksum) = Stored::deserialize(deserializer)?;
                if checksum != stored.checksum() {
                    return Err(de::Error::custom(Error::Snapshot("its settings are damaged")));
                }
                let runner = stored.restore($guarded, spgm_core::$solver::from_snapshot);
                Ok(Self { runner: runner.map_err(de::Error::custom)?, evaluation: PhantomData })
            }
        }
    };
}

stored!(GuardedSpgm, guarded: true);
stored!(Spgm, guarded: false);

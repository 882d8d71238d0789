//! Between a measurement and its stored form. The Hessian's factors are rebuilt from the corners.

use super::confirmation::{Confirmation, Stage};
use super::cut::Cut;
use super::secants::{Corner, Length, Secants};
use crate::store::format::{INCONSISTENT, Notes, require, v3, v4};
use crate::{Error, Precision};

const STAGES: [Stage; 3] = [Stage::Free, Stage::Held, Stage::Done];

impl Cut {
    pub fn store(&self) -> v3::Cut {
        let Self { point, gradient, value, allowance, error } = self.clone();
        v3::Cut { point, gradient, value, allowance, error }
    }

    pub fn restore(
        v3::Cut { point, gradient, value, allowance, error }: v3::Cut,
        dimension: usize,
    ) -> Result<Self, Error> {
        require(point.len() == dimension && gradient.len() == dimension)?;
        Ok(Self { point, gradient, value, allowance, error })
    }
}

impl Secants {
    pub fn store_corners(&self) -> Vec<v3::Corner> {
        let stored =
            |Corner { variable, entries, gradient, error }| v3::Corner { variable, entries, gradient, error };
        self.corners().iter().cloned().map(stored).collect()
    }

    /// Adds stored corners, each of which brings in a variable unless all were there from the start.
    pub fn with_corners(mut self, corners: Vec<v3::Corner>) -> Result<Self, Error> {
        let (dimension, brought_in) = (self.roots().len(), usize::from(self.variables().is_empty()));
        for v3::Corner { variable, entries, gradient, error } in corners {
            require(
                entries.len() == self.variables().len() + brought_in
                    && gradient.len() == dimension
                    && variable < dimension,
            )?;
            let corner = Corner { variable, entries, gradient, error };
            let measured = self.measure(&corner);
            self.push(corner, measured);
        }
        Ok(self)
    }
}

impl Confirmation {
    pub fn store(&self) -> v4::Confirmation {
        let (secants, Length { variable, current, short, long, tries }) = (&self.secants, self.length);
        let is_by_variable = secants.variables().len() == secants.corners().len()
            && self.seeds == 0
            && secants.corners().first().is_none_or(|corner| corner.entries.len() == 1);
        v4::Confirmation {
            base: secants.base().store(),
            moved: if is_by_variable { Vec::new() } else { secants.variables().to_vec() },
            corners: secants.store_corners(),
            pending: self.pending.clone(),
            scales: self.scales.clone(),
            direction: self.direction.clone(),
            entries: self.entries.clone(),
            numbers: Notes::of([
                ("stage", STAGES.iter().take_while(|stage| **stage != self.stage).count() as f64),
                ("seeds", self.seeds as f64),
                ("spare", self.spare as f64),
                ("tolerable", self.tolerable),
                ("target", self.target),
                ("variable", variable as f64),
                ("length", current),
                ("short", short),
                ("long", long),
                ("tries", tries.into()),
                ("other gain", self.other_gain),
                ("is suspect", self.is_suspect.into()),
                ("unexplained", self.unexplained),
                ("is complete", self.is_complete.into()),
            ]),
        }
    }

    pub fn restore(stored: v4::Confirmation, dimension: usize, precision: Precision) -> Result<Self, Error> {
        let v4::Confirmation { base, moved, corners, pending, scales, direction, entries, numbers } = stored;
        let count = |name: &str| numbers.count(name) as usize;
        let (variable, seeds) = (count("variable"), count("seeds"));
        let stage = *STAGES.get(count("stage")).ok_or(INCONSISTENT)?;
        require(moved.iter().chain(&pending).chain([&variable]).all(|i| *i < dimension))?;
        require(scales.len() == dimension && (seeds == 0 || !moved.is_empty()) && seeds <= u8::MAX.into())?;
        let secants = Secants::new(Cut::restore(base, dimension)?, precision, moved).with_corners(corners)?;
        let own = entries.len().checked_sub(secants.variables().len());
        require(
            stage == Stage::Done || (direction.len() == entries.len() && own.is_some_and(|own| own <= 1)),
        )?;
        let (current, short, long) = (numbers.get("length"), numbers.get("short"), numbers.get("long"));
        Ok(Self {
            secants,
            stage,
            pending,
            seeds,
            spare: count("spare"),
            tolerable: numbers.get("tolerable"),
            target: numbers.get("target"),
            scales,
            direction,
            length: Length { variable, current, short, long, tries: numbers.get("tries") as u8 },
            entries,
            other_gain: numbers.get("other gain"),
            is_suspect: numbers.get("is suspect") != 0.0,
            unexplained: numbers.get("unexplained"),
            is_complete: numbers.get("is complete") != 0.0,
        })
    }
}

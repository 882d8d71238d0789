//! Between the default probe and its stored form.

use super::dense::Dense;
use super::initial::{InitialMatrix, Shape};
use super::orthant::Orthant;
use super::pairs::Entry;
use super::quasi_newton::State;
use super::search::{End, Search};
use super::setback::Setback;
use super::{Model, PreconditionerFault, Probe, QuasiNewton, Retention};
use crate::problem::region::Region;
use crate::store::format::{INCONSISTENT, Notes, fill, require, v1, v3};
use crate::{Error, Memory, check_room};

/// No honest count of trials comes near this, and one that did could overflow.
const MOST_TRIALS: u64 = 1 << 32;
const SHAPES: [Shape; 3] = [Shape::Number, Shape::Learnt, Shape::Given];
const FAULTS: [PreconditionerFault; 2] =
    [PreconditionerFault::NonFinite, PreconditionerFault::NotPositiveDefinite];

impl Model {
    pub(crate) fn store(&self) -> v3::Model {
        let (pairs, initial, Retention { least, limit, is_full, sheds }) =
            (self.pairs(), self.initial(), self.retention());
        v3::Model {
            pairs: pairs
                .entries()
                .iter()
                .enumerate()
                .map(|(i, &Entry { inverse_curvature, stiffness, .. })| v3::Pair {
                    vectors: pairs.vectors(i),
                    inverse_curvature,
                    stiffness,
                })
                .collect(),
            diagonal: initial.diagonal().to_vec(),
            shape: SHAPES.iter().take_while(|shape| **shape != initial.shape()).count() as u8,
            scale: initial.scale(),
            memory: v3::Memory { least, limit, room: pairs.capacity(), is_full, sheds },
            dense: self.dense().map(Dense::parts),
        }
    }

    pub(crate) fn restore(stored: v3::Model) -> Result<Self, Error> {
        let (dimension, v3::Memory { least, limit, room, is_full, sheds }) =
            (stored.diagonal.len(), stored.memory);
        let retention = Retention { least, limit, is_full, sheds };
        Memory::Last(limit).capacity()?;
        require(stored.pairs.len() <= Memory::Last(room).capacity()?)?;
        check_room(retention.first_vectors(dimension)? + 4, dimension)?;
        let mut model = Self::new(dimension, retention);
        model.reserve(room)?;
        for v3::Pair { vectors, inverse_curvature, stiffness } in &stored.pairs {
            require(vectors.iter().all(|vector| vector.len() == dimension))?;
            model.restore_pair(vectors, *inverse_curvature, *stiffness);
        }
        let shape = *SHAPES.get(usize::from(stored.shape)).ok_or(INCONSISTENT)?;
        *model.initial_mut() = InitialMatrix::from_parts(&stored.diagonal, shape, stored.scale);
        if let Some((entries, factor)) = stored.dense {
            require(dimension.checked_mul(dimension) == Some(entries.len()))?;
            check_room(dimension, dimension)?;
            model.set_dense(Some(Dense::from_parts(dimension, &entries, factor)));
        }
        Ok(model)
    }
}

impl QuasiNewton {
    pub(crate) fn store(&self) -> v3::Probe {
        let end = |End { step, rise, slope }| v1::Trial { step, rise, slope };
        v3::Probe {
            model: self.model.store(),
            base: self.base.to_vec(),
            base_gradient: self.base_gradient.to_vec(),
            base_value: self.base_value,
            step: self.search.step,
            trials: self.search.trials,
            short: self.search.short.map(end),
            long: self.search.long.map(end),
            target: self.faces.as_ref().and_then(|faces| faces.solver.target()).map(<[f64]>::to_vec),
            setback: self.faces.as_ref().map(|faces| faces.setback.steps().to_vec()),
            fault: FAULTS.iter().position(|fault| Some(*fault) == self.fault).map(|place| place as u8),
            heuristics: self.state.notes(),
        }
    }

    pub(crate) fn restore(stored: v3::Probe, dimension: usize, region: &Region) -> Result<Self, Error> {
        require(stored.model.diagonal.len() == dimension && stored.trials < MOST_TRIALS)?;
        let mut probe = Self::new(dimension, 1)?;
        probe.model = Model::restore(stored.model)?;
        if !region.is_plain() {
            // The work space of bounds is ten vectors, and six square matrices over both vectors of all pairs.
            let order = 2 * probe.model.pairs().capacity();
            check_room(1, 10 * dimension + 6 * order * order)?;
        }
        probe.prepare(region);
        fill(&mut probe.base, &stored.base)?;
        fill(&mut probe.base_gradient, &stored.base_gradient)?;
        let end = |v1::Trial { step, rise, slope }| End { step, rise, slope };
        probe.search = Search {
            step: stored.step,
            trials: stored.trials,
            short: stored.short.map(end),
            long: stored.long.map(end),
        };
        (probe.base_value, probe.state) = (stored.base_value, State::from_notes(&stored.heuristics));
        probe.fault = stored
            .fault
            .map(|place| FAULTS.get(usize::from(place)).copied().ok_or(INCONSISTENT))
            .transpose()?;
        if let Some(faces) = &mut probe.faces {
            require(stored.target.as_ref().is_none_or(|target| target.len() == dimension))?;
            require(stored.setback.as_ref().is_none_or(|steps| steps.len() == dimension))?;
            faces.solver.set_target(stored.target.as_deref());
            stored.setback.into_iter().for_each(|steps| faces.setback = Setback::new(steps));
        }
        Ok(probe)
    }
}

impl State {
    fn notes(&self) -> Notes {
        let Self { interpolated, failures, is_resumed, preconditioned, unproven, orthant } = *self;
        let Orthant { sign, curvature, at_last_approach } =
            orthant.unwrap_or(Orthant { sign: 0.0, curvature: 0.0, at_last_approach: 0.0 });
        Notes::of([
            ("interpolated", interpolated.into()),
            ("failures", failures as f64),
            ("restarted", is_resumed.into()),
            ("preconditioned", preconditioned.into()),
            ("unproven", unproven as f64),
            ("orthant sign", sign),
            ("orthant curvature", curvature),
            ("orthant approach", at_last_approach),
        ])
    }

    fn from_notes(notes: &Notes) -> Self {
        let (sign, curvature) = (notes.get("orthant sign"), notes.get("orthant curvature"));
        Self {
            interpolated: notes.get("interpolated") != 0.0,
            failures: notes.count("failures"),
            is_resumed: notes.get("restarted") != 0.0,
            preconditioned: notes.get("preconditioned") != 0.0,
            unproven: notes.count("unproven"),
            orthant: (sign != 0.0).then(|| Orthant {
                sign,
                curvature,
                at_last_approach: notes.get("orthant approach"),
            }),
        }
    }
}

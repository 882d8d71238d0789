//! The Subgame Perfect Gradient Method: the paper's Algorithms 2 and 3.

use spgm_subproblem::{ActiveSet, Solver};

use super::ledger_access;
use crate::linalg::{self, Vector};
use crate::method::Steps;
use crate::proof::{Anchor, Bundle, Combination, Momentum, Row, forecast};
use crate::run::{Ledger, Sample};
use crate::{Error, Memory, Status};

/// The Subgame Perfect Gradient Method, for convex `f` with an `L`-Lipschitz gradient.
///
/// It is OGM, except that before each step it solves a small cone program for the largest `τ` that
/// its history proves. After `N` steps, the last one final, `f(x) − f* ≤ L‖x0 − x*‖²/(2τ_{N,N})`,
/// and `τ_{N,N} ≥ τ_{n,N} ≥ τ_{0,N}` for every `n`. With [`Memory::Full`] no gradient-span method
/// can promise more than `τ_{n,N}` from the same history.
///
/// With [`Memory::Last`] a step takes `O(dk)` time and allocates nothing. Unlike the paper's k-SPGM
/// it keeps the lowest `f⁺` of the whole run rather than of the window, which is never weaker.
///
/// Reference: Grimmer, Shu and Wang, *Beyond Minimax Optimality: A Subgame Perfect Gradient Method*.
#[derive(Clone, Debug)]
pub struct Spgm<S = ActiveSet> {
    pub(crate) ledger: Ledger,
    pub(crate) memory: Memory,
    momentum: Momentum,
    pub(crate) anchor: Anchor,
    /// Evaluation `i` has its `H_i` in slot `2·(i mod k)` and its `Q_{*,i}` in the next.
    pub(crate) bundle: Bundle<S>,
    /// `H_n`, with `τ_{n,n}`.
    pub(crate) latest: Row,
    /// `H_{n−1/2}` of the step to come.
    pub(crate) half: Combination,
    pub(crate) half_vector: Vector,
}

impl Spgm {
    /// A run from `start`, for a gradient with Lipschitz constant `smoothness`.
    pub fn new(start: &[f64], smoothness: f64, memory: Memory) -> Result<Self, Error> {
        Self::with_solver(start, smoothness, memory, ActiveSet::new())
    }
}

impl<S: Solver> Spgm<S> {
    /// The same with another subproblem solver. A bad one costs speed, never correctness.
    pub fn with_solver(start: &[f64], smoothness: f64, memory: Memory, solver: S) -> Result<Self, Error> {
        let (capacity, dimension) = (memory.capacity()?, start.len());
        let slots = if memory == Memory::Full { 2 } else { 2 * capacity };
        Ok(Self {
            ledger: Ledger::new(start, Some(smoothness), slots + 2)?,
            memory,
            momentum: Momentum::first(smoothness),
            anchor: Anchor::new(dimension),
            bundle: Bundle::new(dimension, slots, solver),
            latest: Row::EMPTY,
            half: Combination { row: Row::EMPTY, scale: 1.0, unbounded: false },
            half_vector: Vector::zeros(dimension),
        })
    }

    /// The forecast `τ_{n,N}`: the rate that is now certain if step `N` is the final one. Here `x_n`
    /// is the latest point told. `None` if `N < n` or the certificate is withdrawn.
    pub fn forecast(&self, final_step: u64) -> Option<f64> {
        let steps = final_step.checked_sub(self.ledger.evaluations.saturating_sub(1))?;
        let tau = if self.latest.weight > 0.0 { self.latest.weight * self.momentum.smoothness } else { 2.0 };
        self.ledger.audit.withdrawal.is_none().then(|| forecast(tau, steps))
    }

    fn is_full_after(&self, evaluations: u64) -> bool {
        self.memory == Memory::Full && evaluations >= Memory::CAP as u64
    }

    /// Adds `H_n` and `Q_{*,n}` to the history, and returns the slot of `H_n`.
    fn remember(&mut self, sample: &Sample) -> usize {
        let capacity = self.memory.capacity().unwrap_or(1) as u64;
        let slot = 2 * ((sample.number - 1) % capacity) as usize;
        let (ledger, bundle) = (&mut self.ledger, &mut self.bundle);
        // H_n contains the aggregates of the last solution, so only its cuts are worth a warm start.
        bundle.weights.iter_mut().step_by(2).for_each(|weight| *weight = 0.0);
        bundle.insert(slot, self.latest, &mut self.half_vector);
        bundle.insert(slot + 1, Row::cut(sample, ledger), &mut ledger.gradient);
        bundle.refresh(&ledger.query);
        bundle.audit(sample, Some(slot + 1), &mut ledger.audit);
        slot
    }

    /// Ends the run if `sample` is the minimiser that an unbounded subproblem promised. That proof
    /// is only good to the rounding of `f`, so a tolerance that is not met yet keeps the run going.
    fn exit_at_minimizer(&mut self, sample: &Sample) {
        let audit = &self.ledger.audit;
        let negligible = audit.precision.epsilon().sqrt() * (audit.start_value - sample.value);
        let proved = self
            .latest
            .certificate(&self.ledger)
            .is_some_and(|proof| proof.gap_bound(sample.distance) <= negligible);
        let flat = sample.descent(self.momentum.smoothness) <= sample.allowance;
        if proved && flat && !self.ledger.stopping.has_tolerance() {
            self.ledger.status = Status::Minimizer;
        }
    }
}

/// Algorithm 2. Its loop is cut at the evaluation: `learn` is steps 1 to 3, `plan` is step 4.
impl<S: Solver> Steps for Spgm<S> {
    ledger_access!();

    fn learn(&mut self, sample: &Sample) {
        // The end of step 4: z_{n+1} = z_{n+1/2} − (δ/L)·g_n, with τ_{n,n} = τ_{n−1/2} + δ.
        let z = (self.half.scale, &mut self.half_vector[..]);
        self.latest = self.momentum.absorb(&self.half.row, z, sample, &self.ledger);
        if self.half.unbounded {
            self.exit_at_minimizer(sample);
        }
        // Steps 1 and 2: update the history, and x_{n−1/2} = the point with the lowest f⁺.
        self.anchor.offer(sample, &self.ledger, self.momentum.smoothness);
        let slot = self.remember(sample);
        // Steps 2 and 3: τ_{n−1/2} and z_{n+1/2} from the subproblem. OGM's are always feasible.
        let (bundle, level) = (&mut self.bundle, self.anchor.level);
        let solved = bundle
            .solve(level)
            .and_then(|claim| bundle.combine(claim, level, slot, sample.distance, &mut self.half_vector));
        self.half = solved.unwrap_or_else(|| {
            linalg::copy(&mut self.half_vector, &self.bundle.vectors[slot]);
            Combination { row: self.latest, scale: 1.0, unbounded: false }
        });
    }

    fn plan(&mut self) {
        let out_of_room =
            self.memory == Memory::Full && Vector::check_room(4, self.half_vector.len()).is_err();
        if self.is_full_after(self.ledger.evaluations) || out_of_room {
            return self.ledger.stop(Status::MemoryCap);
        }
        let is_final = self.ledger.next_is_final() || self.is_full_after(self.ledger.evaluations + 1);
        self.momentum.aim(&self.half.row, is_final);
        if self.half.unbounded {
            // Step 3: x⁺_{n−1/2} is a minimiser.
            linalg::copy(&mut self.ledger.query, &self.anchor.point);
            self.ledger.seal();
        } else {
            // Step 4: x_n = (τ_{n−1/2}·x⁺_{n−1/2} + δ·z_{n+1/2})/τ_{n,n}.
            let z = (self.half.scale, &self.half_vector[..]);
            self.momentum.ask(&mut self.ledger, &self.anchor.point, &self.half.row, z);
        }
    }

    fn proof(&self) -> &Row {
        &self.latest
    }
}

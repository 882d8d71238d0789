//! The Subgame Perfect Gradient Method: the paper's Algorithms 2 and 3.

use spgm_subproblem::{ActiveSet, Solver};

use crate::descent::Operator;
use crate::linalg::{self, Vector};
use crate::methods::momentum::{Anchor, Momentum, forecast};
use crate::proof::{Bundle, Combination, Row};
use crate::run::sample::Sample;
use crate::run::{Kind, Run};
use crate::solve::steps::{Plan, Steps, Supervised, parts, run_access};
use crate::solve::supervisor::Supervisor;
use crate::{Error, Memory, Status, check_room};

/// The Subgame Perfect Gradient Method, for convex `f` with an `L`-Lipschitz gradient.
///
/// # Algorithm
///
/// It is [`Ogm`](crate::Ogm), except that before each step it solves a small cone program for the
/// largest `τ`, and the `z` with it, that its history proves, and steps from the lowest `x⁺`.
///
/// # Guarantee
///
/// After `N` steps, the last one final, `f(x) − f* ≤ L‖x0 − x*‖²/(2τ_{N,N})`,
/// and `τ_{N,N} ≥ τ_{n,N} ≥ τ_{0,N}` for every `n`. With [`Memory::Full`] no gradient-span method
/// can promise more than `τ_{n,N}` from the same history.
///
/// Give it a budget. Its steps have length `1/L`, so on an ill-conditioned problem a tight tolerance
/// can take millions of evaluations.
///
/// With [`Memory::Last`] a step takes `O(dk)` time and allocates nothing. Unlike the paper's k-SPGM
/// it keeps the lowest `f⁺` of the whole run rather than of the window, which is never weaker.
///
/// # Reference
///
/// Grimmer, Shu and Wang, *Beyond Minimax Optimality: A Subgame Perfect Gradient Method*.
#[derive(Clone, Debug)]
pub struct Spgm<S = ActiveSet> {
    pub(crate) supervisor: Supervisor,
    pub(crate) steps: State<S>,
}

impl<S: Solver> Supervised for Spgm<S> {
    parts!();
}

#[derive(Clone, Debug)]
pub(crate) struct State<S> {
    pub(crate) run: Run,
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
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the constant is not positive and finite, the memory is
    /// out of range, or the storage cannot be allocated.
    pub fn new(start: &[f64], smoothness: f64, memory: Memory) -> Result<Self, Error> {
        Self::with_solver(start, smoothness, memory, ActiveSet::new())
    }
}

impl<S: Solver> Spgm<S> {
    /// The same with another subproblem solver. A bad one costs speed, never correctness.
    ///
    /// # Errors
    ///
    /// As for [`Spgm::new`].
    pub fn with_solver(start: &[f64], smoothness: f64, memory: Memory, solver: S) -> Result<Self, Error> {
        let (capacity, dimension) = (memory.capacity()?, start.len());
        let slots = if memory == Memory::Full { 2 } else { 2 * capacity };
        let run = Run::new(start, Some(smoothness), slots + 2, Kind::FixedSteps)?;
        let mut bundle = Bundle::new(dimension, slots, solver);
        bundle.reserve();
        let steps = State {
            run,
            memory,
            momentum: Momentum::first(smoothness),
            anchor: Anchor::new(dimension),
            bundle,
            latest: Row::EMPTY,
            half: Combination { row: Row::EMPTY, scale: 1.0, unbounded: false },
            half_vector: Vector::zeros(dimension),
        };
        Ok(Self { supervisor: Supervisor::NEW, steps })
    }

    /// The forecast `τ_{n,N}`: the rate that is now certain if step `N` is the final one. Here `x_n`
    /// is the latest point told, not counting those that confirm an ending.
    /// `None` if `N < n` or the certificate is withdrawn.
    pub fn forecast(&self, final_step: u64) -> Option<f64> {
        let (audit, weight) = (self.steps.run.audit(), self.steps.latest.weight);
        let steps = final_step.checked_sub(self.steps.run.ledger().steps().saturating_sub(1))?;
        let tau = if weight > 0.0 { weight * audit.given_smoothness() } else { 2.0 };
        audit.withdrawal().is_none().then(|| forecast(tau, steps))
    }
}

impl<S: Solver> State<S> {
    /// Algorithm 2, steps 1 to 3, for the evaluation `n − 1` that is pending.
    fn reveal_and_solve(&mut self, sample: &Sample) {
        // 1. Update the history.
        let slot = self.remember(sample);
        // 2. x_{n−1/2} has the lowest f⁺, and τ_{n−1/2} is the subproblem's optimal value.
        let (bundle, level) = (&mut self.bundle, self.anchor.level);
        let claim = bundle.solve(level);
        // 3. It is unbounded, or it defines z_{n+1/2}. OGM's choice, H_{n−1} alone, is always feasible.
        let solved = claim
            .and_then(|claim| bundle.combine(claim, level, slot, sample.distance, &mut self.half_vector));
        self.half = solved.unwrap_or_else(|| {
            linalg::copy(&mut self.half_vector, &self.bundle.vectors[slot]);
            Combination { row: self.latest, scale: 1.0, unbounded: false }
        });
    }

    /// Step 3's output, or step 4 up to `x_n`.
    fn choose_point(&mut self, is_final: bool) {
        // τ_{n,n} = τ_{n−1/2} + δ.
        self.momentum = Momentum::after(&self.half.row, self.run.audit(), is_final);
        if self.half.unbounded {
            // x⁺_{n−1/2} is a minimiser.
            linalg::copy(self.run.point_mut(), &self.anchor.point);
            self.run.seal();
        } else {
            // x_n = (τ_{n−1/2}·x⁺_{n−1/2} + δ·z_{n+1/2})/τ_{n,n}.
            let z = (self.half.scale, &self.half_vector[..]);
            self.momentum.ask(&mut self.run, &self.anchor.point, &self.half.row, z);
        }
    }

    /// The end of step 4, which needs `g_n`: `z_{n+1} = z_{n+1/2} − (δ/L)·g_n`.
    fn update_auxiliary(&mut self, sample: &Sample) {
        let (z, gradient) = ((self.half.scale, &mut self.half_vector[..]), self.run.pending().gradient());
        self.latest = self.momentum.absorb(&self.half.row, z, (sample, gradient), self.run.audit());
    }

    /// Adds an evaluation's `f⁺`, `H` and `Q_*` to the history, and returns the slot of `H`.
    fn remember(&mut self, sample: &Sample) -> usize {
        self.anchor.offer(sample, &self.run);
        let capacity = self.memory.capacity().unwrap_or(1) as u64;
        let slot = 2 * ((self.run.ledger().steps() - 1) % capacity) as usize;
        let (run, bundle) = (&mut self.run, &mut self.bundle);
        let dimension = run.origin().len();
        // H_n contains the aggregates of the last solution, so only its cuts are worth a warm start.
        bundle.weights.iter_mut().step_by(2).for_each(|weight| *weight = 0.0);
        std::mem::swap(bundle.insert(slot, self.latest, dimension), &mut self.half_vector);
        run.hand_over_subgradient(bundle.insert(slot + 1, Row::cut(sample, run.audit()), dimension));
        bundle.refresh(run.pending().point());
        bundle.audit(sample, Some(slot + 1), run.for_checking().1);
        slot
    }

    fn is_full_after(&self, evaluations: u64) -> bool {
        self.memory == Memory::Full && evaluations >= Memory::CAP as u64
    }

    /// Whether `sample` is the minimiser that an unbounded subproblem promised. That proof
    /// is only good to the rounding of `f`, so a tolerance that is not met yet keeps the run going.
    fn is_minimizer(&self, sample: &Sample) -> bool {
        let (run, audit) = (&self.run, self.run.audit());
        let negligible = audit.precision().epsilon().sqrt() * (audit.start_value() - sample.value);
        let claim = self.latest.claim(run.best().sample(), audit);
        let proved = audit.withdrawal().is_none() && claim.parabola_at(sample.distance) <= negligible;
        // A stiff direction makes both of those easy, so each variable must also be flat at its own size.
        let small = audit.precision().epsilon().sqrt() * sample.value.abs() + audit.unit_rounding();
        let flat = sample.descent(audit.given_smoothness()) <= sample.allowance
            && run.region().relative_slope(run.pending().evaluated()) <= small;
        proved && flat && !run.ledger().rules.has_tolerance()
    }
}

/// The loop of Algorithm 2 is cut where it evaluates `x_n`.
impl<S: Solver> Steps for State<S> {
    run_access!();

    fn plan(&mut self, _: Option<Operator<'_>>) -> Plan {
        let evaluations = self.run.ledger().steps();
        let out_of_room = self.memory == Memory::Full && check_room(4, self.half_vector.len()).is_err();
        if self.is_full_after(evaluations) || out_of_room {
            return Plan::End(Status::MemoryCap);
        }
        self.choose_point(self.run.ledger().next_is_final() || self.is_full_after(evaluations + 1));
        Plan::Done
    }

    fn learn(&mut self, sample: &Sample) -> bool {
        self.update_auxiliary(sample);
        let is_minimizer = self.half.unbounded && self.is_minimizer(sample);
        self.reveal_and_solve(sample);
        is_minimizer
    }

    fn proof(&self) -> Option<&Row> {
        Some(&self.latest)
    }
}

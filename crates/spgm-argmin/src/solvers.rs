//! The two argmin solvers and their builders.

use std::borrow::Borrow;
use std::marker::PhantomData;

use argmin::core::{ArgminFloat, Error, IterState, KV, Problem, Solver, TerminationStatus};
use spgm_core::{
    ByDifferences, Certificate, Facts, Memory, Model, Outcome, PerVariable, PreconditionerFault, Status,
    Withdrawal,
};

use crate::evaluate::Evaluate;
use crate::parameter::widen;
use crate::precondition::Ask;
use crate::runner::{Machine, Runner};
use crate::settings::Settings;
use crate::{FiniteDifferences, Fused, Parameter, Preconditioned, Separate, Unpreconditioned};

/// Guarded SPGM: a quasi-Newton method under a guard that keeps a proof. It needs no constants.
///
/// This is the project's extension of the paper's method; see [`spgm_core::GuardedSpgm`] for its
/// guarantee. On a function that is not convex it withdraws the certificate and goes on. From NaN
/// or infinite costs it steps back. The state's `param` is the best point so far.
///
/// # Requirements
///
/// The problem implements `CostFunction` and `Gradient`, on types that implement [`Parameter`]. After
/// [`with_finite_differences`](Self::with_finite_differences) it needs no `Gradient`.
#[derive(Clone, Debug)]
pub struct GuardedSpgm<E = Separate, M = Unpreconditioned> {
    pub(crate) runner: Runner<spgm_core::GuardedSpgm>,
    pub(crate) evaluation: PhantomData<(E, M)>,
}

/// The Subgame Perfect Gradient Method, for a convex cost with a known smoothness constant.
///
/// See [`spgm_core::Spgm`] for its guarantee. A non-finite evaluation, or one that contradicts
/// convexity or the constant, ends the run. The state's `param` is the latest iterate.
///
/// **Give it a budget with `max_iters`.** argmin's default is none, and with steps of `1/L` the default
/// tolerance can take millions of evaluations on an ill-conditioned problem, which looks like a hang.
///
/// # Requirements
///
/// The problem implements `CostFunction` and `Gradient`, on types that implement [`Parameter`].
///
/// # Reference
///
/// Grimmer, Shu and Wang, *Beyond Minimax Optimality: A Subgame Perfect Gradient Method*.
#[derive(Clone, Debug)]
pub struct Spgm<E = Separate> {
    pub(crate) runner: Runner<spgm_core::Spgm>,
    pub(crate) evaluation: PhantomData<E>,
}

impl GuardedSpgm {
    /// The solver, with a memory that chooses itself: see [`spgm_core::GuardedSpgm::adaptive`]. Until
    /// you set a tolerance or a target cost, it stops as L-BFGS does, at a gradient norm of `√ε`.
    pub fn new() -> Self {
        Self { runner: Runner::new(Settings::default()), evaluation: PhantomData }
    }
}

impl Default for GuardedSpgm {
    fn default() -> Self {
        Self::new()
    }
}

impl<E, M> GuardedSpgm<E, M> {
    /// Gives a Lipschitz constant of the gradient, and with it OGM's optimal worst-case guarantee.
    ///
    /// # Errors
    ///
    /// If it is not positive and finite.
    pub fn with_smoothness(self, smoothness: impl ArgminFloat) -> Result<Self, Error> {
        self.with_core(|core| core.with_smoothness(widen(smoothness)))
    }

    /// Keeps every point within `lower ≤ x ≤ upper`; a start outside is projected. Each side is one
    /// number for all variables, or a `Vec` or slice in the order of [`Parameter::read`]. Sides may be
    /// infinite, and equal bounds fix a variable.
    ///
    /// # Errors
    ///
    /// If a pair of bounds is crossed or NaN. A list of the wrong length is an error of the run.
    pub fn with_bounds(
        self,
        lower: impl Into<PerVariable>,
        upper: impl Into<PerVariable>,
    ) -> Result<Self, Error> {
        self.with_core(|core| core.with_bounds(lower, upper))
    }

    /// Adds `Σ wᵢ|xᵢ|` to the cost, with one weight for all variables or one for each. As with
    /// argmin's L-BFGS, your function leaves this term out and the state's cost includes it.
    ///
    /// # Errors
    ///
    /// If a weight is negative or not finite. A list of the wrong length is an error of the run.
    pub fn with_l1_regularization(self, weights: impl Into<PerVariable>) -> Result<Self, Error> {
        self.with_core(|core| core.with_l1_regularization(weights))
    }

    /// Uses the problem's [`Preconditioner`](crate::Preconditioner) as the initial matrix of the
    /// quasi-Newton model. One that is seen not to be positive definite, or not finite, is set aside:
    /// see [`Self::preconditioner_fault`].
    #[must_use]
    pub fn with_preconditioner(self) -> GuardedSpgm<E, Preconditioned> {
        GuardedSpgm { runner: self.runner, evaluation: PhantomData }
    }

    /// Gives the diagonal of about `H⁻¹`, up to a factor, in place of the one that the solver learns.
    /// `1.0` gives the scaled identity of L-BFGS, and with it the minimiser nearest to the start.
    ///
    /// # Errors
    ///
    /// If an entry is not positive and finite. A list of the wrong length is an error of the run.
    pub fn with_diagonal_preconditioner(self, entries: impl Into<PerVariable>) -> Result<Self, Error> {
        self.with_core(|core| core.with_diagonal_preconditioner(entries))
    }

    /// Forgets nothing, for a cost that is far dearer than `d²` operations. With more variables than
    /// [`spgm_core::GuardedSpgm::FULL_MEMORY_CAP`] the run fails at its start.
    #[must_use]
    pub fn with_full_memory(self) -> Self {
        let core = self.runner.settings.core.with_full_memory();
        Self { runner: Runner::new(Settings { core, ..self.runner.settings }), evaluation: PhantomData }
    }

    /// Begins with the curvature that an earlier run has learnt: its [`model`](Self::model). If the
    /// first steps show that to be of a quite different function, it is dropped.
    ///
    /// # Errors
    ///
    /// If another setting is wrong, or there is no room for a copy. A model of another size is an error of the run.
    pub fn with_warm_start(self, model: impl Borrow<Model>) -> Result<Self, Error> {
        self.with_core(|core| Ok(core.with_warm_start(model.borrow().try_clone()?)))
    }

    /// The curvature that the run has learnt; an empty model before a run, or if there is no room for
    /// a copy. With the `serde` feature it can be stored.
    pub fn model(&self) -> Model {
        self.descent().and_then(|method| method.model().try_clone().ok()).unwrap_or_default()
    }

    /// Why the problem's preconditioner is no longer used, if it is not.
    pub fn preconditioner_fault(&self) -> Option<PreconditionerFault> {
        self.descent()?.preconditioner_fault()
    }

    fn descent(&self) -> Option<&spgm_core::GuardedSpgm> {
        self.runner.method.as_ref().or(self.runner.differences.as_deref().map(ByDifferences::descent))
    }

    /// Calls `cost` alone, so that the problem needs no `Gradient`: see [`spgm_core::ByDifferences`].
    ///
    /// An iteration is then one gradient's differences, or the measurement that confirms an ending. The
    /// state holds no gradient, there is no certificate, and a tolerance on the gap is an error of the run.
    #[must_use]
    pub fn with_finite_differences(self) -> GuardedSpgm<FiniteDifferences, M> {
        GuardedSpgm { runner: Runner::new(self.runner.settings), evaluation: PhantomData }
    }

    /// Takes an `Err` of the problem, at any point but the start, to mean that the point is outside
    /// the domain, and steps back from it. Otherwise an error ends the run and reaches the caller.
    #[must_use]
    pub fn with_errors_as_infinite(self) -> Self {
        Self {
            runner: Runner::new(Settings { errors_are_infinite: true, ..self.runner.settings }),
            evaluation: PhantomData,
        }
    }
}

impl Spgm {
    /// The paper's k-SPGM with `k = 10`, for a gradient with Lipschitz constant `smoothness`. Until
    /// you set a tolerance or a target cost, it stops as L-BFGS does, at a gradient norm of `√ε`.
    ///
    /// # Errors
    ///
    /// If the constant is not positive and finite.
    pub fn new(smoothness: impl ArgminFloat) -> Result<Self, Error> {
        let solver = Self { runner: Runner::new(Settings::default()), evaluation: PhantomData };
        solver.with_core(|core| core.with_smoothness(widen(smoothness)))
    }
}

impl<E> Spgm<E> {
    /// Keeps every evaluation: the paper's SPGM. The run ends, with a final step and a `SolverExit`
    /// that says so, at [`Memory::CAP`] evaluations.
    #[must_use]
    pub fn with_full_memory(self) -> Self {
        let core = self.runner.settings.core.with_full_memory();
        Self { runner: Runner::new(Settings { core, ..self.runner.settings }), evaluation: PhantomData }
    }
}

impl Machine for spgm_core::GuardedSpgm {
    const SHOWS_EVERY_POINT: bool = false;

    fn start(settings: &spgm_core::Settings, start: &[f64]) -> Result<Self, spgm_core::Error> {
        settings.guarded(start)
    }

    fn history(settings: &Settings, dimension: usize, _: usize) -> usize {
        match settings.core.memory() {
            Some(Memory::Last(pairs)) => 2 * pairs,
            Some(_) => dimension + 40,
            // Up to 80 pairs, within 64 MiB.
            None => ((1 << 23) / dimension).clamp(20, 160),
        }
    }
}

impl Machine for spgm_core::Spgm {
    const SHOWS_EVERY_POINT: bool = true;

    fn start(settings: &spgm_core::Settings, start: &[f64]) -> Result<Self, spgm_core::Error> {
        settings.spgm(start)
    }

    fn history(settings: &Settings, _: usize, evaluations: usize) -> usize {
        2 * if let Memory::Last(kept) = settings.core.memory().unwrap_or_default() {
            kept
        } else {
            evaluations
        }
    }
}

macro_rules! solver {
    ($solver:ident<E $(, $marker:ident)?>, $ask:ty, $name:literal) => {
        impl<E $(, $marker)?> $solver<E $(, $marker)?> {
            /// Keeps `memory` past evaluations, from 1 to [`Memory::CAP`], and never more.
            ///
            /// # Errors
            ///
            /// If it is out of that range.
            pub fn with_memory(self, memory: usize) -> Result<Self, Error> {
                self.with_core(|core| core.with_memory(Memory::Last(memory)))
            }

            /// Stops when the gradient norm at the best point is at most `tolerance`; 0 turns it off.
            ///
            /// # Errors
            ///
            /// If it is negative or not finite.
            pub fn with_tolerance_grad(self, tolerance: impl ArgminFloat) -> Result<Self, Error> {
                self.with(|settings| settings.gradient = Some(widen(tolerance)))
            }

            /// Stops when two steps in a row change the cost by less than `tolerance`; 0 turns it off.
            ///
            /// # Errors
            ///
            /// If it is negative or not finite.
            pub fn with_tolerance_cost(self, tolerance: impl ArgminFloat) -> Result<Self, Error> {
                self.with(|settings| settings.cost = Some(widen(tolerance)))
            }

            /// SciPy's `gtol`, a tolerance on the largest entry of the gradient; 0 turns it off. See
            /// [`spgm_core::Stopping::with_gradient_entry_tolerance`].
            ///
            /// # Errors
            ///
            /// If it is negative or NaN.
            pub fn with_gtol(self, tolerance: impl ArgminFloat) -> Result<Self, Error> {
                self.with(|settings| settings.gtol = Some(widen(tolerance)))
            }

            /// SciPy's `ftol`, a tolerance on the relative change of the cost; 0 turns it off. See
            /// [`spgm_core::Stopping::with_relative_value_tolerance`].
            ///
            /// # Errors
            ///
            /// If it is negative or NaN.
            pub fn with_ftol(self, tolerance: impl ArgminFloat) -> Result<Self, Error> {
                self.with(|settings| settings.ftol = Some(widen(tolerance)))
            }

            /// Stops when the certificate proves a gap of at most `gap`, given that a minimiser lies
            /// within `radius` of the start.
            ///
            /// # Errors
            ///
            /// If either is negative or not finite.
            pub fn with_tolerance_gap(
                self,
                gap: impl ArgminFloat,
                radius: impl ArgminFloat,
            ) -> Result<Self, Error> {
                self.with(|settings| settings.gap = Some((widen(gap), widen(radius))))
            }

            /// Stops when [`Certificate::gap`] is at most `gap`; 0 turns it off.
            ///
            /// [`GuardedSpgm`] proves it from convexity alone if need be, at about one more evaluation for each
            /// free variable, for up to 2,000 of them; [`not_enclosed`](Self::not_enclosed) says why if it
            /// could not. If no gap could ever be proved, the run fails at its start and says what to state.
            ///
            /// # Errors
            ///
            /// If it is negative or not finite.
            pub fn with_tolerance_proved_gap(self, gap: impl ArgminFloat) -> Result<Self, Error> {
                self.with(|settings| settings.proved_gap = Some(widen(gap)))
            }

            /// States that the cost less `Σ μᵢxᵢ²/2` is convex, as it is for a ridge term with these
            /// weights: one for all variables, or one for each. It gives [`Certificate::gap`].
            ///
            /// # Errors
            ///
            /// If an entry is negative or not finite. A list of the wrong length is an error of the run.
            pub fn with_strong_convexity(
                self,
                strong_convexity: impl Into<PerVariable>,
            ) -> Result<Self, Error> {
                self.with_facts(|facts| facts.with_strong_convexity(strong_convexity))
            }

            /// States that your function, without any L1 term, is never below `floor`.
            ///
            /// # Errors
            ///
            /// If it is not finite.
            pub fn with_cost_floor(self, floor: impl ArgminFloat) -> Result<Self, Error> {
                self.with_facts(|facts| facts.with_floor(widen(floor)))
            }

            /// States that the cost is exactly constant along this many directions, as that of a softmax is
            /// along one. A gap can then be proved from convexity alone: see [`Facts::with_flat_directions`].
            #[must_use]
            pub fn with_flat_directions(self, count: usize) -> Self {
                let facts = self.runner.settings.core.facts().clone().with_flat_directions(count);
                let core = self.runner.settings.core.with_facts(facts);
                Self { runner: Runner::new(Settings { core, ..self.runner.settings }), evaluation: PhantomData }
            }

            /// Ends the run as soon as a rule is met: see [`spgm_core::Stopping::without_confirmation`].
            #[must_use]
            pub fn without_confirmation(self) -> Self {
                let settings = Settings { is_unconfirmed: true, ..self.runner.settings };
                Self { runner: Runner::new(settings), evaluation: PhantomData }
            }

            /// Calls the problem's [`CostAndGradient`](crate::CostAndGradient) instead of `cost` and
            /// `gradient`. A call counts once in each of argmin's two counters.
            #[must_use]
            pub fn with_fused_evaluation(self) -> $solver<Fused $(, $marker)?> {
                $solver { runner: self.runner, evaluation: PhantomData }
            }

            /// The bound on the gap at `best_param`. `None` before a run and once withdrawn.
            pub fn certificate(&self) -> Option<Certificate> {
                self.runner.ended(|solution| solution.certificate())
            }

            /// Why the certificate, or the part of it that rests on a stated fact, was withdrawn.
            pub fn withdrawal(&self) -> Option<Withdrawal> {
                self.runner.ended(|solution| solution.withdrawal())
            }

            /// Why no minimiser could be enclosed, and in which direction, if the status is [`Status::NotEnclosed`].
            pub fn not_enclosed(&self) -> Option<&spgm_core::NotEnclosed> {
                self.runner.solution()?.not_enclosed()
            }

            /// Why the method stopped. It is `Running` if argmin ended the run, as on a timeout or
            /// a target cost, and `None` before a run.
            pub fn status(&self) -> Option<Status> {
                let by_differences = self.runner.differences.as_deref().map(ByDifferences::status);
                by_differences.or(self.runner.solution().map(|solution| solution.status()))
            }

            /// The best point as the core reports it, with what is left to gain there. `None` before a run.
            pub fn outcome(&self) -> Option<Outcome> {
                let by_differences = self.runner.differences.as_deref().map(ByDifferences::outcome);
                by_differences.or_else(|| self.runner.ended(|solution| Some(solution.outcome())))
            }

            fn with_facts(
                self,
                change: impl FnOnce(Facts) -> Result<Facts, spgm_core::Error>,
            ) -> Result<Self, Error> {
                self.with_core(|core| change(core.facts().clone()).map(|facts| core.with_facts(facts)))
            }

            fn with_core(
                self,
                change: impl FnOnce(spgm_core::Settings) -> Result<spgm_core::Settings, spgm_core::Error>,
            ) -> Result<Self, Error> {
                let settings = Settings { core: change(self.runner.settings.core)?, ..self.runner.settings };
                Ok(Self { runner: Runner::new(settings), evaluation: PhantomData })
            }

            /// A change of settings discards the run, whose proof was made under the old ones.
            fn with(self, change: impl FnOnce(&mut Settings)) -> Result<Self, Error> {
                let mut settings = self.runner.settings;
                change(&mut settings);
                Ok(Self { runner: Runner::new(settings.checked()?), evaluation: PhantomData })
            }
        }

        impl<E, $($marker,)? O, P, G, F> Solver<O, IterState<P, G, (), (), (), F>> for $solver<E $(, $marker)?>
        where
            $($marker: Ask<O, P>,)?
            E: Evaluate<O, P, G, F>,
            P: Parameter<Float = F> + Clone,
            G: Parameter<Float = F>,
            F: ArgminFloat,
        {
            fn name(&self) -> &str {
                $name
            }

            fn init(
                &mut self,
                problem: &mut Problem<O>,
                state: IterState<P, G, (), (), (), F>,
            ) -> Result<(IterState<P, G, (), (), (), F>, Option<KV>), Error> {
                let iteration = state.iter;
                self.runner.init::<E, $ask, O, P, G, F>(problem, state, iteration)
            }

            fn next_iter(
                &mut self,
                problem: &mut Problem<O>,
                state: IterState<P, G, (), (), (), F>,
            ) -> Result<(IterState<P, G, (), (), (), F>, Option<KV>), Error> {
                self.runner.next_iter::<E, $ask, O, P, G, F>(problem, state)
            }

            fn terminate_internal(&mut self, state: &IterState<P, G, (), (), (), F>) -> TerminationStatus {
                self.runner.terminate(state, <$ask as Ask<O, P>>::IS_SELF_CONTAINED)
            }

            fn terminate(&mut self, state: &IterState<P, G, (), (), (), F>) -> TerminationStatus {
                self.runner.terminate(state, <$ask as Ask<O, P>>::IS_SELF_CONTAINED)
            }
        }
    };
}

solver!(GuardedSpgm<E, M>, M, "Guarded SPGM");
solver!(Spgm<E>, Unpreconditioned, "SPGM");

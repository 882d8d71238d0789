//! The subgame perfect proximal point method.

use spgm_core::Error;
use spgm_subproblem::{ActiveSet, Outcome, Program, Solver};

use crate::error::{MethodError, check_answer, check_constant, check_steps};
use crate::vector::{add, check_start, difference, dot};

/// The subgame perfect proximal point method.
///
/// **Problem.** Minimise a closed convex `f` whose proximal map `y = argmin f(y) + L‖y − x‖²/2` can be computed.
/// Then `g = L(x − y)` is a subgradient at `y`.
///
/// **Algorithm.** Begin with `x₀`, `τ₀ = 2/L` and `z₁ = x₀ − τ₀g₀`. Let `m` be the best index, and let `Z` and `G`
/// have the columns `zᵢ₊₁ − x₀` and `gᵢ`.
///
/// ```text
/// aᵢ = ‖zᵢ₊₁ − x₀‖²/2 + τᵢ(fᵢ − f_m),      bᵢ = fᵢ − ⟨gᵢ, yᵢ − x₀⟩ − f_m
/// τ′ = max ⟨τ, μ⟩ + Σλᵢ   over μ, λ ≥ 0   with   ‖Zμ − Gλ‖²/2 ≤ ⟨a, μ⟩ + ⟨b, λ⟩;      z′ = x₀ + Zμ − Gλ
/// τₙ = τ′ + (1 + √(1 + 2Lτ′))/L,      xₙ = (τ′/τₙ)·y_m + (1 − τ′/τₙ)·z′,      zₙ₊₁ = z′ − (τₙ − τ′)·gₙ
/// ```
///
/// **Guarantee.** `f(yₙ) − f* ≤ ‖x₀ − x*‖²/2τₙ`. Since `τ′ ≥ τₙ₋₁`, that is no worse than the guarantee of the optimal
/// method with fixed steps, and `τₙ ≥ (n + 2)²/2L`. An unbounded subproblem shows that `y_m` is a minimiser.
/// Rounding is not allowed for.
///
/// **Reference.** Grimmer and Wang, arXiv 2511.13639.
///
/// ```
/// use spgm_nonsmooth::ProximalPoint;
///
/// // |x|, whose minimiser is 5 from the start.
/// let mut method = ProximalPoint::new(&[5.0], 1.0, 20)?;
/// while let Some(&[x]) = method.ask() {
///     let y = x - x.clamp(-1.0, 1.0);
///     method.tell(&[y], y.abs())?;
/// }
/// assert!(method.best_value() <= 25.0 / (2.0 * method.tau()));
/// # Ok::<(), spgm_nonsmooth::MethodError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ProximalPoint<S = ActiveSet> {
    start: Vec<f64>,
    weight: f64,
    steps: usize,
    solver: S,
    /// Two for each answer: one for `μᵢ`, and one for `λᵢ`.
    columns: Vec<Column>,
    /// The lower triangle of their Gram matrix.
    gram: Vec<Vec<f64>>,
    /// The last solution, whose support is the solver's first guess.
    solution: Vec<f64>,
    next: Option<Plan>,
    best: (Vec<f64>, f64),
    tau: f64,
}

/// With `u = x* − x₀`, it says that `tau·(f* − value) + ⟨vector, u⟩ ≥ offset`.
#[derive(Clone, Debug)]
struct Column {
    vector: Vec<f64>,
    tau: f64,
    value: f64,
    offset: f64,
}

/// `xₙ`, with the `τ′` and `z′ − x₀` that led to it.
#[derive(Clone, Debug)]
struct Plan {
    point: Vec<f64>,
    tau: f64,
    shift: Vec<f64>,
}

impl ProximalPoint {
    /// A run of at most `steps` steps after the start, where `weight` is the `L` of the proximal map.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, the weight is not positive, or there are more than 1,000 steps.
    pub fn new(start: &[f64], weight: f64, steps: usize) -> Result<Self, MethodError> {
        Self::with_solver(start, weight, steps, ActiveSet::new())
    }
}

impl<S: Solver> ProximalPoint<S> {
    /// [`new`](ProximalPoint::new) with another solver of the subproblem. Its answers are checked.
    ///
    /// # Errors
    ///
    /// As for `new`.
    pub fn with_solver(start: &[f64], weight: f64, steps: usize, solver: S) -> Result<Self, MethodError> {
        check_start(start)?;
        Ok(Self {
            start: start.to_vec(),
            weight: check_constant("weight of the proximal term", weight)?,
            steps: check_steps(steps)?,
            solver,
            columns: Vec::new(),
            gram: Vec::new(),
            solution: Vec::new(),
            next: Some(Plan { point: start.to_vec(), tau: 0.0, shift: vec![0.0; start.len()] }),
            best: (start.to_vec(), f64::NAN),
            tau: 0.0,
        })
    }

    /// The point to apply the proximal map to; `None` after the last step, or once the subproblem is unbounded.
    pub fn ask(&self) -> Option<&[f64]> {
        self.next.as_ref().map(|plan| &plan.point[..])
    }

    /// Reports the proximal point, and the value of `f` there.
    ///
    /// # Errors
    ///
    /// If the run has ended, or the answer has the wrong length or is not finite.
    pub fn tell(&mut self, proximal: &[f64], value: f64) -> Result<(), MethodError> {
        check_answer(value, proximal, self.start.len())?;
        let Plan { point, tau, mut shift } = self.next.take().ok_or(Error::NotAsked)?;
        let descent: Vec<f64> = proximal.iter().zip(&point).map(|(y, x)| self.weight * (y - x)).collect();
        self.tau = tau + self.growth(tau);
        add(&mut shift, self.growth(tau), &descent);
        self.push(Column { offset: 0.5 * dot(&shift, &shift), vector: shift, tau: self.tau, value });
        let offset = dot(&descent, &difference(proximal, &self.start));
        self.push(Column { vector: descent, tau: 1.0, value, offset });
        if self.best.1.is_nan() || value < self.best.1 {
            self.best = (proximal.to_vec(), value);
        }
        self.next = if self.columns.len() / 2 > self.steps { None } else { self.plan() };
        Ok(())
    }

    /// `τₙ`: the gap at the best point is at most `‖x₀ − x*‖²/2τₙ`. It is 0 before the first answer.
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// The best proximal point so far.
    pub fn best_point(&self) -> &[f64] {
        &self.best.0
    }

    /// The value there; NaN before the first answer.
    pub fn best_value(&self) -> f64 {
        self.best.1
    }

    /// `τₙ − τ′`.
    fn growth(&self, tau: f64) -> f64 {
        (1.0 + (1.0 + 2.0 * self.weight * tau).sqrt()) / self.weight
    }

    fn push(&mut self, column: Column) {
        self.gram.push(
            self.columns.iter().chain([&column]).map(|other| dot(&other.vector, &column.vector)).collect(),
        );
        self.columns.push(column);
        self.solution.push(1.0);
    }

    /// Solves the subproblem. `None` if it is unbounded, or its numbers are out of range.
    fn plan(&mut self) -> Option<Plan> {
        let count = self.columns.len();
        let entry = |k: usize| self.gram[(k / count).max(k % count)][(k / count).min(k % count)];
        let gram: Vec<f64> = (0..count * count).map(entry).collect();
        let sides = self
            .columns
            .iter()
            .map(|column| (column.offset + column.tau * (column.value - self.best.1), column.tau));
        let (b, c): (Vec<f64>, Vec<f64>) = sides.unzip();
        let program = Program::new(&gram, &b, &c).ok()?;
        if self.solver.solve(&program, &mut self.solution).ok()? == Outcome::Unbounded
            && program.is_ray(&self.solution)
        {
            return None;
        }
        let tau = program.repair(&mut self.solution).ok()?;
        let mut shift = vec![0.0; self.start.len()];
        self.columns
            .iter()
            .zip(&self.solution)
            .for_each(|(column, weight)| add(&mut shift, *weight, &column.vector));
        let share = self.growth(tau) / (tau + self.growth(tau));
        let ends = self.best.0.iter().zip(&self.start).zip(&shift);
        let point: Vec<f64> = ends.map(|((y, x0), shift)| y + share * (x0 + shift - y)).collect();
        point.iter().all(|x| x.is_finite()).then_some(Plan { point, tau, shift })
    }
}

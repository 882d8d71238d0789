//! The hard instance: section 4.2 of the paper.

use faer::Col;
use spgm_subproblem::{ActiveSet, Outcome, Program, Solver};

use crate::basis::Basis;
use crate::linalg::{dot, square, to_vec, view};
use crate::schedule::{Round, rounds};
use crate::{Error, History, Interpolant, Triple};

/// A function with a given history on which no gradient-span method ends below SPGM's forecast:
/// `f(x_N) − f* ≥ L‖x0 − x*‖²/(2τ_{n,N})`.
///
/// With one evaluation in the history it is the classical worst case, and `τ_{1,N}` is OGM's rate.
#[derive(Clone, Debug)]
pub struct HardInstance {
    /// Rounds `0..=N`, then the minimiser.
    data: History,
    minimizer: Triple,
    smoothness: f64,
    half_tau: f64,
    rounds: Vec<Round>,
}

/// The optimum of the dual subproblem, and the point that it speaks of.
struct HalfStep {
    /// `z_{n+1/2} − x0`.
    z: Col<f64>,
    xi: f64,
    /// `x⁺_{n−1/2} − x0`.
    anchor: Col<f64>,
    /// `f⁺_{n−1/2}`.
    level: f64,
}

impl HardInstance {
    /// Continues the `n` evaluations of `history` up to round `N = budget`.
    ///
    /// It needs `1 ≤ n ≤ N` and dimension at least `N + 2`. The history may be that of any
    /// gradient-span method; for full-memory SPGM's, [`tau`](Self::tau) is SPGM's own forecast,
    /// to a relative error of about `1e-14·τ`.
    ///
    /// # Errors
    ///
    /// If one of those conditions fails, the history does not fit `smoothness`, or it already
    /// proves a minimiser.
    pub fn new(history: &History, smoothness: f64, budget: usize) -> Result<Self, Error> {
        let (played, dimension) = (history.triples().len(), history.dimension().ok_or(Error::Empty)?);
        check_shape(played, budget, dimension)?;
        history.require_interpolable(smoothness)?;
        let mut basis = span(history.triples())?;
        let HalfStep { mut z, xi, mut anchor, level } = half_step(history.triples(), smoothness)?;

        // Defining τ by the dual keeps every Q ≥ 0 even if the solver stopped short of the optimum.
        let spread = square(z.as_ref());
        let half_tau = smoothness * spread / (2.0 * xi);
        let rounds = rounds(half_tau, budget - played + 1);
        let (origin, minimum) = (view(&history.triples()[0].point), level - xi);
        let mut data = history.clone();
        for Round { delta, tau, eta } in &rounds {
            let x = &anchor + (&z - &anchor) * (delta / tau);
            let length = smoothness * (eta * spread).sqrt();
            let gradient = basis.fresh() * length;
            let value = minimum + 0.5 * smoothness * spread * (2.0 * delta - 1.0) * eta;
            data.push(&to_vec((origin + &x).as_ref()), value, &to_vec(gradient.as_ref()))?;
            anchor = x - &gradient / smoothness;
            z -= gradient * (delta / smoothness);
        }
        let minimizer =
            Triple { point: to_vec((origin + z).as_ref()), value: minimum, gradient: vec![0.0; dimension] };
        data.push(&minimizer.point, minimum, &minimizer.gradient)?;
        // Deep into a run the new rounds are smaller than the rounding of the old ones.
        data.require_interpolable(smoothness).map_err(|_| Error::Unbounded)?;
        Ok(Self { data, minimizer, smoothness, half_tau, rounds })
    }

    /// The function.
    pub fn function(&self) -> Interpolant {
        Interpolant::unchecked(&self.data, self.smoothness)
    }

    /// The evaluations that define it: rounds `0` to `N`, then the minimiser.
    pub fn history(&self) -> &History {
        &self.data
    }

    /// `x*`.
    pub fn minimizer(&self) -> &[f64] {
        &self.minimizer.point
    }

    /// `f*`.
    pub fn minimum(&self) -> f64 {
        self.minimizer.value
    }

    /// `‖x0 − x*‖`.
    pub fn radius(&self) -> f64 {
        (view(&self.minimizer.point) - view(&self.data.triples()[0].point)).norm_l2()
    }

    /// `(value − f*)/(L‖x0 − x*‖²/2)`, the scale on which the bound is `1/τ_{n,N}`.
    pub fn scaled_gap(&self, value: f64) -> f64 {
        (value - self.minimum()) / (0.5 * self.smoothness * self.radius().powi(2))
    }

    /// `τ_{n,N}`.
    pub fn tau(&self) -> f64 {
        self.rounds.last().map_or(self.half_tau, |round| round.tau)
    }

    /// `τ_{n−1/2}`, the optimal value of the subproblem.
    pub fn half_tau(&self) -> f64 {
        self.half_tau
    }

    /// The constants of rounds `n` to `N`.
    pub fn rounds(&self) -> &[Round] {
        &self.rounds
    }
}

pub(crate) fn check_shape(played: usize, budget: usize, dimension: usize) -> Result<(), Error> {
    if played == 0 || played > budget {
        Err(Error::Rounds { played, budget })
    } else if dimension < budget.saturating_add(2) {
        Err(Error::Dimension { needed: budget.saturating_add(2), found: dimension })
    } else {
        Ok(())
    }
}

/// A basis of the gradients' span, having checked that each point lies in that of the earlier ones.
fn span(triples: &[Triple]) -> Result<Basis, Error> {
    let origin = view(&triples[0].point);
    let mut basis = Basis::new(origin.nrows());
    for (i, triple) in triples.iter().enumerate() {
        let mut outside = view(&triple.point) - origin;
        let tolerance = 1e-9 * outside.norm_l2() + 1e-13 * origin.norm_l2();
        basis.reduce(&mut outside);
        if outside.norm_l2() > tolerance {
            return Err(Error::OutsideSpan(i));
        }
        basis.extend(view(&triple.gradient).to_owned());
    }
    Ok(basis)
}

/// Solves the subproblem over the rows `Q_{*,i}` and recovers its dual.
///
/// SPGM's rows `H_i` are left out. Each is a sum of these rows and of `Q_{i,j} ≥ 0`, which are
/// known numbers, so with full memory they change neither the optimum nor the dual.
fn half_step(triples: &[Triple], smoothness: f64) -> Result<HalfStep, Error> {
    let origin = view(&triples[0].point);
    let columns: Vec<Vec<f64>> =
        triples.iter().map(|t| t.gradient.iter().map(|g| -g / smoothness).collect()).collect();
    let lower = |t: &Triple| t.value - square(view(&t.gradient)) / (2.0 * smoothness);
    let descend = |t: &Triple| view(&t.point) - origin - view(&t.gradient) / smoothness;
    let lowest = triples.iter().min_by(|a, b| lower(a).total_cmp(&lower(b))).ok_or(Error::Empty)?;
    let level = lower(lowest);
    let b: Vec<f64> = triples
        .iter()
        .map(|t| (lower(t) - level - dot(view(&t.gradient), descend(t).as_ref())) / smoothness)
        .collect();
    let gram: Vec<f64> = columns.iter().flat_map(|u| columns.iter().map(|v| dot(view(u), view(v)))).collect();
    let (c, mut weights) = (vec![1.0; b.len()], vec![0.0; b.len()]);

    let solve = |weights: &mut [f64]| {
        let program = Program::new(&gram, &b, &c)?;
        let outcome = ActiveSet::new().solve(&program, weights)?;
        Ok((outcome, program.dual(weights)?.z(&columns)?))
    };
    let (outcome, z) = solve(&mut weights).map_err(|_: spgm_subproblem::Error| Error::NonFinite)?;
    // ξ from the real vectors, so that the dual point is feasible whatever the Gram matrix lost.
    let xi = smoothness
        * columns.iter().zip(&b).map(|(v, b)| dot(view(v), view(&z)) - b).fold(f64::INFINITY, f64::min);
    if outcome == Outcome::Unbounded || xi.is_nan() || xi <= 1e-12 * level.abs() {
        return Err(Error::Unbounded);
    }
    Ok(HalfStep { z: view(&z).to_owned(), xi, anchor: descend(lowest), level })
}

//! The Kelley-like method.

use spgm_core::Error;
use spgm_subproblem::qp::{DualActiveSet, Metric, Outcome, Program, Term};

use crate::error::{MethodError, check_answer, check_constant, check_steps};
use crate::vector::{add, check_start, difference, dot, orthogonalize};

/// The subproblem is solved until its two bounds on `Θ` are this close, as a share of `MR`.
const ACCURACY: f64 = 1e-13;

/// The Kelley-like cutting-plane method, which is subgame perfect for Lipschitz convex functions.
///
/// **Problem.** Minimise a convex `f` with `‖g‖ ≤ M` for every subgradient and `‖x0 − x*‖ ≤ R`, in `N` steps after
/// the start.
///
/// **Algorithm.** Step `n = 1…N` evaluates the `y` of
///
/// ```text
/// Θₙ = max θ   over y, θ   with   fᵢ + ⟨gᵢ, y − xᵢ⟩ ≤ f_best − θ,   ‖y − x0‖² + (N − n + 1)(θ/M)² ≤ R².
/// ```
///
/// **Guarantee.** `Θₙ` never rises, is at most `MR/√(N + 1)`, and bounds the gap of the best point after step `N`.
/// No method that stays in the span of its subgradients can promise less from the same evaluations. Rounding is
/// not allowed for.
///
/// **Reference.** Drori and Teboulle's method, in the form of Grimmer and Wang, arXiv 2511.13639.
///
/// ```
/// use spgm_nonsmooth::KelleyLike;
///
/// let mut method = KelleyLike::new(&[0.0], 1.0, 2.0, 10)?;
/// while let Some(&[x]) = method.ask() {
///     method.tell((x - 1.0).abs(), &[(x - 1.0).signum()])?;
/// }
/// assert!(method.best_value() <= method.guarantee() + 1e-12 && method.guarantee() < 1e-9);
/// # Ok::<(), spgm_nonsmooth::MethodError>(())
/// ```
#[derive(Clone, Debug)]
pub struct KelleyLike {
    start: Vec<f64>,
    lipschitz: f64,
    radius: f64,
    steps: usize,
    /// An orthonormal basis of the subgradients' span, in which every step lies.
    basis: Vec<Vec<f64>>,
    /// Each cut's slope over `M` in that basis, and its value at the start.
    cuts: Vec<(Vec<f64>, f64)>,
    next: Option<Vec<f64>>,
    best: (Vec<f64>, f64),
    guarantee: f64,
}

impl KelleyLike {
    /// A run of `steps` steps after the start, with the constants `M` and `R`.
    ///
    /// # Errors
    ///
    /// If the start is empty or not finite, a constant is not positive, or there are more than 1,000 steps.
    pub fn new(start: &[f64], lipschitz: f64, radius: f64, steps: usize) -> Result<Self, MethodError> {
        check_start(start)?;
        Ok(Self {
            start: start.to_vec(),
            lipschitz: check_constant("Lipschitz constant", lipschitz)?,
            radius: check_constant("radius", radius)?,
            steps: check_steps(steps)?,
            basis: Vec::new(),
            cuts: Vec::new(),
            next: Some(start.to_vec()),
            best: (start.to_vec(), f64::NAN),
            guarantee: lipschitz * radius / (steps as f64 + 1.0).sqrt(),
        })
    }

    /// The point to evaluate; `None` after the last step, or once the guarantee is zero to rounding.
    pub fn ask(&self) -> Option<&[f64]> {
        self.next.as_deref()
    }

    /// Reports the value and a subgradient at that point.
    ///
    /// # Errors
    ///
    /// If the run has ended, the answer has the wrong length or is not finite, or it contradicts a constant.
    pub fn tell(&mut self, value: f64, subgradient: &[f64]) -> Result<(), MethodError> {
        check_answer(value, subgradient, self.start.len())?;
        let mut run = self.clone();
        let point = run.next.take().ok_or(Error::NotAsked)?;
        run.add_cut(&point, value, subgradient)?;
        if run.best.1.is_nan() || value < run.best.1 {
            run.best = (point, value);
        }
        let left = run.steps + 1 - run.cuts.len();
        if left > 0 {
            let scale = run.lipschitz * run.radius;
            let (coordinates, bound) = run.subproblem(left).solve()?;
            let mut next = run.start.clone();
            run.basis
                .iter()
                .zip(coordinates)
                .for_each(|(unit, along)| add(&mut next, run.radius * along, unit));
            (run.next, run.guarantee) = ((bound > ACCURACY).then_some(next), scale * bound.max(0.0));
        }
        *self = run;
        Ok(())
    }

    /// `Θ`: the most that the gap can be at the end of the run.
    pub fn guarantee(&self) -> f64 {
        self.guarantee
    }

    /// The best point so far.
    pub fn best_point(&self) -> &[f64] {
        &self.best.0
    }

    /// The value there; NaN before the first evaluation.
    pub fn best_value(&self) -> f64 {
        self.best.1
    }

    fn add_cut(&mut self, point: &[f64], value: f64, subgradient: &[f64]) -> Result<(), MethodError> {
        let mut rest: Vec<f64> = subgradient.iter().map(|g| g / self.lipschitz).collect();
        let length = dot(&rest, &rest).sqrt();
        if length > 1.0 + 1e-9 {
            return Err(MethodError::SubgradientTooLong(dot(subgradient, subgradient).sqrt()));
        }
        let mut slope = orthogonalize(&mut rest, &self.basis);
        let beyond = dot(&rest, &rest).sqrt();
        if beyond > ACCURACY * length {
            self.basis.push(rest.iter().map(|entry| entry / beyond).collect());
            slope.push(beyond);
        }
        self.cuts.push((slope, value + dot(subgradient, &difference(&self.start, point))));
        Ok(())
    }

    fn subproblem(&self, left: usize) -> Subproblem {
        let (width, root) = (self.basis.len(), (left as f64).sqrt());
        let row = |(slope, _): &(Vec<f64>, f64)| {
            let padded = slope.iter().copied().chain(std::iter::repeat(0.0)).take(width);
            padded.chain([1.0 / root]).collect::<Vec<f64>>()
        };
        let side =
            |(_, at_start): &(Vec<f64>, f64)| (self.best.1 - at_start) / (self.lipschitz * self.radius);
        Subproblem {
            matrix: self.cuts.iter().flat_map(row).collect(),
            sides: self.cuts.iter().map(side).collect(),
            root,
            solver: DualActiveSet::new(Metric::diagonal(&vec![1.0; width + 1])),
            width: width + 1,
        }
    }
}

/// In units where `M = R = 1`: maximise the last entry of `v`, which is `root·θ`, with `Av ≤ sides` and `‖v‖ ≤ 1`.
///
/// The projection of `p` times the last axis onto `Av ≤ sides` is piecewise linear in `p`, and its norm rises.
/// The solution is the projection of norm 1, or their limit if none is that long.
struct Subproblem {
    matrix: Vec<f64>,
    sides: Vec<f64>,
    width: usize,
    root: f64,
    solver: DualActiveSet,
}

#[derive(Clone)]
struct Projection {
    p: f64,
    point: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Subproblem {
    /// The solution, and an upper bound on its `θ`.
    fn solve(&mut self) -> Result<(Vec<f64>, f64), MethodError> {
        let mut inside = self.project(0.0)?;
        if dot(&inside.point, &inside.point) > 1.0 + 1e-9 {
            return Err(MethodError::RadiusTooSmall);
        }
        let (mut outside, mut solution, mut bound) = (None::<Projection>, inside.point.clone(), 1.0f64);
        for round in 0..100 {
            let p = match &outside {
                None if inside.p > 1e12 => break,
                None => 1.0 + 4.0 * inside.p,
                Some(outside) => {
                    // Once both ends are on one linear piece, the point of norm 1 between them is the solution.
                    let crossing = inside.towards(outside, inside.share_to_sphere(outside));
                    bound = bound.min(self.bound(crossing.p, &crossing.multipliers));
                    solution = crossing.point;
                    if round % 2 == 0 { crossing.p } else { 0.5 * (inside.p + outside.p) }
                }
            };
            if bound - solution[self.width - 1] <= ACCURACY {
                break;
            }
            let next = self.project(p)?;
            // Where the projection has stopped moving, the growth of its multipliers proves it.
            bound = bound.min(self.bound(p - inside.p, &difference(&next.multipliers, &inside.multipliers)));
            if dot(&next.point, &next.point) > 1.0 {
                outside = Some(next);
            } else {
                (solution, inside) = (next.point.clone(), next);
            }
        }
        Ok((solution, bound / self.root))
    }

    fn project(&mut self, p: f64) -> Result<Projection, MethodError> {
        let mut gradient = vec![0.0; self.width];
        gradient[self.width - 1] = -p;
        let rows: Vec<Term> = self.sides.iter().map(|side| Term::between(f64::NEG_INFINITY, *side)).collect();
        let free = vec![Term::FREE; self.width];
        match Program::new(&gradient, &free, &self.matrix, &rows)
            .and_then(|program| self.solver.solve(&program))
        {
            Ok(Outcome::Optimal) => {
                let multipliers =
                    self.solver.multipliers()[self.width..].iter().map(|lambda| -lambda).collect();
                Ok(Projection { p, point: self.solver.point().to_vec(), multipliers })
            }
            _ => Err(MethodError::Subproblem),
        }
    }

    /// For any `λ ≥ 0`, `p` times the last entry of a feasible `v` is at most `⟨λ, sides⟩ + ‖p·axis − Aᵀλ‖`.
    fn bound(&self, p: f64, multipliers: &[f64]) -> f64 {
        let (mut rest, mut sum) = (vec![0.0; self.width], 0.0);
        rest[self.width - 1] = p;
        for ((row, side), lambda) in self.matrix.chunks_exact(self.width).zip(&self.sides).zip(multipliers) {
            add(&mut rest, -lambda.max(0.0), row);
            sum += lambda.max(0.0) * side;
        }
        if p > 0.0 { (sum + dot(&rest, &rest).sqrt()) / p } else { f64::INFINITY }
    }
}

impl Projection {
    fn towards(&self, other: &Self, share: f64) -> Self {
        let between = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect();
        let (point, multipliers) =
            (between(&self.point, &other.point), between(&self.multipliers, &other.multipliers));
        Self { p: self.p + share * (other.p - self.p), point, multipliers }
    }

    fn share_to_sphere(&self, other: &Self) -> f64 {
        let way = difference(&other.point, &self.point);
        let (along, room) =
            (dot(&self.point, &way), (1.0 - dot(&self.point, &self.point)).max(f64::MIN_POSITIVE));
        (room / (along + (along * along + room * dot(&way, &way)).sqrt())).min(1.0)
    }
}

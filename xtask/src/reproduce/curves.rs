//! The figures that follow single runs.

use anyhow::{Context, Result};
use plotters::style::RGBColor;
use spgm_core::{Facts, GuardedSpgm, Memory, Method, Ogm, Solution, Spgm, Stopping, step};
use spgm_problems::{Instance, Loss};

use super::{METHODS, Scale, series};
use crate::contender::{Contender, SPGM, SPGM_10};
use crate::plot::{Figure, Log, Panel, Series, Stroke};
use crate::suite::Case;
use crate::{data, output};

/// Scaled gaps and bounds below this are rounding, and are not drawn.
const FLOOR: f64 = 1e-16;

pub fn parabola() -> Result<Figure> {
    let panel = |method: Contender| -> Result<Panel> {
        let mut iterates = Vec::new();
        let mut oracle = |x: &[f64], gradient: &mut [f64]| {
            gradient[0] = x[0];
            0.5 * x[0] * x[0]
        };
        method.race(&mut oracle, (&[1.0], 1.0), 5, |x, value| {
            iterates.push((x[0], value));
            false
        })?;
        let points = (-50..=50).map(|i| f64::from(i) / 40.0).map(|x| (x, 0.5 * x * x)).collect();
        let curve = Series {
            name: "f(x) = x²/2".into(),
            colour: RGBColor(190, 190, 190),
            stroke: Stroke::Solid,
            points,
        };
        let title = format!("{}: x₀ to x{}", method.label(), ['₀', '₁', '₂', '₃', '₄'][iterates.len() - 1]);
        let series = vec![curve, Series { stroke: Stroke::Marked, ..series(method, iterates) }];
        Ok(Panel { title, x_label: "x", y_label: "f(x)", log: Log::Neither, series })
    };
    Ok(Figure {
        title: "Figure 1. The iterates on x²/2 from x₀ = 1".into(),
        panels: vec![panel(Contender::Ogm)?, panel(SPGM)?],
    })
}

/// `(f − f*)/unit` at each evaluation, down to the floor.
fn gaps(method: Contender, case: &Case, evaluations: usize, unit: f64, best_so_far: bool) -> Result<Series> {
    let target = case.minimum + (FLOOR * unit).max(4.0 * f64::EPSILON * case.minimum.abs());
    let values = method.values(&mut case.problem.clone(), case.from(), evaluations, target)?;
    let shown = values.into_iter().take_while(|value| *value > target).scan(f64::INFINITY, |best, value| {
        *best = if best_so_far { best.min(value) } else { value };
        Some((*best - case.minimum) / unit)
    });
    Ok(series(method, (1..).map(f64::from).zip(shown).collect()))
}

/// What `read` makes of the proof after each evaluation, down to the floor.
fn proofs(
    method: Contender,
    case: &Case,
    evaluations: usize,
    name: String,
    read: impl Fn(Solution<'_>) -> Option<f64>,
) -> Result<Series> {
    let mut run = method.method(&case.start, case.problem.smoothness())?.context("a peer proves nothing")?;
    let (mut problem, mut points) = (case.problem.clone(), Vec::new());
    while points.len() < evaluations && run.ask().is_some() {
        step(&mut *run, &mut problem)?;
        let Some(y) = read(run.solution()).filter(|y| *y >= FLOOR) else { break };
        points.push((run.solution().evaluations() as f64, y));
    }
    Ok(Series { name, stroke: Stroke::Dashed, ..series(method, points) })
}

pub fn convergence(scale: Scale, ionosphere: Option<&Case>) -> Result<Figure> {
    let evaluations = scale.evaluations.min(401);
    let random = Case::from_instance(&Instance::random(Loss::LogSumExp, scale.dimension.min(256), 0)?)?;
    let mut panels = Vec::new();
    for case in [Some(&random), ionosphere].into_iter().flatten() {
        let mut series = Vec::new();
        for method in output::progress(METHODS.len() as u64, &case.name).wrap_iter(METHODS.into_iter()) {
            series.push(gaps(method, case, evaluations, case.unit(), true)?);
        }
        for method in [Contender::Ogm, SPGM, SPGM_10] {
            let name = format!("{}: 1/τ", method.label());
            series.push(proofs(method, case, evaluations, name, |solution| Some(1.0 / solution.tau()?))?);
        }
        let title = format!("{}, d = {}, m = {}", case.name, case.start.len(), case.problem.dataset().rows());
        panels.push(Panel {
            title,
            x_label: "evaluations",
            y_label: "(f − f*)/(L‖x0 − x*‖²/2)",
            log: Log::Y,
            series,
        });
    }
    Ok(Figure {
        title: "Figure 2. The best scaled gap so far (solid) and the guarantee 1/τ (dashed)".into(),
        panels,
    })
}

pub fn forecast(scale: Scale) -> Result<Figure> {
    let panel = |loss: Loss, steps: u64| -> Result<Panel> {
        let instance = Instance::random(loss, scale.dimension, 0)?;
        let mut problem = instance.problem().clone();
        let constant = 1.0 / Ogm::rate(steps);
        let mut lines = vec![series(Contender::Ogm, vec![(0.0, constant), (steps as f64, constant)])];
        for memory in [Memory::Full, Memory::Last(10)] {
            let stopping = Stopping::new().with_budget(steps + 1)?;
            let mut spgm = Spgm::new(instance.start(), problem.smoothness(), memory)?.with_stopping(stopping);
            let mut points = Vec::new();
            while spgm.ask().is_some() {
                step(&mut spgm, &mut problem)?;
                points.extend(spgm.forecast(steps).map(|tau| (points.len() as f64, 1.0 / tau)));
            }
            points.retain(|(_, bound)| *bound >= FLOOR);
            lines.push(series(Contender::Spgm(memory), points));
        }
        let title = format!("{loss}, d = {}, N = {steps}", scale.dimension);
        Ok(Panel { title, x_label: "n", y_label: "1/τ(n, N)", log: Log::Y, series: lines })
    };
    let panels =
        vec![panel(Loss::LeastSquares, scale.evaluations.min(300) as u64)?, panel(Loss::HuberL1, 30)?];
    Ok(Figure { title: "Figure 3. The guarantee for step N, as known at step n".into(), panels })
}

pub fn headline() -> Result<Figure> {
    const EVALUATIONS: usize = 600;
    let case = Case::from_file(&data::default_directory().join("wdbc"), Loss::Logistic)?;
    let mut lines = Vec::new();
    for method in [Contender::Ogm, SPGM_10, Contender::Lbfgs(10)] {
        lines.push(Series { name: method.label(), ..gaps(method, &case, EVALUATIONS, 1.0, true)? });
    }
    // What a user gets: default settings, the ridge term stated, and no radius.
    let (mut method, mut problem) = (GuardedSpgm::adaptive(&case.start)?, case.problem.clone());
    method.set_facts(Facts::new().with_strong_convexity(problem.strong_convexity())?)?;
    method.set_stopping(Stopping::new().with_proved_gap_tolerance(1e-12)?.with_budget(EVALUATIONS as u64)?);
    let (mut reached, mut proved) = (Vec::new(), Vec::new());
    while method.ask().is_some() {
        step(&mut method, &mut problem)?;
        let (solution, at) = (method.solution(), method.solution().evaluations() as f64);
        reached.extend(Some((at, solution.value() - case.minimum)).filter(|(_, gap)| *gap >= FLOOR));
        proved.extend(solution.certificate().and_then(|proof| proof.gap()).map(|gap| (at, gap)));
    }
    let guarded = Contender::Guarded(10);
    lines.push(Series { name: guarded.label(), ..series(guarded, reached) });
    lines.push(Series {
        name: "guarded: proved gap".into(),
        stroke: Stroke::Dashed,
        ..series(guarded, proved)
    });
    let title = "unscaled Wisconsin breast cancer data, 569 × 30".into();
    let panel = Panel { title, x_label: "evaluations", y_label: "f − f*", log: Log::Y, series: lines };
    Ok(Figure {
        title: "Logistic regression: the gap, and what is proved about it".into(),
        panels: vec![panel],
    })
}

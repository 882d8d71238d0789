//! `cargo xtask reproduce`: the paper's figures and table.

mod curves;
mod non_smooth;
mod profiles;
mod timing;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use spgm_problems::random_suite;

use crate::contender::{Contender, SPGM, SPGM_10};
use crate::data;
use crate::output::{self, Pending, note, print, write_whole};
use crate::plot::{Figure, Series, Stroke, colour, table_to_svg};
use crate::suite::Case;
use crate::table::Table;

/// The options of `cargo xtask reproduce`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// What to make
    #[arg(value_enum, default_value_t = Item::All, value_name = "FIGURE")]
    item: Item,
    /// Small problems and short runs: a check that everything works, in seconds
    #[arg(long)]
    quick: bool,
    /// Where the LIBSVM sets are [default: data/]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Where the files go [default: target/figures]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Item {
    /// Everything
    All,
    /// OGM and SPGM on x²/2
    #[value(name = "1", aliases = ["figure-1", "figure1", "fig1"])]
    Parabola,
    /// Gaps and bounds on log-sum-exp and ionosphere
    #[value(name = "2", aliases = ["figure-2", "figure2", "fig2"])]
    Convergence,
    /// The forecast of the final guarantee
    #[value(name = "3", aliases = ["figure-3", "figure3", "fig3"])]
    Forecast,
    /// The share of the random instances solved
    #[value(name = "4", aliases = ["figure-4", "figure4", "fig4"])]
    Random,
    /// The share of the LIBSVM instances solved
    #[value(name = "5", aliases = ["figure-5", "figure5", "fig5"])]
    Real,
    /// Seconds per iteration
    #[value(name = "6", aliases = ["table", "table-1", "table1"])]
    Table,
    /// The README's figure, which is not the paper's
    Headline,
    /// The two subgame perfect methods for non-smooth functions, which are not the paper's
    NonSmooth,
}

/// The paper's seven methods, then this project's addition.
const METHODS: [Contender; 8] = [
    Contender::GradientDescent,
    Contender::Ogm,
    Contender::Universal,
    Contender::Bfgs,
    Contender::Lbfgs(10),
    SPGM,
    SPGM_10,
    Contender::Guarded(10),
];

/// The sizes of the experiments.
#[derive(Clone, Copy)]
struct Scale {
    /// The paper's dimensions are cut down to this.
    dimension: usize,
    /// The length of a run.
    evaluations: usize,
    /// How often a run is timed.
    repeats: usize,
}

fn label(method: Contender) -> String {
    if matches!(method, Contender::Guarded(_)) { "guarded (not in the paper)".into() } else { method.label() }
}

fn series(method: Contender, points: Vec<(f64, f64)>) -> Series {
    Series { name: label(method), colour: colour(method), stroke: Stroke::Solid, points }
}

pub fn run(args: &Args) -> Result<()> {
    let out = args
        .out
        .clone()
        .unwrap_or_else(|| data::default_directory().with_file_name("target").join("figures"));
    std::fs::create_dir_all(&out).with_context(|| format!("cannot write to {}", out.display()))?;
    Pending::check(&out.join("figure-1.svg"))?;
    let scale = if args.quick {
        Scale { dimension: 32, evaluations: 100, repeats: 1 }
    } else {
        Scale { dimension: 512, evaluations: 500, repeats: 7 }
    };
    let wants = |items: &[Item]| args.item == Item::All || items.contains(&args.item);
    let directory = data::locate(args.data.as_deref())?;
    let real = if wants(&[Item::Convergence, Item::Real]) { real_cases(&directory)? } else { Vec::new() };
    let random = if wants(&[Item::Random, Item::Table]) { random_cases(scale)? } else { Vec::new() };
    let draw = |name: &str, figure: Figure| save(&out, name, &figure.to_svg()?, &figure.to_table());

    if wants(&[Item::Parabola]) {
        draw("figure-1", curves::parabola()?)?;
    }
    if wants(&[Item::Convergence]) {
        draw(
            "figure-2",
            curves::convergence(scale, real.iter().find(|case| case.name.starts_with("ionosphere")))?,
        )?;
    }
    if wants(&[Item::Forecast]) {
        draw("figure-3", curves::forecast(scale)?)?;
    }
    if wants(&[Item::Random]) {
        draw("figure-4", profiles::solved(&random, "random", scale)?)?;
    }
    if wants(&[Item::Real]) && !real.is_empty() {
        draw("figure-5", profiles::solved(&real, "LIBSVM", scale)?)?;
    }
    if wants(&[Item::Table]) {
        let table = timing::seconds_per_iteration(&random, scale)?;
        save(&out, "table-1", &table_to_svg("Seconds per evaluation, oracle included", &table)?, &table)?;
    }
    if wants(&[Item::Headline]) {
        draw("headline", curves::headline()?)?;
    }
    if wants(&[Item::NonSmooth]) {
        draw("non-smooth", non_smooth::figure(scale)?)?;
    }
    Ok(())
}

fn save(out: &Path, name: &str, svg: &str, numbers: &Table) -> Result<()> {
    let path = out.join(name);
    write_whole(&path.with_extension("csv"), &numbers.to_csv()?)?;
    write_whole(&path.with_extension("svg"), svg.as_bytes())?;
    print(format_args!("wrote {}.svg and .csv", path.display()))
}

fn random_cases(scale: Scale) -> Result<Vec<Case>> {
    let instances = output::progress(42, "reference optima").wrap_iter(random_suite());
    instances
        .filter(|instance| instance.start().len() <= scale.dimension)
        .map(|instance| Case::from_instance(&instance))
        .collect()
}

/// Those of the paper's twelve that are there.
fn real_cases(directory: &Path) -> Result<Vec<Case>> {
    let (present, missing): (Vec<_>, Vec<_>) =
        data::manifest()?.into_iter().partition(|set| directory.join(&set.name).exists());
    if !missing.is_empty() {
        note(format_args!(
            "note: {} lacks {} of the paper's 12 LIBSVM sets, which figure 5 and half of figure 2 need.\n\
             Get them with `cargo xtask data`, or import copies with `cargo xtask data --from DIR`.",
            directory.display(),
            missing.len()
        ));
    }
    present.iter().map(|set| Case::from_file(&directory.join(&set.name), set.loss)).collect()
}

//! `cargo xtask adversary`: the paper's Theorem 1, played out.

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};
use spgm_core::{Memory, Method, Ogm, Oracle, Spgm, Stopping, minimize};
use spgm_pep::{Game, HardInstance};
use spgm_problems::{Instance, Loss};

use crate::contender::{Contender, SPGM_10};
use crate::output::{self, print};
use crate::table::Table;

/// The options of `cargo xtask adversary`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// N: the last round; there are N + 1 evaluations in all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=400))]
    budget: u16,
    /// n: how many evaluations the real problem answers before the adversary takes over
    #[arg(long, value_name = "n", value_parser = clap::value_parser!(u16).range(1..))]
    after: u16,
    /// The family of the real problem, a random one of dimension N + 2 (at least 16)
    #[arg(long, default_value = "log-sum-exp")]
    loss: Loss,
    /// The seed of the real problem
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The other players: the name in JSON, and whether the lower bound binds them.
const PLAYERS: [(&str, Contender, bool); 8] = [
    ("spgm-10", SPGM_10, true),
    ("ogm", Contender::Ogm, true),
    ("gd", Contender::GradientDescent, true),
    ("ufgm", Contender::Universal, true),
    ("lbfgs", Contender::Lbfgs(10), true),
    ("bfgs", Contender::Bfgs, true),
    ("guarded", Contender::Guarded(10), false),
    ("guarded-with-smoothness", Contender::GuardedKnown(10), false),
];

pub fn run(args: &Args) -> Result<()> {
    let (budget, after) = (usize::from(args.budget), usize::from(args.after));
    ensure!(after <= budget, "--after {after} is past --budget {budget}: the game needs 1 ≤ n ≤ N");
    let instance = Instance::random(args.loss, (budget + 2).max(16), args.seed)?;
    let smoothness = instance.problem().smoothness();
    let mut game = Game::new(instance.problem().clone(), smoothness, after, budget)?;
    let stopping = Stopping::new().with_budget(budget as u64 + 1)?;
    let mut spgm = Spgm::new(instance.start(), smoothness, Memory::Full)?.with_stopping(stopping);
    let value = minimize(&mut spgm, &mut game)?.value();
    let hard = game
        .hard_instance()
        .context("SPGM solved the real problem before the adversary's turn: lower --after")?;

    // One evaluation is a history that every method shares. After more, they take over at SPGM's x_n.
    let handover = if after == 1 { 0 } else { after };
    let mut gaps = vec![("spgm", hard.scaled_gap(value), true)];
    for (name, player, bound) in
        output::progress(PLAYERS.len() as u64, "playing").wrap_iter(PLAYERS.into_iter())
    {
        gaps.push((name, play(player, hard, smoothness, handover, budget)?, bound));
    }

    let (bound, ogm_bound) = (1.0 / hard.tau(), 1.0 / Ogm::rate(budget as u64));
    if args.json {
        let gaps: Map<String, Value> =
            gaps.iter().map(|(name, gap, _)| ((*name).into(), json!(gap))).collect();
        return print(
            json!({"budget": budget, "after": after, "bound": bound, "ogm_bound": ogm_bound, "gaps": gaps}),
        );
    }
    let mut table = Table::new(["method", "scaled gap", "gap / bound", "bound applies"]);
    for (name, gap, binds) in gaps {
        table.push([
            name.into(),
            format!("{gap:.6e}"),
            format!("{:.6}", gap / bound),
            if binds { "yes" } else { "no" }.into(),
        ]);
    }
    print(format_args!(
        "{} answers rounds 0 to {}, and the adversary rounds {after} to {budget}.\n\
         bound 1/τ_(n,N) = {bound:.6e}; OGM's is {ogm_bound:.6e}\n\n{table}\n\
         The other methods start at round {handover} of SPGM's history. A gap is (f − f*)/(L‖x0 − x*‖²/2) at the best\n\
         point. The guarded method may scale its variables and so leave the span of the gradients.",
        instance.name(),
        after - 1,
    ))
}

/// The least scaled gap of `player` over rounds `handover..=budget`.
fn play(
    player: Contender,
    hard: &HardInstance,
    smoothness: f64,
    handover: usize,
    budget: usize,
) -> Result<f64> {
    let (mut function, mut values, rounds) = (hard.function(), Vec::new(), budget - handover + 1);
    let stopping = Stopping::new().with_budget(rounds as u64)?;
    player.run(&hard.history().triples()[handover].point, smoothness, stopping, &mut |x, gradient| {
        let value = (values.len() < rounds).then(|| function.evaluate(x, gradient).ok())??;
        values.push(value);
        Some(value)
    })?;
    Ok(hard.scaled_gap(values.into_iter().fold(f64::INFINITY, f64::min)))
}

//! The large kinds: `cargo run --release -p spgm-constrained --example large -- [KIND|all] [SIZE_FACTOR] [RELATIVE_GAP]`.

mod kinds;

use std::error::Error;
use std::time::Instant;

use spgm_core::Settings;

/// A line of the process's status, where the system has one.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().to_owned())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |position: usize| arguments.get(position).map(|text| text.parse::<f64>()).transpose();
    let is_chosen = |name: &str| arguments.first().is_none_or(|chosen| chosen == name || chosen == "all");
    for (name, make, size) in kinds::KINDS.into_iter().filter(|kind| is_chosen(kind.0)) {
        let problem = make((size as f64 * number(1)?.unwrap_or(1.0)) as usize);
        let clock = Instant::now();
        let outcome = problem.solve(Settings::new())?;
        let (seconds, violation) = (clock.elapsed().as_secs_f64(), problem.violation(outcome.point()));
        println!(
            "{name:10}{:8} variables{:5} evaluations{seconds:8.3} s   value {:.10e}   violation {violation:.0e}   {}   peak {}",
            problem.start.len(),
            outcome.evaluations(),
            outcome.value(),
            outcome.status().name(),
            peak_memory().unwrap_or_default(),
        );
        if let Some(share) = number(2)? {
            let rules = Settings::new().stopping().with_proved_gap_tolerance(share * outcome.value().abs());
            let proved = problem.solve(Settings::new().with_stopping(rules?))?;
            println!(
                "{:28}{:5} evaluations, at least {:?}: {proved}",
                "",
                proved.evaluations(),
                proved.lower_bound()
            );
        }
    }
    Ok(())
}

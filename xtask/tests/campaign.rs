//! Slices of the campaign's families; that of the general one is in `experiments.rs`.

use std::process::Command;

/// The count in the row with this name, of a campaign that found no failure.
fn campaign(family: &str, runs: &str) -> impl Fn(&str) -> u64 + use<> {
    let arguments = ["campaign", "--family", family, "--runs", runs];
    let output = Command::new(env!("CARGO_BIN_EXE_xtask")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let report = String::from_utf8(output.stdout).unwrap();
    move |name| {
        let mut rows = report.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
        rows.find(|cells| cells.get(1) == Some(&name)).map_or(0, |cells| cells[2].parse().unwrap())
    }
}

/// With a plain sum for the L1 term, seeds 654 and 663 gave false gaps.
#[test]
fn wide_problems_with_equal_entries_get_no_false_gap() {
    let count = campaign("wide", "700");
    assert!(count("with 10,000 variables or more") > 200 && count("gaps without a radius checked") > 1000);
}

#[test]
fn an_expanded_quadratic_misleads_by_no_more_than_its_own_error() {
    assert!(campaign("expanded", "10000")("certificates checked") > 100_000);
}

#[test]
fn enclosures_give_no_false_gap_and_prove_most_regular_problems() {
    let count = campaign("enclosure", "15000");
    assert!(count("status: not-enclosed") > 1000 && count("with nearly separable classes, proved") > 2500);
    assert!(10 * count("with a regular regression, proved") > 8 * count("with a regular regression"));
}

/// With only `32ε‖g‖` granted to a gradient, several percent of these gaps were false.
#[test]
fn nearly_dependent_columns_in_a_wide_box_get_no_false_gap() {
    let count = campaign("dependent", "20000");
    assert!(count("status: gap-tolerance") > 2000 && count("gaps without a radius checked") > 100_000);
    assert!(count("seen: a flat direction, proved") > 1000);
}

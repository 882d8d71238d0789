//! `adversary`, `reproduce`, `compare`, `steps` and `campaign`.

use std::fs;

use crate::common::{fails, json, shared, succeeds, text};

#[test]
fn the_adversary_holds_every_span_method_to_spgms_bound() {
    for (budget, after) in [("1", "1"), ("20", "1"), ("30", "8"), ("12", "12"), ("100", "20")] {
        let result = json(&["adversary", "--budget", budget, "--after", after]);
        let ratio =
            |method: &str| result["gaps"][method].as_f64().unwrap() / result["bound"].as_f64().unwrap();
        assert!((ratio("spgm") - 1.0).abs() <= 1e-6, "{result}");
        assert!(
            ["spgm-10", "ogm", "gd", "ufgm", "lbfgs", "bfgs"]
                .into_iter()
                .all(|method| ratio(method) >= 1.0 - 1e-6),
            "{result}"
        );
        assert!(after != "1" || ratio("guarded-with-smoothness") <= 1.0 + 1e-9, "{result}");
    }
    assert!(fails(&["adversary", "--budget", "3", "--after", "4"]).contains("1 ≤ n ≤ N"));
}

/// The names of the well-formed SVG files that have a CSV file beside them, and the warnings.
fn reproduce(data: Option<&str>) -> (Vec<String>, String) {
    let scratch = tempfile::tempdir().unwrap();
    let out = scratch.path().to_str().unwrap();
    let output = succeeds(&["reproduce", "--quick", "--out", out, "--data", data.unwrap_or(out)]);
    let mut names = Vec::new();
    for path in fs::read_dir(out)
        .unwrap()
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().unwrap() == "svg")
    {
        roxmltree::Document::parse(&fs::read_to_string(&path).unwrap()).unwrap();
        assert!(
            csv::Reader::from_path(path.with_extension("csv")).unwrap().records().map(Result::unwrap).count()
                > 5
        );
        names.push(path.file_stem().unwrap().to_string_lossy().into_owned());
    }
    names.sort();
    (names, text(&output.stderr))
}

#[test]
fn reproduce_does_all_it_can_without_the_data_and_says_how_to_get_them() {
    let (names, warnings) = reproduce(None);
    assert_eq!(names, ["figure-1", "figure-2", "figure-3", "figure-4", "headline", "non-smooth", "table-1"]);
    assert!(warnings.contains("cargo xtask data"));
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn reproduce_makes_everything_with_the_data() {
    let (names, warnings) = reproduce(Some(&shared("libsvm")));
    assert!(names.len() == 8 && warnings.is_empty(), "{names:?} {warnings}");
}

/// The first number after `label` in the output of a comparison by evaluations.
fn figure(report: &str, label: &str) -> f64 {
    report
        .split(label)
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next()?.trim_end_matches(';').parse().ok())
        .unwrap()
}

#[test]
fn default_runs_on_large_images_take_about_the_calls_of_l_bfgs_b() {
    let options = ["--size", "10000", "--seeds", "1", "--kind", "deblurring,denoising"];
    let report =
        text(&succeeds(&[&["compare", "--no-timing", "--suite", "defaults"][..], &options].concat()).stdout);
    // It is 1.12, and the limit allows 5% for another SIMD width.
    assert!(figure(report.split("SciPy's rules: ").nth(1).unwrap(), "calls:") <= 1.18, "{report}");
    assert_eq!(figure(&report, "false failures:"), 0.0, "{report}");
}

#[test]
fn the_guarded_method_needs_fewer_evaluations_than_the_best_peer() {
    // Each limit here is the figure in docs/performance.md, and 5% for another SIMD width.
    for (suite, most) in [("random", 0.95), ("rotated", 0.165)] {
        let report = text(&succeeds(&["compare", "--no-timing", "--suite", suite]).stdout);
        assert!(figure(&report, "evaluations / best peer's:") <= most, "{report}");
    }
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn the_guarded_method_needs_under_two_fifths_of_scipys_evaluations_on_real_data() {
    let report =
        text(&succeeds(&["compare", "--no-timing", "--suite", "real", "--data", &shared("libsvm")]).stdout);
    assert!(figure(&report, "evaluations / SciPy's:") <= 0.38 && report.contains("of 26)"), "{report}");
    assert_eq!(figure(&report, "1.25·SciPy + 3:"), 0.0);
}

fn counts(arguments: &[&str]) -> String {
    text(&succeeds(&[&["compare", "--no-timing"], arguments].concat()).stdout)
}

#[test]
fn with_default_options_it_rarely_ends_worse_than_lbfgsb_and_claims_no_false_success() {
    let report = counts(&["--suite", "defaults", "--list-bad"]).replace([';', ')'], " ");
    for (rules, most_worse, most_calls) in [("argmin's defaults", 10.0, 1.2), ("SciPy's rules", 13.0, 1.0)] {
        let line = report.lines().find(|line| line.starts_with(&format!("defaults, {rules}:"))).unwrap();
        let [worse, runs, better] = ["worse:", " of ", "better:"].map(|label| figure(line, label));
        assert!(runs >= 1200.0 && worse <= most_worse && better >= 250.0, "{line}");
        assert!(figure(line, "failures:") <= 0.005 * runs && figure(line, "calls:") <= most_calls, "{line}");
    }
    // On these two, SciPy's tolerances can end on a plateau that only a long curved path leaves.
    let is_plateau =
        |line: &&str| line.contains("SciPy's") && (line.contains("distant-peak") || line.contains("softmax"));
    let false_successes =
        report.lines().filter(|line| line.contains("false success |") && !line.contains("runs"));
    let (on_plateaus, others): (Vec<&str>, Vec<&str>) = false_successes.partition(is_plateau);
    assert!(others.is_empty() && on_plateaus.len() <= 9, "{others:#?}, {on_plateaus:#?}");
}

#[test]
#[ignore = "takes half a minute"]
fn full_memory_reaches_the_loss_of_a_dense_self_scaled_method() {
    let report = counts(&["--suite", "network"]);
    assert!(figure(&report, "self-scaled Broyden's:") <= 10.0, "{report}");
}

#[test]
fn it_solves_as_many_standard_problems_as_each_peer() {
    let report = counts(&["--suite", "mgh"]);
    let solved = |solver: &str| figure(&report, &format!("mgh: solved by {solver}:"));
    for peer in ["argmin L-BFGS", "liblbfgs", "basin", "argmin BFGS", "basin BFGS"] {
        assert!(solved("guarded") >= solved(peer) && solved(peer) > 40.0, "{report}");
    }
}

#[test]
fn in_boxes_it_solves_as_many_as_basin_in_fewer_evaluations() {
    let report = counts(&["--suite", "boxed,obstacle", "--max-variables", "10000"]);
    let solved = |solver: &str| figure(&report, &format!("boxed: solved by {solver}:"));
    assert!(solved("guarded") >= solved("basin L-BFGS-B") && solved("basin L-BFGS-B") > 250.0, "{report}");
    assert!(figure(&report, "where both solve:") <= 0.9, "{report}");
    assert!(figure(&report, "obstacle: evaluations / basin's:") <= 0.87, "{report}");
}

#[test]
fn proofs_and_composite_problems_run_on_the_shipped_set() {
    let empty = tempfile::tempdir().unwrap();
    let report = counts(&["--suite", "proof,composite", "--data", empty.path().to_str().unwrap()]);
    assert_eq!(figure(&report, "proved later than by ‖g‖²/2μ:"), 0.0, "{report}");
    assert!(figure(&report, "intercept: evaluations to prove / to reach:") < 1.5, "{report}");
    assert!(figure(&report, "composite: evaluations / SciPy's:") <= 0.5, "{report}");
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn proofs_and_composite_problems_meet_their_figures_on_real_data() {
    let report = counts(&["--suite", "proof,composite", "--data", &shared("libsvm")]);
    for (label, most) in [
        ("proof: evaluations to prove / to reach:", 1.12),
        ("proof, intercept: evaluations to prove / to reach:", 1.19),
        ("proof: evaluations to reach, with μ / without:", 1.02),
        ("proved later than by ‖g‖²/2μ:", 0.0),
        ("composite: evaluations / SciPy's:", 0.4),
        ("1.25·SciPy + 3:", 0.0),
        ("composite: evaluations / best peer's:", 0.33),
    ] {
        assert!(figure(&report, label) <= most, "{label}\n{report}");
    }
}

#[test]
fn steps_with_bounds_are_timed_beside_basins() {
    let report = text(&succeeds(&["steps", "--dimensions", "512", "--bounds"]).stdout);
    let row = report.lines().find(|line| line.starts_with("| 512")).unwrap();
    let numbers = row.split('|').filter_map(|cell| cell.trim().parse::<f64>().ok());
    assert_eq!(numbers.filter(|x| x.is_finite()).count(), 7, "{row}");
}

#[test]
fn the_large_suite_runs_every_solver_at_both_sizes() {
    let report = counts(&["--suite", "large", "--max-variables", "2000"]);
    let rows = report.lines().filter(|line| line.contains(" 400 |") || line.contains(" 4000 |"));
    assert_eq!(rows.filter(|row| !row.contains(" - |")).count(), 8, "{report}");
}

#[test]
fn a_cache_changes_no_count_and_overwrites_no_other_file() {
    let scratch = tempfile::tempdir().unwrap();
    let (directory, cache) = (scratch.path().to_str().unwrap(), scratch.path().join("cache"));
    let arguments =
        ["--suite", "real", "--data", directory, "--memory", "5", "--cache", cache.to_str().unwrap()];
    let (first, stored) = (counts(&arguments), fs::read_to_string(&cache).unwrap());
    assert!(first.contains("best at equal bytes:") && stored.lines().count() == 5, "{first}");
    assert_eq!((counts(&arguments), fs::read_to_string(&cache).unwrap()), (first, stored));

    fs::write(&cache, "notes\n").unwrap();
    assert!(fails(&[&["compare"], &arguments[..]].concat()).contains("not a cache"));
    assert_eq!(fs::read_to_string(&cache).unwrap(), "notes\n");
}

#[test]
fn another_copy_of_a_set_is_not_held_to_the_listed_optimum() {
    let scratch = tempfile::tempdir().unwrap();
    fs::write(scratch.path().join("heart"), "1 1:1 2:3\n-1 1:2 2:-1\n1 2:0.5\n").unwrap();
    let output = succeeds(&["compare", "--suite", "real", "--data", scratch.path().to_str().unwrap()]);
    assert!(text(&output.stderr).contains("heart logistic has no count from SciPy"));
    let report = text(&output.stdout);
    let row = report.lines().find(|line| line.starts_with("| heart")).unwrap();
    assert_eq!(row.matches(" - |").count(), 1, "{row}");
    assert!(figure(&report, "Executor / argmin L-BFGS's:") > 0.0, "{report}");
}

#[test]
fn steps_reports_a_time_for_every_solver() {
    let report = text(&succeeds(&["steps", "--dimensions", "64", "--own-time-only"]).stdout);
    let row = report.lines().find(|line| line.starts_with("| 64")).unwrap();
    assert_eq!(
        row.split('|').filter_map(|cell| cell.trim().parse::<f64>().ok()).filter(|x| x.is_finite()).count(),
        11,
        "{row}"
    );
}

/// A test of the floor that is still gaining after 30 evaluations, and an exact minimiser whose
/// value rounds above an earlier one.
#[test]
fn the_hardest_seeds_of_the_campaign_end_truthfully() {
    for seed in ["44475", "132835"] {
        let report = text(&succeeds(&["campaign", "--runs", "1", "--seed", seed]).stdout).replace('|', " ");
        assert_eq!(figure(&report, "failures"), 0.0, "{report}");
    }
}

#[test]
fn a_slice_of_the_soundness_campaign_finds_nothing() {
    let report = text(&succeeds(&["campaign", "--runs", "40000"]).stdout).replace('|', " ");
    assert!(figure(&report, "certificates checked") > 5e5 && figure(&report, "failures") == 0.0, "{report}");
}

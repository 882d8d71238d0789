//! `--cv`.

use crate::common::{Scratch, label, libsvm, number};
use serde_json::Value;

fn path(result: &Value) -> Vec<(f64, f64)> {
    let steps = result["cv"]["path"].as_array().unwrap();
    steps.iter().map(|step| (number(&step["weight"]), number(&step["loss"]))).collect()
}

#[test]
fn leaving_one_out_follows_the_formula_of_ridge_regression() {
    let scratch = Scratch::new();
    let rows = [(1.0, 2.0, 1.0), (2.0, 1.0, 2.0), (-1.0, -1.0, 1.0), (3.0, 5.0, 0.5), (0.5, -1.0, 3.0)];
    scratch.write("rows", format!("a,y,w\n{}", rows.map(|(a, y, w)| format!("{a},{y},{w}\n")).concat()));
    let result = scratch.fit("rows --weights w --ridge auto --cv 5");
    let held_out_loss = |ridge: f64| {
        let sum = |term: &dyn Fn(f64, f64) -> f64| rows.iter().map(|&(a, y, w)| w * term(a, y)).sum::<f64>();
        let (total, products, squares) = (sum(&|_, _| 1.0), sum(&|a, y| a * y), sum(&|a, _| a * a));
        let error = |&(a, y, w): &(f64, f64, f64)| {
            let x = (products - w * a * y) / (squares - w * a * a + 0.5 * ridge * (total - w));
            w * (a * x - y).powi(2) / total
        };
        rows.iter().map(error).sum::<f64>()
    };
    let path = path(&result);
    for &(weight, loss) in &path {
        // A value within 1e-6 of the minimum leaves the coefficient within about 1e-3.
        assert!((loss / held_out_loss(weight) - 1.0).abs() < 2e-3, "{weight}: {loss}");
    }
    let best = (0..path.len()).min_by(|&a, &b| path[a].1.total_cmp(&path[b].1)).unwrap();
    assert!(best > 0 && best + 1 < path.len() && result["ridge"] == path[best].0, "{result}");
}

#[test]
fn the_result_is_the_fit_with_the_chosen_weight() {
    let scratch = Scratch::new();
    for (loss, penalty) in
        [("logistic", "l1"), ("multinomial", "ridge"), ("poisson", "l1"), ("squared-hinge", "ridge")]
    {
        scratch.write("rows", libsvm(label(loss)));
        let options = format!("rows --loss {loss} --intercept");
        let (output, warnings) = scratch.run(&format!("fit {options} --{penalty} auto --cv 4 --json"));
        let chosen: Value = serde_json::from_str(&output).unwrap();
        assert!(chosen["cv"]["folds"] == 4 && chosen["cv"]["weight"] == chosen[penalty], "{chosen}");
        assert!(!warnings.contains("--cv"), "{warnings}");
        let given = scratch.fit(&format!("{options} --{penalty} {}", chosen[penalty]));
        assert!(given["x"] == chosen["x"] && given["cv"].is_null());
        // The path starts where nothing is learnt, and these labels can be learnt.
        let path = path(&chosen);
        assert!(path.iter().any(|step| step.1 < 0.8 * path[0].1), "{path:?}");
        if penalty == "l1" {
            let nonzeros =
                |step: usize| scratch.fit(&format!("{options} --l1 {}", path[step].0))["nonzeros"].clone();
            assert!(nonzeros(0) == 0 && nonzeros(1) != 0);
        }
    }
}

#[test]
fn the_path_passes_the_level_stretch_between_columns_of_very_different_scale() {
    let scratch = Scratch::new();
    // Only the small column tells the label.
    let row =
        |k: i32| format!("{} 1:{}e4 2:{}e-3\n", f64::from(k % 7) + 0.1 * f64::from(k % 2), k * k % 11, k % 7);
    scratch.write("rows", (0..60).map(row).collect::<String>());
    for penalty in ["ridge", "l1"] {
        let result = scratch.fit(&format!("rows --loss least-squares --intercept --{penalty} auto"));
        assert!(number(&result["training"]["mean_squared_error"]) < 0.003, "{result}");
    }
}

#[test]
fn the_seed_decides_the_folds_and_the_plot_shows_the_scores() {
    let scratch = Scratch::new();
    scratch.write("rows", libsvm(label("logistic")));
    let first = scratch.fit("rows --ridge auto --plot run.svg");
    assert!(first["cv"]["folds"] == 5 && first == scratch.fit("rows --ridge auto --seed 0"));
    assert_ne!(path(&first), path(&scratch.fit("rows --ridge auto --seed 1")));
    let svg = scratch.read("run.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    for words in ["5-fold cross-validation", "ridge weight", "chosen weight", "1e-2"] {
        assert!(
            document.descendants().any(|node| node.text().is_some_and(|text| text.trim() == words)),
            "{words}"
        );
    }
    assert!(scratch.run("fit rows --ridge auto").0.contains("by 5-fold cross-validation"));
    assert!(scratch.run("fit rows --ridge auto --max-evals 2").1.contains("fits of --cv stopped short"));
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    scratch.write("rows", "1 1:1\n-1 1:2\n1 1:3\n");
    for (options, status, cause) in [
        ("--cv 3", 2, "needs --ridge auto or --l1 auto"),
        ("--cv 1 --ridge auto", 2, "1 is not in 2.."),
        ("--ridge auto --l1 auto", 2, "only one"),
        ("--l1 auto --method spgm", 2, "for the guarded method"),
        ("--ridge auto --checkpoint run", 2, "choose the weight first"),
        ("--ridge auto --loss log-sum-exp", 2, "nothing to score"),
        ("--ridge auto --cv 4", 1, "there are 3"),
        ("--ridge auto --cv 2", 1, "row 2 is alone in its class"),
    ] {
        scratch.refuses(&format!("fit rows {options}"), status, cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_as_folds_times_rows() {
    let scratch = Scratch::new();
    scratch.write("rows", (0..100_000).map(|k| format!("{}.5 1:{}\n", k % 7, k % 5)).collect::<String>());
    scratch.refuses("fit rows --ridge auto --cv 100000", 1, "allow at most 10000 folds");
    // The weights of all folds would take 16 GB. The run is ended once it has used two seconds.
    let line = "ulimit -v 1000000; ulimit -S -t 2; ulimit -c 0; exec $0 fit rows --ridge auto --cv 10000";
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .args(["-c", line, crate::common::SPGM])
        .env("RAYON_NUM_THREADS", "1")
        .current_dir(&scratch.0)
        .output()
        .unwrap();
    const OUT_OF_TIME: i32 = 24;
    assert_eq!(
        std::os::unix::process::ExitStatusExt::signal(&output.status),
        Some(OUT_OF_TIME),
        "{output:?}"
    );
}

//! Losses, row weights and empty columns.

use crate::common::{Scratch, label, libsvm, number, numbers, table};
use serde_json::json;
use spgm_problems::{Census, Score};

/// The loss, the options, and the minimum without and with the weights `(row % 7)/2`. They are the
/// values at scikit-learn 1.9.1's solutions, as `minima.py` in this directory prints them.
const MINIMA: [(&str, &str, [f64; 2]); 9] = [
    ("squared-hinge", "", [0.34246353130723184, 0.2743258609191361]),
    ("squared-hinge", "--ridge 0 --l1 0.02", [0.39471662177698313, 0.337855118298101]),
    ("squared-hinge", "--intercept", [0.3321408359547061, 0.26738692111538415]),
    ("poisson", "--intercept --ridge 0.1", [0.2918919335488064, 0.327013331014847]),
    ("poisson", "--intercept", [0.22948934490192427, 0.2501803263319479]),
    ("logistic", "--intercept", [0.3526046487243851, 0.30032058365838427]),
    ("multinomial", "--intercept", [0.5707126353243852, 0.5150692543475041]),
    ("least-squares", "--intercept --ridge 0.1", [0.5840770010369755, 0.6188058270979585]),
    ("least-squares", "--intercept --l1 0.1", [0.6993476445654025, 0.7261359390628116]),
];

#[test]
fn losses_and_weights_reach_the_minima_of_scikit_learn() {
    let scratch = Scratch::new();
    scratch.write("w", (0..120).map(|row| format!("{}\n", f64::from(row % 7) / 2.0)).collect::<String>());
    for (loss, options, minima) in MINIMA {
        scratch.write("rows", libsvm(label(loss)));
        for (weights, minimum) in ["", "--weights w"].into_iter().zip(minima) {
            let options = format!("rows --loss {loss} {options} {weights}");
            let excess = number(&scratch.fit(&options)["value"]) - minimum;
            assert!(excess.abs() < 1e-12, "{options}: {excess:e}");
            for asked in [1e-3, 1e-9] {
                let proved = scratch.fit(&format!("{options} --gap {asked}"));
                let (excess, gap) = (number(&proved["value"]) - minimum, number(&proved["gap_bound"]));
                assert!(gap <= asked && (-1e-12..=gap + 1e-12).contains(&excess), "{options}: {proved}");
            }
        }
    }
}

#[test]
fn a_whole_weight_is_a_repeated_row() {
    let scratch = Scratch::new();
    for loss in ["logistic", "multinomial", "squared-hinge", "poisson", "least-squares"] {
        let rows = table(label(loss));
        let (header, rows) = rows.split_once('\n').unwrap();
        let each = |line: &dyn Fn(usize, &str) -> String| -> String {
            rows.lines().enumerate().map(|(row, text)| line(row % 4, text)).collect()
        };
        scratch.write("weighted", format!("{header},n\n{}", each(&|n, row| format!("{row},{n}\n"))));
        scratch.write("repeated", format!("{header}\n{}", each(&|n, row| format!("{row}\n").repeat(n))));
        let [weighted, repeated] = ["weighted --weights n", "repeated"]
            .map(|data| scratch.fit(&format!("{data} --loss {loss} --intercept --tol 1e-10")));
        assert_eq!((&weighted["ridge"], &weighted["columns"]), (&repeated["ridge"], &6.into()));
        assert!((number(&weighted["value"]) - number(&repeated["value"])).abs() < 1e-13, "{loss}");
        for (name, score) in repeated["training"].as_object().unwrap() {
            if name != "rows" && !score.is_null() {
                assert!((number(&weighted["training"][name]) - number(score)).abs() < 1e-6, "{loss} {name}");
            }
        }
    }
}

#[test]
fn a_multinomial_model_without_a_penalty_is_proved() {
    let scratch = Scratch::new();
    // The fitted probabilities are the frequencies: 1/4, 1/4, 1/2 at 0, and thirds at 1.
    scratch.write("rows", "a,y\n0,ash\n0,elm\n0,oak\n0,oak\n1,ash\n1,elm\n1,oak\n");
    let result = scratch.fit("rows --intercept --ridge 0 --gap 1e-9");
    let (minimum, gap) = ((6.0 * 2f64.ln() + 3.0 * 3f64.ln()) / 7.0, number(&result["gap_bound"]));
    assert!(gap <= 1e-9 && (-1e-15..=gap).contains(&(number(&result["value"]) - minimum)), "{result}");
}

#[test]
fn columns_that_stand_in_the_way_of_a_proof_are_named() {
    let scratch = Scratch::new();
    let rows = |row: &dyn Fn(i32, i32, i32) -> String| -> String {
        (0..40).map(|k| row(k * k % 7, k % 5, k * k * k % 11)).collect()
    };
    for (text, options, columns, intercept) in [
        (
            "a,none,b,twice,y\n".to_owned() + &rows(&|a, b, y| format!("{a},0,{b},{},{y}.5\n", 2 * a)),
            "",
            ["a", "twice"],
            false,
        ),
        (rows(&|a, b, y| format!("{y}.5,{b},{a},{}\n", 1 - a)), "--label 1 --intercept", ["3", "4"], true),
        (rows(&|a, b, y| format!("{y}.5 1:{b} 7:{a} 9:{a}\n")), "", ["7", "9"], false),
    ] {
        scratch.write("rows", text);
        let result = scratch.fit(&format!("rows {options} --gap 1e-9"));
        assert!(result["status"] == "not-enclosed" && result["converged"] == false, "{result}");
        assert_eq!(
            result["not_enclosed"],
            json!({ "cause": "flat", "columns": columns, "intercept": intercept })
        );
        let (summary, warning) = scratch.run(&format!("fit rows {options} --gap 1e-9"));
        let named = format!("flat along the columns {}", columns.join(", "));
        assert!(summary.contains(&named) && warning.contains(&named), "{warning}");
    }

    // Only rows of one class have the second column, so its coefficient grows without end.
    scratch.write("rows", "1 1:1\n-1 1:1\n-1 1:2\n1 1:1 2:1\n1 1:-1 2:2\n");
    let result = scratch.fit("rows --ridge 0 --gap 1e-9");
    assert!(
        result["status"] == "not-enclosed" && result["not_enclosed"]["columns"] == json!(["2"]),
        "{result}"
    );
}

#[test]
fn large_counts_are_fitted_to_a_proved_gap() {
    let scratch = Scratch::new();
    // With no feature the fitted mean is the mean, 2e9, and half the deviance is known.
    scratch.write("rows", "1e9 1:0\n3e9 1:0\n");
    let result = scratch.fit("rows --loss poisson --intercept --ridge 1 --gap 1e-3");
    let minimum = 0.5e9 * (0.5f64.ln() + 3.0 * 1.5f64.ln());
    assert!(result["converged"] == true && (number(&result["value"]) - minimum).abs() <= 1e-3, "{result}");
    assert!((number(&result["training"]["mean_deviance"]) / (2.0 * minimum) - 1.0).abs() < 1e-9);
}

#[test]
fn empty_columns_change_nothing() {
    let scratch = Scratch::new();
    let (narrow, wide) = (scratch.fit("wdbc --intercept"), scratch.fit("wdbc --intercept --columns 200000"));
    for key in ["value", "evaluations", "gap_bound", "intercept", "nonzeros", "training"] {
        assert_eq!(wide[key], narrow[key], "{key}");
    }
    let x = numbers(&narrow["x"]);
    assert!(numbers(&wide["x"]) == [&x[..30], &[0.0; 199_970], &x[30..]].concat());

    // The same rows in the columns 2, 12, …, 52, and scored on rows that have other columns too.
    let rows = libsvm(label("multinomial"));
    let spread = (1..=6)
        .rev()
        .fold(rows.clone(), |rows, k| rows.replace(&format!(" {k}:"), &format!(" 0{}:", 10 * k - 8)));
    scratch.write("narrow", rows);
    scratch.write("test", spread.replace('\n', " 7:5 99:1\n"));
    scratch.write("wide", spread);
    let options = "--loss multinomial --intercept --l1 0.01";
    let narrow = scratch.fit(&format!("narrow --test narrow {options}"));
    let wide = scratch.fit(&format!("wide --test test {options}"));
    assert_eq!((&wide["value"], &wide["test"]), (&narrow["value"], &narrow["test"]));
    let mut expected = vec![0.0; 3 * 52];
    (0..18).for_each(|k| expected[k / 6 * 52 + k % 6 * 10 + 1] = number(&narrow["x"][k]));
    assert_eq!(numbers(&wide["x"]), [expected, numbers(&narrow["intercept"])].concat());
}

#[test]
fn an_empty_column_still_has_its_start_its_bounds_and_its_penalty() {
    let scratch = Scratch::new();
    scratch.write("rows", "2 2:1\n");
    scratch.write("start", "3\n0\n0\n");
    let fit = |options: &str| scratch.fit(&format!("rows --columns 3 {options}"));
    assert_eq!(fit("--ridge 1 --x0 start --max-evals 1")["value"], 4.0 + 4.5);
    let free = numbers(&fit("--x0 start")["x"]);
    assert!(free[0] == 3.0 && (free[1] - 2.0).abs() < 1e-8 && free[2] == 0.0, "{free:?}");
    let bounded = fit("--ridge 2 --lower 1");
    assert_eq!((numbers(&bounded["x"]), number(&bounded["value"])), (vec![1.0; 3], 4.0));

    let whole = fit("--ridge 1 --max-evals 2");
    assert_eq!(fit("--ridge 1 --max-evals 2 --checkpoint run"), whole);
    assert_eq!(fit("--ridge 1 --max-evals 2 --checkpoint run"), whole);
}

/// The ranks exchange these in binary form while they run, and no file has ever held one.
#[test]
fn a_census_and_a_score_of_ba48842_load_by_the_names_of_their_fields() {
    let norms = json!({ "sum": 1.0, "euclidean": 1.0, "largest": 1.0 });
    let census = json!({ "rows": 4, "columns": 2, "first_labels": [1.0], "third_class_at": null, "label_range": [1.0, 1.0], "row_norms": norms });
    assert_eq!(serde_json::from_value::<Census>(census).unwrap().total_weight(), 4.0);
    let score: Score =
        serde_json::from_value(json!({ "rows": 4, "correct": 3, "squared_error": null })).unwrap();
    assert_eq!(score.accuracy(), Some(0.75));
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    scratch.write("rows", "1 1:1\n-1 1:2\n3 1:1\n");
    for (name, weights) in [("short", "1\n1\n"), ("negative", "1\n-1\n1\n"), ("zero", "0\n0\n0\n")] {
        scratch.write(name, weights);
    }
    for (options, status, cause) in [
        ("--weights short", 1, "has length 2, but must have length 3"),
        ("--weights negative", 1, "weight 2 is -1.0"),
        ("--weights zero", 1, "every row has a weight of 0"),
        ("--weights zero --loss log-sum-exp", 2, "takes no --weights"),
        ("--weights zero --output zero", 2, "overwritten"),
        ("--loss poisson", 1, "at least 0, but one is -1"),
        ("--loss poisson --method spgm", 2, "no smoothness constant"),
        ("--loss poisson --smoothness 10", 2, "no smoothness constant"),
        ("--loss squared-hinge", 1, "rows:3:1: the squared-hinge loss needs two classes"),
        ("--method lbfgs", 2, "cargo xtask solve"),
        ("--label 1", 2, "rows is a LIBSVM file"),
        ("--output missing/model.json", 1, "cannot write missing/model.json"),
    ] {
        scratch.refuses(&format!("fit rows {options}"), status, cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_plot_that_cannot_be_written_leaves_the_trace() {
    let scratch = Scratch::new();
    scratch.refuses("fit wdbc --max-evals 5 --plot /dev/full --trace trace.csv", 1, "cannot write /dev/full");
    assert_eq!(scratch.read("trace.csv").lines().count(), 6);
}

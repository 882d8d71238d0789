//! `spgm predict`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::{Scratch, label, libsvm, number, table, tree};
use serde_json::Value;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../xtask/tests/common/ba48842");

/// Checks the predictions on LIBSVM `rows` against the score that the model recorded on them.
#[track_caller]
fn assert_scores_as_recorded(predictions: &str, rows: &str, model: &Value) {
    let labels: Vec<&str> = rows.lines().map(|row| row.split(' ').next().unwrap()).collect();
    assert_eq!(predictions.lines().count(), labels.len());
    let mean = |term: &dyn Fn(&str, &str) -> f64| {
        predictions.lines().zip(&labels).map(|(found, label)| term(found, label)).sum::<f64>()
            / labels.len() as f64
    };
    match model["training"]["accuracy"].as_f64() {
        Some(accuracy) => assert_eq!(mean(&|found, label| f64::from(found == label)), accuracy),
        None => {
            let error =
                mean(&|found, label| (found.parse::<f64>().unwrap() - label.parse::<f64>().unwrap()).powi(2));
            assert!((error / number(&model["training"]["mean_squared_error"]) - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn every_loss_predicts_what_it_scored() {
    let scratch = Scratch::new();
    for loss in ["logistic", "multinomial", "squared-hinge", "poisson", "least-squares"] {
        for intercept in ["", "--intercept"] {
            scratch.write("rows", libsvm(label(loss)));
            let model = scratch.fit(&format!("rows --loss {loss} {intercept} --output model"));
            assert_eq!(serde_json::from_str::<Value>(&scratch.read("model")).unwrap(), model);
            let predictions = scratch.run("predict model rows").0;
            assert_scores_as_recorded(&predictions, &scratch.read("rows"), &model);
            scratch.write("unlabelled", libsvm(|_| String::new()));
            scratch.write("table", table(label(loss)));
            assert_eq!(scratch.run("predict model unlabelled").0, predictions);
            assert_eq!(scratch.run("predict model table --label y").0, predictions);
        }
    }
}

#[test]
fn the_models_of_the_release_predict_what_they_scored() {
    let scratch = Scratch::new();
    for name in ["guarded", "known", "spgm", "bounded", "sparse", "multinomial"] {
        let read = |name: &str| std::fs::read_to_string(format!("{RELEASED}/{name}")).unwrap();
        scratch.write("model", read(&format!("{name}.end.json")));
        let model: Value = serde_json::from_str(&scratch.read("model")).unwrap();
        scratch.write("rows", read(model["file"].as_str().unwrap()));
        assert_scores_as_recorded(&scratch.run("predict model rows").0, &scratch.read("rows"), &model);
    }
}

#[test]
fn what_release_65dd698_stored_predicts_the_same_starts_a_fit_and_resumes() {
    let scratch = Scratch::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/common/65dd698")).unwrap() {
        let file = file.unwrap();
        scratch.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    let runs = scratch.read("runs.tsv");
    assert_eq!(runs.lines().count(), 6);
    for run in runs.lines().skip(1) {
        let [name, data, options] = run.split('\t').collect::<Vec<_>>().try_into().unwrap();
        let predictions = scratch.run(&format!("predict {name}.json {data}")).0;
        assert_eq!(predictions, scratch.read(&format!("{name}.txt")), "{name}");

        let then: Value = serde_json::from_str(&scratch.read(&format!("{name}.json"))).unwrap();
        let started = scratch.fit(&format!("{data} {options} --x0 {name}.json --max-evals 1"));
        assert_eq!(started["x"], then["x"], "{name}");
        assert!(then.as_object().unwrap().keys().all(|key| started.get(key).is_some()), "{name}");

        let (output, notes) = scratch.run(&format!("fit {data} {options} --checkpoint {name}.ckpt --json"));
        let excess =
            number(&serde_json::from_str::<Value>(&output).unwrap()["value"]) - number(&then["value"]);
        assert!(notes.contains("resuming after evaluation") && excess.abs() < 1e-9, "{name}: {output}");
    }
}

#[test]
fn columns_are_matched_by_name_or_else_by_position() {
    let scratch = Scratch::new();
    scratch.write("rows", "id,y,a,b\nu,1,1,0\nv,10,0,1\nw,11,1,1\n");
    scratch.run("fit rows --label y --ignore id --loss least-squares --output model");
    for rows in ["a,b\n2,3\n", "B;note;A;y\n3;some text;2;\n", "2,3\n", "u,?,2,3\n", "0 1:2 2:3\n"] {
        scratch.write("new", rows);
        let prediction: f64 = scratch.run("predict model new").0.trim().parse().unwrap();
        assert!((prediction - 32.0).abs() < 1e-6, "{rows}");
    }
    for (rows, cause) in [
        ("a,c\n2,3\n", "new:1: there is no column `b`"),
        ("a,b,a\n2,3,4\n", "column 3 (a): column 1 has the same name"),
        ("1,2,3\n", "3 columns that cannot be matched by name, and 2 or 4 are expected"),
        ("a,b\n2,3\n4,x\n", "new:3: column 2 (b): `x` is not a number"),
        ("a,b\n1e308,1e308\n", "row 1 overflows"),
        ("1 0:1\n", "new:1:3: index 0"),
        ("# Column indices are zero-based\n1 1:1\n", "declares that indices start at 0"),
    ] {
        scratch.write("new", rows);
        scratch.refuses("predict model new --output out", 1, cause);
        assert!(!scratch.0.path().join("out").exists());
    }
    scratch.write("german", "Größe,y\n1,2\n2,4\n");
    scratch.write("new", "other,GRÖSSE\n5,0\n");
    scratch.run("fit german --loss least-squares --output german.json");
    assert_eq!(scratch.run("predict german.json new").0, "0.0\n");
    scratch.write("new", "1 0:2 1:3 7:1\n");
    let (prediction, warning) = scratch.run("predict model new --index-base 0");
    assert!((prediction.trim().parse::<f64>().unwrap() - 32.0).abs() < 1e-6);
    assert!(warning.contains("past the model's 2 are ignored"));
}

/// Checks which values of its one feature a model without an intercept reads; NaN stands for `NA`.
#[track_caller]
fn assert_reads(scratch: &Scratch, rows: &str, options: &str, expected: &[f64]) {
    let slope = number(&serde_json::from_str::<Value>(&scratch.read("model")).unwrap()["x"][0]);
    scratch.write("new", rows);
    let line = |x: &f64| if x.is_nan() { "NA\n".into() } else { format!("{:?}\n", slope * x) };
    let predictions = scratch.run(&format!("predict model new {options}")).0;
    assert_eq!(predictions, expected.iter().map(line).collect::<String>(), "{rows}");
}

#[test]
fn numbers_are_read_as_the_fit_read_them() {
    let scratch = Scratch::new();
    for (rows, lone) in [
        ("area\tprice\n1.250\t2.530,50\n980\t1.980,25\n2.400\t4.850,75\n", "area\n1.250\n"),
        ("area,price\n\"1,250\",\"2,530.50\"\n980,\"1,980.25\"\n\"2,400\",\"4,850.75\"\n", "area\n1,250\n"),
    ] {
        scratch.write("rows", rows);
        let mut model = scratch.fit("rows --output model");
        assert_reads(&scratch, rows, "", &[1250.0, 980.0, 2400.0]);
        assert_reads(&scratch, lone, "", &[1250.0]);
        // A table that shows its own mark has it.
        assert_reads(&scratch, "id;area\n1;1,250\n2;0,5\n", "", &[1.25, 0.5]);
        assert_reads(&scratch, "id,area\n1,1.250\n2,0.5\n", "", &[1.25, 0.5]);
        // An earlier release stored no style, but the labels still show the mark.
        model.as_object_mut().unwrap().retain(|key, _| key != "style" && key != "encoding");
        scratch.write("model", model.to_string());
        assert_reads(&scratch, rows, "", &[1250.0, 980.0, 2400.0]);
    }
    scratch.write("rows", "area;price\n1;2,5\n2;4\n3;7\n");
    scratch.run("fit rows --output model");
    scratch.write("new", "id,area\n1,1.250\n");
    scratch.refuses("predict model new", 1, "Give --decimal");

    scratch.write("rows", "0,1\n0.5,1.5\n2.5,4.0\n");
    scratch.run("fit rows --header no --output model");
    assert_reads(&scratch, &scratch.read("rows"), "", &[0.0, 0.5, 2.5]);
}

#[test]
fn one_column_is_not_cut_at_its_commas_and_row_names_are_not_read() {
    let scratch = Scratch::new();
    for (rows, mark) in [("dose;y\n1;2,5\n2;4\n3;7\n", ""), ("dose,y\n1,2.5\n2,4\n3,7\n", "--decimal comma")]
    {
        scratch.write("rows", rows);
        scratch.run("fit rows --output model");
        assert_reads(&scratch, "dose\n1,5\n2,25\n", "", &[1.5, 2.25]);
        assert_reads(&scratch, "dose\n1,5\n2,25\n3,5\n", mark, &[1.5, 2.25, 3.5]);
        assert_reads(&scratch, "1,5\n2,25\n", mark, &[1.5, 2.25]);
        assert_reads(&scratch, "dose\n1 500\n7\n", "", &[1500.0, 7.0]);
        for new in [
            "\"dose\"\n\"1\" 5\n\"2\" 25\n",
            "\"dose\"\n\"1\",5\n\"2\",25\n",
            "dose\n1\t5\n2\t25\n",
            "dose\nAl\t5\nBo\t25\n",
            "dose\n1 5\n2 25\n",
        ] {
            assert_reads(&scratch, new, "", &[5.0, 25.0]);
        }
    }
    assert_reads(&scratch, "1,5\n2,25\n", "", &[1.0, 2.0]);
    scratch.write("new", "dose\n1,5\n2,25\n3,5\n");
    scratch.refuses("predict model new", 1, "the number of a row and then a value");
    assert_reads(&scratch, "dose\n1,5\n2,25\n3,5\n", "--delimiter ,", &[5.0, 25.0, 5.0]);

    scratch.write("rows", "city,y\nNew York,1\nSan Jose,2\nNew York,1\n");
    scratch.run("fit rows --loss least-squares --output model");
    let predictions = scratch.run("predict model rows").0;
    for header in ["city\n", ""] {
        scratch.write("new", format!("{header}New York\nSan Jose\nNew York\n"));
        assert_eq!(scratch.run("predict model new").0, predictions, "{header}");
    }
}

#[test]
fn every_row_gets_a_line() {
    const NA: f64 = f64::NAN;
    let scratch = Scratch::new();
    scratch.write("rows", "a,y\n1,2.5\n2,4\n3,7\n");
    scratch.run("fit rows --output model");
    assert_reads(&scratch, "a,b\n,\n1,2\n\n,\n?,3\n4,\n,\n", "", &[NA, 1.0, NA, NA, 4.0, NA]);
    assert_reads(&scratch, "a\n\"\"\n1\n\n2\n\"\"\n\n", "", &[NA, 1.0, NA, 2.0, NA]);
    assert_reads(&scratch, ",\n1,2\n", "", &[NA, 1.0]);
    assert_reads(&scratch, "a,b\n,\n", "", &[NA]);
    assert_reads(&scratch, "Trial,\n,\na,b\n1,2\n", "", &[1.0]);

    scratch.write(
        "rows",
        "tree,paid,day,y\nash,TRUE,2024-01-01,no\nelm,FALSE,2024-01-02,yes\nash,FALSE,2024-01-04,no\n",
    );
    scratch.run("fit rows --intercept --output model");
    scratch.write("new", "day,tree,paid\n2024-01-02,yew,true\n2024-01-01,ash,1\n,elm,false\n");
    let (fitted, (found, note)) = (
        scratch.run("predict model rows --probabilities").0,
        scratch.run("predict model new --probabilities"),
    );
    assert_eq!(found, format!("no,yes\nNA,NA\n{}\nNA,NA\n", fitted.lines().nth(1).unwrap()));
    assert!(
        note.contains(
            "2 of the rows, for missing values in `day` (1), and unknown levels in `tree` (1, such as `yew`)"
        ),
        "{note}"
    );
}

#[test]
fn a_wide_model_is_stored_by_its_non_zeros() {
    let scratch = Scratch::new();
    let rows = libsvm(label("multinomial"));
    scratch.write("wide", rows.replace(" 6:", " 2000000:").replace(" 5:", " 1234:"));
    scratch.write("narrow", rows);
    let [narrow, wide] = ["narrow", "wide"]
        .map(|name| scratch.fit(&format!("{name} --loss multinomial --intercept --output {name}.json")));
    assert!(
        wide["x"].is_null() && scratch.read("wide.json").len() < 3000 && narrow.get("sparse_x").is_none()
    );
    assert_eq!(wide["sparse_x"]["values"], narrow["x"]);
    assert_eq!(
        scratch.run("predict wide.json wide --probabilities").0,
        scratch.run("predict narrow.json narrow --probabilities").0
    );
    let started = scratch.fit("wide --loss multinomial --intercept --x0 wide.json --max-evals 1");
    assert_eq!(started["sparse_x"], wide["sparse_x"]);
    scratch.write("wide.json", scratch.read("wide.json").replace("\"indices\":[0,", "\"indices\":[7,"));
    scratch.refuses("predict wide.json wide", 1, "`sparse_x` is damaged");
}

#[test]
fn probabilities_give_back_the_loss() {
    let scratch = Scratch::new();
    for rows in [table(tree), table(label("logistic"))] {
        scratch.write("rows", &rows);
        let model = scratch.fit("rows --intercept --ridge 0 --output model");
        let output = scratch.run("predict model rows --probabilities").0;
        let mut reader = csv::Reader::from_reader(output.as_bytes());
        let classes = reader.headers().unwrap().clone();
        let mut loss = 0.0;
        for (record, row) in reader.deserialize::<Vec<f64>>().map(Result::unwrap).zip(rows.lines().skip(1)) {
            assert!((record.iter().sum::<f64>() - 1.0).abs() < 1e-15);
            loss -= record[classes.iter().position(|class| row.ends_with(class)).unwrap()].ln() / 120.0;
        }
        assert!((loss - number(&model["value"])).abs() < 1e-13, "{loss}");
    }
}

#[test]
fn class_names_stay_text_in_a_spreadsheet() {
    let scratch = Scratch::new();
    scratch.write("rows", "a,b,y\n1,0,=1+1\n0,1,@home\n-1,0,\"a, \"\"b\"\"\"\n0,-1,-x;+y\n");
    scratch.run("fit rows --output model");
    assert_eq!(scratch.run("predict model rows").0, "=1+1\n@home\na, \"b\"\n-x;+y\n");
    scratch.run("predict model rows --output p.CSV");
    assert_eq!(scratch.read("p.CSV"), "'=1+1\n'@home\n\"a, \"\"b\"\"\"\n'-x;'+y\n");
    let probabilities = scratch.run("predict model rows --probabilities").0;
    assert_eq!(probabilities.lines().next(), Some("'-x;'+y,'=1+1,'@home,\"a, \"\"b\"\"\""));
}

#[test]
fn endless_rows_are_predicted_as_they_come_until_nobody_reads() {
    let scratch = Scratch::new();
    scratch.write("rows", "a,b,y\n1,0,no\n0,1,yes\n");
    scratch.run("fit rows --output model");
    for (header, row) in [("a,b\n", "0,1\n"), ("", "0 2:1\n")] {
        let mut command = scratch.command("predict model -");
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let writer = std::thread::spawn(move || {
            input.write_all(header.as_bytes()).unwrap();
            (0..100_000).any(|_| input.write_all(row.repeat(1000).as_bytes()).is_err())
        });
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.take(100_000).filter(|line| line.as_ref().unwrap() == "yes").count(), 100_000);
        assert!(child.wait().unwrap().success() && writer.join().unwrap());
    }
}

#[test]
fn a_model_that_cannot_predict_is_refused() {
    let scratch = Scratch::new();
    let good = scratch.fit("wdbc --max-evals 3 --output model");
    assert!(scratch.run("predict model wdbc").1.contains("did not converge"));
    scratch.refuses("predict model wdbc --output model", 2, "overwritten");
    scratch.refuses("predict wdbc model", 1, "not the JSON of a solve");
    for (key, value, cause) in [
        ("loss", "\"log-sum-exp\"", "predicts no label"),
        ("loss", "\"least-squares\"", "classes do not suit"),
        ("columns", "29", "must have length 29"),
        ("columns", "0", "no valid `columns`"),
        ("intercept", "1", "must have length 31"),
        ("class_names", "[\"a\\nb\", \"c\"]", "control character"),
        ("table", "{\"roles\": [\"feature\"]}", "does not describe 30 features"),
    ] {
        let mut model = good.clone();
        model[key] = serde_json::from_str(value).unwrap();
        scratch.write("model", model.to_string());
        scratch.refuses("predict model wdbc", 1, cause);
    }
    scratch.fit("wdbc --loss squared-hinge --max-evals 3 --output model");
    scratch.refuses("predict model wdbc --probabilities", 2, "has the squared-hinge loss");
}

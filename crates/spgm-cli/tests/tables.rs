//! `fit` on tables. The tests of `spgm-problems` have the forms that a table can take.

mod common;

use std::io::Write;
use std::process::Stdio;

use common::{Scratch, label, libsvm, numbers, table, tree};
use serde_json::{Value, json};

#[test]
fn a_table_gives_the_model_of_the_same_libsvm_file() {
    let scratch = Scratch::new();
    scratch.write("rows", libsvm(label("multinomial")));
    scratch.write("table", table(tree));
    let (plain, named) =
        (scratch.fit("rows --loss multinomial --test rows"), scratch.fit("table --test table"));
    for key in ["loss", "x", "value", "training", "test"] {
        assert_eq!(named[key], plain[key], "{key}");
    }
    assert_eq!(named["classes"], json!(["ash", "elm", "oak"]));
    assert_eq!(named["column_names"], json!(["a", "b", "c", "d", "e", "f"]));
    assert!(scratch.run("fit table").0.contains("label          column 7 (y)"));
    scratch.write("typed", table(tree).replacen("elm", "emm", 1));
    assert!(scratch.run("fit typed").1.contains("has only one row: emm"));

    let mut child =
        scratch.command("fit - --json").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(table(tree).as_bytes()).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout).unwrap()["x"],
        plain["x"]
    );
}

#[test]
fn options_choose_the_columns_and_settle_what_is_ambiguous() {
    let scratch = Scratch::new();
    scratch.write("plain", "a,b,y\n1,0,1.5\n0,2,4.5\n1,1,3\n");
    let expected = scratch.fit("plain")["x"].clone();
    for (rows, options) in [
        ("y,a,b\n1.5,1,0\n4.5,0,2\n3,1,1\n", "--label Y"),
        ("1.5,1,0\n4.5,0,2\n3,1,1\n", "--label 1"),
        ("id,a,b,y,note\nx,1,0,1.5,\nz,0,2,4.5,?\nw,1,1,3,fine\n", "--ignore id,5"),
        ("a|b|y\n1|0|1.5\n0|2|4.5\n1|1|3\n", "--delimiter |"),
        ("a;b;y\n1;0;1,500\n0;2;4,500\n1;1;3\n", "--decimal comma"),
        ("7,8,9\n1,0,1.5\n0,2,4.5\n1,1,3\n", "--header yes"),
        ("one,two,three\na,b,y\n1,0,1.5\n0,2,4.5\n1,1,3\n", "--skip 1"),
    ] {
        scratch.write("table", rows);
        assert_eq!(scratch.fit(&format!("table {options}"))["x"], expected, "{options}");
    }
    scratch.write("first", "a,b,y\n1,0,1.5\n");
    scratch.write("second", "y;b;a\n4,5;2;0\n3;1;1\n");
    assert_eq!(scratch.fit("first second")["x"], expected);
}

#[test]
fn a_start_is_matched_to_the_columns_by_name() {
    let scratch = Scratch::new();
    scratch.write("then", "a,b,y\n1,0,no\n0,2,yes\n1,1,yes\n");
    scratch.write("now", "b,a,y\n0,1,no\n2,0,yes\n1,1,yes\n");
    let x = numbers(&scratch.fit("then --intercept --output start")["x"]);
    assert_eq!(numbers(&scratch.fit("now --intercept --x0 start --max-evals 1")["x"]), [x[1], x[0], x[2]]);
    scratch.write("now", "b,c,y\n0,1,no\n2,0,yes\n");
    scratch.refuses("fit now --intercept --x0 start", 1, "had no column c");
    scratch.write("now", "a,b,y\n0,1,maybe\n2,0,no\n");
    scratch.refuses(
        "fit now --intercept --x0 start",
        1,
        "had the classes no, yes, but these rows have maybe, no",
    );
}

#[test]
fn a_refusal_names_the_way_out() {
    let scratch = Scratch::new();
    scratch.write("other", "a,y\n1,yew\n");
    for (rows, options, status, cause) in [
        ("id,a,y\nx,1,2\n", "", 1, "Leave it out with --ignore 1"),
        ("a;y\n1.234;2\n", "", 1, "Give --decimal point or --decimal comma"),
        ("0,1,2\n5,3,1\n", "", 1, "Give --header yes or --header no"),
        ("a,y\n1,2\n", "--label z", 1, "no column `z`; the header has a, y"),
        ("a,y\n1,2\n", "--weights z", 1, "neither a file nor a column"),
        ("a,y\n1,2\n", "--columns 4", 2, "table is a table"),
        ("a,y\n1,2\n", "--test wdbc", 1, "it is a LIBSVM file"),
        ("a,y\n1,ash\n2,elm\n", "--loss poisson", 1, "words, not numbers: ash, elm"),
        ("a,y\n1,ash\n2,ash\n", "", 1, "every label is `ash`"),
        ("a,y\n1,ash\n2,elm\n3,oak\n", "--loss logistic", 1, "ash, elm, oak; use --loss multinomial"),
        ("a,y\n1,ash\n2,elm\n", "--test other", 1, "other:2: column 2 (y): the label `yew` is none"),
    ] {
        scratch.write("table", rows);
        scratch.refuses(&format!("fit table {options}"), status, cause);
    }
}

//! `fit` on tables. The tests of `spgm-problems` have the forms that a table can take.

use std::io::Write;
use std::process::Stdio;

use crate::common::{Scratch, label, libsvm, number, numbers, table, tree};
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
        ("a,b,note,y\n1,0,\"1 High St,\nLeeds, UK\",1.5\n0,2,,4.5\n1,1,,3\n", "--ignore note"),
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
        (
            "a,b c,y\n1,2,2\n-,2,3\n3,n.d.,4\n",
            "",
            1,
            "give --ignore a,2\n  To read mixed ones as categories, give --categorical a,2",
        ),
        ("a,b,y\n1,,2\n2,,3\n3,1,4\n", "", 1, "give --ignore b"),
        ("a,y\n1,2\n,3\n3,4\n", "--missing error", 1, "table:3: column 1 (a): the value is missing"),
        ("a,y\nAl,2\nBo,3\nCy,4\n", "", 1, "give --categorical"),
        ("a,y\n1,2\n", "--categorical y", 2, "column 2 has another use"),
        (
            "a,note,y\n1,\"big,2\n2,ok,3\n3,5\" disk,4\n4,,5\n",
            "--ignore note",
            1,
            "table:2: column 2 (note): a quote opens here and closes on line 4",
        ),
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

#[test]
fn a_later_part_is_read_as_the_first_was() {
    let scratch = Scratch::new();
    scratch.write("whole", "area,price\n1250,2530.5\n980,1980.25\n1500,3000\n");
    scratch.write("first", "area\tprice\n1.250\t2.530,50\n980\t1.980,25\n");
    scratch.write("second", "area\tprice\n1.500\t3000\n");
    let (whole, parts) = (scratch.fit("whole --test whole"), scratch.fit("first second --test second"));
    assert_eq!(parts["x"], whole["x"]);
    let error = (1500.0 * number(&whole["x"][0]) - 3000.0).powi(2);
    assert!((number(&parts["test"]["mean_squared_error"]) / error - 1.0).abs() < 1e-12);
    // By itself the second part has a decimal point, which the first then contradicts.
    scratch.refuses("fit second first", 1, "If that is not the mark, give --decimal");
    assert_eq!(scratch.fit("second first --decimal comma")["rows"], 3);
}

#[cfg(target_os = "linux")]
#[test]
fn parts_can_come_through_pipes() {
    let scratch = Scratch::new();
    for (first, second) in [("a,y\n1,2.5\n", "a,y\n2,3.5\n3,1\n"), ("2.5 1:1\n", "3.5 1:2\n1 1:3\n")] {
        scratch.write("first", first);
        scratch.write("second", second);
        let line = "cat first | (exec 3<&0; cat second | $0 fit /dev/fd/3 /dev/stdin --json)";
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-c", line, crate::common::SPGM]).current_dir(&scratch.0).output().unwrap();
        let piped: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(piped["x"], scratch.fit("first second")["x"]);
    }
}

#[test]
fn a_number_sign_stays_in_a_name() {
    let scratch = Scratch::new();
    for (header, name) in [("# of rooms,b", "# of rooms"), ("# beds,# baths", "# beds"), ("# a,b", "a")] {
        scratch.write("rows", format!("{header},y\n1,0,1.5\n0,2,4.5\n1,1,3\n"));
        assert_eq!(scratch.fit("rows")["column_names"][0], name);
    }
}

#[test]
fn categories_give_the_model_of_their_indicator_columns() {
    let scratch = Scratch::new();
    let rows = |header: &str, row: &dyn Fn(usize, usize, usize) -> String| {
        let line = |k: usize| format!("{},{}.5\n", row(k % 3, k / 2 % 2, k * k % 7), k * k * k % 11);
        format!("{header},y\n{}", (0..30).map(line).collect::<String>())
    };
    let is = |a: usize, b: usize| usize::from(a == b);
    scratch.write(
        "words",
        rows("tree,floor,a", &|t, f, a| format!("{},{},{a}", ["oak", "ash", "elm"][t], 10 - 8 * f)),
    );
    scratch.write(
        "ones",
        rows("ash,elm,oak,two,ten,a", &|t, f, a| {
            format!("{},{},{},{f},{},{a}", is(t, 1), is(t, 2), is(t, 0), 1 - f)
        }),
    );
    for (options, ignored, names) in [
        ("--intercept", "--ignore ash,two", "tree=elm tree=oak floor=10 a"),
        ("--intercept --l1 0.01", "--ignore ash,two", "tree=elm tree=oak floor=10 a"),
        ("", "--ignore two", "tree=ash tree=elm tree=oak floor=10 a"),
        ("--intercept --ridge 0.1", "", "tree=ash tree=elm tree=oak floor=2 floor=10 a"),
    ] {
        let words =
            scratch.fit(&format!("words --categorical floor {options} --test words --output words.json"));
        let ones = scratch.fit(&format!("ones {ignored} {options} --test ones --output ones.json"));
        assert_eq!((&words["x"], &words["test"]), (&ones["x"], &ones["test"]), "{options}");
        assert_eq!(words["column_names"], json!(names.split(' ').collect::<Vec<_>>()));
        assert_eq!(scratch.run("predict words.json words").0, scratch.run("predict ones.json ones").0);
    }
    // A start may have levels that the fit lacks.
    let then = numbers(&serde_json::from_str::<Value>(&scratch.read("words.json")).unwrap()["x"]);
    let started = scratch.fit("words --categorical floor --intercept --x0 words.json --max-evals 1");
    assert_eq!(numbers(&started["x"]), [1, 2, 4, 5, 6].map(|k| then[k]));
}

#[test]
fn dropped_rows_take_their_weights_and_their_scores_with_them() {
    let scratch = Scratch::new();
    scratch.write("gaps", "a,y\n1,2.5\nNA,7\n2,3.5\n4,\n3,1\n");
    scratch.write("whole", "a,y\n1,2.5\n2,3.5\n3,1\n");
    scratch.write("five", "1\n9\n2\n9\n3\n");
    scratch.write("three", "1\n2\n3\n");
    let (gaps, whole) =
        (scratch.fit("gaps --weights five --test gaps"), scratch.fit("whole --weights three --test whole"));
    assert!(gaps["x"] == whole["x"] && gaps["test"] == whole["test"] && gaps["dropped_rows"] == 2, "{gaps}");
    assert!(scratch.run("fit whole --test gaps").1.contains("gaps: 2 of the rows are dropped"));
}

#[test]
fn true_and_false_are_two_classes_in_any_case() {
    let scratch = Scratch::new();
    scratch.write("words", "a,y\n1,TRUE\n2,false\n3,True\n5,FALSE\n");
    scratch.write("ones", "a,y\n1,1\n2,0\n3,1\n5,0\n");
    for options in ["", "--loss least-squares"] {
        assert_eq!(
            scratch.fit(&format!("words {options}"))["x"],
            scratch.fit(&format!("ones {options}"))["x"]
        );
    }
}

#[test]
fn dates_in_another_form_are_pointed_out() {
    let scratch = Scratch::new();
    for (form, is_date) in
        [("0{}/05/2024", true), ("{}.5.2024 10:30", true), ("{}-May-2024", true), ("A{}", false)]
    {
        let rows =
            (1..9).map(|k| format!("{},{k},{}.5\n", form.replace("{}", &(1 + k % 3).to_string()), k * k));
        scratch.write("rows", format!("day,a,y\n{}", rows.collect::<String>()));
        assert_eq!(scratch.run("fit rows").1.contains("`day` looks like dates"), is_date, "{form}");
    }
}

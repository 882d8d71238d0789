//! The reader of CSV and TSV files.

use std::io::{self, Read};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_problems::Dataset;
use spgm_problems::table::{Collected, Collector, Dialect, Encoding, Format, Input, Survey, Surveyed, Table};

const PLAIN: &str = "age,dose,größe,kind\n31,0.5,1200.5,café\n45,-1.25,980,tea\n52,0,7,café\n";

/// The rows with the last column as the label, and the notes.
fn read(input: impl Read) -> Result<(Collected, String), Box<dyn std::error::Error>> {
    let table = Table::open(Input::new("f", input)?, Dialect::default(), &[])?;
    let schema = table.schema(None, None, &[])?;
    let (mut collector, mut rows) = (Collector::new(&schema), table.rows(&schema, &[])?);
    collector.append(&mut rows)?;
    Ok((collector.finish()?, rows.notes().join("\n")))
}

fn refusal(input: impl Read) -> String {
    read(input).map_or_else(|error| error.to_string(), |read| format!("accepted: {read:?}"))
}

/// Gives one byte at a time, so that every line end and character is split between two reads.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

#[test]
fn every_saved_form_gives_the_same_rows() {
    let values = vec![31.0, 0.5, 1200.5, 45.0, -1.25, 980.0, 52.0, 0.0, 7.0];
    let expected = Dataset::dense(3, 3, values, vec![0.0, 1.0, 0.0]).unwrap();
    let (body, german) = (PLAIN.split_once('\n').unwrap().1, PLAIN.replace(',', ";").replace('.', ","));
    let each_line = |change: &dyn Fn(&str) -> String| PLAIN.lines().map(|line| change(line) + "\n").collect();
    let as_r_writes = |delimiter: &str, quote: &str| {
        let names = ["age", "dose", "größe", "kind"].map(|name| format!("{quote}{name}{quote}")).join(",");
        let rows = body.lines().zip(1..).map(|(line, k)| format!("{quote}{k}{quote},{line}\n"));
        format!("{names}\n{}", rows.collect::<String>()).replace(',', delimiter)
    };
    let texts: Vec<(String, &str)> = vec![
        (PLAIN.into(), ""),
        (body.into(), ""),
        (PLAIN.trim_end().into(), ""),
        (format!("\u{feff}{}\x1a", PLAIN.replace('\n', "\r\n")), ""),
        (PLAIN.replace('\n', "\r"), ""),
        (PLAIN.replace('\n', "\n\n,,,\n  \n"), ""),
        (PLAIN.replace(',', "\t"), ""),
        (PLAIN.replace(',', " , "), ""),
        (PLAIN.replacen("café", "cafe\u{301}", 1).replace('-', "−"), ""),
        (PLAIN.replace("1200.5", "\"1,200.5\"").replace("980", "9.8E+02"), ""),
        (format!("sep=|\n{}", PLAIN.replace(',', "|")), ""),
        (format!("# {PLAIN}"), ""),
        (PLAIN.replace(',', "|"), ""),
        (PLAIN.replace(',', " "), ""),
        (format!("# {}", PLAIN.replace(',', " ")), ""),
        (each_line(&|line| format!("  {} ", line.replace(',', "  \t "))), ""),
        (german.replace(';', "   "), ""),
        (
            each_line(&|line| format!("| {} |", line.replace(',', " | "))).replacen(
                '\n',
                "\n|---|---|---|---|\n",
                1,
            ),
            "",
        ),
        (as_r_writes(" ", "\""), "as an index"),
        (as_r_writes(",", "\""), "as an index"),
        (as_r_writes("\t", ""), "as an index"),
        (format!("Trial 7\n{}", as_r_writes(" ", "")), "as an index"),
        (german.replace("1200,5", "1.200,5"), ""),
        (german.replace("1200,5", "1\u{a0}200,5").replace(';', "\t"), ""),
        (german, ""),
        (each_line(&|line| format!("\"{}\"", line.replace(',', "\", \""))), ""),
        (each_line(&|line| format!(",{line},,")), ""),
        (format!("0,1,2,kind\n{body}"), ""),
        (format!("Trial 7, in May\n\n{PLAIN}"), "begins on line 3"),
        (format!("Trial,,,\nYear,2024,,\n,,,\n{PLAIN}"), "begins on line 4"),
        (format!("# a, b, c, d\n# more\n{PLAIN}"), "begins on line 3"),
        (body.replace('\n', ",\n"), "the columns after number 4 are empty"),
        (format!("Trial\n{body}"), "begins on line 2"),
        (
            PLAIN.lines().zip(["", "0", "1", "2"]).map(|(line, k)| format!("{k},{line}\n")).collect(),
            "as an index",
        ),
    ];
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let encoded = [
        (utf16(&format!("\u{feff}{}", PLAIN.replace(',', "\t"))), ""),
        (PLAIN.chars().map(|c| c as u8).collect(), "read as Windows-1252"),
    ];
    for (bytes, note) in texts.into_iter().map(|(text, note)| (text.into_bytes(), note)).chain(encoded) {
        let shown = String::from_utf8_lossy(&bytes);
        for result in [read(&bytes[..]), read(Trickle(&bytes))] {
            let (found, notes) = result.unwrap_or_else(|error| panic!("{shown}: {error}"));
            assert!(found.dataset.unwrap() == expected && found.words == ["café", "tea"], "{shown}");
            assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{shown}: {notes}");
        }
    }
}

#[test]
fn the_delimiter_is_not_a_character_of_the_cells() {
    for (text, first_row) in [
        ("a\ty\n1,234,567\t2,345,678\n7,654,321\t1,000,000\n", 1_234_567.0),
        ("1,234,567\t2,345,678\n7,654,321\t1,000,000\n", 1_234_567.0),
        ("Sales, net\n1,234,567;2\n7,654,321;1\n", 1_234_567.0),
        ("  a       y\n  7   12 years\n  8   16 years\n", 7.0),
        ("  a       y\n  7   < 12 years\n  8   12-15 years\n", 7.0),
        ("  a     y\n  7   150\n  8 15000\n", 7.0),
        ("My trial\na\ty\n1234\t5\n2345\t6\n", 1234.0),
        ("a\ty\n1 234\t5\n2 345\t6\n", 1234.0),
        ("a,y\n7,12|345|678|9\n8,12|345|678|9\n", 7.0),
        ("a\ty\n7\tSmith, J, 1, 2, 3\n8\tJones, K, 4, 5, 6\n", 7.0),
        ("\"a\" \"y\"\n\"1\" 7 \"Smith, J\"\n\"2\" 8 \"Jones, K\"\n", 7.0),
        (",0,1\n0,7.5,1.5\n1,2.5,3.5\n", 7.5),
    ] {
        let rows = read(text.as_bytes()).unwrap_or_else(|error| panic!("{text}: {error}")).0.dataset.unwrap();
        assert!(rows.rows() == 2 && rows.row(0).eq([(0, first_row)]), "{text}");
    }
}

/// The rows of a share, with the last column as the label.
fn survey(text: &str, categorical: &[usize], (index, count): (usize, usize)) -> Result<Surveyed, String> {
    let table = Table::open(Input::new("f", text.as_bytes()).unwrap(), Dialect::default(), &[]).unwrap();
    let schema = table.schema(None, None, &[]).unwrap();
    let mut survey = Survey::new(&schema, categorical).with_share(index, count);
    survey.append(&mut table.rows(&schema, &[]).unwrap()).map_err(|error| error.to_string())?;
    survey.finish().map_err(|errors| errors.iter().map(|error| format!("{error}\n")).collect())
}

fn dense_rows(dataset: &Dataset) -> Vec<Vec<f64>> {
    let dense = |row| {
        let mut values = vec![0.0; dataset.columns()];
        dataset.row(row).for_each(|(column, value)| values[column] = value);
        [values, vec![dataset.labels()[row]]].concat()
    };
    (0..dataset.rows()).map(dense).collect()
}

#[test]
fn a_survey_finds_what_each_column_is_and_all_shares_agree() {
    // The level `green` and the class `maybe` occur only in a row that is dropped.
    let text = "name,colour,paid,day,floor,size,y\n\
                Al,red,TRUE,1970/01/03,10,1.5,yes\n\
                Bo,green,false,1970-01-01,2,NA,maybe\n\
                ,blue,False,2024-03-01T12:00:00Z,2.0,0,no\n\
                Di,red,true,1969-12-31 06:00,2,4,\n\
                Ed,blue,true,1969-12-31 06:00,10,4,no\n";
    let expected = [
        [0.0, 1.0, 1.0, 2.0, 0.0, 1.0, 1.5, 1.0],
        [1.0, 0.0, 0.0, 19783.5, 1.0, 0.0, 0.0, 0.0],
        [1.0, 0.0, 1.0, -0.75, 0.0, 1.0, 4.0, 0.0],
    ];
    for (share, own) in
        [((0, 1), &[0, 1, 2][..]), ((0, 2), &[0, 1, 2]), ((1, 2), &[]), ((1, 3), &[2]), ((2, 3), &[1])]
    {
        let found = survey(text, &[4], share).unwrap();
        let rows = found.collected.dataset.as_ref().map_or(Vec::new(), dense_rows);
        assert_eq!(rows, own.iter().map(|&row| expected[row]).collect::<Vec<_>>(), "{share:?}");
        let levels: Vec<&str> = found.encoding.sources().filter_map(|(_, level)| level).collect();
        assert_eq!(levels, ["blue", "red", "2", "10"]);
        assert!(found.collected.words == ["no", "yes"] && found.collected.counts == [2, 1]);
        assert_eq!(found.dropped_rows, [1, 3]);
        assert_eq!(found.encoding.with_references(true).1, [0, 4]);
        assert_eq!(found.encoding.with_references(false).1, [4]);
        let notes = found.notes.join("\n");
        for note in [
            "`name` is left out",
            "`colour` is a category with the levels blue, red",
            "`paid` is read as 1 for TRUE",
            "`day` is read as the days",
            "2 of the 5 rows are dropped, for missing values in `size` (1), `y` (1)",
        ] {
            assert!(notes.contains(note), "{notes}");
        }
    }
}

#[test]
fn a_table_of_words_alone_keeps_its_first_row_or_its_header() {
    let body = "red,big,yes\nblue,big,no\nred,small,yes\n";
    for text in [body.into(), format!("colour,size,y\n{body}"), format!("Trial\ncolour,size,y\n{body}")] {
        assert_eq!(survey(&text, &[], (0, 1)).unwrap().collected.counts, [1, 2], "{text}");
    }
}

#[test]
fn a_survey_lists_every_column_at_fault() {
    let rows = |row: &dyn Fn(usize) -> String| (0..40).map(|k| row(k) + "\n").collect::<String>();
    let or = |is_odd: bool, odd: &str, usual: String| if is_odd { odd.to_owned() } else { usual };
    let faulty = rows(&|k| {
        let (a, day) =
            (or(k % 20 == 3, "n.d.", k.to_string()), or(k == 5, "2024-02-30", "2024-02-28".into()));
        format!("{a},${k},{day},{},{}", or(k > 9, "", k.to_string()), or(k == 7, "3+", k.to_string()))
    });
    let message = survey(&format!("a,cost,day,rare,y\n{faulty}"), &[], (0, 1)).unwrap_err();
    let expected = [
        "f:5: column 1 (a): `n.d.` is not a number (2 of the column's 40",
        "f:2: column 2 (cost): `$0` is not a number",
        "f:7: column 3 (day): `2024-02-30` is not a date",
        "f: column 4 (rare): 30 of the 40 values are missing",
        "f:9: column 5 (y): the labels mix",
    ];
    assert!(
        message.lines().count() == 5 && message.lines().zip(expected).all(|(a, b)| a.starts_with(b)),
        "{message}"
    );

    // No column lacks half of its values, and one less is enough.
    let gaps = rows(&|k| {
        format!(
            "{},{},{},1",
            or(k < 12, "?", "1".into()),
            or(k > 24, "?", "1".into()),
            or(k == 20, "", "2".into())
        )
    });
    let message = survey(&format!("a,b,c,y\n{gaps}"), &[], (0, 1)).unwrap_err();
    assert!(
        message.starts_with("f: column 2 (b): 15 of the 40") && message.lines().count() == 1,
        "{message}"
    );

    let message = survey("a,y\nInf,1\n2,1\nInf,2\n", &[], (0, 1)).unwrap_err();
    assert!(message.starts_with("f:2: column 1 (a): `Inf` is not a finite number"), "{message}");

    let tickets =
        rows(&|k| format!("{},{k},1", or(k % 3 == 0, &format!("PC {k}"), (17_000 + k).to_string())));
    assert!(
        survey(&format!("ticket,a,y\n{tickets}"), &[], (0, 1)).unwrap().notes[0]
            .contains("`ticket` is left out")
    );

    // The first rows alone would make it a category.
    let late = format!("a,y\n{}{}", "none,1\n".repeat(1000), "2.5,1\n".repeat(1001));
    assert!(survey(&late, &[], (0, 1)).unwrap_err().contains("`none` is not a number"));
}

#[test]
fn too_many_levels_are_refused_at_once_unless_they_are_names() {
    let rows = |repeats| {
        (0..=Encoding::MAX_LEVELS).map(|k| format!("n{k},1,2\n").repeat(repeats)).collect::<String>()
    };
    let message = survey(&format!("a,b,y\n{}never read", rows(2)), &[], (0, 1)).unwrap_err();
    assert_eq!(message, "f:200002: column 1 (a): the category has more than 100000 levels");
    assert_eq!(survey(&format!("a,b,y\n{}", rows(1)), &[], (0, 1)).unwrap().encoding.columns(), 1);
}

#[test]
fn a_fault_has_its_line_its_column_and_its_cause() {
    let classes = "1,5,ash\n2,3,elm\n".repeat(5);
    for (text, message) in [
        ("", "f: the file is empty"),
        ("a,y\n\n", "f: the file is empty"),
        ("a\n1\n", "f:1: the table needs a column to predict"),
        ("a,b,y\r\n\r\n1,2,3\r\n4,,6\r\n", "f:4: column 2 (b): the value is missing;"),
        ("a,b,y\r1,2,3\r4,5,NA\r", "f:3: column 3 (y): the value is missing (`NA`)"),
        ("1,,3\n4,5,6\n7,8,2\n", "f:1: column 2: the value is missing"),
        ("1,,3\n4,,6\n", "f:1: column 2: the value is missing"),
        ("\"a\nb\",c,y\n1,2,3\n4,5\n", "f:4: column 3 (y): the row ends after 2 of 3"),
        ("a,y\n1,2\n3,4,5\n", "f:3: column 3: `5` is outside the columns"),
        ("a,y\n1,2\nabout 3,4\n", "f:3: column 1 (a): `about 3` is not a number"),
        ("a,y\n1,2\n1e999,4\n", "f:3: column 1 (a): `1e999` is not a finite number"),
        ("a,y\n1,2\n\u{1b}[1m,4\n", "f:3: column 1 (a): `\\u{1b}[1m` is not a number"),
        ("a,b,y\n1,red,2\n3,blue,4\n", "f:2: column 2 (b): `red` is text"),
        ("a,b,y\nkg,m,s\n1,2,3\n", "f:2: column 1 (a): `kg` is not a number, nor is the rest"),
        ("a,y\n1,2\n3,x\n", "f:3: column 2 (y): the labels mix numbers and words"),
        ("a,y\n1,$5\n3,$7\n", "f:2: column 2 (y): `$5` is not a number"),
        ("a,y\n1,ash\n\n2,\"elm\n3,oak\n", "f:4: a quote opens in this row and never closes"),
        ("a,y\n1,\"ash\n2,elm\"\n", "f:2: column 2 (y): a quote opens here and closes on line 3"),
        ("a,y\n1,\"ash\nelm\"\n", "f:2: column 2 (y): the class `ash\\nelm` has a line break"),
        ("a;y\n1.234;2\n", "f:2: column 1 (a): `1.234` could have a decimal mark or"),
        ("a,y\n\"1,234\",2\n", "f:2: column 1 (a): `1,234` could have"),
        ("a;y\n1,5;2\n1.5;2\n", "f:3: column 1 (a): `1.5` does not fit the decimal comma of line 2"),
        ("a,a,y\n1,2,3\n", "f:1: column 2 (a): column 1 has the same name"),
        ("a,,y\n1,2,3\n", "f:1: column 2: the column has values, but no name"),
        ("0,1,2\n7,1,4\n", "f:1: this row could be a header or data"),
        ("0,1\n0.5,1.5\n2.5,4.0\n", "f:1: this row could be a header or data"),
        ("0,1\n5,7\n3,4\n", "f:1: this row could be a header or data"),
        ("a,y\n1,2,5\n2,4,5\n", "f:2: column 3: `5` is outside the columns"),
        ("(7),(8),9\n1,2,4\n", "f:1: column 1: this row could be a header or data"),
        ("7,x,9\n1,2,4\n", "f:1: column 2: this row could be a header or data"),
        (&format!("400,420,kind\n{classes}"), "f:1: this row could be a header or data"),
    ] {
        let found = refusal(text.as_bytes());
        assert!(found.starts_with(message), "{text:?}: {found}");
    }
}

#[test]
fn what_is_assumed_is_told() {
    let (found, notes) = read("a;y\n1.234;Yes\n0,5;yes\n2;Total\n".as_bytes()).unwrap();
    assert!(found.dataset.unwrap().row(0).eq([(0, 1234.0)]));
    for note in ["f:2: `1.234` is read as 1234", "f:3: the class `yes` differs", "f:4: `Total` is taken"] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn a_decimal_mark_holds_beyond_the_rows_that_showed_it() {
    let filler = "1\t2\n".repeat(30_000);
    let found = refusal(format!("a\ty\n1.234\t2\n{filler}1,5\t2\n").as_bytes());
    assert!(
        found.starts_with("f:30003: column 1 (a): `1,5` does not fit the decimal point of line 2"),
        "{found}"
    );
    let (found, _) = read(format!("a\ty\n{filler}1,5\t2\n").as_bytes()).unwrap();
    assert!(found.dataset.unwrap().row(30_000).eq([(0, 1.5)]));
}

#[test]
fn the_format_shows_in_the_first_line_that_tells() {
    for (text, format) in [
        ("# a, b\n+1\n-1\t1:2\t3:4\n", Some(Format::Libsvm)),
        ("1,2 1:0,5\n", Some(Format::Libsvm)),
        ("1 qid:3 1:2\n", Some(Format::Libsvm)),
        ("1:2 3:4\n", Some(Format::Libsvm)),
        ("Made at 12:30\na;b\n", Some(Format::Table)),
        ("12:30,1,2\n", Some(Format::Table)),
        ("1\t12:30\t5\n", Some(Format::Table)),
        ("a|y\n", Some(Format::Table)),
        ("1 2 3\n4 5 6\n", Some(Format::Table)),
        ("3 5 4\n1 1:2\n", Some(Format::Libsvm)),
        ("x\n1\n", None),
    ] {
        assert_eq!(Input::new("f", text.as_bytes()).unwrap().format(), format, "{text:?}");
    }
}

#[test]
fn endless_input_ends_at_a_limit() {
    let long = "1,2\n".repeat(20_000);
    for top in ["", "a,y\n1,2\n", &long] {
        let endless = |start: &str, byte| refusal(format!("{top}{start}").as_bytes().chain(io::repeat(byte)));
        assert!(endless("", b'7').contains("longer than the limit of 64 MiB"));
        if top == long {
            assert!(endless("\"", b'\n').contains("the limit of 64 MiB"));
            assert!(endless("", b'\n').contains("64 MiB without any data"));
        }
    }
}

#[test]
fn random_tables_are_read_exactly_or_refused() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..2000 {
        let (rows, columns) = (rng.random_range(1..12), rng.random_range(1..5));
        let (delimiter, mark) =
            ([",", ";", "\t", "|", "  "][rng.random_range(0..5)], [".", ","][rng.random_range(0..2)]);
        let mark = if delimiter == "," { "." } else { mark };
        let scale = [1.0, 10.0, 1000.0][rng.random_range(0..3)];
        let mut draw =
            |count| (0..count).map(|_| f64::from(rng.random_range(-3000..3000)) / scale).collect::<Vec<_>>();
        let (values, labels) = (draw(rows * columns), draw(rows));
        let mut text = ["", "A title; or, two\n"][rng.random_range(0..2)]
            .repeat(usize::from(columns > 1 && delimiter != "  "));
        if rng.random_bool(0.5) || !text.is_empty() {
            text += &((0..=columns).map(|k| format!("c{k}")).collect::<Vec<_>>().join(delimiter) + "\n");
        }
        for (row, label) in values.chunks(columns).zip(&labels) {
            let cells: Vec<String> =
                row.iter().chain([label]).map(|x| x.to_string().replace('.', mark)).collect();
            text += &(cells.join(delimiter) + "\n");
        }
        if let Ok((found, _)) = read(text.as_bytes()) {
            assert_eq!(
                found.dataset.unwrap(),
                Dataset::dense(rows, columns, values, labels).unwrap(),
                "{text}"
            );
            accepted += 1;
        }
        // Whatever is done to it, the reader returns.
        let mut bytes = text.into_bytes();
        for _ in 0..3 {
            let place = rng.random_range(0..bytes.len());
            bytes[place] = b"\",;\t\n\r .e#\0\xff"[rng.random_range(0..12)];
        }
        let _ = read(&bytes[..]);
        let table = Input::new("f", &bytes[..])
            .ok()
            .and_then(|input| Table::open(input, Dialect::default(), &[]).ok());
        if let Some((Ok(schema), table)) = table.map(|table| (table.schema(None, None, &[]), table)) {
            let mut survey = Survey::new(&schema, &[]);
            let _ = table
                .rows(&schema, &[])
                .and_then(|mut rows| survey.append(&mut rows))
                .map(|()| survey.finish());
        }
    }
    assert!(accepted > 1900, "{accepted}");
}

//! The reader of CSV and TSV files.

use std::io::{self, Read};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_problems::Dataset;
use spgm_problems::table::{Collected, Collector, Dialect, Format, Input, Table};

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
        ("a,y\n1,\"ash\n2,elm\"\n", "f:2: column 2 (y): the class `ash\\n2,elm` has a line break"),
        ("a;y\n1.234;2\n", "f:2: column 1 (a): `1.234` could have a decimal mark or"),
        ("a,y\n\"1,234\",2\n", "f:2: column 1 (a): `1,234` could have"),
        ("a;y\n1,5;2\n1.5;2\n", "f:3: column 1 (a): `1.5` does not fit the decimal comma of line 2"),
        ("a,a,y\n1,2,3\n", "f:1: column 2 (a): column 1 has the same name"),
        ("a,,y\n1,2,3\n", "f:1: column 2: the column has values, but no name"),
        ("0,1,2\n7,1,4\n", "f:1: this row could be a header or data"),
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
            [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")][rng.random_range(0..5)];
        let scale = [1.0, 10.0, 1000.0][rng.random_range(0..3)];
        let mut draw =
            |count| (0..count).map(|_| f64::from(rng.random_range(-3000..3000)) / scale).collect::<Vec<_>>();
        let (values, labels) = (draw(rows * columns), draw(rows));
        let mut text = ["", "A title; or, two\n"][rng.random_range(0..2)].repeat(usize::from(columns > 1));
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
    }
    assert!(accepted > 1900, "{accepted}");
}

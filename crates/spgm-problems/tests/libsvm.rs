//! Files as people save them, and files that are wrong.

use std::io::{self, Read};

use spgm_problems::libsvm::{Cause, IndexBase, ReadError, Reader, read_vector, read_vector_path};
use spgm_problems::{Dataset, Loss, Problem};

const CLEAN: &str = "1 1:0.5 3:-2\n-1\n1 2:1\n";

fn clean() -> Dataset {
    let values = vec![0.5, 0.0, -2.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    Dataset::dense(3, 3, values, vec![1.0, -1.0, 1.0]).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Dataset, ReadError> {
    Reader::new().read("f", bytes.as_ref())
}

/// Gives one byte a call, with an interruption before each.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.0.by_ref().take(1).read(buffer)
    }
}

/// Repeats its bytes without end.
struct Endless(Vec<u8>, usize);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.0[self.1..]).read(buffer)?;
        self.1 = (self.1 + count) % self.0.len();
        Ok(count)
    }
}

/// `text` under each way of saving that applies to datasets and vectors alike.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}# Größe\r\n{}", text.replace('\n', "\r\n"));
    let mut forms: Vec<Vec<u8>> = [
        text.into(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().into(),
        format!("\n \n{}", text.replace('\n', "\n\t\n\n")),
        format!("  {}", text.replace(' ', " \t ").replace('\n', "\t \n")),
        text.replace(' ', "\u{a0}"),
        text.replace('\n', "# 4:1, 日本語\n# 1 1:1\n"),
        text.replace('\n', "\n\u{feff}"),
        marked.clone(),
    ]
    .map(String::into_bytes)
    .into();
    forms.push([b"# Gr\xf6\xdfe \x93\xfa\x96\x7b\n", text.as_bytes()].concat());
    for text in [&marked, text] {
        forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    forms
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for form in saved_forms(CLEAN) {
        assert_eq!(read(&form).unwrap(), clean(), "{form:?}");
        assert_eq!(Reader::new().read("f", Trickle(&form, false)).unwrap(), clean(), "{form:?}");
    }
    for form in saved_forms("+1\n-.5\n2e3\n") {
        assert_eq!(read_vector("f", &form[..], 3).unwrap(), [1.0, -0.5, 2000.0], "{form:?}");
    }
}

#[test]
fn every_way_of_writing_a_row_gives_the_same_result() {
    for text in [
        "+1 1:.5 3:-2.\n-1.0\n1e0 002:+10E-1\n",
        "1 qid:3 1:0.5 3:-2\n-1 qid:3\n1 qid:44 2:1\n",
        "1 1:0.5 2:0 3:-2\n-1 1:0.0 2:-0 3:0e0\n1 2:1\n",
        "1 3:-2 1:0.5\n-1\n1 2:1\n",
        "1 0:0.5 2:-2\n-1\n1 1:1\n",
    ] {
        assert_eq!(read(text).unwrap(), clean(), "{text:?}");
    }
}

#[test]
fn the_base_and_the_columns_can_be_set() {
    let with = |reader: Reader, text: &str| reader.read("f", text.as_bytes());
    let zero = with(Reader::new().with_index_base(IndexBase::Zero), "1 2:7").unwrap();
    assert!(zero.columns() == 3 && zero.row(0).eq([(2, 7.0)]));
    assert!(read("1 0:0 2:7").unwrap().row(0).eq([(2, 7.0)]));
    assert_eq!(read("1 1:7 4:0").unwrap().columns(), 4);

    let three = Reader::new().with_columns(3);
    assert_eq!(with(three, "1 1:7").unwrap().columns(), 3);
    assert_eq!(with(three, "1\n2").unwrap().columns(), 3);
    for (reader, text, message) in [
        (three, "1 4:1", "f:1:3: index 4 is past the 3 columns allowed, with indices from 1"),
        (three, "1 3:1\n1 0:1", "f:1:3: index 3 is past the 3 columns allowed, with indices from 0"),
        (three.with_index_base(IndexBase::One), "1 2:1 0:1", "f:1:7: index 0 in a file"),
        (three.with_columns(0), "1", "f: 0 columns were asked for"),
        (three.with_columns(usize::MAX), "1", "f: "),
    ] {
        let found = with(reader, text).unwrap_err().to_string();
        assert!(found.starts_with(message), "{found}");
    }
}

#[test]
fn faults_have_a_place_and_a_cause() {
    for (text, message) in [
        ("1,2,3", "f:1:1: this looks like CSV"),
        ("label;age\n1;2", "f:1:1: this looks like CSV"),
        ("1, 2, 3", "f:1:1: this looks like CSV"),
        ("1 3", "f:1:3: `3` is not an `index:value` pair"),
        ("1 2 3", "f:1:3: `2` is not an `index:value` pair"),
        ("1 4 :2", "f:1:3: `4` is not an `index:value` pair"),
        ("1 4:", "f:1:3: `4:` has no value"),
        ("1 4: 2", "f:1:3: `4:` has no value"),
        ("1 1:0,5", "f:1:5: `0,5` has a comma"),
        ("1 1:2:3", "f:1:5: `2:3` is not a number"),
        ("1 1:1e", "f:1:5: `1e` is not a number"),
        ("1 1:0x10", "f:1:5: `0x10` is not a number"),
        ("1 1:\u{2212}2", "f:1:5: `\\u{2212}2` is not a number"),
        ("1 1:\x1b[2J", "f:1:5: `\\u{1b}[2J` is not a number"),
        ("1 2:1 1:1 2:0", "f:1:11: index 2 is repeated"),
        ("1 1:nan", "f:1:5: `nan` is not a finite number"),
        ("1 1:1e999", "f:1:5: `1e999` is not a finite number"),
        ("-inf 1:1", "f:1:1: `-inf` is not a finite number"),
        ("1,2 1:1", "f:1:1: `1,2` is several labels"),
        ("1 2 1:1", "f:1:3: `1 2` is several labels"),
        (" 1:1 2:1", "f:1:2: the row starts with the pair `1:1`"),
        ("1 -1:1", "f:1:3: `-1` is not an index"),
        ("1 1.5:1", "f:1:3: `1.5` is not an index"),
        ("1 qid:x 1:1", "f:1:3: `qid:x` is not an `index:value` pair"),
        ("# a\r\n\r1 1:1\n\u{feff}1\u{a0}x", "f:4:3: `x` is not"),
        ("", "f: the file is empty"),
        ("\u{feff}# nothing\n\n", "f: the file is empty"),
        ("1\n2\n", "f: no row has a feature"),
        ("\x7fELF\0\0", "f:1:1: this is binary data"),
        ("PK\x03\x04", "f: this is a zip archive"),
    ] {
        let found = read(text).unwrap_err().to_string();
        assert!(found.starts_with(message), "{text:?} gave {found}");
    }
}

#[test]
fn utf16_that_is_cut_inside_a_character_is_refused() {
    let bytes: Vec<u8> = "\u{feff}1 1:25".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(matches!(read(&bytes[..bytes.len() - 1]).unwrap_err().cause(), Cause::NotANumber(_)));
}

#[test]
fn a_third_class_is_located_and_the_classes_are_listed() {
    let dataset = read("2 1:1\n# two so far\n1 1:1\n 0.5 1:1\n").unwrap();
    let message = Problem::new(Loss::Logistic, dataset).unwrap_err().to_string();
    assert!(message.starts_with("f:4:2: ") && message.contains("are 0.5, 1, 2;"), "{message}");
}

#[test]
fn wrong_vectors_have_a_place_and_a_cause() {
    for (text, message) in [
        ("1\n", "f:1:1: the vector has length 1, but must have length 2"),
        ("", "f: the vector has length 0"),
        ("1\n2\n\n3\n", "f:4:1: the vector must have length 2, but goes on"),
        ("1 2\n", "f:1:3: `2` follows the number"),
        ("1\n0,5\n", "f:2:1: `0,5` has a comma"),
        ("1\nNaN\n", "f:2:1: `NaN` is not a finite number"),
    ] {
        let found = read_vector("f", text.as_bytes(), 2).unwrap_err().to_string();
        assert!(found.starts_with(message), "{text:?} gave {found}");
    }
}

#[test]
fn a_missing_file_is_named() {
    let path = "no/such file";
    for error in [Reader::new().read_path(path).unwrap_err(), read_vector_path(path, 1).unwrap_err()] {
        assert_eq!((error.file(), error.line(), error.column()), (path, None, None));
        assert!(matches!(error.cause(), Cause::Io(e) if e.kind() == io::ErrorKind::NotFound));
    }
}

#[test]
fn huge_indices_allocate_nothing() {
    let counts = allocation_counter::measure(|| {
        for index in ["18446744073709551615", "4000000000", "100000001", &"9".repeat(99)] {
            let error = read(format!("1 {index}:1")).unwrap_err();
            assert!(matches!(error.cause(), Cause::IndexTooLarge(_)), "{error}");
        }
        assert_eq!(read("1 100000000:1").unwrap().columns(), Dataset::MAX_COLUMNS);
    });
    assert!(counts.bytes_max < 100_000, "{counts:?}");
}

#[test]
fn endless_input_is_refused() {
    let cause = |unit: &str| {
        let endless = Endless(unit.repeat(1000).into_bytes(), 0);
        Reader::new().read("f", endless).unwrap_err().to_string()
    };
    for unit in ["1", " ", "#", "\0"] {
        assert_eq!(cause(unit), "f:1:1: the line is longer than the limit of 64 MiB");
    }
    for unit in ["       \n", "# a comment\r\n"] {
        assert!(cause(unit).ends_with("64 MiB without any data"));
    }
}

#[cfg(feature = "compression")]
mod archives {
    use std::io::Write;

    use super::*;

    /// `bytes` as gzip, bzip2 and xz.
    fn pack(bytes: &[u8]) -> [Vec<u8>; 3] {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        let options = lzma_rust2::XzOptions::with_preset(0);
        let mut xz = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
        for encoder in [&mut gzip as &mut dyn Write, &mut bzip2, &mut xz] {
            encoder.write_all(bytes).unwrap();
        }
        [gzip.finish().unwrap(), bzip2.finish().unwrap(), xz.finish().unwrap()]
    }

    #[test]
    fn archives_give_the_same_result() {
        for archive in saved_forms(CLEAN).iter().flat_map(|form| pack(form)) {
            assert_eq!(read(&archive).unwrap(), clean());
        }
        for archive in pack(b"1\n2\n") {
            assert_eq!(read_vector("f", &archive[..], 2).unwrap(), [1.0, 2.0]);
        }
    }

    #[test]
    fn every_stream_of_an_archive_is_read() {
        let (first, second) = CLEAN.as_bytes().split_at(7);
        for (first, second) in pack(first).into_iter().zip(pack(second)) {
            let joined = [first, second].concat();
            assert_eq!(read(&joined).unwrap(), clean());
            assert_eq!(Reader::new().read("f", Trickle(&joined, false)).unwrap(), clean());
        }
    }

    #[test]
    fn an_archive_cut_anywhere_is_refused() {
        for archive in pack(CLEAN.as_bytes()) {
            let twice = archive.repeat(2);
            for length in (6..twice.len()).filter(|&length| length != archive.len()) {
                let result = read(&twice[..length]);
                let damaged = |error: &ReadError| matches!(error.cause(), Cause::Damaged { .. });
                assert!(result.as_ref().is_err_and(damaged), "{length} of {archive:?}: {result:?}");
            }
        }
    }

    #[test]
    fn a_flipped_bit_is_refused_or_harmless() {
        for archive in pack(CLEAN.as_bytes()) {
            for bit in 0..8 * archive.len() {
                let mut damaged = archive.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert!(read(damaged).ok().is_none_or(|dataset| dataset == clean()), "bit {bit}");
            }
        }
    }

    #[test]
    fn an_archive_that_expands_without_end_is_refused() {
        let row = format!("1 1:1{}\n", " ".repeat(40));
        for archive in pack(row.repeat(20_000).as_bytes()) {
            let error = Reader::new().read("f", Endless(archive, 0)).unwrap_err();
            assert!(matches!(error.cause(), Cause::ExpandsTooFar), "{error}");
        }
    }

    #[test]
    fn a_weakly_packed_endless_archive_is_refused() {
        // Short members hold the ratio near what the fastest level of gzip reaches.
        let text = "1 1:1\n".repeat(1500);
        let [gzip, ..] = pack(text.as_bytes());
        assert!((120..200).contains(&(text.len() / gzip.len())));
        let error = Reader::new().read("f", Endless(gzip, 0)).unwrap_err();
        assert!(matches!(error.cause(), Cause::ExpandsTooFar), "{error}");
    }

    #[test]
    fn an_archive_that_never_yields_is_refused() {
        let [gzip, ..] = pack(b"");
        let empty_blocks = Endless([0, 0, 0, 0xff, 0xff].repeat(1000), 0);
        let error = Reader::new().read("f", gzip[..10].chain(empty_blocks)).unwrap_err();
        assert!(matches!(error.cause(), Cause::NoProgress), "{error}");
    }
}

//! Mutated files, read by the reader and by a plain model of the format, which must agree.
//!
//! `SPGM_FUZZ_CASES=N` sets the number of files.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spgm_problems::Dataset;
use spgm_problems::libsvm::{Reader, read_vector};

const SEEDS: [&str; 4] = [
    "+1 1:0.5 3:-2e3\n-1 2:.25 # note\n1\n",
    "2.5 qid:1 7:1 0:4 2:0\r\n\r\n3\t1:1\r\n",
    "1 1:1 2:2 3:3\n0 1:0.1234567890123456789012 2:1e-320 3:1.7e308",
    "1\n-2.5\n# note\n3e-2\n",
];
const PIECES: [&str; 26] = [
    " ",
    "\t",
    "\n",
    "\r",
    ":",
    "#",
    ",",
    ".",
    "-",
    "+",
    "e",
    "E9",
    "0",
    "1",
    "9",
    "qid:",
    "nan",
    "inf",
    "0:",
    " 2:1",
    "99999999",
    "4294967296",
    "\u{feff}",
    "\u{a0}",
    "\0",
    "é",
];

fn mutant(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = SEEDS[rng.random_range(0..SEEDS.len())].as_bytes().to_vec();
    for _ in 0..rng.random_range(1..6) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + rng.random_range(0..4));
        let replacement = match rng.random_range(0..8) {
            0 => vec![rng.random()],
            1 => bytes[rng.random_range(0..=start)..start].to_vec(),
            2 => Vec::new(),
            _ => PIECES[rng.random_range(0..PIECES.len())].into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// The fields of each line that has any.
fn fields(text: &str) -> Vec<Vec<&str>> {
    let lines = text.split(['\n', '\r']).map(|line| {
        let line = line.strip_prefix('\u{feff}').unwrap_or(line).split('#').next().unwrap();
        let fields = line.split([' ', '\t', '\x0b', '\x0c', '\u{a0}']);
        fields.filter(|field| !field.is_empty()).collect::<Vec<_>>()
    });
    lines.filter(|fields| !fields.is_empty()).collect()
}

fn number(field: &str) -> Option<f64> {
    field.parse().ok().filter(|value: &f64| value.is_finite())
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn model_dataset(lines: &[Vec<&str>]) -> Option<Dataset> {
    let (mut labels, mut rows) = (Vec::new(), Vec::new());
    for fields in lines {
        labels.push(number(fields[0])?);
        let query = fields.get(1).and_then(|field| field.strip_prefix("qid:"));
        let has_query = query.is_some_and(|id| is_digits(id.strip_prefix(['+', '-']).unwrap_or(id)));
        let mut row = BTreeMap::<usize, f64>::new();
        for field in &fields[1 + usize::from(has_query)..] {
            let (index, value) = field.split_once(':').filter(|(index, _)| is_digits(index))?;
            if row.insert(index.parse().ok()?, number(value)?).is_some() {
                return None;
            }
        }
        rows.push(row);
    }
    let indices = || rows.iter().flat_map(BTreeMap::keys).copied();
    let base = indices().min()?.min(1);
    let shifted = rows.iter().map(|row| row.iter().map(|(index, value)| (index - base, *value)));
    Dataset::sparse((indices().max()? - base).checked_add(1)?, shifted, labels).ok()
}

fn model_vector(lines: &[Vec<&str>]) -> Option<Vec<f64>> {
    lines.iter().map(|fields| number(fields[0]).filter(|_| fields.len() == 1)).collect()
}

#[test]
fn the_reader_agrees_with_a_plain_model() {
    let cases = std::env::var("SPGM_FUZZ_CASES").map_or(100_000, |cases| cases.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut accepted: u64 = 0;
    for _ in 0..cases {
        let bytes = mutant(&mut rng);
        let dataset = Reader::new().read("f", &bytes[..]);
        if let Err(error) = &dataset {
            assert!(error.to_string().bytes().all(|byte| matches!(byte, b' '..=b'~')), "{error:?}");
        }
        // The model knows no UTF-16.
        if bytes.iter().take(2).any(|byte| matches!(byte, 0 | 0xfe | 0xff)) {
            continue;
        }
        let text = String::from_utf8_lossy(&bytes);
        let lines = fields(&text);
        accepted += u64::from(dataset.is_ok());
        assert_eq!(dataset.ok(), model_dataset(&lines), "{text:?}");
        assert_eq!(read_vector("f", &bytes[..], lines.len()).ok(), model_vector(&lines), "{text:?}");
    }
    assert!(accepted > cases / 20, "only {accepted} files were valid");
}

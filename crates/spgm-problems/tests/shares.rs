//! Rows read in shares are those of the whole.

use std::fs;
use std::path::PathBuf;

use spgm_problems::Dataset;
use spgm_problems::libsvm::{Cause, Indices, ReadError, Reader, Share};
use tempfile::TempDir;

fn files(contents: &[&[u8]]) -> (TempDir, Vec<PathBuf>) {
    let directory = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> =
        (0..contents.len()).map(|k| directory.path().join(format!("part{k}"))).collect();
    paths.iter().zip(contents).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    (directory, paths)
}

/// The rows of all shares, one share after another.
fn joined(reader: Reader, paths: &[PathBuf], count: usize) -> Result<Dataset, ReadError> {
    let shares: Result<Vec<Share>, _> =
        (0..count).map(|k| reader.read_share(paths, k, count, |_| true)).collect();
    let shares = shares?;
    let agreed = shares.iter().map(Share::indices).fold(Indices::default(), Indices::merge);
    let parts: Result<Vec<_>, _> = shares.into_iter().map(|share| share.into_dataset(agreed)).collect();
    let parts: Vec<Dataset> = parts?.into_iter().flatten().collect();
    assert!(parts.iter().all(|part| part.columns() == parts[0].columns()));
    let rows = parts.iter().flat_map(|part| (0..part.rows()).map(|row| part.row(row)));
    let labels = parts.iter().flat_map(Dataset::labels).copied().collect();
    Ok(Dataset::sparse(parts[0].columns(), rows, labels).unwrap())
}

#[test]
fn byte_ranges_cut_anywhere_give_the_same_rows_or_the_same_fault() {
    let (plain, three) = (Reader::new(), Reader::new().with_columns(3));
    for (reader, text, is_valid) in [
        (plain, "\u{feff}1 1:0.5 3:-2\n\n-1\n# note\n2 0:1\n3 7:0", true),
        (plain, "# Column indices are zero-based\n1 1:1\n-1 2:1\n", true),
        (plain, "1 1:1\n\n\n2 2:2\n3 3:x\n", false),
        (plain, "# Column indices are one-based\n1 1:1\n\n-1 0:1\n", false),
        (plain, "# Column indices are zero-based\n1 1:1\n# Column indices are one-based\n", false),
        (three, "1 0:1\n\n1 3:1\n", false),
        (plain, "1\n2\n", false),
        (plain, "", false),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let (_directory, paths) = files(&[text.replace('\n', end).as_bytes()]);
            let whole = reader.read_path(&paths[0]).map_err(|error| error.to_string());
            assert_eq!(whole.is_ok(), is_valid, "{text:?}");
            for count in 1..2 * text.len() + 3 {
                assert_eq!(
                    joined(reader, &paths, count).map_err(|error| error.to_string()),
                    whole,
                    "{count}"
                );
            }
        }
    }
}

#[test]
fn part_files_are_dealt_in_turn_and_faults_name_theirs() {
    let (_directory, paths) = files(&[b"1 2:1", b"", b"3 0:1\n", b"4 5:1\n"]);
    for (count, labels) in [(1, [1.0, 3.0, 4.0]), (3, [1.0, 4.0, 3.0]), (6, [1.0, 3.0, 4.0])] {
        let dataset = joined(Reader::new(), &paths, count).unwrap();
        assert!(dataset.labels() == labels && dataset.columns() == 6 && dataset.row(0).eq([(2, 1.0)]));
    }
    let (_directory, paths) = files(&[b"\n1 3:1\n", b"1 0:1\n"]);
    for count in [1, 2] {
        let error = joined(Reader::new().with_columns(3), &paths, count).unwrap_err();
        assert!(error.file().ends_with("part0") && error.line() == Some(2), "{error}");
    }
}

#[test]
fn only_plain_text_is_cut_and_reading_can_be_called_off() {
    for bytes in [&b"\x1f\x8b\x08"[..], b"\xff\xfe1\0"] {
        let error = joined(Reader::new(), &files(&[bytes]).1, 2).unwrap_err();
        assert!(matches!(error.cause(), Cause::NotDivisible), "{error}");
    }
    let (_directory, paths) = files(&["1 1:1\n".repeat(100_000).as_bytes()]);
    let error = Reader::new().read_share(&paths, 0, 1, |bytes| bytes < 1000).unwrap_err();
    assert!(error.line().is_some_and(|line| line < 20_000), "{error}");
}

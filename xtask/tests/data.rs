//! `xtask data`, against temporary directories and a loopback server.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Output};
use std::thread;

use spgm_problems::{Loss, libsvm};
use tempfile::{TempDir, tempdir};

const VICTIM: &str = "heart_scale";

/// The name of each set in the manifest, and made-up text of its shape.
fn sets() -> Vec<(&'static str, String)> {
    let lines = include_str!("../../data/manifest.tsv").lines().skip(1);
    lines
        .map(|line| {
            let fields: Vec<&str> = line.split('\t').collect();
            (fields[0], format!("1 1:0.5 {}:0.125\n", fields[3]).repeat(fields[2].parse().unwrap()))
        })
        .collect()
}

fn whole(body: &str) -> String {
    format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

/// Answers one request for each set, with `victim`'s response for [`VICTIM`]. Returns the address.
fn serve(victim: fn(&str) -> String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/sets/", listener.local_addr().unwrap());
    thread::spawn(move || {
        let sets = sets();
        for stream in listener.incoming().take(sets.len()) {
            let mut stream = stream.unwrap();
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let asked = |name| request[0] == format!("GET /sets/{name} HTTP/1.1");
            let (name, body) = sets.iter().find(|(name, _)| asked(name)).unwrap();
            let response = if *name == VICTIM { victim(body) } else { whole(body) };
            // The client hangs up on a response that is too large.
            let _ = stream.write_all(response.as_bytes());
        }
    });
    address
}

/// Takes the source as an argument so that no test can fall back on the real site.
fn command(option: &str, source: impl AsRef<Path>, out: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(["data", option]).arg(source.as_ref()).arg("--out").arg(out);
    command
}

fn source_directory() -> TempDir {
    let directory = tempdir().unwrap();
    for (name, body) in sets() {
        fs::write(directory.path().join(name), body).unwrap();
    }
    directory
}

fn assert_holds_all_but(out: &Path, absent: Option<&str>) {
    let expected: Vec<_> = sets().into_iter().filter(|(name, _)| Some(*name) != absent).collect();
    assert_eq!(fs::read_dir(out).unwrap().count(), expected.len());
    for (name, body) in expected {
        assert_eq!(fs::read_to_string(out.join(name)).unwrap(), body);
    }
}

fn assert_fails_with(output: &Output, text: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(message.contains(text), "`{text}` is not in: {message}");
}

#[test]
fn downloads_every_set_from_loopback_without_the_proxy() {
    let out = tempdir().unwrap();
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    proxy.set_nonblocking(true).unwrap();
    let output = command("--mirror", serve(whole), out.path())
        .env("ALL_PROXY", format!("http://{}", proxy.local_addr().unwrap()))
        .env_remove("NO_PROXY")
        .env_remove("no_proxy")
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(sets().len(), 20);
    assert_holds_all_but(out.path(), None);
    assert!(proxy.accept().is_err());
}

#[test]
fn a_bad_download_leaves_nothing_and_spares_the_rest() {
    type Response = fn(&str) -> String;
    let cases: [(Response, &str); 7] = [
        (|_| "HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n".into(), "404"),
        (|_| String::new(), "cannot download"),
        (|body| whole(body).strip_suffix("25\n").unwrap().into(), "cannot download"),
        (|body| format!("HTTP/1.0 200 OK\r\n\r\n{}", &body[..body.len() - 3]), "middle of a line"),
        (|_| whole("<html>Moved</html>\n"), ":1:1: `<html>Moved</html>` is not a number"),
        (|_| whole("1 13:1\n"), "has 1 rows and 13 columns, but should have 270 and 13"),
        (|_| whole(&"\n".repeat(17 << 20)), "larger than 16 MiB"),
    ];
    for (response, cause) in cases {
        let out = tempdir().unwrap();
        let output = command("--mirror", serve(response), out.path()).output().unwrap();
        assert_fails_with(&output, cause);
        assert_fails_with(&output, "could not get heart_scale;");
        assert_holds_all_but(out.path(), Some(VICTIM));
    }
}

#[test]
fn imports_keep_valid_files_and_replace_broken_ones() {
    let (from, out) = (source_directory(), tempdir().unwrap());
    assert!(command("--from", &from, out.path()).output().unwrap().status.success());
    fs::write(out.path().join(VICTIM), "1 1:").unwrap();

    let output = command("--from", &from, out.path()).output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    assert_eq!((report.matches("present").count(), report.matches("imported").count()), (19, 1));
    assert_holds_all_but(out.path(), None);
}

#[test]
fn missing_sources_and_unwritable_targets_are_named() {
    let (from, out) = (source_directory(), tempdir().unwrap());
    let file = from.path().join(VICTIM);
    assert_fails_with(&command("--from", &file, out.path()).output().unwrap(), "not a directory");
    assert_fails_with(&command("--from", &from, &file).output().unwrap(), "cannot write to");

    fs::remove_file(&file).unwrap();
    assert_fails_with(&command("--from", &from, out.path()).output().unwrap(), "cannot read");
    assert_holds_all_but(out.path(), Some(VICTIM));
}

#[test]
fn a_copy_need_hold_only_the_papers_sets() {
    let (from, out) = (source_directory(), tempdir().unwrap());
    fs::remove_file(from.path().join("a9a")).unwrap();
    let output = command("--from", &from, out.path()).output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("leave out a9a"));
    assert_holds_all_but(out.path(), Some("a9a"));
}

#[test]
fn a_closed_pipe_stops_nothing() {
    let (from, out) = (source_directory(), tempdir().unwrap());
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(command("--from", &from, out.path()).stdout(writer).status().unwrap().success());
    assert_holds_all_but(out.path(), None);
}

#[test]
fn the_shipped_set_is_as_described() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../data/wdbc");
    let wdbc = libsvm::Reader::new().read_path(path).unwrap();
    assert_eq!((wdbc.rows(), wdbc.columns(), wdbc.default_loss()), (569, 30, Loss::Logistic));
    assert_eq!(wdbc.labels().iter().filter(|&&label| label == 1.0).count(), 212);
}

#[test]
#[ignore = "needs SPGM_SHARED_DATA"]
fn the_manifest_has_the_shapes_of_the_real_sets() {
    let from = Path::new(&std::env::var_os("SPGM_SHARED_DATA").unwrap()).join("libsvm");
    let out = tempdir().unwrap();
    let output = command("--from", from, out.path()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

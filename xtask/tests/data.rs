//! `xtask data`, against temporary directories and a loopback server.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Arc;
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

/// The lines of a request, up to the blank one.
fn request(stream: &mut impl Read) -> Vec<String> {
    BufReader::new(stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect()
}

/// Answers one request, with `victim`'s response for [`VICTIM`].
fn answer(mut stream: impl Read + Write, victim: fn(&str) -> String) {
    let request = request(&mut stream);
    let asked = |name| request.first() == Some(&format!("GET /sets/{name} HTTP/1.1"));
    if let Some((name, body)) = sets().into_iter().find(|(name, _)| asked(*name)) {
        let response = if name == VICTIM { victim(&body) } else { whole(&body) };
        // The client hangs up on a response that is too large.
        let _ = stream.write_all(response.as_bytes()).and_then(|()| stream.flush());
    }
}

/// Hands `handle` one connection for each set. Returns the port, on loopback.
fn listen(handle: impl Fn(TcpStream) + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || listener.incoming().take(sets().len()).for_each(|stream| handle(stream.unwrap())));
    port
}

/// Answers one request for each set. Returns the address.
fn serve(victim: fn(&str) -> String) -> String {
    format!("http://127.0.0.1:{}/sets/", listen(move |stream| answer(stream, victim)))
}

/// Takes the source as an argument so that no test can fall back on the real site.
fn command(option: &str, source: impl AsRef<Path>, out: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(["data", option]).arg(source.as_ref()).arg("--out").arg(out);
    for name in ["all_proxy", "http_proxy", "https_proxy", "no_proxy", "ssl_cert_file", "ssl_cert_dir"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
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
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(sets().len(), 20);
    assert_holds_all_but(out.path(), None);
    assert!(proxy.accept().is_err());
}

/// A proxy that serves the sets itself, once it has been asked for a tunnel.
fn http_proxy(serve: impl Fn(TcpStream) + Send + 'static) -> String {
    let port = listen(move |mut stream| {
        assert!(request(&mut stream)[0].starts_with("CONNECT 127.1:"));
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
        serve(stream);
    });
    format!("http://127.0.0.1:{port}")
}

/// The same, in SOCKS 5.
fn socks_proxy() -> String {
    let port = listen(|mut stream| {
        for reply in [&[5, 0][..], &[5, 0, 0, 1, 127, 0, 0, 1, 0, 0]] {
            let mut message = [0; 512];
            assert!(stream.read(&mut message).unwrap() > 2 && message[0] == 5);
            stream.write_all(reply).unwrap();
        }
        answer(stream, whole);
    });
    format!("socks5h://127.0.0.1:{port}")
}

/// `127.1` is loopback to the system but not to the command, so it is proxied, and a request that
/// misses the proxy still stays on this machine.
#[cfg(target_os = "linux")]
#[test]
fn the_proxy_variables_mean_what_they_do_to_curl() {
    let closed = || listen(drop);
    let broken = || format!("socks5h://127.0.0.1:{}", closed());
    let plain = |stream| answer(stream, whole);
    for (port, variables) in [
        (closed(), vec![("ALL_PROXY", socks_proxy()), ("HTTPS_PROXY", broken())]),
        (closed(), vec![("ALL_PROXY", broken()), ("http_proxy", http_proxy(plain))]),
        (listen(plain), vec![("ALL_PROXY", broken()), ("NO_PROXY", "localhost, 127.1".into())]),
    ] {
        let out = tempdir().unwrap();
        let output = command("--mirror", format!("http://127.1:{port}/sets"), out.path())
            .envs(variables)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        assert_holds_all_but(out.path(), None);
    }
    let out = tempdir().unwrap();
    let mut command = command("--mirror", format!("http://127.1:{}/sets", listen(plain)), out.path());
    assert_fails_with(
        &command.env("ALL_PROXY", "gopher://127.0.0.1").output().unwrap(),
        "cannot use ALL_PROXY",
    );
}

#[test]
fn a_private_authority_is_trusted_only_through_ssl_cert_file() {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = rustls::pki_types::PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "it is the provider that the command has")]
    let builder =
        rustls::ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(vec![made.cert.der().clone()], key).unwrap());
    let serve = || {
        let config = Arc::clone(&config);
        let connection = move || rustls::ServerConnection::new(Arc::clone(&config)).unwrap();
        let port = listen(move |stream| answer(rustls::StreamOwned::new(connection(), stream), whole));
        format!("https://127.0.0.1:{port}/sets")
    };
    let (scratch, out) = (tempdir().unwrap(), tempdir().unwrap());
    assert_fails_with(&command("--mirror", serve(), out.path()).output().unwrap(), "certificate");
    let authority = scratch.path().join("authority.pem");
    fs::write(&authority, made.cert.pem()).unwrap();
    let output = command("--mirror", serve(), out.path()).env("SSL_CERT_FILE", authority).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_holds_all_but(out.path(), None);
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

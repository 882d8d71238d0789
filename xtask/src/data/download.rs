//! One HTTP download.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const TOTAL_TIMEOUT: Duration = Duration::from_secs(120);

/// The whole body at `address`.
pub fn fetch(address: &str) -> Result<Vec<u8>> {
    let uri: Uri = address.parse()?;
    #[allow(deprecated, reason = "ring lacks post-quantum ciphers, which public files do not need")]
    let ring = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(ring).root_certs(platform_roots());
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .proxy(proxy_for(&uri)?)
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_global(Some(TOTAL_TIMEOUT));
    let response = config.build().new_agent().get(uri).call()?;
    let framed =
        ["content-length", "transfer-encoding"].iter().any(|&name| response.headers().contains_key(name));
    let bytes = super::read_bounded(response.into_body().into_reader())?;
    // Without a stated length, a cut inside the last number would pass the check of the shape.
    ensure!(framed || bytes.ends_with(b"\n"), "the download ends in the middle of a line");
    Ok(bytes)
}

/// The platform's certificates, or those of `SSL_CERT_FILE` and `SSL_CERT_DIR`. Mozilla's stand
/// in on a system that has none.
fn platform_roots() -> RootCerts {
    let found = rustls_native_certs::load_native_certs().certs;
    let is_chosen = variable(&["SSL_CERT_FILE", "SSL_CERT_DIR"]).is_some();
    if found.is_empty() && !is_chosen {
        return RootCerts::WebPki;
    }
    found.iter().map(|certificate| Certificate::from_der(certificate).to_owned()).into()
}

/// The proxy that curl would take. ureq's own choice puts `ALL_PROXY` first, ignores the scheme,
/// and goes direct when it cannot read a setting.
fn proxy_for(uri: &Uri) -> Result<Option<Proxy>> {
    let host = uri.host().unwrap_or_default();
    let exempt = variable(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(host, &list));
    // A proxy's loopback is not ours.
    if exempt || is_loopback(host) {
        return Ok(None);
    }
    let names = match uri.scheme_str() {
        Some("https") => ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        _ => ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"],
    };
    // The value is not quoted, since it may hold a password.
    let parse =
        |(name, value): (&str, String)| Proxy::new(&value).with_context(|| format!("cannot use {name}"));
    variable(&names).map(parse).transpose()
}

/// The first of these environment variables that is not empty, and its value.
fn variable<'a>(names: &[&'a str]) -> Option<(&'a str, String)> {
    names.iter().find_map(|&name| Some((name, std::env::var(name).ok().filter(|value| !value.is_empty())?)))
}

/// Whether `list` has `*`, `host`, or a domain that it is in.
fn is_listed(host: &str, list: &str) -> bool {
    let host = format!(".{}", host.to_lowercase());
    list.split([',', ' ']).filter(|entry| !entry.is_empty()).any(|entry| {
        entry == "*" || host.ends_with(&format!(".{}", entry.trim_start_matches(['*', '.']).to_lowercase()))
    })
}

fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

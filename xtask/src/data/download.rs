//! One HTTP download.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use ureq::Agent;
use ureq::http::Uri;
use ureq::tls::TlsConfig;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const TOTAL_TIMEOUT: Duration = Duration::from_secs(120);

/// The whole body at `address`.
pub fn fetch(address: &str) -> Result<Vec<u8>> {
    let uri: Uri = address.parse()?;
    #[allow(deprecated, reason = "ring lacks post-quantum ciphers, which public files do not need")]
    let ring = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = Agent::config_builder()
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(ring).build())
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_global(Some(TOTAL_TIMEOUT));
    if uri.host().is_some_and(is_loopback) {
        // A proxy's loopback is not ours.
        config = config.proxy(None);
    }
    let response = config.build().new_agent().get(uri).call()?;
    let framed =
        ["content-length", "transfer-encoding"].iter().any(|&name| response.headers().contains_key(name));
    let bytes = super::read_bounded(response.into_body().into_reader())?;
    // Without a stated length, a cut inside the last number would pass the check of the shape.
    ensure!(framed || bytes.ends_with(b"\n"), "the download ends in the middle of a line");
    Ok(bytes)
}

fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

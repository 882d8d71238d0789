//! From older formats to the current one.

use super::{v1, v2};

/// A run of version 1 had no bounds, no stated facts and a fixed memory. Its window was as long as
/// that memory, less one cut if it had a smoothness constant, and it keeps that window.
pub fn from_version_1(base: v1::Run) -> v2::Snapshot {
    let guarded = match &base {
        v1::Run::Spgm(_) => None,
        v1::Run::Guarded(v1::Guarded { memory, ledger, .. }) => {
            let cuts = memory - usize::from(ledger.smoothness.is_some() && *memory > 1);
            let probe = v2::Probe {
                least: *memory,
                limit: *memory,
                orthant: None,
                rescaling: false,
                resume_step: 1.0,
                faces: None,
            };
            Some(v2::Guarded {
                cuts,
                period: cuts,
                forgiven: 0,
                smooth: None,
                held: None,
                linear: None,
                probe,
            })
        }
    };
    v2::Snapshot { base, run: v2::Run::default(), guarded }
}

//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::output::note;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C ends the run with a result. A second one still ends the process.
pub fn catch() {
    let handler = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(error) = handler {
        note(format_args!("warning: Ctrl-C will end the run without a result: {error}"));
    }
}

pub fn has_arrived() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

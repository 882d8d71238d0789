//! The front door: the ask/tell protocol, the rules that end a run, and its result.

pub(crate) mod method;
pub(crate) mod outcome;
pub(crate) mod referee;
pub(crate) mod settings;
pub(crate) mod solution;
pub(crate) mod status;
pub(crate) mod steps;
pub(crate) mod stopping;
pub(crate) mod supervisor;

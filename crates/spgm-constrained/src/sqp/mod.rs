//! Sequential quadratic programming: a start on the linear rows, steps, and the confirmation of the end.

mod confirm;
mod descent;
mod face;
mod probe;
mod search;
mod start;

pub(crate) use confirm::{Confirm, Measured};
pub(crate) use descent::{Descent, Plan};
pub(crate) use face::{Face, room};
pub(crate) use search::Search;
pub(crate) use start::{Start, Started};

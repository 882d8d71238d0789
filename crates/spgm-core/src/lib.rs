//! Ask/tell methods for smooth convex minimisation that return a proven bound on the gap.

mod oracle;

pub use oracle::{Oracle, OracleOutput};

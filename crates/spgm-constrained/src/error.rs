//! Input that the solver cannot accept.

/// A mistake of the caller's. Trouble with the functions themselves is a [`Status`](spgm_core::Status).
///
/// Rows are numbered from 0 in the order in which they were added.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault in the settings, the start or the order of the calls.
    #[error(transparent)]
    Core(#[from] spgm_core::Error),
    /// The sides of a row are NaN or crossed, or have no number between them.
    #[error(
        "the sides of constraint row {row} are {lower:?} and {upper:?}: they must be in order, not NaN, and hold a finite number"
    )]
    Sides {
        /// The row.
        row: usize,
        /// Its lower side.
        lower: f64,
        /// Its upper side.
        upper: f64,
    },
    /// Something has the wrong size.
    #[error("expected {expected} {what} from constraint row {row} on, but found {found}")]
    Shape {
        /// What was counted.
        what: &'static str,
        /// The first row concerned.
        row: usize,
        /// The number that fits.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A linear row has a coefficient that is NaN or infinite.
    #[error("constraint row {row} has a coefficient that is not finite")]
    Coefficient {
        /// The row.
        row: usize,
    },
    /// The indices of a sparse matrix are out of order or out of range.
    #[error(
        "row {row} of the sparse matrix needs increasing column indices within the matrix, and one value for each"
    )]
    Sparse {
        /// The row of that matrix.
        row: usize,
    },
    /// A row was to be kept feasible, and cannot be.
    #[error("`keep_feasible` cannot be met for constraint row {row}: {reason}")]
    KeepFeasible {
        /// The row.
        row: usize,
        /// Why not.
        reason: &'static str,
    },
    /// The run needs a function that was not given, or was told something else than it asked for.
    #[error("the run needs {0}")]
    Missing(&'static str),
}

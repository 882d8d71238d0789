//! Why there is no sum.

/// A failure of one of the ranks, or a mistake of the caller's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rank's own oracle returned an error or panicked. All ranks are ready for another point.
    #[error("rank {rank}: {message}")]
    #[non_exhaustive]
    Oracle {
        /// The first rank that failed.
        rank: usize,
        /// What its error displays.
        message: String,
    },
    /// The ranks do not have the same number of variables.
    #[error("rank {rank} has another number of variables than rank 0")]
    #[non_exhaustive]
    Dimension {
        /// The first rank that differs.
        rank: usize,
    },
    /// The messages do not fit in a rank's memory, or in MPI's 32-bit counts.
    #[error("rank {rank} has no room for messages of this many variables")]
    #[non_exhaustive]
    TooLarge {
        /// The first such rank.
        rank: usize,
    },
    /// A point or gradient has the wrong length.
    #[error("a vector has {found} entries, but the sum has {expected} variables")]
    #[non_exhaustive]
    Length {
        /// The dimension.
        expected: usize,
        /// The length given.
        found: usize,
    },
}

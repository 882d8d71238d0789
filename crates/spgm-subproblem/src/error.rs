//! What can be wrong with a program or with the weights offered for it.

/// Input that does not describe a program, or does not fit one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice has the wrong number of entries.
    #[error("{what} has {found} entries, but the program needs {expected}")]
    Length {
        /// The slice at fault.
        what: &'static str,
        /// The length that fits.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A row has a non-finite `b`, a `c` that is not positive and finite, or a diagonal entry of
    /// `M` that is negative or not finite.
    #[error("row {row} needs a finite b, a finite c > 0 and a finite squared norm ≥ 0")]
    Row {
        /// The index of the row.
        row: usize,
    },
    /// A term of a quadratic program has crossed or NaN sides, or a negative price or weight.
    #[error("term {index} needs sides in order, a positive price, and a finite weight ≥ 0")]
    Term {
        /// The index of the term; the variables come before the rows.
        index: usize,
    },
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

//! The communication that a sum needs.

/// Four of MPI's collective operations, with rank 0 as the root. All ranks call them in the same order.
pub trait Transport {
    /// This rank, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks, at least 1.
    fn ranks(&self) -> usize;

    /// Overwrites `values` with those of rank 0.
    fn broadcast(&self, values: &mut [f64]);

    /// Both are cut into one equal slice for each rank. Slice `r` of `received` becomes this
    /// rank's slice of what rank `r` has `sent`.
    fn all_to_all(&self, sent: &[f64], received: &mut [f64]);

    /// On rank 0, fills `received` with what each rank has `sent`, in order. Elsewhere it is not used.
    fn gather(&self, sent: &[f64], received: &mut [f64]);

    /// What each rank has `sent`, in order, on every rank. The lengths may differ.
    fn all_gather(&self, sent: &[u8]) -> Vec<Vec<u8>>;
}

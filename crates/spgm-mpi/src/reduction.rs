//! The sum of one vector per rank, rounded once.
//!
//! MPI's own reduction rounds at every addition, in an order of its choosing, so its error grows
//! with the number of ranks. Here each rank adds up one slice of everyone's vector, in rank order
//! and with compensation, and rank 0 gathers the slices. For `N` ranks the error of an entry is at
//! most `ε/2·|sum| + (Nε)²·Σ|terms|`, and no rank handles more than two vectors' worth of bytes.

use crate::Transport;

#[derive(Debug)]
pub(crate) struct Reduction {
    /// This rank's terms, padded to equal slices; afterwards, on rank 0, the sums.
    vector: Vec<f64>,
    received: Vec<f64>,
    slice: Vec<f64>,
}

impl Reduction {
    /// `None` if there is no room for vectors of `length`.
    pub fn new(length: usize, ranks: usize) -> Option<Self> {
        let slice = length.div_ceil(ranks);
        let padded = slice.checked_mul(ranks)?;
        Some(Self { vector: message(padded)?, received: message(padded)?, slice: message(slice)? })
    }

    pub fn terms(&mut self) -> &mut [f64] {
        &mut self.vector
    }

    /// The sums, on rank 0 only.
    pub fn run(&mut self, transport: &dyn Transport) -> &[f64] {
        transport.all_to_all(&self.vector, &mut self.received);
        let stride = self.slice.len();
        for (k, sum) in self.slice.iter_mut().enumerate() {
            *sum = compensated_sum(self.received[k..].iter().step_by(stride));
        }
        transport.gather(&self.slice, &mut self.vector);
        &self.vector
    }
}

/// Zeros that MPI can count, if there is room for them.
pub(crate) fn message(length: usize) -> Option<Vec<f64>> {
    i32::try_from(length).ok()?;
    let mut values = Vec::new();
    values.try_reserve_exact(length).ok()?;
    values.resize(length, 0.0);
    Some(values)
}

/// Carries the error of each addition along, by Knuth's two-sum.
fn compensated_sum<'a>(terms: impl Iterator<Item = &'a f64>) -> f64 {
    let (mut sum, mut error) = (0.0_f64, 0.0);
    for term in terms {
        let next = sum + term;
        let absorbed = next - sum;
        error += (sum - (next - absorbed)) + (term - absorbed);
        sum = next;
    }
    // An infinite term makes the error NaN, but must stay infinite: it means "outside the domain".
    if sum.is_finite() { sum + error } else { sum }
}

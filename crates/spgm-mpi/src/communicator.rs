//! An MPI communicator as a transport. A failure of MPI itself ends the job, as is MPI's default.

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use crate::Transport;

/// MPI counts in 32 bits, so longer messages go in pieces.
const PIECE_BYTES: usize = 1 << 30;

impl Transport for SimpleCommunicator {
    fn rank(&self) -> usize {
        Communicator::rank(self) as usize
    }

    fn ranks(&self) -> usize {
        self.size() as usize
    }

    fn broadcast(&self, values: &mut [f64]) {
        self.process_at_rank(0).broadcast_into(values);
    }

    fn all_to_all(&self, sent: &[f64], received: &mut [f64]) {
        self.all_to_all_into(sent, received);
    }

    fn gather(&self, sent: &[f64], received: &mut [f64]) {
        match Communicator::rank(self) {
            0 => self.process_at_rank(0).gather_into_root(sent, received),
            _ => self.process_at_rank(0).gather_into(sent),
        }
    }

    fn all_gather(&self, sent: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths = vec![0_u64; self.ranks()];
        self.all_gather_into(&(sent.len() as u64), &mut lengths[..]);
        let from = |(rank, length): (i32, u64)| {
            let mut bytes =
                if rank == Communicator::rank(self) { sent.to_vec() } else { vec![0; length as usize] };
            bytes.chunks_mut(PIECE_BYTES).for_each(|piece| self.process_at_rank(rank).broadcast_into(piece));
            bytes
        };
        (0..).zip(lengths).map(from).collect()
    }
}

//! The protocol: rank 0 gives an order, and all ranks carry it out together.

use std::fmt::{self, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};

use spgm_core::Oracle;

use crate::reduction::{Reduction, message};
use crate::{Error, Transport};

type Evaluate<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<f64, String> + 'a;

/// It travels as one more number after the point, and so costs no round of its own.
#[derive(Clone, Copy)]
enum Order {
    Evaluate,
    Explain,
    Stop,
}

/// Runs `drive` on rank 0 with the oracle of the sum of every rank's `own` oracle, and returns its
/// result there. The other ranks evaluate until it ends, and return `None`.
///
/// All ranks must call this together. However `drive` ends, the others are released, and an error
/// or a panic of any `own` oracle becomes an error of the sum, so no rank is left waiting.
///
/// The sum adds one rounding to those of the `own` oracles, however many ranks there are: a
/// sixty-fourth of what a certificate allows each evaluation.
///
/// # Errors
///
/// On all ranks alike, if they differ in `dimension` or one has no room for three such vectors.
pub fn with_sum<O: Oracle<Error: Display> + ?Sized, T>(
    transport: &dyn Transport,
    dimension: usize,
    own: &mut O,
    drive: impl FnOnce(&mut SumOracle<'_>) -> T,
) -> Result<Option<T>, Error> {
    let mut own =
        |x: &[f64], gradient: &mut [f64]| own.evaluate(x, gradient).map_err(|error| error.to_string());
    let mut member = Member::join(transport, dimension, &mut own)?;
    if transport.rank() == 0 {
        return Ok(Some(drive(&mut SumOracle(member))));
    }
    member.serve();
    Ok(None)
}

/// The sum of every rank's oracle, on rank 0: see [`with_sum`].
pub struct SumOracle<'a>(Member<'a>);

impl Oracle for SumOracle<'_> {
    type Error = Error;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let expected = self.0.dimension;
        if let Some(found) = [x.len(), gradient.len()].into_iter().find(|&found| found != expected) {
            return Err(Error::Length { expected, found });
        }
        self.0.point[..expected].copy_from_slice(x);
        self.0.give(Order::Evaluate);
        let sums = self.0.evaluate();
        if sums[expected + 1] == 0.0 {
            gradient.copy_from_slice(&sums[..expected]);
            return Ok(sums[expected]);
        }
        self.0.give(Order::Explain);
        Err(self.0.explain())
    }
}

impl Drop for SumOracle<'_> {
    fn drop(&mut self) {
        self.0.give(Order::Stop);
    }
}

impl fmt::Debug for SumOracle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SumOracle")
            .field("ranks", &self.0.transport.ranks())
            .field("dimension", &self.0.dimension)
            .finish_non_exhaustive()
    }
}

/// What every rank holds.
struct Member<'a> {
    transport: &'a dyn Transport,
    own: &'a mut Evaluate<'a>,
    dimension: usize,
    /// The point, then the order.
    point: Vec<f64>,
    /// Sums the gradient, then the value, then the number of failures.
    reduction: Reduction,
    /// Why the latest evaluation failed here; empty if it did not.
    failure: String,
}

impl<'a> Member<'a> {
    fn join(
        transport: &'a dyn Transport,
        dimension: usize,
        own: &'a mut Evaluate<'a>,
    ) -> Result<Self, Error> {
        let room = message(dimension.saturating_add(1))
            .and_then(|point| Some((point, Reduction::new(dimension + 2, transport.ranks().max(1))?)));
        let dimensions = transport.all_gather(&(dimension as u64).to_le_bytes());
        if let Some(rank) = dimensions.iter().position(|other| *other != dimensions[0]) {
            return Err(Error::Dimension { rank });
        }
        let lacking = transport.all_gather(&[u8::from(room.is_none())]).iter().position(|flag| flag == &[1]);
        match (room, lacking) {
            (Some((point, reduction)), None) => {
                Ok(Self { transport, own, dimension, point, reduction, failure: String::new() })
            }
            (_, rank) => Err(Error::TooLarge { rank: rank.unwrap_or(transport.rank()) }),
        }
    }

    fn give(&mut self, order: Order) {
        self.point[self.dimension] = f64::from(order as u8);
        self.transport.broadcast(&mut self.point);
    }

    fn receive(&mut self) -> Order {
        self.transport.broadcast(&mut self.point);
        let is_given = |order: &Order| self.point[self.dimension] == f64::from(*order as u8);
        [Order::Evaluate, Order::Explain].into_iter().find(is_given).unwrap_or(Order::Stop)
    }

    fn serve(&mut self) {
        loop {
            match self.receive() {
                Order::Evaluate => _ = self.evaluate(),
                Order::Explain => _ = self.explain(),
                Order::Stop => return,
            }
        }
    }

    fn evaluate(&mut self) -> &[f64] {
        let (gradient, rest) = self.reduction.terms().split_at_mut(self.dimension);
        let evaluation = AssertUnwindSafe(|| (self.own)(&self.point[..self.dimension], gradient));
        let result = catch_unwind(evaluation).unwrap_or_else(|_| Err("the oracle panicked".into()));
        (rest[0], rest[1]) = result.as_ref().map_or((0.0, 1.0), |&value| (value, 0.0));
        self.failure = match result {
            Ok(_) => String::new(),
            Err(message) if message.is_empty() => "the oracle failed".into(),
            Err(message) => message,
        };
        self.reduction.run(self.transport)
    }

    fn explain(&self) -> Error {
        let failures = self.transport.all_gather(self.failure.as_bytes());
        let (rank, message) =
            failures.into_iter().enumerate().find(|(_, text)| !text.is_empty()).unwrap_or_default();
        Error::Oracle { rank, message: String::from_utf8_lossy(&message).into_owned() }
    }
}

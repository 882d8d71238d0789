//! One file per method.

mod gradient_descent;
mod guarded;
mod ogm;
mod spgm;
mod universal;

pub use gradient_descent::GradientDescent;
pub use guarded::GuardedSpgm;
pub use ogm::Ogm;
pub use spgm::Spgm;
pub use universal::Universal;

/// The two accessors that every method writes alike.
macro_rules! ledger_access {
    () => {
        fn ledger(&self) -> &$crate::run::Ledger {
            &self.ledger
        }

        fn ledger_mut(&mut self) -> &mut $crate::run::Ledger {
            &mut self.ledger
        }
    };
}
use ledger_access;

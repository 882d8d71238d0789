//! One file per method.

mod gradient_descent;
mod guarded;
pub(crate) mod memory;
pub(crate) mod momentum;
mod ogm;
mod spgm;
mod universal;

pub use gradient_descent::GradientDescent;
pub use guarded::GuardedSpgm;
pub use ogm::Ogm;
pub use spgm::Spgm;
pub use universal::Universal;

/// The two accessors that every method writes alike.
macro_rules! run_access {
    () => {
        fn run(&self) -> &$crate::run::Run {
            &self.run
        }

        fn run_mut(&mut self) -> &mut $crate::run::Run {
            &mut self.run
        }
    };
}
use run_access;

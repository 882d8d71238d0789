//! One file per method.

mod gradient_descent;
pub(crate) mod guarded;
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

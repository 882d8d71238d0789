//! The Hessian, measured by differences of the gradient.

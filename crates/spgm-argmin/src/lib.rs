//! A one-line replacement for argmin's L-BFGS that proves a bound on the gap.

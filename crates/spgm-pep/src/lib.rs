//! Interpolation checks and worst-case instances for smooth convex minimisation.

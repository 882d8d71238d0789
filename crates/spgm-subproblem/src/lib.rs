//! The cone program behind the Subgame Perfect Gradient Method, with a fast active-set solver.

//! A proof of the gap from convexity alone.

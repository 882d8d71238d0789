//! The command line of spgm.

fn main() {}

//! A parallel build with reproducible numbers.

fn main() {}

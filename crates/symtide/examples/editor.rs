//! An editor in flat memory.

fn main() {}

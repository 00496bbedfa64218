//! `#[derive(Remap)]`. Use it through the `derive` feature of `symtide`.

//! Interning for compilers.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod side;
mod symbol;
mod tag;

pub use side::*;
pub use symbol::Symbol;

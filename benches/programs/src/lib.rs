//! Whole programs that hash-cons values. Each is written once, over a trait, and runs on Symtide,
//! on a table written by hand, and on `IndexSet`.
//!
//! The binary `race` times them, and `instructions` counts what single calls cost. The benchmark
//! reports the same programs as rows.

pub mod heap;
mod programs;
mod round;
mod stores;

pub use self::programs::{Entry, PROGRAMS, Tree};
pub use self::round::{Contender, Prepared};
pub use self::stores::Node;

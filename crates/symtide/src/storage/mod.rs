//! Where values are kept, and how they are found.
//!
//! All of it is compiled once, and sees a type of value as a layout and a few functions. Only
//! `stored` and `typed` are compiled again for each type. A module knows only those that are listed
//! before it.
//!
//! Every structure here has one writer at a time and any number of readers:
//!
//! - **Readers** touch only atomics and memory that those have published. They take no lock.
//! - **The writer** holds a [`WriteGuard`](raw::lock::WriteGuard). In a shared layer, a `Cell` or
//!   `RefCell` is written only with its segment's guard. While a guard is held, no `Hash`, `Eq`,
//!   `Clone` or `Drop` of the user's runs. The global allocator does run, and may call back. It can
//!   get a wrong answer, a deadlock, or a panic that it must catch, but never freed or unwritten
//!   memory, and it changes nothing for others.
//! - **Values** never move and are never freed through `&self`.

pub(crate) mod budget;
mod kept;
mod stats;
pub(crate) mod sync;

pub(crate) mod hash;

mod filter;
mod raw;

mod base;
mod turn;

mod layer;
mod lookup;
mod reserve;
mod stored;
mod text_lookup;
mod typed;

mod keywords;
mod shared;

#[cfg(feature = "string-interner")]
pub(crate) mod string_interner;
#[cfg(test)]
#[cfg(not(loom))]
mod tests;

pub(crate) use keywords::Keywords;
pub(crate) use layer::Layer;
pub(crate) use raw::bucket::prefetch;
pub(crate) use raw::incoming::{Pending, Static};
pub(crate) use raw::index::Miss;
pub(crate) use raw::key::Key;
pub(crate) use raw::kind::{Kind, Sequence, equal};
pub(crate) use raw::lines;
pub(crate) use raw::pins::Pin;
pub(crate) use shared::{OneThread, SharedLayer};
pub use stats::{Stats, TableStats};
pub(crate) use stored::Stored;
pub(crate) use text_lookup::Candidate;
pub(crate) use typed::Typed;

//! Storage. All unsafe code is in this module, and nothing outside it can break its invariants.
//!
//! Every structure here has one writer at a time and any number of readers:
//!
//! - **Readers** touch only atomics and memory that those have published. They take no lock.
//! - **The writer** holds a [`Pen`](pen::Pen). Only with its table's pen is a `Cell` or
//!   `RefCell` here changed, and while that is held no `Hash`, `Eq`, `Clone` or `Drop` of the
//!   user's runs. The global allocator does run, and may call back: it can get an error or a
//!   panic, but never freed or unwritten memory.
//! - **Values** never move and are never freed through `&self`.

mod arena;
#[cfg(feature = "string-interner")]
pub(crate) mod backend;
mod buffers;
mod column;
mod filter;
mod index;
mod key;
mod kind;
mod layer;
mod pen;
mod shelf;
mod slots;
mod sync;
mod tables;
mod text;
mod values;

pub(crate) use index::{Miss, prefetch};
pub(crate) use key::Key;
pub(crate) use kind::{Kind, Pending};
pub(crate) use layer::{Layer, SharedLayer};
pub(crate) use shelf::{AnyShelf, Shelf};
pub(crate) use tables::Hint;
pub(crate) use text::Static;
pub(crate) use values::{Moved, Sequence};

/// Drops every item, also after one of the destructors has panicked.
fn drop_all<I: Iterator>(items: I) {
    struct Rest<I: Iterator>(I);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(items).0.by_ref().for_each(drop);
}

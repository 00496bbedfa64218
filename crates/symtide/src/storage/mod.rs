//! Where values are kept, and how they are found. Nothing outside can break its invariants.
//!
//! Every structure here has one writer at a time and any number of readers:
//!
//! - **Readers** touch only atomics and memory that those have published. They take no lock.
//! - **The writer** holds a [`WriteGuard`](lock::WriteGuard). Only with its segment's `WriteGuard` is a `Cell`
//!   or `RefCell` here changed, and while that is held no `Hash`, `Eq`, `Clone` or `Drop` of the
//!   user's runs. The global allocator does run, and may call back: it can get a wrong answer, a
//!   panic or a deadlock, but never freed or unwritten memory, and it changes nothing for others.
//! - **Values** never move and are never freed through `&self`.

mod arena;
#[cfg(feature = "string-interner")]
pub(crate) mod backend;
mod base;
pub(crate) mod budget;
mod buffers;
mod filter;
mod frozen_table;
pub(crate) mod hash;
mod keywords;
mod kind;
mod layer;
mod lock;
mod lookup;
mod raw;
mod segment;
mod slots;
mod stats;
mod sync;

pub(crate) use keywords::Keywords;
pub(crate) use kind::{Kind, Pending};
pub(crate) use layer::Layer;
pub(crate) use raw::index::{Miss, prefetch};
pub(crate) use raw::key::Key;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
pub(crate) use raw::key::neon;
pub(crate) use raw::shared::SharedLayer;
pub(crate) use raw::text::Static;
pub(crate) use raw::values::{Moved, Sequence};
pub use stats::{Stats, TableStats};

/// Whether `T` is `str`, which has a place of its own in a layer and in a base.
#[inline(always)]
fn is_text<T: ?Sized + 'static>() -> bool {
    core::any::TypeId::of::<T>() == core::any::TypeId::of::<str>()
}

/// What an `Arc` of a `T` allocates: the value and two counts.
const fn arc_size<T>() -> usize {
    size_of::<(T, [usize; 2])>()
}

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

//! Memory without types. Each file states the invariant that it owns.

pub(super) mod arena;
pub(super) mod bucket;
mod buffer;
pub(super) mod incoming;
pub(super) mod index;
pub(super) mod key;
pub(super) mod kind;
pub(crate) mod lines;
pub(super) mod lock;
pub(super) mod store;
pub(super) mod type_map;
pub(super) mod unwind;

//! All unsafe code. Each file states the invariant that it owns.

pub(super) mod column;
pub(super) mod index;
pub(super) mod key;
pub(super) mod shared;
pub(super) mod text;
pub(super) mod type_map;
pub(super) mod values;

//! The primitives that threads meet on: the real ones, or loom's for model checking.

#[cfg(not(all(loom, feature = "loom")))]
pub(super) use core::{
    cell::Cell as Item,
    sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize},
};
#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
pub(super) use std::sync::{Mutex, MutexGuard};

#[cfg(all(loom, feature = "loom"))]
pub(super) use loom::{
    cell::Cell as Item,
    sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize},
    sync::{Mutex, MutexGuard},
};

/// A cache line for what every lookup reads. Beside a field that every insert writes, it would go
/// back and forth between the cores.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Apart<T>(pub(super) T);

/// The first size of a structure. Models start at one, so that a few values make it grow.
pub(super) const fn first_size(size: usize) -> usize {
    if cfg!(loom) { 1 } else { size }
}

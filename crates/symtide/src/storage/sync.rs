//! The primitives that threads meet on: the real ones, or loom's for model checking.

#[cfg(not(all(loom, feature = "loom")))]
pub(crate) use core::{
    cell::{Cell as Item, UnsafeCell},
    sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize},
};
#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
pub(crate) use std::sync::{Mutex, MutexGuard};

#[cfg(all(loom, feature = "loom"))]
pub(crate) use loom::{
    cell::{Cell as Item, UnsafeCell},
    sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize},
    sync::{Mutex, MutexGuard},
};

/// A cache line for what every lookup reads. Beside a field that every insert writes, it would go
/// back and forth between the cores.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Apart<T>(pub(crate) T);

/// The first size of a structure. Under loom it is one, so that a few values make it grow.
pub(crate) const fn first_size(size: usize) -> usize {
    if cfg!(loom) { 1 } else { size }
}

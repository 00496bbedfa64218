//! The synchronisation primitives: the real ones, or loom's when its models run.

#[cfg(not(all(loom, feature = "loom")))]
pub(crate) use core::sync::atomic::{AtomicPtr, AtomicUsize};
#[cfg(all(loom, feature = "loom"))]
pub(crate) use loom::sync::{
    Condvar, Mutex, MutexGuard,
    atomic::{AtomicPtr, AtomicUsize},
};
#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
pub(crate) use std::sync::{Condvar, Mutex, MutexGuard};

/// Defines a `const fn`, or a plain one under loom, whose primitives are made at run time.
macro_rules! const_fn {
    ($(#[$attribute:meta])* $visibility:vis fn $($rest:tt)*) => {
        #[cfg(not(all(loom, feature = "loom")))]
        $(#[$attribute])* $visibility const fn $($rest)*
        #[cfg(all(loom, feature = "loom"))]
        $(#[$attribute])* $visibility fn $($rest)*
    };
}
pub(crate) use const_fn;

//! The synchronisation primitives: the real ones, or stand-ins from the crate `loom` in the tests
//! that try many orderings of threads.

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

/// Declares a `static` mutex from its contents. Under loom, each run of a test gets a new one.
#[cfg(feature = "std")]
macro_rules! per_process {
    (static $NAME:ident: Mutex<$State:ty> = $state:expr) => {
        #[cfg(not(all(loom, feature = "loom")))]
        static $NAME: std::sync::Mutex<$State> = std::sync::Mutex::new($state);
        #[cfg(all(loom, feature = "loom"))]
        loom::lazy_static! {
            static ref $NAME: loom::sync::Mutex<$State> = loom::sync::Mutex::new($state);
        }
    };
}

/// Declares a thread-local `Cell` from its contents. Under loom, each simulated thread has its own.
#[cfg(feature = "std")]
macro_rules! per_thread {
    (static $NAME:ident: Cell<$State:ty> = $state:expr) => {
        #[cfg(not(all(loom, feature = "loom")))]
        std::thread_local! { static $NAME: Cell<$State> = const { Cell::new($state) }; }
        #[cfg(all(loom, feature = "loom"))]
        loom::thread_local! { static $NAME: Cell<$State> = Cell::new($state); }
    };
}

#[cfg(feature = "std")]
pub(crate) use {per_process, per_thread};

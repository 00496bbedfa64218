//! The storage that is written to and that threads share.
//!
//! A [`Layer`] and a store are `!Sync`, for the `Cell`s of their writer.
//!
//! Invariant: other threads reach one only through a type of this module, which either makes its
//! writers lock or writes through `&mut self`. Without `std` there is no lock, and asking a shared
//! layer for a write guard panics.

#![allow(unsafe_code)]

#[cfg(feature = "string-interner")]
pub(super) use self::exclusive::ExclusiveText;
use super::layer::Layer;

/// A part of a session that threads cannot share. It gives the compiler one error that says what to do,
/// in place of one for each `Cell` within.
pub(crate) struct OneThread<T>(pub(crate) T);

#[diagnostic::on_unimplemented(
    message = "a `Session` or a worker cannot be shared between threads",
    label = "this is for one thread at a time",
    note = "share a `SyncSession` and make a worker on each thread, or share a `FrozenSession` and fork it"
)]
#[allow(dead_code, reason = "Rust 1.85 does not count its use in a bound")]
trait SharedBetweenThreads {}

// SAFETY: no type has that trait, so this never applies. The lifetime keeps the bound from being
// checked here.
unsafe impl<T> Sync for OneThread<T> where for<'a> &'a (): SharedBetweenThreads {}

/// A layer that many threads can use.
pub(crate) struct SharedLayer(Layer);

// SAFETY: in a shared layer, a write guard holds the mutex of its segment or directory. So the
// writer's `Cell`s and `RefCell`s are used by one thread at a time, and outgrown buffers are kept for
// readers. The pins' `Cell`s are not used at all. A column's items are written before they are
// published, and only read after. Values are `Send + Sync`.
unsafe impl Sync for SharedLayer {}

impl SharedLayer {
    pub(crate) fn new(mut layer: Layer) -> Self {
        // Once threads read the pages, those could not give way to values.
        layer.free_near_slots();
        layer.context.shared = true;
        Self(layer)
    }

    #[inline]
    pub(crate) fn get(&self) -> &Layer {
        &self.0
    }
}

// No `&mut Layer` is handed out, through which an unshared one could take its place.
#[cfg(feature = "std")]
impl SharedLayer {
    pub(crate) fn reset(
        &mut self,
        idle: usize,
        free_cache: &mut dyn FnMut(&super::budget::Budget),
    ) {
        self.0.reset(idle, free_cache);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    pub(crate) fn into_inner(self) -> Layer {
        self.0
    }
}

#[cfg(feature = "string-interner")]
mod exclusive {
    use crate::error::Error;
    use crate::storage::budget::Budget;
    use crate::storage::hash::{Digest, Hashing};
    use crate::storage::raw::incoming::Incoming;
    use crate::storage::raw::kind::Type;
    use crate::storage::raw::lock::{Context, WriteLock};
    use crate::storage::raw::store::Store;

    /// A store of text with no index.
    pub(crate) struct ExclusiveText(Store, WriteLock, Context);

    // SAFETY: `get` is all that `&self` allows, and it touches no `Cell` or `RefCell` of a writer.
    unsafe impl Sync for ExclusiveText {}

    impl ExclusiveText {
        pub(crate) fn new() -> Self {
            let context = Context::new(Budget::UNLIMITED, Hashing::new(None));
            Self(Store::new(Type::of::<str>(), false), WriteLock::default(), context)
        }

        #[inline]
        pub(crate) fn get(&self, position: usize) -> Option<&str> {
            self.0.values()?.get(position)
        }

        pub(crate) fn push(&mut self, mut text: Incoming<'_>) -> Result<(), Error> {
            let pushed =
                self.0.push::<true>(&self.1.sole_guard(&self.2), &mut text, Digest::default());
            pushed.map_err(|refusal| self.2.budget.error(refusal))
        }

        pub(crate) fn shrink_to_fit(&mut self) {
            self.0.shrink_to_fit(&self.1.sole_guard(&self.2));
        }
    }
}

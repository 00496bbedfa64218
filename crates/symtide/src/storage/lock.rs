//! The right to write to a table.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[cfg(feature = "std")]
use super::sync::{Mutex, MutexGuard};
use crate::error::Error;
use crate::storage::budget::{Account, Budget};
use crate::storage::hash::Hashing;

/// What the tables of one layer have in common.
pub(crate) struct Context {
    pub(super) budget: Budget,
    pub(super) hashing: Hashing,
    /// Whether other threads can reach the layer.
    pub(super) shared: bool,
}

impl Context {
    #[inline]
    pub(super) fn new(limit: usize, hashing: Hashing) -> Self {
        Self { budget: Budget::new(limit), hashing, shared: false }
    }
}

/// Hands out one table's [`WriteGuard`], and counts the table's memory.
#[derive(Default)]
pub(super) struct WriteLock {
    #[cfg(feature = "std")]
    mutex: Mutex<()>,
    /// Written only with the write guard; atomic so that statistics need no lock.
    reserved: AtomicUsize,
}

/// Proof that no other thread is writing to the table, and the table's account.
pub(crate) struct WriteGuard<'a> {
    budget: &'a Budget,
    reserved: &'a AtomicUsize,
    has_readers: bool,
    #[cfg(feature = "std")]
    _locked: Option<MutexGuard<'a, ()>>,
}

impl WriteLock {
    /// The guard, for which a shared table has to be locked.
    #[inline]
    pub(super) fn guard<'a>(&'a self, context: &'a Context) -> WriteGuard<'a> {
        #[cfg(not(feature = "std"))]
        assert!(!context.shared, "without `std`, shared layers are frozen");
        WriteGuard {
            has_readers: context.shared,
            #[cfg(feature = "std")]
            _locked: context.shared.then(|| self.lock()),
            ..self.unlocked_guard(context)
        }
    }

    /// The guard, if it needs no lock.
    #[inline(always)]
    pub(super) fn local_guard<'a>(&'a self, context: &'a Context) -> Option<WriteGuard<'a>> {
        if context.shared { None } else { Some(self.unlocked_guard(context)) }
    }

    /// The guard of a table that nobody else can see, shared or not.
    pub(super) fn sole_guard<'a>(&'a mut self, context: &'a Context) -> WriteGuard<'a> {
        self.unlocked_guard(context)
    }

    #[inline(always)]
    fn unlocked_guard<'a>(&'a self, context: &'a Context) -> WriteGuard<'a> {
        WriteGuard {
            budget: &context.budget,
            reserved: &self.reserved,
            has_readers: false,
            #[cfg(feature = "std")]
            _locked: None,
        }
    }

    #[cfg(feature = "std")]
    #[inline(never)]
    fn lock(&self) -> MutexGuard<'_, ()> {
        // Writers publish last, so even a panic of our own leaves nothing half done.
        self.mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub(super) fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }
}

impl WriteGuard<'_> {
    /// Gives up the right to write, and the lock if there is one.
    #[inline]
    pub(super) fn unlock(self) {}

    /// Whether other threads may be reading, so that outgrown buffers must be kept.
    #[inline]
    pub(super) fn has_readers(&self) -> bool {
        self.has_readers
    }

    pub(super) fn budget(&self) -> &Budget {
        self.budget
    }
}

impl Account for WriteGuard<'_> {
    fn charge(&self, bytes: usize) -> Result<(), Error> {
        self.budget.charge(bytes)?;
        self.reserved.store(self.reserved.load(Relaxed) + bytes, Relaxed);
        Ok(())
    }

    fn settle(&self, charged: usize, taken: usize) {
        self.budget.settle(charged, taken);
        self.reserved.store(self.reserved.load(Relaxed) - charged + taken, Relaxed);
    }
}

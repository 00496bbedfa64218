//! The right to write to a table.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[cfg(feature = "std")]
use super::sync::{Mutex, MutexGuard};
use crate::budget::{Account, Budget};
use crate::error::Error;
use crate::hash::Hashing;

/// What the tables of one layer have in common.
pub(crate) struct Context {
    pub(super) budget: Budget,
    pub(super) hashing: Hashing,
    /// Whether other threads can reach the layer.
    pub(super) shared: bool,
}

/// Hands out one table's [`Pen`], and counts the table's memory.
#[derive(Default)]
pub(super) struct Desk {
    #[cfg(feature = "std")]
    lock: Mutex<()>,
    /// Written only with the pen; atomic so that statistics need no lock.
    reserved: AtomicUsize,
}

/// Proof that no other thread is writing to the table, and the table's account.
pub(crate) struct Pen<'a> {
    budget: &'a Budget,
    reserved: &'a AtomicUsize,
    has_readers: bool,
    #[cfg(feature = "std")]
    _guard: Option<MutexGuard<'a, ()>>,
}

impl Desk {
    /// The pen, for which a shared table has to be locked.
    #[inline]
    pub(super) fn pen<'a>(&'a self, context: &'a Context) -> Pen<'a> {
        #[cfg(not(feature = "std"))]
        assert!(!context.shared, "without `std`, shared layers are frozen");
        Pen {
            has_readers: context.shared,
            #[cfg(feature = "std")]
            _guard: context.shared.then(|| self.lock()),
            ..self.unlocked_pen(context)
        }
    }

    /// The pen, if it needs no lock.
    #[inline(always)]
    pub(super) fn local_pen<'a>(&'a self, context: &'a Context) -> Option<Pen<'a>> {
        if context.shared { None } else { Some(self.unlocked_pen(context)) }
    }

    /// The pen of a table that nobody else can see, shared or not.
    pub(super) fn sole_pen<'a>(&'a mut self, context: &'a Context) -> Pen<'a> {
        self.unlocked_pen(context)
    }

    #[inline(always)]
    fn unlocked_pen<'a>(&'a self, context: &'a Context) -> Pen<'a> {
        Pen {
            budget: &context.budget,
            reserved: &self.reserved,
            has_readers: false,
            #[cfg(feature = "std")]
            _guard: None,
        }
    }

    #[cfg(feature = "std")]
    #[inline(never)]
    fn lock(&self) -> MutexGuard<'_, ()> {
        // Writers publish last, so even a panic of our own leaves nothing half done.
        self.lock.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub(super) fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }
}

impl Pen<'_> {
    /// Gives up the right to write, and the lock if there is one.
    #[inline]
    pub(super) fn put_down(self) {}

    /// Whether other threads may be reading, so that outgrown buffers must be kept.
    #[inline]
    pub(super) fn has_readers(&self) -> bool {
        self.has_readers
    }

    pub(super) fn budget(&self) -> &Budget {
        self.budget
    }
}

impl Account for Pen<'_> {
    fn charge(&self, bytes: usize) -> Result<(), Error> {
        self.budget.charge(bytes)?;
        self.reserved.store(self.reserved.load(Relaxed) + bytes, Relaxed);
        Ok(())
    }

    fn refund(&self, bytes: usize) {
        self.budget.refund(bytes);
        self.reserved.store(self.reserved.load(Relaxed) - bytes, Relaxed);
    }
}

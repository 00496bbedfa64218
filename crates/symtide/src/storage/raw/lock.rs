//! The right to write to a table.

use alloc::vec::Vec;
use core::alloc::Layout;
use core::cell::{Cell, RefCell};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::memory::Memory;
use crate::storage::budget::{Account, Budget, Refusal};
use crate::storage::hash::Hashing;
#[cfg(feature = "std")]
use crate::storage::sync::{Mutex, MutexGuard};

/// What the tables of one layer have in common.
pub(crate) struct Context {
    pub(crate) budget: Budget,
    pub(crate) hashing: Hashing,
    /// Whether other threads can reach the layer.
    pub(crate) shared: bool,
}

impl Context {
    #[inline]
    pub(crate) fn new(limit: usize, hashing: Hashing) -> Self {
        Self { budget: Budget::new(limit), hashing, shared: false }
    }
}

/// Hands out one table's [`WriteGuard`], and counts the table's memory.
#[derive(Default)]
pub(crate) struct WriteLock {
    #[cfg(feature = "std")]
    mutex: Mutex<()>,
    /// Stands for the mutex on one thread, where only the global allocator can get in between.
    is_held: Cell<bool>,
    reserved: AtomicUsize,
    /// Outgrown buffers that other threads may still be reading.
    retired: RefCell<Vec<Memory>>,
}

/// Proof that nobody else is writing to the table.
pub(crate) struct WriteGuard<'a> {
    lock: &'a WriteLock,
    budget: &'a Budget,
    hold: Hold<'a>,
}

enum Hold<'a> {
    Nothing,
    Flag(&'a Cell<bool>),
    #[cfg(feature = "std")]
    Mutex(#[expect(dead_code, reason = "it is there to be dropped")] MutexGuard<'a, ()>),
}

impl Drop for Hold<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Self::Flag(is_held) = self {
            is_held.set(false);
        }
    }
}

impl WriteLock {
    /// The guard, for which a shared table has to be locked.
    #[inline]
    pub(crate) fn guard<'a>(&'a self, context: &'a Context) -> WriteGuard<'a> {
        let hold = if context.shared {
            // Writers publish last, so even a panic of our own leaves nothing half done.
            #[cfg(feature = "std")]
            {
                Hold::Mutex(self.mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner))
            }
            #[cfg(not(feature = "std"))]
            unreachable!("without `std`, shared layers are frozen")
        } else {
            assert!(!self.is_held.replace(true), "the allocator interned into a table as it grew");
            Hold::Flag(&self.is_held)
        };
        WriteGuard { lock: self, budget: &context.budget, hold }
    }

    /// The guard for a change that allocates nothing, if that needs no lock.
    #[inline(always)]
    pub(crate) fn quick_guard<'a>(&'a self, context: &'a Context) -> Option<WriteGuard<'a>> {
        if context.shared || self.is_held.get() {
            return None;
        }
        Some(WriteGuard { lock: self, budget: &context.budget, hold: Hold::Nothing })
    }

    /// The guard of a table that nobody else can see, shared or not. Frees the outgrown buffers.
    pub(crate) fn sole_guard<'a>(&'a mut self, context: &'a Context) -> WriteGuard<'a> {
        let account = Account { budget: &context.budget, table: Some(&self.reserved) };
        let retired = self.retired.get_mut();
        if retired.capacity() > 0 {
            retired.drain(..).for_each(|old| account.refund(old.size()));
            account.shrink(retired);
        }
        WriteGuard { lock: self, budget: &context.budget, hold: Hold::Nothing }
    }

    pub(crate) fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }
}

impl WriteGuard<'_> {
    /// Whether other threads may be reading, so that outgrown buffers must be kept.
    #[inline(always)]
    pub(crate) fn has_readers(&self) -> bool {
        !matches!(self.hold, Hold::Nothing | Hold::Flag(_))
    }

    pub(crate) fn budget(&self) -> &Budget {
        self.budget
    }

    pub(crate) fn account(&self) -> Account<'_> {
        Account { budget: self.budget, table: Some(&self.lock.reserved) }
    }

    /// Room for `count` items, in place of `old` of them. After it, `retire` cannot fail.
    pub(super) fn allocate(
        &self,
        item: Layout,
        old: usize,
        count: usize,
    ) -> Result<Memory, Refusal> {
        if self.has_readers() && old > 0 {
            self.account().grow_by_one(&mut self.lock.retired.borrow_mut())?;
        }
        Memory::new(self.account(), item, count)
    }

    /// Frees a buffer that has been replaced, or keeps it if readers may be in it.
    pub(super) fn retire(&self, old: Memory) {
        if self.has_readers() && old.size() > 0 {
            self.lock.retired.borrow_mut().push(old);
        } else {
            self.account().refund(old.size());
        }
    }
}

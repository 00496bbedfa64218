//! The right to write to a table.

use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::mem::ManuallyDrop;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::buffer::Buffer;
use crate::storage::budget::{Account, Budget, Refusable};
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
    retired: RefCell<Vec<Buffer>>,
}

/// Proof that nobody else is writing to the table.
pub(crate) struct WriteGuard<'a> {
    lock: &'a WriteLock,
    pub(crate) context: &'a Context,
    hold: Hold<'a>,
}

pub(crate) type Guard<'a> = &'a WriteGuard<'a>;

enum Hold<'a> {
    Nothing,
    Flag(&'a Cell<bool>),
    #[cfg(feature = "std")]
    Mutex(#[expect(dead_code, reason = "it is there to be dropped")] MutexGuard<'a, ()>),
}

impl Drop for Hold<'_> {
    #[inline]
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
        WriteGuard { lock: self, context, hold }
    }

    /// The guard for a change that allocates nothing, if that needs no lock. It has nothing to give back.
    #[inline]
    pub(crate) fn quick_guard<'a>(
        &'a self,
        context: &'a Context,
    ) -> Option<ManuallyDrop<WriteGuard<'a>>> {
        let guard = ManuallyDrop::new(WriteGuard { lock: self, context, hold: Hold::Nothing });
        (!context.shared && !self.is_held.get()).then_some(guard)
    }

    /// The guard of a table that nobody else can see, shared or not. Frees the outgrown buffers.
    pub(crate) fn sole_guard<'a>(&'a mut self, context: &'a Context) -> WriteGuard<'a> {
        let account = Account { budget: &context.budget, table: Some(&self.reserved) };
        let retired = self.retired.get_mut();
        if retired.capacity() > 0 {
            retired.drain(..).for_each(|old| account.refund(old.bytes()));
            account.shrink(retired);
        }
        WriteGuard { lock: self, context, hold: Hold::Nothing }
    }

    pub(crate) fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }
}

impl WriteGuard<'_> {
    /// Whether other threads may be reading, so that outgrown buffers must be kept.
    #[inline]
    pub(crate) fn has_readers(&self) -> bool {
        !matches!(self.hold, Hold::Nothing | Hold::Flag(_))
    }

    pub(crate) fn account(&self) -> Account<'_> {
        Account { budget: &self.context.budget, table: Some(&self.lock.reserved) }
    }

    /// Room for `len` items, to take the place of `buffer`.
    #[inline(never)]
    pub(super) fn successor(&self, buffer: &Buffer, len: usize) -> Refusable<Buffer> {
        if self.has_readers() && buffer.capacity() > 0 {
            self.account().grow_by_one(&mut self.lock.retired.borrow_mut())?;
        }
        buffer.another(self.account(), len)
    }

    /// Shows readers the successor of `buffer`. The old allocation is kept if they may be in it.
    #[inline(never)]
    pub(super) fn replace(&self, buffer: &Buffer, mut other: Buffer) {
        buffer.swap(&mut other);
        match self.has_readers() && other.capacity() > 0 {
            true => self.lock.retired.borrow_mut().push(other),
            false => self.account().refund(other.bytes()),
        }
    }
}

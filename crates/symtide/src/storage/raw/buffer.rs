//! Room for items, whose address is read without a lock.
//!
//! Invariant: `start` is null, or an allocation of `capacity` items. An address that a reader has
//! loaded stays valid until its own thread changes the buffer, or somebody has `&mut` of the table.
//! Which items are initialised is for the owner to know, and none is ever dropped.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::cell::Cell;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::lock::WriteGuard;
use super::memory::Memory;
use crate::storage::budget::Refusal;
use crate::storage::sync::AtomicPtr;

pub(super) struct Buffer<T>(Bytes, PhantomData<*mut T>);

/// All that does not need the items' type. Each call is given their layout.
#[derive(Default)]
struct Bytes {
    start: AtomicPtr<u8>,
    capacity: Cell<usize>,
}

// SAFETY: the allocation is owned. Who reads its items has to vouch for them.
unsafe impl<T> Send for Buffer<T> {}

impl<T> Default for Buffer<T> {
    #[inline]
    fn default() -> Self {
        Self(Bytes::default(), PhantomData)
    }
}

impl<T> Buffer<T> {
    #[inline(always)]
    pub(super) fn start(&self) -> *mut T {
        self.0.start.load(Acquire).cast()
    }

    pub(super) fn capacity(&self, _: &WriteGuard<'_>) -> usize {
        self.0.capacity.get()
    }

    /// Switches to a new allocation, which `fill` initialises before readers see it.
    #[inline]
    pub(super) fn replace(
        &self,
        guard: &WriteGuard<'_>,
        capacity: usize,
        fill: impl FnOnce(*mut T),
    ) -> Result<(), Refusal> {
        self.0.replace(guard, Layout::new::<T>(), capacity, |new| fill(new.cast()))
    }

    /// Changes the capacity, and keeps the first `len` items. If no other thread can see the buffer
    /// it is reallocated, which can spare the copy. Its address is null meanwhile.
    ///
    /// # Safety
    ///
    /// Both capacities must be at least `len`, and nobody may be writing to those items.
    #[inline]
    pub(super) unsafe fn resize(
        &self,
        guard: &WriteGuard<'_>,
        len: usize,
        capacity: usize,
    ) -> Result<(), Refusal> {
        // SAFETY: the caller's contract is the same.
        unsafe { self.0.resize(guard, Layout::new::<T>(), len, capacity) }
    }
}

impl Bytes {
    #[inline]
    fn replace(
        &self,
        guard: &WriteGuard<'_>,
        item: Layout,
        capacity: usize,
        fill: impl FnOnce(*mut u8),
    ) -> Result<(), Refusal> {
        let new = guard.allocate(item, self.capacity.get(), capacity)?.into_raw();
        fill(new);
        guard.retire(self.swap(item, new, capacity));
        Ok(())
    }

    #[inline(never)]
    unsafe fn resize(
        &self,
        guard: &WriteGuard<'_>,
        item: Layout,
        len: usize,
        capacity: usize,
    ) -> Result<(), Refusal> {
        let (start, old) = (self.start.load(Relaxed), self.capacity.get());
        if capacity == old {
            return Ok(());
        }
        if guard.has_readers() {
            // SAFETY: the caller vouches for the items, and for their room in the new allocation.
            let copy =
                |new: *mut u8| unsafe { new.copy_from_nonoverlapping(start, len * item.size()) };
            return self.replace(guard, item, capacity, |new| {
                if len > 0 {
                    copy(new)
                }
            });
        }
        let mut memory = self.swap(item, ptr::null_mut(), 0);
        let resized = memory.resize(guard.account(), item, capacity);
        self.swap(item, memory.into_raw(), if resized.is_ok() { capacity } else { old });
        resized
    }

    /// Takes the allocation of so many items at `start`, and gives up the one that it had.
    #[inline]
    fn swap(&self, item: Layout, start: *mut u8, capacity: usize) -> Memory {
        let old = self.start.load(Relaxed);
        self.start.store(start, Release);
        // SAFETY: by the module's invariant, which the callers above keep.
        unsafe { Memory::from_raw(old, item, self.capacity.replace(capacity)) }
    }
}

impl<T> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: by the module's invariant; the buffer is not used again.
        drop(unsafe {
            Memory::from_raw(self.0.start.load(Relaxed), Layout::new::<T>(), self.0.capacity.get())
        });
    }
}

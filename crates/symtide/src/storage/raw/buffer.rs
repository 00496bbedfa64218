//! Room for items of one layout, whose address is read without a lock.
//!
//! Invariant: `start` is null, or an allocation of `capacity` items. The owner knows their type and
//! which are initialised. None is ever dropped.

#![allow(unsafe_code)]

use alloc::alloc::{alloc, dealloc, realloc};
use core::alloc::Layout;
use core::cell::Cell;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::storage::budget::{Account, Refusable, array};
use crate::storage::sync::{AtomicPtr, Item};

pub(super) struct Buffer {
    start: AtomicPtr<u8>,
    capacity: Cell<usize>,
    item: Layout,
}

impl Buffer {
    /// No room, for items of this layout, which must have a size.
    #[inline]
    pub(super) fn new(item: Layout) -> Self {
        Self { start: AtomicPtr::default(), capacity: Cell::new(0), item }
    }

    #[inline]
    pub(super) fn start<T>(&self) -> *mut T {
        self.start.load(Acquire).cast()
    }

    /// Only the writer may ask.
    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.capacity.get()
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.capacity.get() * self.item.size()
    }

    /// # Safety
    ///
    /// The item's `write` must have happened before, and every allocation since must have kept it.
    #[inline]
    pub(super) unsafe fn read<T: Copy>(&self, at: usize) -> T {
        // SAFETY: the caller vouches for the item.
        unsafe { (*self.start::<Item<T>>().wrapping_add(at)).get() }
    }

    /// # Safety
    ///
    /// The buffer must have room for `Item<T>`s up to `at`, of which no reader has been told.
    #[inline]
    pub(super) unsafe fn write<T: Copy>(&self, at: usize, item: T) {
        // SAFETY: the caller vouches for the place.
        unsafe { self.start::<Item<T>>().wrapping_add(at).write(Item::new(item)) }
    }

    /// Another buffer, with room for so many such items.
    pub(super) fn another(&self, account: Account<'_>, capacity: usize) -> Refusable<Self> {
        let new = Self::new(self.item);
        new.reallocate(account, capacity).map(|()| new)
    }

    /// Shows readers the allocation of `other`, which gets this one in return.
    pub(super) fn swap(&self, other: &mut Self) {
        assert!(self.item == other.item, "the items stay the same");
        other.start.store(self.start.swap(other.start(), Release), Relaxed);
        other.capacity.set(self.capacity.replace(other.capacity.get()));
    }

    /// Changes the capacity, and keeps the items that fit. While it grows, both sizes count. The
    /// address is null meanwhile, and an old one is not valid afterwards.
    #[inline(never)]
    pub(super) fn reallocate(&self, account: Account<'_>, capacity: usize) -> Refusable {
        let (old, new) = (array(self.item, self.capacity.get())?, array(self.item, capacity)?);
        let charge = if new.size() > old.size() { new.size() } else { 0 };
        let start = self.start::<u8>();
        self.start.store(ptr::null_mut(), Relaxed);
        // SAFETY: by the module's invariant. No call is given a size of zero, or an invalid one.
        let moved = account.allocate(charge, || unsafe {
            let moved = match (old.size(), new.size()) {
                (0, 0) => start,
                (_, 0) => (dealloc(start, old), ptr::null_mut()).1,
                (0, _) => alloc(new),
                (_, size) => realloc(start, old, size),
            };
            (capacity == 0 || !moved.is_null()).then_some(moved)
        });
        self.start.store(*moved.as_ref().unwrap_or(&start), Release);
        moved?;
        self.capacity.set(capacity);
        account.settle(old.size() + charge, new.size());
        Ok(())
    }
}

impl Drop for Buffer {
    #[inline]
    fn drop(&mut self) {
        if self.capacity.get() > 0 {
            // SAFETY: by the module's invariant, it was allocated with this layout.
            unsafe {
                dealloc(
                    self.start(),
                    Layout::from_size_align_unchecked(self.bytes(), self.item.align()),
                )
            }
        }
    }
}

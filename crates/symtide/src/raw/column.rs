//! An append-only array that is read without a lock.
//!
//! Invariant: for any `len` that a reader loads, the `items` that it loads afterwards points to
//! at least that many initialised items, which are not written again and not freed while another
//! thread can hold `&self`. Readers copy items out, so no reference into a buffer outlives a call.

#![allow(unsafe_code)]

use core::cell::RefCell;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::buffers::Buffers;
use super::pen::Pen;
use super::sync::{AtomicPtr, AtomicUsize, Item, first_size};
use crate::budget::Account;
use crate::error::Error;

/// Up to this many items a column doubles. Then it grows by a quarter, since its spare capacity
/// is a good part of what a symbol costs.
const DOUBLE_BELOW: usize = 1 << 16;

pub(super) struct Column<T, const FIRST: usize> {
    items: AtomicPtr<Item<T>>,
    len: AtomicUsize,
    buffers: RefCell<Buffers<Item<T>>>,
}

impl<T, const FIRST: usize> Default for Column<T, FIRST> {
    fn default() -> Self {
        Self {
            items: AtomicPtr::new(ptr::null_mut()),
            len: AtomicUsize::new(0),
            buffers: RefCell::new(Buffers::new()),
        }
    }
}

impl<T: Copy, const FIRST: usize> Column<T, FIRST> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<T> {
        // SAFETY: `index` is below a `len` that was just loaded.
        (index < self.len()).then(|| unsafe { self.get_unchecked(index) })
    }

    /// # Safety
    ///
    /// The `push` of item `index` must have happened before this call, and no `clear` since.
    #[inline]
    pub(super) unsafe fn get_unchecked(&self, index: usize) -> T {
        // SAFETY: by the module's invariant, `items` holds every item pushed before now.
        unsafe { (*self.items.load(Acquire).add(index)).get() }
    }

    /// Makes room for one `push`.
    #[inline]
    pub(super) fn reserve_one(&self, pen: &Pen<'_>) -> Result<(), Error> {
        let capacity = self.buffers.borrow().current.capacity();
        if self.len.load(Relaxed) < capacity { Ok(()) } else { self.grow(pen, capacity) }
    }

    #[cold]
    fn grow(&self, pen: &Pen<'_>, capacity: usize) -> Result<(), Error> {
        let extra = match capacity {
            0 => first_size(FIRST),
            // Outgrown buffers are kept for readers, so small steps would add up.
            _ if capacity < DOUBLE_BELOW || pen.has_readers() => capacity,
            _ => capacity / 4,
        };
        self.reserve(pen, capacity + pen.budget().fit(extra, capacity / 4, size_of::<T>()))
    }

    /// Makes room for `capacity` items in all.
    pub(super) fn reserve(&self, pen: &Pen<'_>, capacity: usize) -> Result<(), Error> {
        let buffers = &mut *self.buffers.borrow_mut();
        if capacity <= buffers.current.capacity() {
            return Ok(());
        }
        if pen.has_readers() {
            return buffers.replace(pen, capacity, |old, new| {
                new.extend(old.iter().map(|item| Item::new(item.get())));
                self.items.store(new.as_mut_ptr(), Release);
            });
        }
        // Reallocating can spare the copy. Meanwhile the column is empty, in case the global
        // allocator itself reads it.
        self.len.store(0, Relaxed);
        let grown = pen.grow(&mut buffers.current, capacity);
        self.items.store(buffers.current.as_mut_ptr(), Relaxed);
        self.len.store(buffers.current.len(), Relaxed);
        grown
    }

    /// Appends to the room that was reserved.
    #[inline]
    pub(super) fn push(&self, _: &Pen<'_>, item: T) {
        let items = &mut self.buffers.borrow_mut().current;
        assert!(items.len() < items.capacity(), "a push must not move the buffer");
        items.push(Item::new(item));
        self.len.store(items.len(), Release);
    }

    pub(super) fn clear(&mut self, pen: &Pen<'_>) {
        self.len.store(0, Relaxed);
        let buffers = self.buffers.get_mut();
        buffers.current.clear();
        buffers.free_retired(pen);
    }

    pub(super) fn shrink_to_fit(&mut self, pen: &Pen<'_>) {
        let buffers = self.buffers.get_mut();
        buffers.free_retired(pen);
        pen.shrink(&mut buffers.current);
        self.items.store(buffers.current.as_mut_ptr(), Relaxed);
    }

    /// Keeps the items that `keep` accepts.
    pub(super) fn retain(&mut self, mut keep: impl FnMut(T) -> bool) {
        let items = &mut self.buffers.get_mut().current;
        items.retain(|item| keep(item.get()));
        self.items.store(items.as_mut_ptr(), Relaxed);
        self.len.store(items.len(), Relaxed);
    }
}

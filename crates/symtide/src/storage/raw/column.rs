//! An append-only array that is read without a lock.
//!
//! Invariant: for any `len` or `floor` that a reader loads, the `items` that it loads afterwards
//! points to at least that many initialised items, which are not written again and not freed while
//! another thread can hold `&self`. Readers copy items out, so no reference outlives a call.
//!
//! `capacity` and `buffers` are touched only with the write guard, or through `&mut self`.

#![allow(unsafe_code)]

use core::cell::{Cell, RefCell, RefMut};
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::budget::Account;
use crate::storage::buffers::Buffers;
use crate::storage::lock::WriteGuard;
use crate::storage::sync::{AtomicPtr, AtomicUsize, Item, first_size};

/// Up to this many items a column doubles. Then it grows by a quarter, since its spare capacity
/// is a good part of what a symbol costs.
const DOUBLE_BELOW: usize = 1 << 16;

/// While other threads read, `floor` moves in steps of this many items.
const FLOOR_STEP: usize = if cfg!(loom) { 2 } else { 64 };

/// A column that no other thread sees is reallocated, and looks empty meanwhile to a global
/// allocator that uses the session. A `STEADY` one is copied instead, so it never loses an item as
/// long as nothing is pushed during the copy, which its segment sees to.
// In this order, `buffers` keeps `len` out of the cache line of `floor`.
#[repr(C)]
pub(crate) struct Column<T, const FIRST: usize, const STEADY: bool = false> {
    items: AtomicPtr<Item<T>>,
    /// At most `len`. Readers ask it first, because it is written far less often.
    floor: AtomicUsize,
    /// That of the current buffer. Read and written only with the write guard.
    capacity: Cell<usize>,
    /// Items are written past the current buffer's length, which only `settled` brings up to date.
    buffers: RefCell<Buffers<Item<T>>>,
    len: AtomicUsize,
}

impl<T, const FIRST: usize, const STEADY: bool> Default for Column<T, FIRST, STEADY> {
    fn default() -> Self {
        Self {
            items: AtomicPtr::new(ptr::null_mut()),
            floor: AtomicUsize::new(0),
            capacity: Cell::new(0),
            buffers: RefCell::new(Buffers::new()),
            len: AtomicUsize::new(0),
        }
    }
}

impl<T: Copy, const FIRST: usize> Column<T, FIRST, true> {
    /// # Safety
    ///
    /// The `push` of item `index` must have happened before this call, and no `clear` or `retain`
    /// since.
    #[inline]
    pub(crate) unsafe fn get_unchecked(&self, index: usize) -> T {
        // SAFETY: the `len` of a steady column never falls through `&self`.
        unsafe { self.read(index) }
    }
}

impl<T: Copy, const FIRST: usize, const STEADY: bool> Column<T, FIRST, STEADY> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        if index >= self.floor.load(Acquire) {
            cold_path();
            if index >= self.len() {
                return None;
            }
        }
        // SAFETY: `index` is below a `floor` or a `len` that was just loaded.
        Some(unsafe { self.read(index) })
    }

    /// # Safety
    ///
    /// `index` must be below any `len` that this thread could load now.
    #[inline]
    unsafe fn read(&self, index: usize) -> T {
        // SAFETY: by the module's invariant, `items` holds that many items.
        unsafe { (*self.items.load(Acquire).add(index)).get() }
    }

    /// The items, and how many of them can be read there until the column grows or shrinks.
    #[inline(always)]
    pub(crate) fn parts(&self) -> (*mut Item<T>, usize) {
        let floor = self.floor.load(Acquire);
        (self.items.load(Acquire), floor)
    }

    /// Makes room for one `push`.
    #[inline(always)]
    pub(crate) fn reserve_one(&self, guard: &WriteGuard<'_>) -> Result<(), Error> {
        if self.has_room(guard) { Ok(()) } else { self.grow(guard) }
    }

    #[inline(always)]
    pub(crate) fn has_room(&self, _: &WriteGuard<'_>) -> bool {
        self.len.load(Relaxed) < self.capacity.get()
    }

    #[cold]
    fn grow(&self, guard: &WriteGuard<'_>) -> Result<(), Error> {
        let capacity = self.capacity.get();
        let extra = match capacity {
            0 => first_size(FIRST),
            // Outgrown buffers are kept for readers, so small steps would add up.
            _ if capacity < DOUBLE_BELOW || guard.has_readers() => capacity,
            _ => capacity / 4,
        };
        self.reserve(guard, capacity + guard.budget().fit(extra, capacity / 4, size_of::<T>()))
    }

    /// Makes room for `capacity` items in all.
    pub(crate) fn reserve(&self, guard: &WriteGuard<'_>, capacity: usize) -> Result<(), Error> {
        if capacity <= self.capacity.get() {
            return Ok(());
        }
        if !STEADY && !guard.has_readers() {
            // Reallocating can spare the copy.
            return self.change(|buffers| guard.grow(&mut buffers.current, capacity));
        }
        self.settled().replace(guard, capacity, |old, new| {
            new.extend(old.iter().map(|item| Item::new(item.get())));
            self.items.store(new.as_mut_ptr(), Release);
            self.capacity.set(capacity);
        })
    }

    /// Appends to the room that was reserved. Returns the new floor, if that has moved.
    #[inline(always)]
    pub(crate) fn push(&self, guard: &WriteGuard<'_>, item: T) -> Option<usize> {
        let len = self.len.load(Relaxed);
        assert!(len < self.capacity.get(), "room was reserved");
        // SAFETY: the place is in the buffer, and past all that readers have been told of.
        unsafe { self.items.load(Relaxed).add(len).write(Item::new(item)) };
        self.len.store(len + 1, Release);
        if !guard.has_readers() || len % FLOOR_STEP == 0 {
            self.floor.store(len + 1, Release);
            return Some(len + 1);
        }
        None
    }

    pub(crate) fn clear(&mut self, guard: &WriteGuard<'_>) {
        self.set_len(0);
        self.buffers.get_mut().free_retired(guard);
    }

    pub(crate) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        self.buffers.get_mut().free_retired(guard);
        self.change(|buffers| guard.shrink(&mut buffers.current));
    }

    /// Keeps the items that `keep` accepts.
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(T) -> bool) {
        self.change(|buffers| buffers.current.retain(|item| keep(item.get())));
    }

    /// The buffers, with the current one's length up to date.
    fn settled(&self) -> RefMut<'_, Buffers<Item<T>>> {
        let mut buffers = self.buffers.borrow_mut();
        // SAFETY: by the module's invariant, that many items are initialised.
        unsafe { buffers.current.set_len(self.len.load(Relaxed)) };
        buffers
    }

    /// Changes the buffers of a column that no other thread can see. Meanwhile the column is
    /// empty and full, in case the global allocator itself uses it.
    fn change<R>(&self, change: impl FnOnce(&mut Buffers<Item<T>>) -> R) -> R {
        let buffers = &mut *self.settled();
        self.set_len(0);
        self.capacity.set(0);
        let result = change(buffers);
        self.items.store(buffers.current.as_mut_ptr(), Relaxed);
        self.capacity.set(buffers.current.capacity());
        self.set_len(buffers.current.len());
        result
    }

    /// For a column that no other thread can see.
    fn set_len(&self, len: usize) {
        self.len.store(len, Relaxed);
        self.floor.store(len, Relaxed);
    }
}

//! A growing array that is read without a lock. Its owner knows its length.

#![allow(unsafe_code)]

use super::buffer::Buffer;
use super::lock::WriteGuard;
use crate::storage::budget::Refusal;
use crate::storage::sync::{Item, first_size};

/// Up to this many items a column doubles. Then it grows by a quarter, since its spare capacity
/// is a good part of what a symbol costs.
const DOUBLE_BELOW: usize = 1 << 16;

pub(super) struct Column<T>(pub(super) Buffer<Item<T>>);

impl<T: Copy> Column<T> {
    /// The capacity that follows this one. Up to `quick` it quadruples, and `first` follows zero.
    #[inline]
    pub(super) fn next_capacity(
        guard: &WriteGuard<'_>,
        capacity: usize,
        first: usize,
        quick: usize,
    ) -> usize {
        let extra = match capacity {
            0 => first_size(first),
            _ if capacity < quick && !cfg!(loom) => capacity * 3,
            // Outgrown buffers are kept for readers, so small steps would add up.
            _ if capacity < DOUBLE_BELOW || guard.has_readers() => capacity,
            _ => capacity / 4,
        };
        capacity + guard.budget().fit(extra, capacity / 4, size_of::<T>())
    }

    #[inline]
    pub(super) fn new() -> Self {
        Self(Buffer::default())
    }

    /// # Safety
    ///
    /// The item's `write` must have happened before, and the column must not be in `resize` on
    /// this thread.
    #[inline(always)]
    pub(super) unsafe fn read(&self, at: usize) -> T {
        // SAFETY: every buffer since that write has the item.
        unsafe { (*self.0.start().wrapping_add(at)).get() }
    }

    /// # Safety
    ///
    /// `at` must be below the capacity, and no reader may have been told of that item.
    #[inline(always)]
    pub(super) unsafe fn write(&self, _: &WriteGuard<'_>, at: usize, item: T) {
        // SAFETY: the caller vouches for the place.
        unsafe { self.0.start().wrapping_add(at).write(Item::new(item)) }
    }

    /// Gives the column this capacity, and keeps the first `len` items.
    ///
    /// # Safety
    ///
    /// Those items must have been written, and be no more than the capacity.
    pub(super) unsafe fn resize(
        &self,
        guard: &WriteGuard<'_>,
        len: usize,
        capacity: usize,
    ) -> Result<(), Refusal> {
        // SAFETY: the caller vouches for the items, which own nothing.
        unsafe { self.0.resize(guard, len, capacity) }
    }
}

//! An allocation of any layout, charged to an account.
//!
//! Invariant: `start` was allocated with `layout`, unless that has no size.

#![allow(unsafe_code)]

use alloc::alloc::{alloc, dealloc, realloc};
use core::alloc::Layout;
use core::mem;
use core::ptr::{self, NonNull};

use crate::storage::budget::{Account, Refusal};

pub(super) struct Memory {
    start: *mut u8,
    layout: Layout,
}

// SAFETY: the memory is owned, and holds nothing that this type reads or drops.
unsafe impl Send for Memory {}

/// The layout of `count` items.
pub(super) fn array(item: Layout, count: usize) -> Result<Layout, Refusal> {
    let requested = item.size().saturating_mul(count);
    Layout::from_size_align(requested, item.align()).map_err(|_| Refusal::by_allocator(requested))
}

impl Memory {
    /// Uninitialised room for `count` items. If that takes no bytes, its start is null.
    pub(super) fn new(account: Account<'_>, item: Layout, count: usize) -> Result<Self, Refusal> {
        let mut memory = Self { start: ptr::null_mut(), layout: array(item, 0)? };
        memory.resize(account, item, count).map(|()| memory)
    }

    /// # Safety
    ///
    /// The arguments must be those of a `Memory` that was given up by `into_raw`.
    #[inline]
    pub(super) unsafe fn from_raw(start: *mut u8, item: Layout, count: usize) -> Self {
        // SAFETY: `array` has accepted this layout before.
        let layout =
            unsafe { Layout::from_size_align_unchecked(item.size() * count, item.align()) };
        Self { start, layout }
    }

    pub(super) fn into_raw(self) -> *mut u8 {
        mem::ManuallyDrop::new(self).start
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        self.layout.size()
    }

    /// Moves the contents to room for `count` items. While it grows, both sizes count.
    #[inline(never)]
    pub(super) fn resize(
        &mut self,
        account: Account<'_>,
        item: Layout,
        count: usize,
    ) -> Result<(), Refusal> {
        let (old, layout) = (self.size(), array(item, count)?);
        assert!(layout.align() == self.layout.align(), "the items stay the same");
        let charge = if layout.size() > old { layout.size() } else { 0 };
        // SAFETY: by the module's invariant. No call is given a size of zero, or an invalid one.
        let start = account.allocate(charge, || unsafe {
            NonNull::new(match (old, layout.size()) {
                (0, 0) => return Some(ptr::null_mut()),
                (_, 0) => {
                    dealloc(self.start, self.layout);
                    return Some(ptr::null_mut());
                }
                (0, _) => alloc(layout),
                (_, new) => realloc(self.start, self.layout, new),
            })
            .map(NonNull::as_ptr)
        })?;
        (self.start, self.layout) = (start, layout);
        account.settle(old + charge, layout.size());
        Ok(())
    }
}

impl Drop for Memory {
    #[inline]
    fn drop(&mut self) {
        if self.size() > 0 {
            // SAFETY: by the module's invariant.
            unsafe { dealloc(self.start, self.layout) };
        }
    }
}

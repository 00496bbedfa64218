//! A buffer, and the ones it replaced that other threads may still be reading.

use alloc::vec::Vec;
use core::mem;

use super::lock::WriteGuard;
use crate::error::Error;
use crate::storage::budget::{Account, heap_size};

pub(super) struct Buffers<T> {
    pub(super) current: Vec<T>,
    retired: Vec<Vec<T>>,
}

impl<T> Buffers<T> {
    pub(super) const fn new() -> Self {
        Self { current: Vec::new(), retired: Vec::new() }
    }

    /// Switches to a new buffer of this capacity, which `publish` fills and shows to readers.
    /// Only then is the old one freed, or kept if readers may be in it.
    pub(super) fn replace(
        &mut self,
        guard: &WriteGuard<'_>,
        capacity: usize,
        publish: impl FnOnce(&[T], &mut Vec<T>),
    ) -> Result<(), Error> {
        let keep = guard.has_readers() && self.current.capacity() > 0;
        if keep {
            guard.grow_by_one(&mut self.retired)?;
        }
        let mut new = Vec::new();
        guard.grow(&mut new, capacity)?;
        publish(&self.current, &mut new);
        let old = mem::replace(&mut self.current, new);
        if keep {
            self.retired.push(old);
        } else {
            guard.refund(heap_size(&old));
        }
        Ok(())
    }

    /// Frees the replaced buffers. The caller must be the only one with access.
    pub(super) fn free_retired(&mut self, guard: &WriteGuard<'_>) {
        if !self.retired.is_empty() {
            self.retired.drain(..).for_each(|old| guard.refund(heap_size(&old)));
            guard.shrink(&mut self.retired);
        }
    }
}

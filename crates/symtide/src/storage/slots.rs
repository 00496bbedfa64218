//! Chunks of slots for values that have destructors.
//!
//! Each chunk is a typed arena of its own, filled with empty slots. An arena cannot be reset or
//! limited, but its slots can be emptied and used again, and it drops what is left in them.

use alloc::vec::Vec;
use core::iter;
use core::ptr::NonNull;

use typed_arena::Arena;

use super::arena::next_chunk_size;
use super::lock::WriteGuard;
use crate::error::Error;
use crate::storage::budget::Account;

struct Chunk<V> {
    slots: NonNull<[Option<V>]>,
    taken: usize,
    _owner: Arena<Option<V>>,
}

impl<V> Chunk<V> {
    fn slot(&self, at: usize) -> *mut Option<V> {
        self.slots.cast::<Option<V>>().as_ptr().wrapping_add(at)
    }
}

pub(super) struct Slots<V> {
    chunks: Vec<Chunk<V>>,
    /// The chunks before this one are full, and those after it unused.
    open: usize,
    /// The size of all chunks.
    total: usize,
}

impl<V> Default for Slots<V> {
    fn default() -> Self {
        Self { chunks: Vec::new(), open: 0, total: 0 }
    }
}

impl<V> Slots<V> {
    const SLOT: usize = size_of::<Option<V>>();

    /// A slot that is not in use. It stays valid, and is not handed out again, until `release`.
    #[inline]
    pub(super) fn take(&mut self, guard: &WriteGuard<'_>) -> Result<*mut Option<V>, Error> {
        self.reserve_one(guard)?;
        let chunk = &mut self.chunks[self.open];
        chunk.taken += 1;
        self.open += usize::from(chunk.taken == chunk.slots.len());
        Ok(chunk.slot(chunk.taken - 1))
    }

    /// Makes room for one `take`.
    #[inline]
    pub(super) fn reserve_one(&mut self, guard: &WriteGuard<'_>) -> Result<(), Error> {
        if self.open < self.chunks.len() { Ok(()) } else { self.add_chunk(guard) }
    }

    #[cold]
    fn add_chunk(&mut self, guard: &WriteGuard<'_>) -> Result<(), Error> {
        let unit = Self::SLOT.max(1);
        let len = (next_chunk_size(guard.budget(), self.total) / unit).max(1);
        guard.grow_by_one(&mut self.chunks)?;
        // typed-arena has no fallible allocation: if the allocator refuses, the process aborts.
        let owner = guard.allocate(len * Self::SLOT, || Some(Arena::with_capacity(len)))?;
        let slots = NonNull::from(owner.alloc_extend(iter::repeat_with(|| None).take(len)));
        self.chunks.push(Chunk { slots, taken: 0, _owner: owner });
        self.total += len * Self::SLOT;
        Ok(())
    }

    /// Takes back all slots, and lists those that were in use for the caller to empty.
    pub(super) fn release(&mut self) -> impl Iterator<Item = *mut Option<V>> {
        self.open = 0;
        self.chunks.iter_mut().flat_map(|chunk| {
            let taken = core::mem::take(&mut chunk.taken);
            (0..taken).map(|at| chunk.slot(at))
        })
    }

    pub(super) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        while self.chunks.last().is_some_and(|chunk| chunk.taken == 0) {
            let Some(chunk) = self.chunks.pop() else { break };
            self.total -= chunk.slots.len() * Self::SLOT;
            guard.refund(chunk.slots.len() * Self::SLOT);
        }
        guard.shrink(&mut self.chunks);
    }
}

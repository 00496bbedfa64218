//! Chunks of memory for values without destructors.
//!
//! Each chunk is a `Bump` of its own that is never allowed to grow. Left alone, a `Bump` doubles
//! without a cap, lets one large value inflate the next chunk, and keeps only one chunk on reset.

use alloc::vec::Vec;
use core::alloc::Layout;
use core::ptr::NonNull;

use bumpalo::Bump;

use super::lock::WriteGuard;
use crate::error::Error;
use crate::storage::budget::{Account, Budget};

/// A value larger than this that does not fit the open chunk gets a chunk to itself.
pub(super) const LARGE: usize = 16 << 10;

/// What bumpalo sets aside in a chunk before it rounds the size up.
const OVERHEAD: usize = 64;
/// Asked for less, bumpalo takes this much.
const SMALLEST: usize = 512;
const PAGE: usize = 4 << 10;

/// The size of the next chunk after `total` bytes of them. Chunks double up to 64 KiB, then stay
/// near a sixteenth of the total so that little is spare, and stop at 1 MiB.
pub(super) fn next_chunk_size(budget: &Budget, total: usize) -> usize {
    let size = total.clamp(budget.first_step(PAGE).max(SMALLEST), 64 << 10);
    budget.fit(1 << size.max(total / 16).min(1 << 20).ilog2(), SMALLEST, 1)
}

struct Chunk {
    /// Has no memory once the chunk is freed. The entry stays, so that the others keep their places.
    bump: Bump,
    /// The size that was asked for, or `RESERVED`. A chunk is used again only for the same, so a
    /// round needs no more memory after a reset than in a new arena.
    key: usize,
    is_used: bool,
}

impl Chunk {
    /// The key of a first chunk whose size came from a hint.
    const RESERVED: usize = 0;

    fn bytes(&self) -> usize {
        self.bump.allocated_bytes_including_metadata()
    }

    /// Returns how many bytes that frees.
    fn free(&mut self, guard: &WriteGuard<'_>) -> usize {
        let bytes = self.bytes();
        (self.bump, self.is_used) = (Bump::new(), true);
        guard.refund(bytes);
        bytes
    }
}

/// A chunk that holds one value.
#[derive(Clone, Copy)]
pub(super) struct Alone(usize);

#[derive(Default)]
pub(super) struct Arena {
    chunks: Vec<Chunk>,
    /// So many of the first chunks are from before a reset. They are sorted by key, and of those
    /// with one key the spare come first.
    kept: usize,
    /// The chunk that takes small values.
    open: Option<usize>,
    /// The size of all chunks that have been open.
    total: usize,
}

/// How many free bytes are sure to hold `layout`, at an address of its own.
#[inline]
pub(super) fn room_for(layout: Layout) -> usize {
    layout.size().max(layout.align()).saturating_add(layout.align() - 1)
}

impl Arena {
    /// Memory that stays valid until `clear`. No two calls give the same address.
    #[inline]
    pub(super) fn alloc(
        &mut self,
        guard: &WriteGuard<'_>,
        layout: Layout,
    ) -> Result<NonNull<u8>, Error> {
        let room = room_for(layout);
        let chunk = match self.open {
            Some(open) if self.chunks[open].bump.chunk_capacity() >= room => open,
            _ if room > LARGE => return Ok(self.alloc_alone(guard, layout)?.0),
            _ => self.open_chunk(guard, room, false)?,
        };
        self.alloc_in(chunk, layout)
    }

    /// As [`alloc`](Self::alloc), in a chunk of its own that [`free`](Self::free) can take back.
    #[cold]
    pub(super) fn alloc_alone(
        &mut self,
        guard: &WriteGuard<'_>,
        layout: Layout,
    ) -> Result<(NonNull<u8>, Alone), Error> {
        let size = chunk_size_for(room_for(layout))?;
        let chunk = match self.take_spare(size) {
            Some(chunk) => chunk,
            None => {
                self.free_spare(guard, size);
                self.add_chunk(guard, size, size)?
            }
        };
        Ok((self.alloc_in(chunk, layout)?, Alone(chunk)))
    }

    pub(super) fn free(&mut self, guard: &WriteGuard<'_>, Alone(chunk): Alone) {
        self.chunks[chunk].free(guard);
        while self.chunks.len() > self.kept
            && self.chunks.last().is_some_and(|last| last.bytes() == 0)
        {
            self.chunks.pop();
        }
    }

    #[inline]
    fn alloc_in(&self, chunk: usize, layout: Layout) -> Result<NonNull<u8>, Error> {
        let size = layout.size().max(layout.align());
        Layout::from_size_align(size, layout.align())
            .ok()
            .and_then(|layout| self.chunks[chunk].bump.try_alloc_layout(layout).ok())
            .ok_or(Error::OutOfMemory { requested: size })
    }

    /// A whole chunk of at least `least` bytes, for a caller that hands it out by itself.
    pub(super) fn alloc_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        least: usize,
        is_hint: bool,
    ) -> Result<NonNull<[u8]>, Error> {
        let open = self.open_chunk(guard, least, is_hint)?;
        let size = self.chunks[open].bump.chunk_capacity();
        if size < least {
            return Err(Error::OutOfMemory { requested: least });
        }
        Ok(NonNull::slice_from_raw_parts(self.alloc_in(open, bytes(size)?)?, size))
    }

    #[cold]
    fn open_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        least: usize,
        is_hint: bool,
    ) -> Result<usize, Error> {
        let size = chunk_size_for(least)?.max(next_chunk_size(guard.budget(), self.total));
        let is_roomy = |chunk: &Chunk| chunk.bump.chunk_capacity() >= least;
        let reserved = self.chunks.first().filter(|chunk| is_roomy(chunk)).map(|_| Chunk::RESERVED);
        let open = match reserved
            .and_then(|key| self.take_spare(key))
            .or_else(|| self.take_spare(size))
        {
            Some(chunk) => chunk,
            None => self.add_chunk(guard, size, if is_hint { Chunk::RESERVED } else { size })?,
        };
        self.total += self.chunks[open].bump.chunk_capacity() + OVERHEAD;
        self.open = Some(open);
        Ok(open)
    }

    fn take_spare(&mut self, key: usize) -> Option<usize> {
        let kept = &mut self.chunks[..self.kept];
        let at = kept.partition_point(|it| (it.key, it.is_used) <= (key, false)).checked_sub(1)?;
        (kept[at].key == key).then(|| kept[at].is_used = true).map(|()| at)
    }

    /// Frees spare chunks of at least `bytes` in all, the largest first. Large values seldom have
    /// the sizes of the round before.
    fn free_spare(&mut self, guard: &WriteGuard<'_>, mut bytes: usize) {
        while bytes > 0 && self.kept > 0 && self.chunks[self.kept - 1].key > LARGE {
            self.kept -= 1;
            let chunk = &mut self.chunks[self.kept];
            if !chunk.is_used {
                bytes = bytes.saturating_sub(chunk.free(guard));
            }
        }
    }

    fn add_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        size: usize,
        key: usize,
    ) -> Result<usize, Error> {
        guard.grow_by_one(&mut self.chunks)?;
        let bump = guard.allocate(size, || Bump::try_with_capacity(size - OVERHEAD).ok())?;
        // bumpalo does not promise its overhead or its rounding, so it is not trusted with either.
        bump.set_allocation_limit(Some(bump.allocated_bytes()));
        guard.settle(size, bump.allocated_bytes_including_metadata());
        self.chunks.push(Chunk { bump, key, is_used: true });
        Ok(self.chunks.len() - 1)
    }

    /// The size of the chunks that have not been used since the last `clear`.
    pub(super) fn spare_bytes(&self) -> usize {
        self.chunks.iter().filter(|chunk| !chunk.is_used).map(Chunk::bytes).sum()
    }

    pub(super) fn clear(&mut self) {
        self.chunks.retain_mut(|chunk| {
            chunk.bump.reset();
            chunk.is_used = false;
            chunk.bytes() > 0
        });
        self.chunks.sort_unstable_by_key(|chunk| chunk.key);
        (self.kept, self.open, self.total) = (self.chunks.len(), None, 0);
    }

    pub(super) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        if let Some(open) = &mut self.open {
            self.chunks.swap(0, core::mem::take(open));
        }
        self.chunks.retain_mut(|chunk| {
            if !chunk.is_used {
                chunk.free(guard);
            }
            chunk.bytes() > 0
        });
        self.kept = 0;
        guard.shrink(&mut self.chunks);
    }
}

/// The layout of so many bytes.
pub(super) fn bytes(size: usize) -> Result<Layout, Error> {
    Layout::array::<u8>(size).map_err(|_| Error::OutOfMemory { requested: size })
}

/// The size of the smallest chunk with so many bytes free, rounded as bumpalo will.
fn chunk_size_for(room: usize) -> Result<usize, Error> {
    Ok(match bytes(room.saturating_add(OVERHEAD))?.size() {
        size @ ..PAGE => size.next_power_of_two().max(SMALLEST),
        size => size.next_multiple_of(PAGE),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_double_then_follow_the_total_up_to_a_cap() {
        let size = |kib: usize| next_chunk_size(&Budget::new(Budget::UNLIMITED), kib << 10) >> 10;
        assert_eq!([0, 8, 48, 1024, 2048, 9000, 1 << 20].map(size), [4, 8, 32, 64, 128, 512, 1024]);
    }

    #[test]
    fn bumpalo_takes_what_is_charged_and_can_be_kept_from_growing() {
        for room in [1, 448, 449, 4032, 4033, 100_000] {
            let size = chunk_size_for(room).unwrap();
            let bump = Bump::with_capacity(size - OVERHEAD);
            bump.set_allocation_limit(Some(bump.allocated_bytes()));
            assert!((size - 32..=size).contains(&bump.allocated_bytes_including_metadata()));
            assert!(bump.try_alloc_layout(bytes(room).unwrap()).is_ok());
            assert!(bump.try_alloc_layout(bytes(size).unwrap()).is_err());
        }
    }
}

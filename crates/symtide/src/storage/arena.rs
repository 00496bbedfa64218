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
use crate::storage::budget::Account;

/// A value larger than this that does not fit the open chunk gets a chunk to itself.
pub(super) const LARGE: usize = 16 << 10;

/// What bumpalo sets aside in a chunk before it rounds the size up.
const OVERHEAD: usize = 64;
/// Asked for less, bumpalo takes this much.
const SMALLEST: usize = 512;
const PAGE: usize = 4 << 10;

/// The size of the next chunk after `total` bytes of them. Chunks double up to 64 KiB, then stay
/// near a sixteenth of the total so that little is spare, and stop at 1 MiB.
pub(super) fn next_chunk_size(total: usize) -> usize {
    let size = total.clamp(PAGE, 64 << 10).max(total / 16).min(1 << 20);
    1 << size.ilog2()
}

#[derive(Default)]
pub(super) struct Arena {
    /// Those in use, then the spare ones that a reset left.
    chunks: Vec<Bump>,
    in_use: usize,
    /// The chunk that takes small values.
    open: Option<usize>,
    /// The capacity of all chunks that have been open.
    total: usize,
}

impl Arena {
    /// Memory that stays valid until `clear`. No two calls give the same address.
    #[inline]
    pub(super) fn alloc(
        &mut self,
        guard: &WriteGuard<'_>,
        layout: Layout,
    ) -> Result<NonNull<u8>, Error> {
        let size = layout.size().max(layout.align());
        // With room to align, the `Bump` cannot need another chunk.
        let room = size.saturating_add(layout.align() - 1);
        let chunk = match self.open {
            Some(open) if self.chunks[open].chunk_capacity() >= room => open,
            _ if room > LARGE => self.take_chunk(guard, room, 0)?,
            _ => self.open_chunk(guard, room)?,
        };
        Layout::from_size_align(size, layout.align())
            .ok()
            .and_then(|layout| self.chunks[chunk].try_alloc_layout(layout).ok())
            .ok_or(Error::OutOfMemory { requested: size })
    }

    /// A whole chunk of at least `least` bytes, for a caller that hands it out by itself.
    pub(super) fn alloc_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        least: usize,
    ) -> Result<NonNull<[u8]>, Error> {
        let open = self.open_chunk(guard, least)?;
        let size = self.chunks[open].chunk_capacity();
        let start = self.alloc(guard, bytes(size)?)?;
        Ok(NonNull::slice_from_raw_parts(start, size))
    }

    #[cold]
    fn open_chunk(&mut self, guard: &WriteGuard<'_>, least: usize) -> Result<usize, Error> {
        let size = guard.budget().fit(next_chunk_size(self.total), SMALLEST, 1);
        let open = self.take_chunk(guard, least, size)?;
        self.total += self.chunks[open].chunk_capacity() + OVERHEAD;
        self.open = Some(open);
        Ok(open)
    }

    /// A spare chunk with `least` bytes free, or else a new one, of `size` bytes if that is more.
    #[cold]
    fn take_chunk(
        &mut self,
        guard: &WriteGuard<'_>,
        least: usize,
        size: usize,
    ) -> Result<usize, Error> {
        let mut spare = self.chunks[self.in_use..].iter();
        let found = match spare.position(|chunk| chunk.chunk_capacity() >= least) {
            Some(found) => self.in_use + found,
            None => {
                guard.grow_by_one(&mut self.chunks)?;
                self.chunks.push(new_chunk(guard, size.max(least.saturating_add(OVERHEAD)))?);
                self.chunks.len() - 1
            }
        };
        self.chunks.swap(self.in_use, found);
        self.in_use += 1;
        Ok(self.in_use - 1)
    }

    pub(super) fn clear(&mut self) {
        self.chunks[..self.in_use].iter_mut().for_each(Bump::reset);
        (self.in_use, self.open, self.total) = (0, None, 0);
    }

    pub(super) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        for chunk in self.chunks.drain(self.in_use..) {
            guard.refund(chunk.allocated_bytes_including_metadata());
        }
        guard.shrink(&mut self.chunks);
    }
}

/// The layout of so many bytes.
pub(super) fn bytes(size: usize) -> Result<Layout, Error> {
    Layout::array::<u8>(size).map_err(|_| Error::OutOfMemory { requested: size })
}

fn new_chunk(guard: &WriteGuard<'_>, size: usize) -> Result<Bump, Error> {
    // Round as bumpalo will, to charge first; then settle to what it really took.
    let size = match bytes(size)?.size() {
        size @ ..PAGE => size.next_power_of_two().max(SMALLEST),
        size => size.next_multiple_of(PAGE),
    };
    let chunk = guard.allocate(size, || Bump::try_with_capacity(size - OVERHEAD).ok())?;
    match chunk.allocated_bytes_including_metadata() {
        taken if taken <= size => guard.refund(size - taken),
        taken => guard.charge(taken - size).inspect_err(|_| guard.refund(size))?,
    }
    Ok(chunk)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_double_then_follow_the_total_up_to_a_cap() {
        let sizes =
            [0, 8, 48, 1024, 2048, 9000, 1 << 20].map(|kib| next_chunk_size(kib << 10) >> 10);
        assert_eq!(sizes, [4, 8, 32, 64, 128, 512, 1024]);
    }
}

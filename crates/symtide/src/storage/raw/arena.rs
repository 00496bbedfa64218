//! The memory of one table's values, in chunks that never move.
//!
//! Each chunk is a `Bump` or a typed arena of its own, which is never allowed to grow. Left alone,
//! both double without a cap, and neither can keep all its chunks for another round.
//!
//! Invariant: memory that is handed out is aligned to `align`, and stays valid and is not handed
//! out again until `clear` or `free`. The `room` bytes at `next` are the unused end of the open chunk.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use bumpalo::Bump;

use super::lock::Guard;
use crate::storage::budget::{Budget, Refusable, array};

/// A value larger than this that does not fit the open chunk gets a chunk to itself.
pub(crate) const LARGE: usize = 16 << 10;

/// What bumpalo sets aside in a chunk before it rounds the size up.
const OVERHEAD: usize = 64;
/// Asked for less, bumpalo takes this much.
const SMALLEST: usize = 512;
const PAGE: usize = 4 << 10;

/// The size of the next chunk after `total` bytes of them. Chunks double up to 64 KiB, then stay
/// near a sixteenth of the total so that little is spare, and stop at 1 MiB.
fn next_chunk_size(budget: &Budget, total: usize) -> usize {
    let size = total.min(64 << 10).max(budget.first_step(PAGE).max(SMALLEST));
    budget.fit(1 << size.max(total / 16).clamp(SMALLEST, 1 << 20).ilog2(), SMALLEST, 1)
}

/// The size of the smallest chunk with so many bytes free, rounded as bumpalo will.
fn chunk_size_for(room: usize) -> Refusable<usize> {
    Ok(match array(Layout::new::<u8>(), room.saturating_add(OVERHEAD))?.size() {
        size @ ..PAGE => size.next_power_of_two().max(SMALLEST),
        size => size.next_multiple_of(PAGE),
    })
}

/// How many free bytes are sure to hold so many items, aligned and at an address of their own.
#[inline]
pub(super) fn room_for(item: Layout, len: usize) -> usize {
    item.size().saturating_mul(len).max(item.align()).saturating_add(item.align() - 1)
}

type TypedArena = typed_arena::Arena<MaybeUninit<u8>>;

pub(super) enum Owner {
    Bump(Bump),
    /// As a trait object, a typed arena's destructor is not in a program that makes none.
    Typed(#[expect(dead_code, reason = "it is there to be dropped")] Box<dyn Send>),
    /// The entry stays, so that the others keep their places.
    Freed,
}

// bumpalo does not promise that its memory stays in place when a `Bump` moves. But a move copies
// the `Bump`'s own bytes and nothing else, and those are too few to hold a chunk.
const _: () = assert!(size_of::<Bump>() < SMALLEST - OVERHEAD);

/// Allocates so many bytes. As a pointer, it keeps a kind that is not used out of a program.
type NewChunk = fn(usize) -> Option<(Owner, NonNull<u8>)>;

pub(super) fn bump_chunk(len: usize) -> Option<(Owner, NonNull<u8>)> {
    let bump = Bump::try_with_capacity(len).ok()?;
    // bumpalo does not promise its overhead or its rounding. With this check a `Bump` never grows,
    // and the compiler leaves out the code for that.
    (len <= bump.chunk_capacity()).then_some(())?;
    let start = bump.try_alloc_layout(Layout::array::<u8>(len).ok()?).ok()?;
    Some((Owner::Bump(bump), start))
}

/// typed-arena has no fallible allocation: if the allocator refuses, the process aborts.
pub(super) fn typed_chunk(len: usize) -> Option<(Owner, NonNull<u8>)> {
    let arena = Box::new(TypedArena::with_capacity(len));
    // SAFETY: `MaybeUninit` needs no initialising.
    let start = NonNull::from(unsafe { arena.alloc_uninitialized(len) }).cast();
    Some((Owner::Typed(arena), start))
}

struct Chunk {
    owner: Owner,
    start: NonNull<u8>,
    /// What was asked for. The chunk has `OVERHEAD` fewer bytes.
    size: usize,
    /// Whether it is a first chunk whose size came from a hint.
    is_reserved: bool,
    is_used: bool,
}

impl Chunk {
    const RESERVED: usize = 0;

    /// A chunk is used again only for the same key, so a round needs no more memory after a reset
    /// than in a new arena.
    fn key(&self) -> usize {
        if self.is_reserved { Self::RESERVED } else { self.size }
    }

    fn bytes(&self) -> usize {
        match &self.owner {
            Owner::Bump(bump) => bump.allocated_bytes_including_metadata(),
            Owner::Typed(_) => self.size - OVERHEAD + size_of::<TypedArena>(),
            Owner::Freed => 0,
        }
    }

    /// Returns how many bytes that frees.
    fn free(&mut self, guard: Guard<'_>) -> usize {
        let bytes = self.bytes();
        (self.owner, self.is_used) = (Owner::Freed, true);
        guard.account().refund(bytes);
        bytes
    }

    /// The first address with this alignment, for which the size must allow, and the room from there.
    fn aligned(&self, align: usize) -> (NonNull<u8>, usize) {
        let (len, padding) =
            (self.size - OVERHEAD, self.start.addr().get().wrapping_neg() & (align - 1));
        // SAFETY: the address is within the chunk.
        (unsafe { self.start.add(padding.min(len)) }, len.saturating_sub(padding))
    }
}

/// A chunk that holds one value.
pub(super) struct Alone(usize);

pub(super) struct Arena {
    next: NonNull<u8>,
    pub(super) room: usize,
    /// How far `next` is from the last `mark`, or at least `ELSEWHERE` if in another chunk.
    pub(super) offset: usize,
    align: usize,
    new_chunk: NewChunk,
    chunks: Vec<Chunk>,
    /// So many of the first chunks are from before a reset. They are sorted by key, and of those
    /// with one key the spare come first.
    kept: usize,
    /// The size of all chunks that have been open.
    total: usize,
    /// A chunk that is still empty, and is opened next.
    ahead: Option<usize>,
}

// SAFETY: the pointers lead into the chunks, which the arena owns.
unsafe impl Send for Arena {}

impl Arena {
    /// An offset that no span can hold.
    const ELSEWHERE: usize = 1 << 16;
    /// The most that is left unused so that a block lies in one chunk.
    const LEFT_OVER: usize = 1 << 10;

    /// An arena for items of this alignment, with chunks from `bump_chunk` or `typed_chunk`.
    #[inline]
    pub(super) fn new(align: usize, new_chunk: NewChunk) -> Self {
        let (next, chunks) = (NonNull::dangling(), Vec::new());
        Self { next, room: 0, offset: 0, align, new_chunk, chunks, kept: 0, total: 0, ahead: None }
    }

    /// The address from which `offset` counts from now on.
    pub(super) fn mark(&mut self) -> NonNull<u8> {
        self.offset = 0;
        self.next
    }

    /// The next `size` bytes of the open chunk, which must have room for them. The size must be a
    /// multiple of the alignment.
    #[inline]
    pub(super) fn take(&mut self, size: usize) -> NonNull<u8> {
        let start = self.next;
        assert!(size <= self.room, "room was made");
        // SAFETY: by the module's invariant, that many bytes of the chunk lie at `start`.
        (self.next, self.room) = (unsafe { start.add(size) }, self.room - size);
        self.offset += size;
        start
    }

    /// As [`take`](Self::take), if there is room. It leaves `offset` behind, as sized values need none.
    #[inline]
    pub(super) fn try_take(&mut self, size: usize) -> Option<NonNull<u8>> {
        let start = self.next;
        self.room = self.room.checked_sub(size)?;
        // SAFETY: as in `take`.
        self.next = unsafe { start.add(size) };
        Some(start)
    }

    /// Leaves the chunk early if a block like the last would not fit. The end of a chunk costs
    /// about as much as the far pointers of a block that ran over it, and those are slower.
    pub(super) fn expect_block(&mut self, guard: Guard<'_>) {
        if self.offset < Self::ELSEWHERE
            && self.room < (self.offset + self.offset / 4).min(Self::LEFT_OVER)
            && !guard.context.budget.is_limited()
        {
            let _ = self.open_chunk(guard, 1, false);
        }
    }

    /// Makes room for so many bytes, which are expected to come.
    pub(super) fn reserve(&mut self, guard: Guard<'_>, bytes: usize) -> Refusable {
        if bytes <= self.room {
            return Ok(());
        }
        self.open_chunk(guard, bytes.saturating_add(Self::LEFT_OVER), true)
    }

    /// As [`reserve`](Self::reserve), but the open chunk is used up first.
    pub(super) fn reserve_ahead(&mut self, guard: Guard<'_>, bytes: usize) -> Refusable {
        if bytes > self.room.max(self.room_ahead()) {
            let chunk = self.find_chunk(guard, bytes, true)?;
            self.ahead.replace(chunk).inspect(|&smaller| _ = self.chunks[smaller].free(guard));
        }
        Ok(())
    }

    /// The room in the chunk that is opened next, if there is one yet.
    pub(super) fn room_ahead(&self) -> usize {
        self.ahead.and_then(|at| self.chunks.get(at)).map_or(0, |it| it.aligned(self.align).1)
    }

    /// Goes on in a chunk with at least so much room.
    #[inline(never)]
    pub(super) fn open_chunk(&mut self, guard: Guard<'_>, room: usize, is_hint: bool) -> Refusable {
        let fits_ahead = room <= self.room_ahead();
        let open = match self.ahead.take_if(|_| fits_ahead) {
            Some(chunk) => chunk,
            None => self.find_chunk(guard, room, is_hint)?,
        };
        let open = &self.chunks[open];
        self.total += open.size;
        (self.next, self.room) = open.aligned(self.align);
        self.offset = Self::ELSEWHERE;
        Ok(())
    }

    /// A spare or new chunk with at least so much room.
    fn find_chunk(&mut self, guard: Guard<'_>, room: usize, is_hint: bool) -> Refusable<usize> {
        let least = chunk_size_for(room.saturating_add(self.align - 1))?;
        let size = least.max(next_chunk_size(&guard.context.budget, self.total));
        let reserved = self.take_spare(Chunk::RESERVED, least);
        match reserved.or_else(|| self.take_spare(size, size)) {
            Some(chunk) => Ok(chunk),
            None => self.add_chunk(guard, size, is_hint),
        }
    }

    /// So much room in a chunk of its own, which [`free`](Self::free) can take back.
    #[inline(never)]
    pub(super) fn take_alone(
        &mut self,
        guard: Guard<'_>,
        room: usize,
    ) -> Refusable<(NonNull<u8>, Alone)> {
        let size = chunk_size_for(room.saturating_add(self.align - 1))?;
        let chunk = match self.take_spare(size, size) {
            Some(chunk) => chunk,
            None => {
                self.free_spare(guard, size);
                self.add_chunk(guard, size, false)?
            }
        };
        Ok((self.chunks[chunk].aligned(self.align).0, Alone(chunk)))
    }

    /// # Safety
    ///
    /// The chunk must be this arena's, from after the last `clear`, and not be used again.
    pub(super) unsafe fn free(&mut self, guard: Guard<'_>, Alone(chunk): Alone) {
        self.chunks[chunk].free(guard);
        while self.chunks.len() > self.kept && self.chunks.last().is_some_and(|it| it.bytes() == 0)
        {
            self.chunks.pop();
        }
    }

    /// Takes a spare chunk with this key, and at least this size.
    #[inline(never)]
    fn take_spare(&mut self, key: usize, least: usize) -> Option<usize> {
        let kept = self.chunks.get_mut(..self.kept)?;
        let at =
            kept.partition_point(|it| (it.key(), it.is_used) <= (key, false)).checked_sub(1)?;
        let chunk =
            kept.get_mut(at).filter(|it| it.key() == key && !it.is_used && it.size >= least)?;
        chunk.is_used = true;
        Some(at)
    }

    /// Frees spare chunks of at least `bytes` in all, the largest first. Large values seldom have
    /// the sizes of the round before.
    fn free_spare(&mut self, guard: Guard<'_>, mut bytes: usize) {
        for chunk in self.chunks.iter_mut().take(self.kept).rev() {
            if bytes == 0 || chunk.key() <= LARGE {
                return;
            }
            self.kept -= 1;
            if !chunk.is_used {
                bytes = bytes.saturating_sub(chunk.free(guard));
            }
        }
    }

    #[inline(never)]
    fn add_chunk(&mut self, guard: Guard<'_>, size: usize, is_reserved: bool) -> Refusable<usize> {
        let account = guard.account();
        account.grow_by_one(&mut self.chunks)?;
        let (owner, start) = account.allocate(size, || (self.new_chunk)(size - OVERHEAD))?;
        let chunk = Chunk { owner, start, size, is_reserved, is_used: true };
        account.settle(size, chunk.bytes());
        self.chunks.push(chunk);
        Ok(self.chunks.len() - 1)
    }

    /// Takes back all memory, to hand it out again. Returns the size of the chunks that have not
    /// been used since the last call.
    pub(super) fn clear(&mut self) -> usize {
        let spare = self.chunks.iter().filter(|chunk| !chunk.is_used).map(Chunk::bytes).sum();
        self.chunks.retain_mut(|chunk| {
            chunk.is_used = false;
            chunk.bytes() > 0
        });
        self.chunks.sort_unstable_by_key(Chunk::key);
        self.ahead = None;
        (self.kept, self.total, self.room, self.offset) = (self.chunks.len(), 0, 0, 0);
        spare
    }

    pub(super) fn shrink_to_fit(&mut self, guard: Guard<'_>) {
        self.ahead.take().inspect(|&chunk| self.chunks[chunk].is_used = false);
        self.chunks.retain_mut(|chunk| {
            if !chunk.is_used {
                chunk.free(guard);
            }
            chunk.bytes() > 0
        });
        self.kept = 0;
        guard.account().shrink(&mut self.chunks);
    }
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use super::*;
    use crate::storage::hash::Hashing;
    use crate::storage::raw::lock::{Context, WriteLock};

    #[test]
    fn chunks_double_then_follow_the_total_up_to_a_cap() {
        let size = |kib: usize| next_chunk_size(&Budget::new(Budget::UNLIMITED), kib << 10) >> 10;
        assert_eq!([0, 8, 48, 1024, 2048, 9000, 1 << 20].map(size), [4, 8, 32, 64, 128, 512, 1024]);
    }

    #[test]
    fn a_kept_chunk_is_handed_out_once_and_only_if_it_is_large_enough() {
        let context = Context::new(Budget::UNLIMITED, Hashing::fixed(None));
        let (lock, mut arena) = (WriteLock::default(), Arena::new(1, bump_chunk));
        let guard = &lock.guard(&context);
        arena.reserve(guard, 50_000).unwrap();
        let reserved = arena.mark();
        arena.clear();
        let is_reserved = [100_000, 10, 10].map(|room| {
            arena.open_chunk(guard, room, false).unwrap();
            assert!(arena.room >= room);
            arena.mark() == reserved
        });
        assert_eq!(is_reserved, [false, true, false]);
        assert_ne!(arena.take_alone(guard, 20_000).unwrap().0, reserved);
    }

    #[test]
    fn bumpalo_takes_what_is_charged_and_does_not_grow() {
        for room in [1, 448, 449, 4032, 4033, 100_000] {
            let size = chunk_size_for(room).unwrap();
            assert!(size - OVERHEAD >= room);
            let Some((Owner::Bump(bump), _)) = bump_chunk(size - OVERHEAD) else {
                panic!("{room}")
            };
            assert!((size - 32..=size).contains(&bump.allocated_bytes_including_metadata()));
        }
    }
}

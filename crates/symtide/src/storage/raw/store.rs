//! The values of one type by position, in memory that does not move.
//!
//! Positions come in blocks, each with a base address. Sized values lie side by side from there.
//! Sequences lie back to back, and have a [`Span`] each. A sequence that no span can reach is "far",
//! and has a full pointer: it is long or static, or its block began in the previous chunk.
//!
//! Invariant: every position below a `len` or `floor` that a reader loads has its base, and its
//! span, far pointer and digest where it needs them. They name a live value of `ty`, static or in
//! `arena`, which is not written or dropped through `&self`. A writer that may allocate borrows `arena`
//! from its first check to its last write, so that the global allocator cannot write in between.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::any::TypeId;
use core::cell::{Cell, RefCell};
use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::arena::{Arena, LARGE, bump_chunk, typed_chunk};
use super::buffer::Buffer;
use super::incoming::{Incoming, Origin};
use super::key;
use super::kind::{BLOCK, Form, Info, Kind, Raw, Type, Value, footprint};
use super::lock::{Context, Guard, WriteLock};
use super::unwind::{Finally, for_all};
use crate::hint::cold_path;
use crate::storage::budget::{Refusable, array};
use crate::storage::hash::Digest;
use crate::storage::sync::{Apart, AtomicUsize, Item, first_size};

/// While other threads read, `floor` follows `len` in steps of this many, once there are more.
const FLOOR_STEP: usize = if cfg!(loom) { 2 } else { 64 };

/// Up to this many items a column doubles. Then it grows by a quarter, since its spare capacity
/// is a good part of what a symbol costs.
const DOUBLE_BELOW: usize = 1 << 16;

/// An offset in bytes from the block's base in the low half, and a number of items in the high. Or,
/// inverted, a position among the far.
#[derive(Clone, Copy)]
pub(crate) struct Span(i32);

impl Span {
    #[inline(always)]
    fn near(offset: usize, len: usize) -> Option<Self> {
        if offset >> 16 | len >> 15 == 0 { Some(Self((len << 16 | offset) as i32)) } else { None }
    }

    /// The sequence, unless it is far.
    ///
    /// # Safety
    ///
    /// `base` must give the base of the span's block.
    #[inline(always)]
    pub(crate) unsafe fn locate(self, base: impl FnOnce() -> NonNull<u8>) -> Option<Raw> {
        if self.0 < 0 {
            cold_path();
            return None;
        }
        let (offset, len) = (self.0 as u16 as usize, self.0 as u32 as usize >> 16);
        // SAFETY: the offset stays within the chunk of the base.
        Some(Raw { start: unsafe { base().add(offset) }, len })
    }
}

// In this order, a lookup reads no cache line that every insert writes.
#[repr(C)]
pub(crate) struct Store {
    ty: Type,
    /// At most `len`. Readers ask it first, because it is written far less often.
    floor: AtomicUsize,
    /// The columns: of `NonNull<u8>`, `Span`, `Raw` and `Digest`.
    bases: Buffer,
    spans: Buffer,
    far: Buffer,
    digests: Buffer,
    keeps_digests: bool,
    /// As a pointer, this is not in a program whose values have no destructors.
    run_destructors: Option<unsafe fn(&Self, usize)>,
    /// How many positions the columns have room for.
    capacity: Cell<usize>,
    far_len: Cell<usize>,
    tail: Apart<Tail>,
}

/// What every insert writes.
struct Tail {
    len: AtomicUsize,
    bytes_used: AtomicUsize,
    /// A position below this has its base, and room in the columns. A sized value has room in the
    /// open chunk too.
    open_until: Cell<usize>,
    arena: RefCell<Arena>,
}

// SAFETY: the pointers lead to static text, or to values that the store owns and that can be sent.
unsafe impl Send for Store {}

/// A store whose values are known to be `T`s.
pub(crate) struct Values<'a, T: ?Sized>(&'a Store, PhantomData<&'a T>);

impl Values<'_, str> {
    /// Where the text at `position` would be, if those before it in its block had this length.
    #[inline(always)]
    pub(crate) fn likely_address(&self, position: usize, len: usize) -> Option<*const u8> {
        // SAFETY: by the module's invariant.
        let base: NonNull<u8> =
            self.0.has(position).then(|| unsafe { self.0.bases.read(position / BLOCK) })?;
        Some(base.as_ptr().wrapping_add((position % BLOCK).wrapping_mul(len)))
    }
}

impl<'a, T: ?Sized + Kind> Values<'a, T> {
    /// # Safety
    ///
    /// The store must have been made for `T`.
    #[inline(always)]
    pub(crate) unsafe fn new(store: &'a Store) -> Self {
        Self(store, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn get(&self, position: usize) -> Option<&'a T> {
        self.0.has(position).then_some(())?;
        // SAFETY: the store has the position, and its values are `T`s that live for `'a`.
        unsafe { Some(T::from_stored(self.0.locate(position, const { &Info::of::<T>() }))) }
    }
}

impl Store {
    #[inline(always)]
    pub(crate) fn new(ty: Type, keeps_digests: bool) -> Self {
        let info = ty.info();
        let is_owned = info.form == Form::Sized && info.drop.is_some();
        let arena = Arena::new(info.item.align(), if is_owned { typed_chunk } else { bump_chunk });
        Self {
            ty,
            bases: Buffer::new(Layout::new::<Item<NonNull<u8>>>()),
            spans: Buffer::new(Layout::new::<Item<Span>>()),
            floor: AtomicUsize::new(0),
            far: Buffer::new(Layout::new::<Item<Raw>>()),
            digests: Buffer::new(Layout::new::<Item<Digest>>()),
            keeps_digests: keeps_digests || info.form == Form::Sized,
            run_destructors: info.drop.map(|_| Self::run_destructors as _),
            capacity: Cell::new(0),
            far_len: Cell::new(0),
            tail: Apart(Tail {
                len: AtomicUsize::new(0),
                bytes_used: AtomicUsize::new(0),
                open_until: Cell::new(0),
                arena: RefCell::new(arena),
            }),
        }
    }

    #[inline(always)]
    pub(crate) fn ty(&self) -> &Type {
        &self.ty
    }

    #[inline(always)]
    pub(crate) fn values<T: ?Sized + Kind>(&self) -> Option<Values<'_, T>> {
        // SAFETY: the type has just been compared.
        if self.ty.id() == TypeId::of::<T>() { Some(unsafe { Values::new(self) }) } else { None }
    }

    #[inline(always)]
    pub(crate) fn has(&self, position: usize) -> bool {
        position < self.floor.load(Acquire) || {
            cold_path();
            position < self.tail.0.len.load(Acquire)
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.tail.0.len.load(Acquire)
    }

    /// # Safety
    ///
    /// The store must have had the position, and not have been changed through `&mut` since. `info`
    /// must be that of its type; a constant one leaves a few instructions.
    #[inline(always)]
    unsafe fn locate(&self, position: usize, info: &Info) -> Raw {
        // SAFETY: by the module's invariant.
        unsafe {
            if let Form::Sized = info.form {
                let place = position & ((1 << info.block_bits) - 1);
                let base: NonNull<u8> = self.bases.read(position >> info.block_bits);
                return Raw { start: base.add(place * footprint(info.item, 1)), len: 1 };
            }
            let span: Span = self.spans.read(position);
            let near = span.locate(|| self.bases.read(position / BLOCK));
            near.unwrap_or_else(|| self.far.read(!span.0 as usize))
        }
    }

    #[inline(never)]
    pub(crate) fn get(&self, position: usize) -> Option<Value<'_>> {
        self.has(position).then_some(())?;
        // SAFETY: the store has the position, and the value lives as long as `self` is borrowed.
        Some(unsafe { Value::new(&self.ty, self.locate(position, self.ty.info())) })
    }

    /// Fills `into` with the digests that the values from `start` on were pushed with.
    #[inline]
    pub(crate) fn copy_digests(&self, start: usize, into: &mut [Digest]) {
        let has_all = self.len().checked_sub(start).is_some_and(|left| into.len() <= left);
        assert!(self.keeps_digests && has_all, "every position has a digest");
        let first = self.digests.start::<Item<Digest>>().wrapping_add(start);
        for (offset, digest) in into.iter_mut().enumerate() {
            // SAFETY: by the module's invariant.
            *digest = unsafe { (*first.add(offset)).get() };
        }
    }

    pub(crate) fn bytes_used(&self) -> usize {
        self.tail.0.bytes_used.load(Relaxed)
    }

    /// For the writer: how many positions readers are shown without asking for the length.
    #[inline(always)]
    pub(super) fn floor(&self) -> usize {
        self.floor.load(Relaxed)
    }

    /// The columns of spans and bases, and how many positions they cover as long as they do not move.
    #[inline(always)]
    pub(crate) fn columns(&self) -> (usize, *mut Item<Span>, *mut Item<NonNull<u8>>) {
        (self.floor.load(Acquire), self.spans.start(), self.bases.start())
    }
}

/// Writing.
impl Store {
    /// As [`push`](Self::push), if that allocates nothing and so moves no column. Says whether it did.
    #[inline(always)]
    pub(crate) fn push_quickly(
        &self,
        guard: Guard<'_>,
        new: &mut Incoming<'_>,
        digest: Digest,
    ) -> bool {
        let (tail, info, Raw { start, len }) = (&self.tail.0, new.ty.info(), new.raw);
        let (size, arena) = (footprint(info.item, len), &mut *tail.arena.borrow_mut());
        let offset = if matches!(info.form, Form::Sized) { 0 } else { arena.offset };
        let Some(span) = Span::near(offset, len) else { return false };
        let fits = tail.len.load(Relaxed) < tail.open_until.get()
            && size <= arena.room
            && matches!(new.origin, Origin::Borrowed | Origin::Owned)
            && new.ty.id() == self.ty.id();
        if fits {
            // SAFETY: the position is open, and the span leads to the room that is taken.
            unsafe {
                match (info.form, arena.take(size)) {
                    (Form::Text, to) => key::copy(start.as_ptr(), to.as_ptr(), len),
                    (_, to) => to.copy_from_nonoverlapping(start, info.item.size() * len),
                }
                self.publish(guard, new, span, digest);
            }
        }
        fits
    }

    /// Appends the value, or on an error changes nothing that readers see. Runs none of the user's
    /// code. A program that has only text gets no code for other values.
    #[inline(never)]
    pub(crate) fn push<const IS_TEXT: bool>(
        &self,
        guard: Guard<'_>,
        new: &mut Incoming<'_>,
        digest: Digest,
    ) -> Refusable {
        let is_of_type = new.value().ty().id() == self.ty.id()
            && (!IS_TEXT || self.ty.info().form == Form::Text);
        assert!(is_of_type, "a store has values of one type");
        let info = if IS_TEXT { const { &Info::of::<str>() } } else { self.ty.info() };
        let (tail, Raw { start, len }) = (&self.tail.0, new.raw);
        let (position, arena) = (tail.len.load(Relaxed), &mut *tail.arena.borrow_mut());
        if position == self.capacity.get() {
            // A session has one table of text, and many small ones of other types.
            let others = if guard.context.budget.is_limited() { (32, 0) } else { (64, 4096) };
            let steps = if info.form == Form::Text { (256, 0) } else { others };
            self.resize(guard, arena, next_capacity(guard, position, steps, size_of::<Span>()))?;
        }

        let (is_sized, block) = (info.form == Form::Sized, 1 << info.block_bits);
        let (starts_block, size) = (position & (block - 1) == 0, footprint(info.item, len));
        let stays =
            [Origin::Static, Origin::Lent(ptr::from_ref(self).addr())].contains(&new.origin);
        if starts_block && !is_sized && !stays {
            arena.expect_block(guard);
        }
        // Sized values need their whole block in one piece.
        let needed = if starts_block && is_sized { size * block } else { size };
        let is_in_turn =
            !stays && (needed <= arena.room.max(LARGE) || needed <= arena.room_ahead());
        if is_in_turn && needed > arena.room {
            arena.open_chunk(guard, needed, false)?;
        }
        let base = starts_block.then(|| arena.mark());
        let (near, far) =
            (Span::near(arena.offset, len).filter(|_| is_in_turn), self.far_len.get());
        let is_far = near.is_none() && !is_sized;
        if is_far && far == self.far.capacity() {
            self.resize_column(
                guard,
                &self.far,
                next_capacity(guard, far, (BLOCK, 0), size_of::<Raw>()),
            )?;
        }
        let place = match (stays, is_in_turn) {
            (true, _) => start,
            (_, true) => arena.take(size),
            _ => arena.take_alone(guard, size)?.0,
        };

        let mut block_end = tail.open_until.get().max((position | (block - 1)) + 1);
        // SAFETY: the columns have room, and readers have been told of none of these items. A sized
        // value is next in its block, for which room was made, or so large that it is all of it.
        unsafe {
            if !stays {
                place.copy_from_nonoverlapping(start, info.item.size() * len);
            }
            // A sized value's block may have been opened ahead, at this very address.
            if let Some(base) = base {
                self.bases.write(position >> info.block_bits, if is_sized { place } else { base });
            }
            if is_sized && is_in_turn && position >= tail.open_until.get() {
                block_end = self.open_blocks(arena, position, place);
            }
            tail.open_until.set(self.capacity.get().min(block_end));
            if is_far {
                self.far.write(self.far_len.replace(far + 1), Raw { start: place, len });
            }
            self.publish(guard, new, near.unwrap_or(Span(!(far as i32))), digest);
        }
        Ok(())
    }

    /// Gives their bases to the blocks of sized values that fit in the open chunk, after that of
    /// `position`, which lies at `place`. Returns the position at which they end.
    ///
    /// # Safety
    ///
    /// `place` must be the last room that was taken, and `position` the next to be published.
    #[inline]
    unsafe fn open_blocks(&self, arena: &Arena, position: usize, place: NonNull<u8>) -> usize {
        let (size, bits) = (footprint(self.ty.info().item, 1), self.ty.info().block_bits);
        let fitting = (position + 1).saturating_add(arena.room / size) >> bits;
        let end = fitting.min(self.capacity.get().div_ceil(1 << bits));
        for block in (position >> bits) + 1..end {
            // SAFETY: the column has room for the block, and the chunk for all its values.
            unsafe { self.bases.write(block, place.add(((block << bits) - position) * size)) };
        }
        end << bits
    }

    /// Appends a sized value that has yet to be written, if that allocates nothing. Returns its room.
    ///
    /// # Safety
    ///
    /// The store's values must be sized, of this `size`, which is not zero. No other thread may see
    /// the store, and the value must be written before this one reads it.
    #[inline(always)]
    pub(super) unsafe fn push_unwritten(
        &self,
        _: Guard<'_>,
        size: usize,
        digest: Digest,
    ) -> Option<NonNull<u8>> {
        let (tail, position) = (&self.tail.0, self.tail.0.len.load(Relaxed));
        (position < tail.open_until.get()).then_some(())?;
        let place = tail.arena.try_borrow_mut().ok()?.try_take(size)?;
        // SAFETY: the position is open, and a store of sized values keeps digests.
        unsafe { self.digests.write(position, digest) };
        tail.bytes_used.store(tail.bytes_used.load(Relaxed).wrapping_add(size), Relaxed);
        tail.len.store(position + 1, Relaxed);
        self.floor.store(position + 1, Relaxed);
        Some(place)
    }

    /// Takes the value, which has been copied to its place unless it stays, and shows it to readers.
    ///
    /// # Safety
    ///
    /// The value must be of the store's type. The next position must have its base and room in the
    /// columns, and lead to the value with this span.
    #[inline(always)]
    unsafe fn publish(&self, guard: Guard<'_>, new: &mut Incoming<'_>, span: Span, digest: Digest) {
        let (tail, info, position) = (&self.tail.0, new.ty.info(), self.tail.0.len.load(Relaxed));
        new.origin = Origin::Gone;
        // SAFETY: the caller vouches for the room.
        unsafe {
            if !matches!(info.form, Form::Sized) {
                self.spans.write(position, span);
            }
            if self.keeps_digests {
                self.digests.write(position, digest);
            }
        }
        let used = tail.bytes_used.load(Relaxed).wrapping_add(info.item.size() * new.raw.len);
        tail.bytes_used.store(used, Relaxed);
        tail.len.store(position + 1, Release);
        if !guard.has_readers() || position % FLOOR_STEP == 0 || position < first_size(256) {
            self.floor.store(position + 1, Release);
        }
    }

    /// Lends `body` an empty sequence with room for `len` items, in a chunk of its own. The chunk is
    /// freed afterwards, unless the sequence has been pushed.
    pub(crate) fn lend<R>(
        &self,
        (lock, context): (&WriteLock, &Context),
        len: usize,
        body: impl FnOnce(&mut Incoming<'_>) -> R,
    ) -> Refusable<R> {
        let (item, arena) = (self.ty.info().item, &self.tail.0.arena);
        let (size, guard) = (array(item, len)?.size().max(item.align()), lock.guard(context));
        let (start, chunk) = arena.borrow_mut().take_alone(&guard, size)?;
        drop(guard);
        // Declared first, so that the items are dropped before it, and outside the lock.
        let mut loan = Finally(Some(chunk), |chunk: &mut Option<_>| {
            if let Some((chunk, guard)) = chunk.take().map(|chunk| (chunk, lock.guard(context))) {
                // SAFETY: `self` has been borrowed since the loan, and has not taken the items.
                unsafe { arena.borrow_mut().free(&guard, chunk) };
            }
        });
        // SAFETY: the chunk has that room, and outlives the sequence.
        let new = unsafe {
            Incoming::empty(self.ty, start, len, Origin::Lent(ptr::from_ref(self).addr()))
        };
        let settle = |new: &mut Incoming<'_>| _ = loan.0.take_if(|_| new.origin == Origin::Gone);
        Ok(body(&mut Finally(new, settle).0))
    }

    /// Makes room to find `count` values in all, and for so many more bytes of sequences.
    pub(crate) fn reserve(&self, guard: Guard<'_>, count: usize, bytes: usize) -> Refusable {
        let arena = &mut *self.tail.0.arena.borrow_mut();
        if count > self.capacity.get() {
            self.resize(guard, arena, count)?;
        }
        if self.ty.info().form == Form::Sized { Ok(()) } else { arena.reserve(guard, bytes) }
    }

    /// Makes room for the values themselves until there are `count`, if their size is known.
    pub(super) fn reserve_values(&self, guard: Guard<'_>, count: usize) -> Refusable {
        let (info, len) = (self.ty.info(), self.len());
        let block = 1 << info.block_bits;
        if info.form != Form::Sized || count <= len.next_multiple_of(block) {
            return Ok(());
        }
        let values = count.next_multiple_of(block) - len;
        let bytes = values.saturating_mul(footprint(info.item, 1));
        self.tail.0.arena.borrow_mut().reserve_ahead(guard, bytes)
    }

    /// How many positions the columns have room for.
    pub(super) fn capacity(&self, _: Guard<'_>) -> usize {
        self.capacity.get()
    }

    /// Gives the columns room for so many positions, which must be no fewer than there are.
    #[inline(never)]
    fn resize(&self, guard: Guard<'_>, _: &mut Arena, capacity: usize) -> Refusable {
        // If a column is refused, the others may have either size.
        self.capacity.set(self.capacity.get().min(capacity));
        self.tail.0.open_until.set(0);
        let spans = if self.ty.info().form == Form::Sized { 0 } else { capacity };
        self.resize_column(guard, &self.spans, spans)?;
        self.resize_column(guard, &self.digests, if self.keeps_digests { capacity } else { 0 })?;
        self.resize_column(guard, &self.bases, capacity.div_ceil(1 << self.ty.info().block_bits))?;
        self.capacity.set(capacity);
        Ok(())
    }

    /// A column that no other thread sees is reallocated, which can spare the copy. Meanwhile the
    /// store looks empty, in case the global allocator itself reads it.
    #[inline(never)]
    fn resize_column(&self, guard: Guard<'_>, column: &Buffer, capacity: usize) -> Refusable {
        if guard.has_readers() && capacity > column.capacity() {
            let new = guard.successor(column, capacity)?;
            if column.capacity() > 0 {
                // SAFETY: the new allocation is larger, and only this thread writes to the old one.
                unsafe { new.start::<u8>().copy_from(column.start(), column.bytes()) };
            }
            guard.replace(column, new);
        }
        if guard.has_readers() || capacity == column.capacity() {
            return Ok(());
        }
        let len = self.set_len(0);
        let resized = column.reallocate(guard.account(), capacity);
        self.set_len(len);
        resized
    }

    /// For a store that no other thread can see. Returns the length that it had.
    fn set_len(&self, len: usize) -> usize {
        let old = self.tail.0.len.load(Relaxed);
        self.tail.0.len.store(len, Relaxed);
        self.floor.store(len, Relaxed);
        old
    }

    /// Forgets all values, and runs their destructors: all of them, even if one panics.
    pub(crate) fn drop_values(&mut self) {
        let len = self.set_len(0);
        self.tail.0.open_until.set(0);
        self.far_len.set(0);
        // SAFETY: the positions had values, and nothing refers to them any more.
        self.run_destructors.inspect(|run| unsafe { run(self, len) });
    }

    /// # Safety
    ///
    /// The positions below `len` must have values, which are not used again.
    unsafe fn run_destructors(&self, len: usize) {
        let info = self.ty.info();
        let Some(drop) = info.drop else { return };
        let step = if info.form == Form::Sized { 1 << info.block_bits } else { 1 };
        // SAFETY: the caller vouches for the values. A block of sized values is a run of items.
        for_all(0..len.div_ceil(step), |run| unsafe {
            let position = run * step;
            let first = self.locate(position, info);
            drop(Raw { len: first.len * step.min(len - position), ..first });
        });
    }

    /// Takes back the values' memory, and keeps it. Returns how many bytes the values took, and how
    /// many are in chunks that none of them has used.
    pub(crate) fn clear(&mut self) -> (usize, usize) {
        self.drop_values();
        (self.tail.0.bytes_used.swap(0, Relaxed), self.tail.0.arena.get_mut().clear())
    }

    /// If the allocator refuses a smaller column, the larger one still serves.
    pub(crate) fn shrink_to_fit(&mut self, guard: Guard<'_>) {
        let (arena, far_len) = (&mut *self.tail.0.arena.borrow_mut(), self.far_len.get());
        let _ = self.resize(guard, arena, self.tail.0.len.load(Relaxed));
        let _ = self.resize_column(guard, &self.far, far_len);
        arena.shrink_to_fit(guard);
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.drop_values();
    }
}

/// The capacity that follows this one, for items of this size. It is always larger. `first` follows
/// zero, and up to `quick` it quadruples.
fn next_capacity(
    guard: Guard<'_>,
    old: usize,
    (first, quick): (usize, usize),
    size: usize,
) -> usize {
    let extra = match old {
        0 => first_size(first),
        _ if old < quick && !cfg!(loom) => old * 3,
        // Outgrown buffers are kept for readers, so small steps would add up.
        _ if old < DOUBLE_BELOW || guard.has_readers() => old,
        _ => old / 4,
    };
    old + guard.context.budget.fit(extra, old / 4, size).max(1)
}

#[cfg(test)]
#[cfg(all(feature = "std", not(loom)))]
mod tests {
    use super::*;
    use crate::storage::hash::Hashing;

    /// A column is larger than is asked for after one that came later was refused.
    #[test]
    fn a_column_that_other_threads_may_read_is_never_made_smaller() {
        let context = Context { shared: true, ..Context::new(usize::MAX, Hashing::fixed(None)) };
        let (lock, store) = (WriteLock::default(), Store::new(Type::of::<str>(), false));
        let [large, small] = [1000, 10].map(|capacity| {
            store.resize_column(&lock.guard(&context), &store.spans, capacity).unwrap();
            (store.spans.start::<u8>(), store.spans.capacity())
        });
        assert_eq!(small, large);
    }
}

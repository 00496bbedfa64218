//! The values of one type by position, in memory that does not move.
//!
//! Positions come in blocks, each with a base address. Sized values lie side by side from there.
//! Sequences have a [`Span`] each.
//!
//! Invariant: every position below a `len` or `floor` that a reader loads has its base, and its
//! span, far pointer and digest where it needs them. They name a live value of `ty`, static or in
//! `arena`, which is not written or dropped through `&self`. A writer borrows `arena` from its first
//! check to its last write, so no other gets in between, not even from the global allocator.

#![allow(unsafe_code)]

use core::any::TypeId;
use core::cell::{Cell, RefCell};
use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::arena::{Arena, LARGE, bump_chunk, typed_chunk};
use super::column::Column;
use super::incoming::{Incoming, Origin};
use super::kind::{Form, Info, Kind, Raw, Type, Value, footprint};
use super::lock::{Context, WriteGuard, WriteLock};
use super::memory::array;
use super::span::{BLOCK, Bases, Span, Spans};
use super::unwind::{Finally, for_all};
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::budget::Refusal;
use crate::storage::hash::Digest;
use crate::storage::key;
use crate::storage::sync::{Apart, AtomicUsize, first_size};

/// While other threads read, `floor` follows `len` in steps of this many, once there are more.
const FLOOR_STEP: usize = if cfg!(loom) { 2 } else { 64 };

// In this order, a lookup reads no cache line that every insert writes.
#[repr(C)]
pub(crate) struct Store {
    ty: Type,
    bases: Column<NonNull<u8>>,
    spans: Column<Span>,
    /// At most `len`. Readers ask it first, because it is written far less often.
    floor: AtomicUsize,
    far: Column<Raw>,
    digests: Column<Digest>,
    keeps_digests: bool,
    /// How many positions the columns have room for.
    capacity: Cell<usize>,
    far_len: Cell<usize>,
    tail: Apart<Tail>,
}

/// What every insert writes.
struct Tail {
    len: AtomicUsize,
    bytes_used: AtomicUsize,
    /// A position below this has its base, and room in the columns.
    open_until: Cell<usize>,
    arena: RefCell<Arena>,
}

// SAFETY: the pointers lead to static text, or to values that the store owns and that can be sent.
unsafe impl Send for Store {}

/// A store whose values are known to be `T`s.
pub(crate) struct Values<'a, T: ?Sized>(&'a Store, PhantomData<&'a T>);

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
        if !self.0.has(position) {
            return None;
        }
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
            bases: Column::new(),
            spans: Column::new(),
            floor: AtomicUsize::new(0),
            far: Column::new(),
            digests: Column::new(),
            keeps_digests,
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
                let base = self.bases.read(position >> info.block_bits);
                return Raw { start: base.add(place * footprint(info.item, 1)), len: 1 };
            }
            let span = self.spans.read(position);
            if span.is_far() {
                cold_path();
                return self.far.read(span.far_position());
            }
            let (start, len) = span.locate(self.bases.read(position / BLOCK));
            Raw { start, len }
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, position: usize) -> Option<Value<'_>> {
        if self.has(position) {
            // SAFETY: the store has the position, and the value lives as long as `self` is borrowed.
            Some(unsafe { Value::new(&self.ty, self.locate(position, self.ty.info())) })
        } else {
            None
        }
    }

    /// The digest that the value was pushed with, if the store keeps those.
    #[inline]
    pub(crate) fn digest(&self, position: usize) -> Option<Digest> {
        // SAFETY: by the module's invariant.
        (self.keeps_digests && self.has(position)).then(|| unsafe { self.digests.read(position) })
    }

    pub(crate) fn bytes_used(&self) -> usize {
        self.tail.0.bytes_used.load(Relaxed)
    }

    /// How many positions the next two addresses cover, as long as the columns do not move.
    #[inline(always)]
    pub(crate) fn floor(&self) -> usize {
        self.floor.load(Acquire)
    }

    pub(crate) fn spans_and_bases(&self) -> (*mut Spans, *mut Bases) {
        (self.spans.0.start(), self.bases.0.start())
    }

    /// Where the sequence at `position` would be, if those before it in its block had this size.
    #[inline(always)]
    pub(crate) fn likely_address(&self, position: usize, size: usize) -> *const u8 {
        if !self.has(position) {
            return ptr::null();
        }
        // SAFETY: by the module's invariant.
        let base = unsafe { self.bases.read(position >> self.ty.info().block_bits) };
        base.as_ptr().wrapping_add((position % BLOCK).wrapping_mul(size))
    }
}

/// Writing.
impl Store {
    /// As [`push`](Self::push), if that allocates nothing and so moves no column. Says whether it did.
    #[inline(always)]
    pub(crate) fn push_quickly(
        &self,
        guard: &WriteGuard<'_>,
        incoming: &mut Incoming<'_>,
        digest: Digest,
    ) -> bool {
        let (tail, size) = (&self.tail.0, incoming.footprint());
        let (position, arena) = (tail.len.load(Relaxed), &mut *tail.arena.borrow_mut());
        let Some(span) = Span::near(arena.offset(), incoming.len()) else { return false };
        let fits = position < tail.open_until.get()
            && size <= arena.room()
            && matches!(incoming.origin(), Origin::Borrowed | Origin::Owned)
            && incoming.ty().id() == self.ty.id();
        if fits {
            // SAFETY: the position is open, and the span leads to the room that is taken.
            unsafe {
                let (from, to) = (incoming.value().raw().start, arena.take(size));
                match incoming.ty().info().form {
                    Form::Text => key::copy(from.as_ptr(), to.as_ptr(), incoming.len()),
                    _ => to.copy_from_nonoverlapping(from, incoming.size()),
                }
                self.publish(guard, incoming, span, digest);
            }
        }
        fits
    }

    /// Appends the value, or on an error changes nothing that readers see. Runs none of the user's
    /// code.
    pub(crate) fn push(
        &self,
        guard: &WriteGuard<'_>,
        incoming: &mut Incoming<'_>,
        digest: Digest,
    ) -> Result<(), Refusal> {
        assert!(incoming.ty().id() == self.ty.id(), "a store has values of one type");
        let stays = match incoming.origin() {
            Origin::Lent(lender) if lender == ptr::from_ref(self).addr() => true,
            origin => origin == Origin::Static,
        };
        let (tail, info) = (&self.tail.0, self.ty.info());
        let (position, arena) = (tail.len.load(Relaxed), &mut *tail.arena.borrow_mut());
        let (is_sized, block) = (info.form == Form::Sized, 1 << info.block_bits);
        if position == self.capacity.get() {
            // A session has one table of text, and many small ones of other types.
            let (first, quick) = if info.form == Form::Text { (256, 0) } else { (64, 4096) };
            self.resize(
                guard,
                arena,
                Column::<Span>::next_capacity(guard, position, first, quick),
            )?;
        }

        let (starts_block, size) = (position & (block - 1) == 0, incoming.footprint());
        if starts_block && !is_sized && !stays {
            arena.expect_block(guard);
        }
        // Sized values need their whole block in one piece.
        let needed = if starts_block && is_sized { size * block } else { size };
        let is_alone = !stays && needed > arena.room().max(LARGE);
        if !stays && !is_alone && needed > arena.room() {
            arena.open_chunk(guard, needed, false)?;
        }
        let mut base = if starts_block { Some(arena.mark()) } else { None };
        let near = Span::near(arena.offset(), incoming.len()).filter(|_| !stays && !is_alone);
        let far_len = self.far_len.get();
        if near.is_none() && !is_sized && far_len == self.far.0.capacity(guard) {
            let capacity = Column::<Raw>::next_capacity(guard, far_len, BLOCK, 0);
            // SAFETY: so many far pointers are written.
            self.hidden(guard, || unsafe { self.far.resize(guard, far_len, capacity) })?;
        }
        let place = match (stays, is_alone) {
            (true, _) => None,
            (_, true) => Some(arena.take_alone(guard, size)?.0),
            _ => Some(arena.take(size)),
        };
        if is_sized && is_alone {
            base = place;
        }

        tail.open_until.set(self.capacity.get().min((position | (block - 1)) + 1));
        // SAFETY: the columns have room, and readers have been told of none of these items. A sized
        // value is next in its block, for which room was made, or so large that it is all of it.
        unsafe {
            if let Some(base) = base {
                self.bases.write(guard, position >> info.block_bits, base);
            }
            let Raw { start, len } = incoming.value().raw();
            if let Some(place) = place {
                place.copy_from_nonoverlapping(start, incoming.size());
            }
            if near.is_none() && !is_sized {
                self.far.write(guard, far_len, Raw { start: place.unwrap_or(start), len });
                self.far_len.set(far_len + 1);
            }
            self.publish(guard, incoming, near.unwrap_or(Span::far(far_len)), digest);
        }
        Ok(())
    }

    /// Takes the value, which has been copied to its place unless it stays, and shows it to readers.
    ///
    /// # Safety
    ///
    /// The value must be of the store's type. The next position must have its base and room in the
    /// columns, and lead to the value with this span.
    #[inline(always)]
    unsafe fn publish(
        &self,
        guard: &WriteGuard<'_>,
        incoming: &mut Incoming<'_>,
        span: Span,
        digest: Digest,
    ) {
        let (tail, info, size) = (&self.tail.0, incoming.ty().info(), incoming.size());
        let position = tail.len.load(Relaxed);
        incoming.give_up();
        // SAFETY: the caller vouches for all these places.
        unsafe {
            if !matches!(info.form, Form::Sized) {
                self.spans.write(guard, position, span);
            }
            if self.keeps_digests {
                self.digests.write(guard, position, digest);
            }
        }
        tail.bytes_used.store(tail.bytes_used.load(Relaxed).wrapping_add(size), Relaxed);
        tail.len.store(position + 1, Release);
        if !guard.has_readers()
            || position % FLOOR_STEP == 0
            || position < first_size(4 * FLOOR_STEP)
        {
            self.floor.store(position + 1, Release);
        }
    }

    /// Lends `insert` an empty sequence with room for `len` items, in a chunk of its own. The chunk
    /// is freed afterwards, unless the sequence has been pushed.
    pub(crate) fn lend<R>(
        &self,
        lock: &WriteLock,
        context: &Context,
        len: usize,
        insert: impl FnOnce(&mut Incoming<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (item, arena) = (self.ty.info().item, &self.tail.0.arena);
        let size =
            array(item, len).map_err(|it| context.budget.error(it))?.size().max(item.align());
        let (start, chunk) = {
            let guard = lock.guard(context);
            arena.borrow_mut().take_alone(&guard, size).map_err(|it| context.budget.error(it))?
        };
        // Declared first, so that the items are dropped before it, and outside the lock.
        let mut loan = Finally(Some(chunk), |chunk: &mut Option<_>| {
            if let Some(chunk) = chunk.take() {
                let guard = lock.guard(context);
                // SAFETY: `self` has been borrowed since the loan, and has not taken the items.
                unsafe { arena.borrow_mut().free(&guard, chunk) };
            }
        });
        let origin = Origin::Lent(ptr::from_ref(self).addr());
        // SAFETY: the chunk has that room, and outlives the sequence.
        let incoming = unsafe { Incoming::empty(self.ty, start, len, origin) };
        let mut incoming = Finally(incoming, |incoming: &mut Incoming<'_>| {
            loan.0.take_if(|_| incoming.origin() == Origin::Gone);
        });
        insert(&mut incoming.0)
    }

    /// Makes room to find `count` values in all, and for so many more bytes of sequences.
    pub(crate) fn reserve(
        &self,
        guard: &WriteGuard<'_>,
        count: usize,
        bytes: usize,
    ) -> Result<(), Refusal> {
        let arena = &mut *self.tail.0.arena.borrow_mut();
        if count > self.capacity.get() {
            self.resize(guard, arena, count)?;
        }
        if self.ty.info().form == Form::Sized { Ok(()) } else { arena.reserve(guard, bytes) }
    }

    /// Gives the columns room for so many positions, which must be no fewer than there are.
    #[inline(never)]
    fn resize(
        &self,
        guard: &WriteGuard<'_>,
        _: &mut Arena,
        capacity: usize,
    ) -> Result<(), Refusal> {
        let (info, len) = (self.ty.info(), self.tail.0.len.load(Relaxed));
        let blocks = |positions: usize| positions.div_ceil(1 << info.block_bits);
        // If a column is refused, the others may have either size.
        self.capacity.set(self.capacity.get().min(capacity));
        self.tail.0.open_until.set(0);
        // SAFETY: by the module's invariant, so many items are written.
        self.hidden(guard, || unsafe {
            if self.keeps_digests {
                self.digests.resize(guard, len, capacity)?;
            }
            if info.form != Form::Sized {
                self.spans.resize(guard, len, capacity)?;
            }
            self.bases.resize(guard, blocks(len), blocks(capacity))
        })?;
        self.capacity.set(capacity);
        Ok(())
    }

    /// Runs `change`, which may reallocate columns that no other thread sees. Meanwhile the store
    /// looks empty, in case the global allocator itself reads it.
    fn hidden<R>(&self, guard: &WriteGuard<'_>, change: impl FnOnce() -> R) -> R {
        let len = if guard.has_readers() { None } else { Some(self.set_len(0)) };
        let result = change();
        len.map(|len| self.set_len(len));
        result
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
        let (info, len) = (self.ty.info(), self.set_len(0));
        self.tail.0.open_until.set(0);
        self.far_len.set(0);
        let Some(drop) = info.drop else { return };
        let step = if info.form == Form::Sized { 1 << info.block_bits } else { 1 };
        // SAFETY: the positions had values, which nothing refers to any more. A block of sized values
        // is a run of items.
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
    pub(crate) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>) {
        let (arena, far_len) = (&mut *self.tail.0.arena.borrow_mut(), self.far_len.get());
        let _ = self.resize(guard, arena, self.tail.0.len.load(Relaxed));
        // SAFETY: so many far pointers are written.
        let _ = unsafe { self.far.resize(guard, far_len, far_len) };
        arena.shrink_to_fit(guard);
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.drop_values();
    }
}

//! One layer's values of one type, and the protocol that keeps equal values identical.
//!
//! Invariant: a [`Vacancy`] is filled under the guard that it was found under, before the index grows.

#![allow(unsafe_code)]

use core::cell::Cell;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::incoming::Incoming;
use super::index::{Index, Miss, Place, Vacancy, Which};
use super::kind::{Form, Query, Type, Value, footprint};
use super::lock::{Context, Guard, WriteLock};
use super::near::{self, Near, SLOTS};
use super::store::Store;
use crate::error::Error;
use crate::storage::budget::{Refusable, ask_allocator};
use crate::storage::hash::{Digest, Hashed, Hashing};
use crate::storage::stats::TableStats;
use crate::storage::sync::AtomicU32;
use crate::symbol::{MAX_VALUES, Run, Symbol, Tag};

/// A symbol without its type.
pub(crate) type AnySymbol = Symbol<()>;
pub(crate) type Interned<T = ()> = Result<Symbol<T>, Error>;

/// The first value that may be the one. If there is none, the place at which the lookup ended.
/// As a pair, it comes back in two registers.
pub(crate) type Guess = (Option<AnySymbol>, Place);

/// A lookup that found nothing. An equal value would have gone to its place, so while that is vacant
/// the lookup still holds.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub(crate) hashed: Hashed,
    pub(crate) place: Place,
}

impl Gap {
    /// For a lookup that has yet to be made.
    #[inline]
    pub(crate) fn unknown(hashed: Hashed) -> Self {
        Self { hashed, place: Place::UNKNOWN }
    }
}

impl From<Miss> for Gap {
    #[inline]
    fn from(miss: Miss) -> Self {
        Self { hashed: miss.digest.into(), place: Place::new(0, miss) }
    }
}

pub(crate) type New<'a, 'b> = &'a mut Incoming<'b>;
pub(crate) type Insert<'a> = &'a mut dyn FnMut(New<'_, '_>) -> Interned;

/// For somebody who has the addresses of a segment's columns. It is called under the lock: with
/// `true` before they may be freed, and with `false` after any change.
pub(super) type Watch<'a> = &'a dyn Fn(bool);

#[inline(always)]
pub(crate) fn cast<A: ?Sized, B: ?Sized>(symbol: Symbol<A>) -> Symbol<B> {
    Symbol::from_bits(symbol.to_bits())
}

/// A segment, for reading. Writing takes the guard of `lock`, which only an [`OpenSegment`] gets.
// In this order, what a lookup reads shares no cache line with what every insert writes.
#[repr(C)]
pub(crate) struct Segment {
    pub(crate) run: Run,
    /// How many values of this type the layers below have.
    pub(crate) start: usize,
    /// The most values that the index and the columns have held at a reset.
    most_values: usize,
    near: Near,
    /// Whether the last reset met `most_values` values.
    is_largest_round: bool,
    /// No value here has this anchor or a larger one. Only the writer may ask.
    newer_from: Cell<u32>,
    /// On a shared segment, the digest and anchor of the newest value. Set before it can be found.
    newest: [AtomicU32; 2],
    lock: WriteLock,
    pub(super) store: Store,
    pub(crate) index: Index,
}

impl Segment {
    /// How many values can be found.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        let len = self.index.len();
        if self.store.len() <= len { len } else { self.len_during_insert(len) }
    }

    /// The index counts a value a moment after it can be found, and a thread that has found one in
    /// between must see it counted.
    #[cold]
    fn len_during_insert(&self, len: usize) -> usize {
        let [digest, anchor] = self.newest.each_ref().map(|half| half.load(Acquire));
        let shown = self.probe(Hashed { digest: Digest(digest), anchor }, &|at| at == len);
        // If either half was a later value's, the index has counted this one by now.
        self.index.len().max(len + usize::from(shown.is_ok()))
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        let position = index.checked_sub(self.start).filter(|&at| at < self.len())?;
        Some(self.run.symbol(position))
    }

    pub(crate) fn stats(&self) -> TableStats {
        TableStats {
            type_id: self.store.ty().id(),
            type_name: (self.store.ty().info().name)(),
            count: self.len(),
            bytes_used: self.store.bytes_used(),
            bytes_reserved: self.lock.reserved(),
        }
    }

    #[inline]
    pub(super) fn value(&self, symbol: AnySymbol) -> Option<Value<'_>> {
        self.store.get(self.run.offset_of(symbol))
    }

    /// As [`Near::covered`].
    #[inline(always)]
    pub(super) fn covered_anchors(&self) -> u32 {
        self.near.covered()
    }

    /// The first position that may have this value, which is nearly always the right one. Calling
    /// nothing, this keeps the commonest lookup in registers.
    #[inline(always)]
    pub(super) fn first(&self, digest: Digest, anchor: Option<u32>) -> Result<usize, Place> {
        let mut taken = 0;
        if let Some(slots) = anchor.and_then(|anchor| self.near.slots(anchor)) {
            match first_near(slots, digest) {
                Some(settled) => return settled,
                None => taken = SLOTS,
            }
        }
        self.index.first(digest).map_err(|miss| Place::new(taken, miss))
    }

    /// As [`first`](Self::first), with a symbol for the position.
    #[inline(always)]
    pub(super) fn guess(&self, hashed: Hashed) -> Guess {
        match self.first(hashed.digest, Some(hashed.anchor)) {
            Ok(position) => (self.run.checked_symbol(position), Place::UNKNOWN),
            Err(place) => (None, place),
        }
    }

    /// The first position that may have this value and that `accept` takes. `accept` may insert.
    #[inline(never)]
    fn probe(&self, hashed: Hashed, accept: &dyn Fn(usize) -> bool) -> Result<usize, Place> {
        let mut taken = 0;
        // Copies, since `accept` may free the page.
        let slots = self.near.slots(hashed.anchor).map(|[a, b]| [a.load(Acquire), b.load(Acquire)]);
        for &slot in slots.as_ref().map_or(&[][..], |slots| slots) {
            if slot == 0 {
                return Err(Place::new(taken, Miss::new(hashed.digest)));
            }
            if let Some(position) = near::candidate(slot, hashed.digest).filter(|&at| accept(at)) {
                return Ok(position);
            }
            taken += 1;
        }
        self.index.search(hashed.digest, accept).map_err(|miss| Place::new(taken, miss))
    }

    /// The value that `query` matches, among all that may be the one.
    pub(crate) fn search(&self, hashed: Hashed, query: &dyn Query) -> Result<AnySymbol, Place> {
        let accept = |at: usize| self.store.get(at).is_some_and(|stored| query.matches(stored));
        match self.probe(hashed, &accept) {
            Ok(position) => Ok(self.run.symbol(position)),
            // A store that is being reallocated shows no value, so a miss then proves nothing.
            Err(place) => Err(if self.store.has(0) { place } else { Place::NOWHERE }),
        }
    }

    /// Where a lookup would end now, and whether it has any candidates.
    fn ending(&self, hashed: Hashed) -> (Place, bool) {
        let has_candidates = Cell::new(false);
        let ending = self.probe(hashed, &|_| (has_candidates.set(true), false).1);
        (ending.err().unwrap_or(Place::NOWHERE), has_candidates.get())
    }

    /// The positions that belong in the index.
    fn indexed(&self) -> Which {
        if self.near.covered() > 0 { Which::NotNear } else { Which::All }
    }
}

/// The first candidate in an anchor's slots, or the vacant one. None if other values have taken all.
#[inline(always)]
fn first_near(
    [first, second]: &[AtomicU32; SLOTS],
    digest: Digest,
) -> Option<Result<usize, Place>> {
    let look = |taken: usize, slot: &AtomicU32| match slot.load(Acquire) {
        0 => Some(Err(Place::new(taken, Miss::new(digest)))),
        slot => near::candidate(slot, digest).map(Ok),
    };
    look(0, first).or_else(|| look(1, second))
}

/// Fills `digests` with those of the values from `start` on. Text is hashed again, unless that would
/// run the user's code.
pub(super) fn digests_of(store: &Store, hashing: &Hashing, start: usize, digests: &mut [Digest]) {
    let Some(texts) = store.values::<str>().filter(|_| !hashing.is_custom()) else {
        return store.copy_digests(start, digests);
    };
    for (position, digest) in (start..).zip(digests) {
        *digest = hashing.text(texts.get(position).expect("every position has a value"));
    }
}

/// Where a new value will be found.
#[derive(Clone, Copy)]
struct Entrance<'a> {
    vacancy: Vacancy<'a>,
    is_near: bool,
}

/// A segment that takes new values.
pub(crate) struct OpenSegment(Segment);

impl Deref for OpenSegment {
    type Target = Segment;

    #[inline(always)]
    fn deref(&self) -> &Segment {
        &self.0
    }
}

impl OpenSegment {
    #[inline(always)]
    pub(super) fn new(ty: Type, hashing: &Hashing, run: Run, start: usize) -> Self {
        Self(Segment {
            run,
            start,
            most_values: 0,
            near: Near::new(start),
            is_largest_round: false,
            newer_from: Cell::new(1),
            newest: [AtomicU32::new(0), AtomicU32::new(0)],
            lock: WriteLock::default(),
            store: Store::new(ty, ty.info().form != Form::Text || hashing.is_custom()),
            index: Index::new(0),
        })
    }

    /// As [`insert`](Self::insert), if there is no growth or error to be ready for, and no lock to
    /// take unless it `LOCKS`. That is the usual case, and halves its cost. `floor` follows the store's.
    #[inline(always)]
    pub(super) fn try_insert<const LOCKS: bool>(
        &self,
        context: &Context,
        gap: Gap,
        new: New<'_, '_>,
        floor: &AtomicU32,
    ) -> Option<AnySymbol> {
        let guard: Guard<'_> =
            if LOCKS { &self.lock.guard(context) } else { &*self.lock.quick_guard(context)? };
        let has_anchor = new.ty.info().form != Form::Text;
        let position = self.next_position(guard)?;
        let entrance = self.entrance(guard, gap, has_anchor)?;
        let digest = kept_digest(gap.hashed, entrance, has_anchor);
        self.store.push_quickly(guard, new, digest).then_some(())?;
        self.enter(guard, gap.hashed, entrance, position, has_anchor);
        let now = self.store.floor() as u32;
        if !LOCKS || floor.load(Relaxed) != now {
            floor.store(now, Release);
        }
        Some(self.run.symbol(position))
    }

    /// As `try_insert`, for a sized value that has yet to be written. Returns the room for it. So all
    /// types share this code, and each writes its value as a constant number of bytes.
    ///
    /// # Safety
    ///
    /// As for [`Store::push_unwritten`], except that this refuses a shared layer.
    #[inline(always)]
    pub(super) unsafe fn try_insert_unwritten(
        &self,
        context: &Context,
        gap: Gap,
        size: usize,
        floor: &AtomicU32,
    ) -> Option<(AnySymbol, NonNull<u8>)> {
        let guard: Guard<'_> = &*self.lock.quick_guard(context)?;
        let position = self.next_position(guard)?;
        let (symbol, entrance) =
            (self.run.checked_symbol(position)?, self.entrance(guard, gap, true)?);
        let digest = kept_digest(gap.hashed, entrance, true);
        // SAFETY: the caller vouches for the size and the value, and the guard for the threads.
        let room = unsafe { self.store.push_unwritten(guard, size, digest) }?;
        self.enter(guard, gap.hashed, entrance, position, true);
        floor.store(position as u32 + 1, Relaxed);
        Some((symbol, room))
    }

    /// The position of the next value, if the index has room for it and a symbol can name it.
    #[inline(always)]
    fn next_position(&self, guard: Guard<'_>) -> Option<usize> {
        self.index.next_position(guard).filter(|position| self.start + position < MAX_VALUES)
    }

    /// The gap as the place for a new value, if it is still vacant and no page has to be decided on.
    #[inline(always)]
    fn entrance(&self, guard: Guard<'_>, gap: Gap, has_anchor: bool) -> Option<Entrance<'_>> {
        let (Hashed { digest, anchor }, taken) = (gap.hashed, gap.place.taken());
        if has_anchor {
            match self.near.slots(anchor) {
                Some(slots) if taken != SLOTS => {
                    let vacancy = near::vacancy(slots.get(taken)?, digest)?;
                    return Some(Entrance { vacancy, is_near: true });
                }
                Some(_) => {}
                None => self.near.rules_out(guard, anchor, self.index.len()).then_some(())?,
            }
        }
        Some(Entrance { vacancy: self.index.vacancy(gap.place.miss(digest))?, is_near: false })
    }

    /// Adds a value that a lookup missed, unless an equal one has come in since: from another thread,
    /// or from the user's own code on this one. Comparing runs the user's `Eq`, so for that the lock
    /// is released. Text has no anchor, and a program with only text gets no code for pages.
    #[inline(never)]
    pub(super) fn insert<const IS_TEXT: bool>(
        &self,
        context: &Context,
        Gap { hashed, mut place }: Gap,
        new: New<'_, '_>,
        watch: Watch<'_>,
    ) -> Interned {
        loop {
            let guard = self.lock.guard(context);
            let (ending, has_candidates) = self.ending(hashed);
            if ending == place || !has_candidates {
                if !IS_TEXT {
                    self.near.decide(&guard, hashed.anchor, self.index.len());
                }
                watch(!guard.has_readers());
                let added = self.add::<IS_TEXT>(&guard, Gap { hashed, place: ending }, new);
                watch(false);
                return added;
            }
            drop(guard);
            match self.search(hashed, &new.value()) {
                Ok(symbol) => return Ok(symbol),
                Err(later) => place = later,
            }
        }
    }

    #[inline(always)]
    fn add<const IS_TEXT: bool>(
        &self,
        guard: Guard<'_>,
        mut gap: Gap,
        new: New<'_, '_>,
    ) -> Interned {
        let (position, has_anchor) = (self.index.len(), !IS_TEXT);
        if self.start + position == MAX_VALUES {
            return Err(Error::TableFull { type_name: (self.store.ty().info().name)() });
        }
        let refused = |refusal| guard.context.budget.error(refusal);
        if self.index.next_position(guard).is_none() {
            self.reserve_index(guard, self.index.next_capacity(guard)).map_err(refused)?;
            gap.place = self.ending(gap.hashed).0;
        }
        let entrance =
            self.entrance(guard, gap, has_anchor).expect("the lookup was under the lock");
        self.store
            .push::<IS_TEXT>(guard, new, kept_digest(gap.hashed, entrance, has_anchor))
            .map_err(refused)?;
        self.enter(guard, gap.hashed, entrance, position, has_anchor);
        Ok(self.run.symbol(position))
    }

    /// Makes the value that was just pushed to the store findable.
    #[inline(always)]
    fn enter(
        &self,
        guard: Guard<'_>,
        hashed: Hashed,
        entrance: Entrance<'_>,
        position: usize,
        has_anchor: bool,
    ) {
        if guard.has_readers() {
            self.newest[0].store(hashed.digest.0, Release);
            self.newest[1].store(hashed.anchor, Release);
        }
        if has_anchor {
            self.newer_from.set(self.newer_from.get().max(hashed.anchor + 1));
        }
        entrance.vacancy.fill(guard, position);
        self.index.count(guard, position);
        if entrance.is_near {
            self.index.skip(guard);
        }
    }

    fn reserve_index(&self, guard: Guard<'_>, capacity: usize) -> Refusable {
        let all = |at: usize, into: &mut [Digest]| {
            digests_of(&self.store, &guard.context.hashing, at, into)
        };
        self.index.reserve(guard, capacity, (&all, self.indexed()))
    }

    /// As [`Store::lend`].
    pub(super) fn lend(
        &self,
        context: &Context,
        len: usize,
        insert: Insert<'_>,
    ) -> Refusable<Interned> {
        self.store.lend((&self.lock, context), len, insert)
    }

    /// Makes room to find `count` values in all, and for so many more bytes of sequences.
    pub(super) fn reserve(
        &self,
        context: &Context,
        count: usize,
        bytes: usize,
        watch: Watch<'_>,
    ) -> Refusable {
        let (guard, count) = (self.lock.guard(context), count.min(MAX_VALUES));
        watch(!guard.has_readers());
        let reserved = self.store.reserve(&guard, count, bytes);
        watch(false);
        reserved.and_then(|()| self.reserve_index(&guard, count))
    }

    /// Allocates all that can be foreseen until there are `count` values.
    pub(super) fn reserve_values(
        &self,
        context: &Context,
        count: usize,
        watch: Watch<'_>,
    ) -> Refusable {
        let (info, capacity) =
            (self.store.ty().info(), self.store.capacity(&self.lock.guard(context)));
        if count > capacity {
            ask_allocator(least_bytes(self.store.ty(), count - self.len()))?;
            // Many small reservations must not copy the columns each time.
            self.reserve(context, count.max(capacity + capacity / 4), 0, watch)?;
        }
        let guard = &self.lock.guard(context);
        self.reserve_index(guard, count)?;
        self.store.reserve_values(guard, count)?;
        if info.form == Form::Text || context.hashing.is_custom() {
            return Ok(());
        }
        self.near.reserve(guard, count)
    }

    /// Gives the memory of the near slots back, and makes no more. Says whether there was any. The
    /// layer must have a limit, and no other thread may see it.
    pub(super) fn free_near_slots(&self, context: &Context) -> bool {
        let guard = &self.lock.guard(context);
        let had_memory = self.near.has_memory(guard);
        if self.near.covered() > 0 {
            let all = |at: usize, into: &mut [Digest]| {
                digests_of(&self.store, &context.hashing, at, into)
            };
            self.index.enter_skipped(guard, &all);
        }
        self.near.free(guard);
        had_memory
    }

    /// Forgets all values, and runs their destructors. [`clear`](Self::clear) has to follow.
    pub(super) fn drop_values(&mut self, hashing: &Hashing) {
        let Segment { store, index, most_values, is_largest_round, .. } = &mut self.0;
        *is_largest_round = index.len() >= *most_values;
        *most_values = index.len().max(*most_values);
        index.clear(&|at, into| digests_of(store, hashing, at, into));
        store.drop_values();
    }

    /// Starts afresh, with this tag. Returns how much of the memory that is kept the last values did
    /// not need, or more.
    pub(super) fn clear(&mut self, context: &Context, tag: Tag) -> usize {
        let segment = &mut self.0;
        drop(segment.lock.sole_guard(context));
        segment.run = Run::new(tag, segment.start);
        segment.newer_from.set(1);
        let ((used, spare), spare_pages) = (segment.store.clear(), segment.near.clear());
        match self.is_largest_round {
            true => spare + spare_pages,
            false => self.lock.reserved().saturating_sub(used),
        }
    }

    pub(super) fn shrink_to_fit(&mut self, context: &Context) {
        if self.index.len() == 0 {
            context.budget.account().refund(self.lock.reserved());
            self.take(&context.hashing);
            return;
        }
        let which = self.indexed();
        let Segment { store, index, near, lock, most_values, .. } = &mut self.0;
        let guard = lock.sole_guard(context);
        *most_values = 0;
        store.shrink_to_fit(&guard);
        near.shrink_to_fit(&guard);
        let all = |at: usize, into: &mut [Digest]| digests_of(store, &context.hashing, at, into);
        index.shrink_to_fit(&guard, (&all, which));
    }

    /// Moves the values out, with all their memory.
    pub(super) fn take(&mut self, hashing: &Hashing) -> Self {
        core::mem::replace(self, Self::new(*self.store.ty(), hashing, self.run, self.start))
    }

    /// The segment, never to be written to again, and the least anchor that is too large for it.
    pub(super) fn close(self) -> (Segment, u32) {
        let newer_from = self.newer_from.get();
        (self.0, newer_from)
    }

    pub(crate) fn ty(&self) -> Type {
        *self.store.ty()
    }
}

/// The digest that the store keeps. That of text stays whole, for the sieve of a base.
#[inline(always)]
fn kept_digest(hashed: Hashed, entrance: Entrance<'_>, has_anchor: bool) -> Digest {
    if has_anchor { hashed.digest.marked(entrance.is_near) } else { hashed.digest }
}

/// The memory that so many values of this type take at the least: themselves, a digest or span, and
/// a slot.
pub(crate) fn least_bytes(ty: &Type, count: usize) -> usize {
    let value = if ty.info().form == Form::Sized { footprint(ty.info().item, 1) } else { 0 };
    count.saturating_mul(value.saturating_add(2 * size_of::<u32>()))
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::vec::Vec;
    use core::cell::RefCell;

    use super::*;
    use crate::storage::Pending;

    fn text_from(tag: u32, start: usize) -> (OpenSegment, Context) {
        let (context, run) =
            (Context::new(usize::MAX, Hashing::fixed(None)), Run::new(Tag::from_bits(tag), start));
        (OpenSegment::new(Type::of::<str>(), &context.hashing, run, start), context)
    }

    fn intern((segment, context): &(OpenSegment, Context), text: &str) -> Interned {
        let (hashed, floor) = (context.hashing.text(text).into(), AtomicU32::new(0));
        segment.search(hashed, &text.incoming().value()).or_else(|place| {
            let (gap, new) = (Gap { hashed, place }, &mut text.incoming());
            let quick = segment.try_insert::<false>(context, gap, new, &floor);
            quick.map_or_else(|| segment.insert::<true>(context, gap, new, &drop), Ok)
        })
    }

    #[test]
    fn the_last_index_is_given_out_and_the_next_is_an_error() {
        for (tag, texts) in [(1, &["a", "b"][..]), (15, &["a", "b"]), (15, &["b"])] {
            let start = MAX_VALUES - texts.len();
            let both @ (segment, _) = &text_from(tag, start);
            let symbols = Vec::from_iter(texts.iter().map(|text| intern(both, text).unwrap()));
            assert!(symbols.iter().map(|it| it.index()).eq(start..MAX_VALUES));
            let last = *symbols.last().unwrap();
            assert_eq!(intern(both, "c"), Err(Error::TableFull { type_name: "str" }));
            assert_eq!(intern(both, "b"), Ok(last));
            assert_eq!(segment.value(last).unwrap().downcast(), Some("b"));
            assert_eq!(segment.symbol_at(MAX_VALUES), None);
            assert!(segment.value(Symbol::new(Tag::from_bits(tag - 1), 0)).is_none());
        }
    }

    #[test]
    fn a_watcher_is_told_before_columns_move_and_after() {
        let ((segment, context), told) = (text_from(1, 0), RefCell::new(Vec::new()));
        let watch = &|is_moving| told.borrow_mut().push((is_moving, segment.lock.reserved() > 0));
        segment.reserve(&context, 100, 0, watch).unwrap();
        assert_eq!(told.take(), [(true, false), (false, true)]);
        segment
            .insert::<true>(&context, Miss::new(Digest(0)).into(), &mut "a".incoming(), watch)
            .unwrap();
        assert_eq!(told.take(), [(true, true), (false, true)]);
    }

    #[test]
    fn a_value_that_is_stored_but_not_yet_in_the_index_is_not_counted() {
        let both @ (segment, context) = &text_from(1, 0);
        ["a", "b"].iter().for_each(|text| _ = intern(both, text).unwrap());
        segment
            .store
            .push::<true>(&segment.lock.guard(context), &mut "c".incoming(), Digest(0))
            .unwrap();
        assert_eq!((segment.len(), segment.symbol_at(2)), (2, None));
    }

    #[test]
    #[should_panic = "a store has values of one type"]
    fn a_segment_gives_and_takes_no_value_of_another_type() {
        let (both @ (segment, context), bytes) = (&text_from(1, 0), &b"a"[..]);
        assert_eq!(segment.value(intern(both, "a").unwrap()).unwrap().downcast::<[u8]>(), None);
        let hashed = context.hashing.text("a").into();
        let place = segment.search(hashed, &bytes.incoming().value()).unwrap_err();
        let _ =
            segment.insert::<true>(context, Gap { hashed, place }, &mut bytes.incoming(), &drop);
    }
}

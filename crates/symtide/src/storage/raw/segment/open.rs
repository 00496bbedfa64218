//! A segment that takes new values, and the protocol that keeps equal values identical.
//!
//! Invariant: a [`Vacancy`] is filled under the guard that it was found under, before the index grows.

#![allow(unsafe_code)]

use core::cell::Cell;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, Release};

use super::{AnySymbol, Gap, Insert, Interned, New, Segment, digests_of};
use crate::error::Error;
use crate::storage::budget::{Refusable, ask_allocator};
use crate::storage::hash::{Digest, Hashed, Hashing};
use crate::storage::raw::index::{Index, Vacancy};
use crate::storage::raw::kind::{Form, Type, footprint};
use crate::storage::raw::lock::{Context, Guard, WriteLock};
use crate::storage::raw::near::{self, Near, SLOTS};
use crate::storage::raw::store::Store;
use crate::storage::sync::AtomicU32;
use crate::symbol::{MAX_VALUES, Run, Tag};

/// For somebody who has the addresses of a segment's columns. It is called under the lock: with
/// `true` before they may be freed, and with `false` after any change.
type Watch<'a> = &'a dyn Fn(bool);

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
    pub(in crate::storage::raw) fn new(
        ty: Type,
        hashing: &Hashing,
        run: Run,
        start: usize,
    ) -> Self {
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
    pub(in crate::storage::raw) fn try_insert<const LOCKS: bool>(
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
    pub(in crate::storage::raw) unsafe fn try_insert_unwritten(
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
    pub(in crate::storage::raw) fn insert<const IS_TEXT: bool>(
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
    pub(in crate::storage::raw) fn lend(
        &self,
        context: &Context,
        len: usize,
        insert: Insert<'_>,
    ) -> Refusable<Interned> {
        self.store.lend((&self.lock, context), len, insert)
    }

    /// Makes room to find `count` values in all, and for so many more bytes of sequences.
    pub(in crate::storage::raw) fn reserve(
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
    pub(in crate::storage::raw) fn reserve_values(
        &self,
        context: &Context,
        count: usize,
        watch: Watch<'_>,
    ) -> Refusable {
        let (info, capacity) =
            (self.store.ty().info(), self.store.capacity(&self.lock.guard(context)));
        if count > capacity {
            ask_allocator(least_bytes(self.store.ty(), count.saturating_sub(self.len())))?;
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
    pub(in crate::storage::raw) fn free_near_slots(&self, context: &Context) -> bool {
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
    pub(in crate::storage::raw) fn drop_values(&mut self, hashing: &Hashing) {
        let Segment { store, index, most_values, is_largest_round, .. } = &mut self.0;
        *is_largest_round = index.len() >= *most_values;
        *most_values = index.len().max(*most_values);
        index.clear(&|at, into| digests_of(store, hashing, at, into));
        store.drop_values();
    }

    /// Starts afresh, with this tag. Returns how much of the memory that is kept the last values did
    /// not need, or more.
    pub(in crate::storage::raw) fn clear(&mut self, context: &Context, tag: Tag) -> usize {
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

    pub(in crate::storage::raw) fn shrink_to_fit(&mut self, context: &Context) {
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
    pub(in crate::storage::raw) fn take(&mut self, hashing: &Hashing) -> Self {
        core::mem::replace(self, Self::new(*self.store.ty(), hashing, self.run, self.start))
    }

    /// The segment, never to be written to again, and the least anchor that is too large for it.
    pub(in crate::storage::raw) fn close(self) -> (Segment, u32) {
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
    use crate::storage::{Miss, Pending};
    use crate::symbol::Symbol;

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

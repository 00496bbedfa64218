//! One layer's values of one type, and the protocol that keeps equal values identical.

use core::ops::Deref;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::budget::Refusable;
use super::hash::{Digest, Hashing};
use super::raw::incoming::Incoming;
use super::raw::index::{Index, Miss};
use super::raw::kind::{Form, Kind, Query, Type};
use super::raw::lock::{Context, Guard, WriteLock};
use super::raw::store::Store;
use super::stats::TableStats;
use super::sync::AtomicU32;
use crate::error::Error;
use crate::symbol::{MAX_VALUES, Run, Symbol, Tag};

/// A symbol without its type.
pub(crate) type AnySymbol = Symbol<()>;
pub(super) type Found<T = ()> = Result<Symbol<T>, Miss>;
pub(super) type Interned<T = ()> = Result<Symbol<T>, Error>;

pub(super) type New<'a, 'b> = &'a mut Incoming<'b>;
pub(super) type Insert<'a> = &'a mut dyn FnMut(New<'_, '_>) -> Interned;

/// For somebody who has the addresses of a segment's columns. It is called under the lock: with
/// `true` before they may be freed, and with `false` after any change.
pub(super) type Watch<'a> = &'a dyn Fn(bool);

#[inline(always)]
pub(super) fn cast<A: ?Sized, B: ?Sized>(symbol: Symbol<A>) -> Symbol<B> {
    Symbol::from_bits(symbol.to_bits())
}

/// A segment, for reading. Writing takes the guard of `lock`, which only an [`OpenSegment`] gets.
// In this order, `run` shares no cache line with what every insert writes.
#[repr(C)]
pub(crate) struct Segment {
    pub(super) run: Run,
    /// How many values of this type the layers below have.
    pub(super) start: usize,
    /// The most values that the index and the columns have held at a reset.
    most_values: usize,
    pub(super) store: Store,
    pub(super) index: Index,
    /// On a shared segment, the digest of the newest value. Set before that enters the index.
    newest: AtomicU32,
    lock: WriteLock,
}

impl Segment {
    /// How many values can be found. The index counts a value a moment after it shows it, and a
    /// thread that has found one in between must see it counted.
    pub(super) fn len(&self) -> usize {
        let len = self.index.len();
        if !self.store.has(len) {
            return len;
        }
        let shown = self.index.search(Digest(self.newest.load(Acquire)), &|at| at == len);
        // If the digest was a later value's, the index has counted this one by now.
        self.index.len().max(len + usize::from(shown.is_ok()))
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        let position = index.checked_sub(self.start).filter(|&at| at < self.len())?;
        Some(self.run.symbol(position))
    }

    pub(super) fn stats(&self) -> TableStats {
        TableStats {
            type_id: self.store.ty().id(),
            type_name: (self.store.ty().info().name)(),
            count: self.len(),
            bytes_used: self.store.bytes_used(),
            bytes_reserved: self.lock.reserved(),
        }
    }

    #[inline(always)]
    pub(super) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Option<&T> {
        self.store.values()?.get(self.run.offset_of(symbol))
    }

    /// As [`find`](Self::find), in one copy for all callers.
    #[cold]
    pub(super) fn search(&self, digest: Digest, query: &dyn Query) -> Found {
        self.found(self.index.search(digest, &|at| self.accepts(at, query)))
    }

    #[inline(never)]
    fn accepts(&self, position: usize, query: &dyn Query) -> bool {
        self.store.get(position).is_some_and(|stored| query.matches(stored))
    }

    #[inline(always)]
    pub(super) fn find(&self, digest: Digest, query: &dyn Query) -> Found {
        let accept = |at: usize| self.store.get(at).is_some_and(|stored| query.matches(stored));
        self.found(self.index.find(digest, accept))
    }

    /// A store that is being reallocated shows no value, so a miss then proves nothing.
    #[inline(always)]
    fn found(&self, position: Result<usize, Miss>) -> Found {
        let checked = |miss: Miss| if self.store.has(0) { miss } else { Miss::new(miss.digest) };
        position.map(|at| self.run.symbol(at)).map_err(checked)
    }
}

/// Fills `digests` with those of the values from `start` on. Text is hashed again, unless that would
/// run the user's code.
pub(super) fn digests_of(store: &Store, hashing: &Hashing, start: usize, digests: &mut [Digest]) {
    let texts = store.values::<str>().filter(|_| !hashing.is_custom());
    for (position, digest) in (start..).zip(digests) {
        let found = match &texts {
            Some(texts) => texts.get(position).map(|text| hashing.text(text)),
            None => store.digest(position),
        };
        *digest = found.expect("every position in the index has a value");
    }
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
        let store = Store::new(ty, ty.info().form != Form::Text || hashing.is_custom());
        let (index, newest, lock) = (Index::new(0), AtomicU32::new(0), WriteLock::default());
        Self(Segment { run, start, most_values: 0, store, index, newest, lock })
    }

    /// As [`insert`](Self::insert), if there is no growth or error to be ready for, and no lock to
    /// take unless it `LOCKS`. That is the usual case, and halves its cost. `floor` follows the store's.
    #[inline(always)]
    pub(super) fn try_insert<const LOCKS: bool>(
        &self,
        context: &Context,
        miss: Miss,
        new: New<'_, '_>,
        floor: Option<&AtomicU32>,
    ) -> Option<AnySymbol> {
        let guard: Guard<'_> =
            if LOCKS { &self.lock.guard(context) } else { &*self.lock.quick_guard(context)? };
        let fits = self.index.can_fill(guard, miss) && self.start + self.index.len() < MAX_VALUES;
        (fits && self.store.push_quickly(guard, new, miss.digest)).then_some(())?;
        let now = self.store.columns().0 as u32;
        if let Some(floor) = floor.filter(|floor| !LOCKS || floor.load(Relaxed) != now) {
            floor.store(now, Release);
        }
        Some(self.enter(guard, miss))
    }

    /// Adds a value that `find` missed, unless an equal one has come in since: from another thread,
    /// or from the user's own code on this one. Comparing runs the user's `Eq`, so for that the lock
    /// is released.
    #[inline(never)]
    pub(super) fn insert(
        &self,
        context: &Context,
        mut miss: Miss,
        new: New<'_, '_>,
        watch: Watch<'_>,
    ) -> Interned {
        loop {
            let (guard, digest) = (self.lock.guard(context), miss.digest);
            let (ending, has_candidates) = self.index.ending(digest);
            if ending == miss || !has_candidates {
                watch(!guard.has_readers());
                let added = self.add(&guard, ending, new);
                watch(false);
                return added;
            }
            drop(guard);
            match self.search(digest, &new.value()) {
                Ok(symbol) => return Ok(symbol),
                Err(later) => miss = later,
            }
        }
    }

    fn add(&self, guard: Guard<'_>, mut miss: Miss, new: New<'_, '_>) -> Interned {
        if self.start + self.index.len() == MAX_VALUES {
            return Err(Error::TableFull { type_name: (self.store.ty().info().name)() });
        }
        let refused = |refusal| guard.context.budget.error(refusal);
        if !self.index.can_fill(guard, miss) {
            self.reserve_index(guard, self.index.next_capacity(guard)).map_err(refused)?;
            miss = self.index.ending(miss.digest).0;
        }
        self.store.push(guard, new, miss.digest).map_err(refused)?;
        Ok(self.enter(guard, miss))
    }

    /// Makes the value that was just pushed to the store findable.
    #[inline(always)]
    fn enter(&self, guard: Guard<'_>, miss: Miss) -> AnySymbol {
        if guard.has_readers() {
            self.newest.store(miss.digest.0, Release);
        }
        self.run.symbol(self.index.fill(guard, miss))
    }

    fn reserve_index(&self, guard: Guard<'_>, capacity: usize) -> Refusable {
        let hashing = &guard.context.hashing;
        self.index.reserve(guard, capacity, &|at, into| digests_of(&self.store, hashing, at, into))
    }

    /// As [`Store::lend`].
    pub(super) fn lend(&self, context: &Context, len: usize, insert: Insert<'_>) -> Interned {
        self.store
            .lend((&self.lock, context), len, insert)
            .map_err(|it| context.budget.error(it))?
    }

    /// Makes room to find `count` values in all, and for so many more bytes, as far as there is any.
    pub(super) fn reserve(&self, context: &Context, count: usize, bytes: usize, watch: Watch<'_>) {
        let (guard, count) = (self.lock.guard(context), count.min(MAX_VALUES));
        watch(!guard.has_readers());
        let _ = self
            .store
            .reserve(&guard, count, bytes)
            .and_then(|()| self.reserve_index(&guard, count));
        watch(false);
    }

    /// Forgets all values, and runs their destructors. [`clear`](Self::clear) has to follow.
    pub(super) fn drop_values(&mut self) {
        self.0.store.drop_values();
    }

    /// Starts afresh, with this tag. Returns how much of the memory that is kept the last values did
    /// not need, or more.
    pub(super) fn clear(&mut self, context: &Context, tag: Tag) -> usize {
        let (len, segment) = (self.index.len(), &mut self.0);
        drop(segment.lock.sole_guard(context));
        segment.index.clear();
        segment.run = Run::new(tag, segment.start);
        let (used, spare) = segment.store.clear();
        segment.most_values = segment.most_values.max(len);
        if len == self.most_values { spare } else { self.lock.reserved().saturating_sub(used) }
    }

    pub(super) fn shrink_to_fit(&mut self, context: &Context) {
        if self.index.len() == 0 {
            context.budget.account().refund(self.lock.reserved());
            self.take(&context.hashing);
            return;
        }
        let Segment { store, index, lock, most_values, .. } = &mut self.0;
        let guard = lock.sole_guard(context);
        *most_values = 0;
        store.shrink_to_fit(&guard);
        index.shrink_to_fit(&guard, &|at, into| digests_of(store, &context.hashing, at, into));
    }

    /// Moves the values out, with all their memory.
    pub(super) fn take(&mut self, hashing: &Hashing) -> Self {
        core::mem::replace(self, Self::new(*self.store.ty(), hashing, self.run, self.start))
    }

    /// The segment, never to be written to again.
    pub(super) fn close(self) -> Segment {
        self.0
    }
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
        let found = segment.find(context.hashing.text(text), &text.incoming().value());
        found.or_else(|miss| {
            let quick = segment.try_insert::<false>(context, miss, &mut text.incoming(), None);
            quick.map_or_else(|| segment.insert(context, miss, &mut text.incoming(), &drop), Ok)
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
            assert_eq!(segment.resolve(cast(last)), Some("b"));
            assert_eq!(segment.symbol_at(MAX_VALUES), None);
            assert_eq!(segment.resolve::<str>(Symbol::new(Tag::from_bits(tag - 1), 0)), None);
        }
    }

    #[test]
    fn a_watcher_is_told_before_columns_move_and_after() {
        let ((segment, context), told) = (text_from(1, 0), RefCell::new(Vec::new()));
        let watch = &|is_moving| told.borrow_mut().push((is_moving, segment.lock.reserved() > 0));
        segment.reserve(&context, 100, 0, watch);
        assert_eq!(told.take(), [(true, false), (false, true)]);
        segment.insert(&context, Miss::new(Digest(0)), &mut "a".incoming(), watch).unwrap();
        assert_eq!(told.take(), [(true, true), (false, true)]);
    }

    #[test]
    fn a_value_that_is_stored_but_not_yet_in_the_index_is_not_counted() {
        let both @ (segment, context) = &text_from(1, 0);
        ["a", "b"].iter().for_each(|text| _ = intern(both, text).unwrap());
        segment.store.push(&segment.lock.guard(context), &mut "c".incoming(), Digest(0)).unwrap();
        assert_eq!((segment.len(), segment.symbol_at(2)), (2, None));
    }

    #[test]
    #[should_panic = "a store has values of one type"]
    fn a_segment_gives_and_takes_no_value_of_another_type() {
        let (both @ (segment, context), bytes) = (&text_from(1, 0), &b"a"[..]);
        assert_eq!(segment.resolve::<[u8]>(cast(intern(both, "a").unwrap())), None);
        let miss = segment.find(context.hashing.text("a"), &bytes.incoming().value()).unwrap_err();
        let _ = segment.insert(context, miss, &mut bytes.incoming(), &drop);
    }
}

//! One layer's values of one type, and the protocol that keeps equal values identical.

use core::ops::Deref;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::hash::{Digest, Hashing};
use super::raw::incoming::Incoming;
use super::raw::index::{Index, Miss, Vacancy};
use super::raw::kind::{Form, Kind, Query, Type};
use super::raw::lock::{Context, WriteGuard, WriteLock};
use super::raw::store::Store;
use super::stats::TableStats;
use super::sync::AtomicU32;
use crate::error::Error;
use crate::symbol::{MAX_VALUES, Run, Symbol, Tag};

/// A symbol without its type.
pub(crate) type AnySymbol = Symbol<()>;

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
        let is_shown =
            self.index.search(Digest(self.newest.load(Acquire)), &|at| at == len).is_ok();
        // If the digest was a later value's, the index has counted this one by now.
        self.index.len().max(len + usize::from(is_shown))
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
    pub(super) fn search(&self, digest: Digest, query: &dyn Query) -> Result<AnySymbol, Miss> {
        let accept = |at: usize| self.store.get(at).is_some_and(|stored| query.matches(stored));
        self.index.search(digest, &accept).map(|position| self.run.symbol(position))
    }

    #[inline(always)]
    pub(super) fn find(
        &self,
        digest: Digest,
        query: &(impl ?Sized + Query),
    ) -> Result<AnySymbol, Miss> {
        let accept = |at: usize| self.store.get(at).is_some_and(|stored| query.matches(stored));
        self.index.find(digest, accept).map(|position| self.run.symbol(position))
    }

    /// Fills `digests` with those of the values from `start` on. Text is hashed again, unless that
    /// would run the user's code.
    pub(super) fn digests(&self, hashing: &Hashing, start: usize, digests: &mut [Digest]) {
        digests_of(&self.store, hashing, start, digests);
    }
}

fn digests_of(store: &Store, hashing: &Hashing, start: usize, digests: &mut [Digest]) {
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
    pub(super) fn new(ty: Type, hashing: &Hashing, tag: Tag, start: usize) -> Self {
        let store = Store::new(ty, ty.info().form != Form::Text || hashing.is_custom());
        let (index, newest, lock) = (Index::default(), AtomicU32::new(0), WriteLock::default());
        Self(Segment {
            run: Run::new(tag, start),
            start,
            most_values: 0,
            store,
            index,
            newest,
            lock,
        })
    }

    /// Adds a value that `find` missed, if that takes no lock, growth or error to be ready for.
    /// That is the usual case, and halves its cost.
    #[inline(always)]
    pub(super) fn insert_quickly(
        &self,
        context: &Context,
        digest: Digest,
        miss: Miss,
        incoming: &mut Incoming<'_>,
    ) -> Option<AnySymbol> {
        self.add_quickly(&self.lock.quick_guard(context)?, digest, miss, incoming)
    }

    #[inline(always)]
    fn add_quickly(
        &self,
        guard: &WriteGuard<'_>,
        digest: Digest,
        miss: Miss,
        incoming: &mut Incoming<'_>,
    ) -> Option<AnySymbol> {
        let vacancy = self.index.vacancy_at(guard, miss)?;
        if self.is_full() || !self.store.push_quickly(guard, incoming, digest) {
            return None;
        }
        Some(self.enter(guard, digest, vacancy))
    }

    /// Adds a value that `find` missed, unless an equal one has come in since: from another
    /// thread, or from the user's own code on this one. Comparing runs the user's `Eq`, so for that
    /// the lock is released.
    #[inline(never)]
    pub(super) fn insert(
        &self,
        context: &Context,
        digest: Digest,
        mut miss: Miss,
        incoming: &mut Incoming<'_>,
        watcher: &dyn Watcher,
    ) -> Result<AnySymbol, Error> {
        loop {
            let guard = self.lock.guard(context);
            if let Some(symbol) = self.add_quickly(&guard, digest, miss, incoming) {
                watcher.after(&guard);
                return Ok(symbol);
            }
            if self.index.still_lacks(&guard, digest, miss) {
                watcher.before(&guard);
                let added = self.add(&guard, &context.hashing, digest, incoming);
                watcher.after(&guard);
                return added;
            }
            drop(guard);
            match self.search(digest, &incoming.value()) {
                Ok(symbol) => return Ok(symbol),
                Err(later) => miss = later,
            }
        }
    }

    #[inline(never)]
    fn add(
        &self,
        guard: &WriteGuard<'_>,
        hashing: &Hashing,
        digest: Digest,
        incoming: &mut Incoming<'_>,
    ) -> Result<AnySymbol, Error> {
        if self.is_full() {
            return Err(Error::TableFull { type_name: (self.store.ty().info().name)() });
        }
        let room = self.index.reserve_one(guard, &|start, into| self.digests(hashing, start, into));
        let pushed = room.and_then(|()| self.store.push(guard, incoming, digest));
        pushed.map_err(|refusal| guard.budget().error(refusal))?;
        Ok(self.enter(guard, digest, self.index.vacancy_for(guard, digest)))
    }

    /// Makes the value that was just pushed to the store findable.
    #[inline(always)]
    fn enter(&self, guard: &WriteGuard<'_>, digest: Digest, vacancy: Vacancy) -> AnySymbol {
        if guard.has_readers() {
            self.newest.store(digest.0, Release);
        }
        self.run.symbol(self.index.fill(guard, vacancy, digest))
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.start + self.index.len() == MAX_VALUES
    }

    /// As [`Store::lend`].
    pub(super) fn lend(
        &self,
        context: &Context,
        len: usize,
        insert: impl FnOnce(&mut Incoming<'_>) -> Result<AnySymbol, Error>,
    ) -> Result<AnySymbol, Error> {
        self.store.lend(&self.lock, context, len, insert)
    }

    /// Makes room to find `count` values in all, and for so many more bytes, as far as there is any.
    pub(super) fn reserve(
        &self,
        context: &Context,
        count: usize,
        bytes: usize,
        watcher: &dyn Watcher,
    ) {
        let (guard, count) = (self.lock.guard(context), count.min(MAX_VALUES));
        let all = |start: usize, into: &mut [Digest]| self.digests(&context.hashing, start, into);
        watcher.before(&guard);
        let _ = self
            .store
            .reserve(&guard, count, 0)
            .and_then(|()| self.index.reserve(&guard, count, &all));
        let _ = self.store.reserve(&guard, 0, bytes);
        watcher.after(&guard);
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
        index
            .shrink_to_fit(&guard, &|start, into| digests_of(store, &context.hashing, start, into));
    }

    /// Moves the values out, with all their memory.
    pub(super) fn take(&mut self, hashing: &Hashing) -> Self {
        let mut empty = Self::new(*self.store.ty(), hashing, Tag::KEYWORD, self.start);
        empty.0.run = self.run;
        core::mem::replace(self, empty)
    }

    /// The segment, never to be written to again.
    pub(super) fn close(self) -> Segment {
        self.0
    }
}

/// Somebody who has the addresses of a segment's columns. Its calls are made under the lock.
pub(super) trait Watcher {
    /// The columns are about to move.
    fn before(&self, _: &WriteGuard<'_>) {}

    /// The segment may have changed.
    fn after(&self, _: &WriteGuard<'_>) {}
}

impl Watcher for () {}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::storage::Pending;
    use crate::storage::budget::Budget;

    fn intern(segment: &OpenSegment, context: &Context, text: &str) -> Result<AnySymbol, Error> {
        let (digest, incoming) = (context.hashing.text(text), &mut text.incoming());
        let found = segment.find(digest, &incoming.value());
        found.or_else(|miss| segment.insert(context, digest, miss, incoming, &()))
    }

    #[test]
    fn the_last_index_is_given_out_and_the_next_is_an_error() {
        let context = &Context::new(Budget::UNLIMITED, Hashing::fixed(None));
        for tag in [1, 15].map(Tag::from_bits) {
            let segment =
                &OpenSegment::new(Type::of::<str>(), &context.hashing, tag, MAX_VALUES - 2);
            let symbols = ["a", "b"].map(|text| intern(segment, context, text).unwrap());
            assert_eq!(symbols.map(Symbol::index), [MAX_VALUES - 2, MAX_VALUES - 1]);
            assert_eq!(intern(segment, context, "c"), Err(Error::TableFull { type_name: "str" }));
            assert_eq!(intern(segment, context, "b"), Ok(symbols[1]));
            assert_eq!(segment.resolve::<str>(cast(symbols[1])), Some("b"));
            assert_eq!(segment.symbol_at(MAX_VALUES), None);
            assert!(
                segment.resolve::<str>(Symbol::new(Tag::from_bits(tag.bits() - 1), 0)).is_none()
            );
        }
    }

    #[test]
    fn a_value_that_is_stored_but_not_yet_in_the_index_is_not_counted() {
        let context = &Context::new(Budget::UNLIMITED, Hashing::fixed(None));
        let segment = &OpenSegment::new(Type::of::<str>(), &context.hashing, Tag::next(), 0);
        ["a", "b"].iter().for_each(|text| _ = intern(segment, context, text).unwrap());
        segment.store.push(&segment.lock.guard(context), &mut "c".incoming(), Digest(0)).unwrap();
        assert_eq!((segment.len(), segment.symbol_at(2)), (2, None));
    }

    #[test]
    #[should_panic = "a store has values of one type"]
    fn a_segment_gives_and_takes_no_value_of_another_type() {
        let context = &Context::new(Budget::UNLIMITED, Hashing::fixed(None));
        let segment = &OpenSegment::new(Type::of::<str>(), &context.hashing, Tag::next(), 0);
        let (symbol, bytes) = (intern(segment, context, "a").unwrap(), &b"a"[..]);
        let (digest, mut incoming) = (context.hashing.text("a"), bytes.incoming());
        assert!(segment.store.get(symbol.index()).unwrap().downcast::<[u8]>().is_none());
        assert!(segment.store.values::<[u8]>().is_none());
        let miss = segment.find(digest, &incoming.value()).unwrap_err();
        let _ = segment.insert(context, digest, miss, &mut incoming, &());
    }
}

//! One layer's values of one type, and the protocol that keeps equal values identical.

use alloc::sync::Arc;
use core::any::{TypeId, type_name};
use core::cell::Cell;
use core::mem;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::base::Base;
use super::filter::Filter;
use super::frozen_table::{AnyFrozenTable, FrozenTable};
use super::kind::{Kind, Pending, Store};
use super::lock::{Context, WriteGuard, WriteLock};
use super::raw::column::Column;
use super::raw::index::{Index, Miss, Vacancy};
use super::raw::shared::FrozenSegment;
use super::raw::type_map::TypeMap;
use super::sync::{Apart, AtomicU32};
use crate::error::Error;
use crate::storage::TableStats;
use crate::storage::budget::Account;
use crate::storage::hash::{Digest, Hashing};
use crate::symbol::Tag;
use crate::symbol::{MAX_VALUES, Run, Symbol};

pub(crate) struct Segment<T: ?Sized + Kind> {
    pub(super) store: T::Store,
    pub(super) index: Index,
    /// The digest of each value, unless the kind is rehashed.
    digests: Column<Digest, 32>,
    /// On a shared segment, the digest of the newest value. Set before that enters the index.
    newest: AtomicU32,
    pub(super) run: Apart<Run>,
    /// How many values of this type the layers below have.
    start: usize,
    /// Written only with the write guard.
    bytes_used: AtomicUsize,
    /// The most values that the index and the columns have held at a reset.
    most_values: usize,
    /// Set while the allocator may run in the middle of a change. Used only with the write guard.
    is_growing: Cell<bool>,
    pub(super) lock: WriteLock,
}

impl<T: ?Sized + Kind> Segment<T> {
    #[inline(always)]
    pub(super) fn new(tag: Tag, start: usize) -> Self {
        Self {
            store: T::Store::default(),
            index: Index::default(),
            digests: Column::default(),
            newest: AtomicU32::new(0),
            run: Apart(Run::new(tag, start)),
            start,
            bytes_used: AtomicUsize::new(0),
            most_values: 0,
            is_growing: Cell::new(false),
            lock: WriteLock::default(),
        }
    }

    /// The index that the next value will get.
    pub(crate) fn end(&self) -> usize {
        self.start + self.len()
    }

    /// How many values can be found. The index counts a value a moment after it shows it, and a
    /// thread that has found one in between must see it counted.
    #[inline]
    fn len(&self) -> usize {
        let len = self.index.len();
        if self.store.get(len).is_some() { self.len_during_insert(len) } else { len }
    }

    #[cold]
    fn len_during_insert(&self, position: usize) -> usize {
        let digest = Digest(self.newest.load(Acquire));
        let is_shown = self.index.find(digest, &|at| at == position).is_ok();
        // If the digest was a later value's, the index has counted this one by now.
        self.index.len().max(position + usize::from(is_shown))
    }

    #[inline(always)]
    pub(crate) fn resolve(&self, symbol: Symbol<T>) -> Option<&T> {
        self.store.get(self.run.0.offset_of(symbol))
    }

    pub(crate) fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        (self.start..self.end()).contains(&index).then(|| self.run.0.symbol(index - self.start))
    }

    #[inline(always)]
    pub(crate) fn find(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Result<Symbol<T>, Miss> {
        self.find_from(digest, self.index.first(digest)?, matches)
    }

    /// The rest of a lookup whose first candidate is known.
    #[inline(always)]
    pub(super) fn find_from(
        &self,
        digest: Digest,
        first: usize,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Result<Symbol<T>, Miss> {
        if self.store.get(first).is_some_and(matches) {
            return Ok(self.run.0.symbol(first));
        }
        self.find_other(digest, first, matches)
    }

    /// The value that a lookup of this digest compares first.
    #[inline(always)]
    pub(crate) fn candidate(&self, digest: Digest) -> Option<(Symbol<T>, &T)> {
        self.entry(self.index.first(digest).ok()?)
    }

    /// As [`candidate`](Self::candidate), in fewer instructions, but missing a few.
    #[inline(always)]
    pub(super) fn guess(&self, digest: Digest) -> Option<(Symbol<T>, &T)> {
        self.entry(self.index.guess(digest)?)
    }

    #[inline(always)]
    fn entry(&self, position: usize) -> Option<(Symbol<T>, &T)> {
        let value = self.store.get(position)?;
        Some((self.run.0.symbol(position), value))
    }

    /// Starts to fetch the part of the index that a lookup of this digest reads first.
    #[inline(always)]
    pub(crate) fn prefetch(&self, digest: Digest) {
        self.index.prefetch(digest);
    }

    #[cold]
    #[inline(never)]
    fn find_other(
        &self,
        digest: Digest,
        first: usize,
        matches: impl Fn(&T) -> bool,
    ) -> Result<Symbol<T>, Miss> {
        let accept = |at: usize| at != first && self.store.get(at).is_some_and(&matches);
        self.index.find(digest, &accept).map(|position| self.run.0.symbol(position))
    }

    /// Adds a value that `find` missed, unless an equal one has come in since: from another
    /// thread, or from the user's own code on this one.
    #[inline(always)]
    pub(super) fn insert(
        &self,
        context: &Context,
        digest: Digest,
        miss: Miss,
        mut pending: impl Pending<T>,
    ) -> Result<Symbol<T>, Error> {
        if let Some(guard) = self.lock.local_guard(context) {
            if let Some(symbol) = self.insert_quickly(&guard, context, digest, miss, &mut pending) {
                return Ok(symbol);
            }
        }
        self.insert_carefully(context, digest, miss, pending)
    }

    /// The usual case has no growth or error to be ready for, which halves its cost.
    #[inline(always)]
    fn insert_quickly(
        &self,
        guard: &WriteGuard<'_>,
        Context { hashing, .. }: &Context,
        digest: Digest,
        miss: Miss,
        pending: &mut impl Pending<T>,
    ) -> Option<Symbol<T>> {
        let size = size_of_val(pending.value());
        let vacancy = self.index.vacancy_at(guard, miss)?;
        if !self.is_full()
            && !self.is_growing.get()
            && (T::is_rehashed(hashing) || self.digests.has_room(guard))
            && pending.push_quickly(&self.store, guard)
        {
            return Some(self.enter(guard, hashing, digest, vacancy, size));
        }
        None
    }

    /// Comparing runs the user's `Eq`, so for that the lock is released.
    #[inline(never)]
    fn insert_carefully(
        &self,
        context: &Context,
        digest: Digest,
        mut miss: Miss,
        mut pending: impl Pending<T>,
    ) -> Result<Symbol<T>, Error> {
        loop {
            let guard = self.lock.guard(context);
            if let Some(symbol) = self.insert_quickly(&guard, context, digest, miss, &mut pending) {
                return Ok(symbol);
            }
            if self.index.still_lacks(&guard, digest, miss) {
                let size = size_of_val(pending.value());
                let _growing = self.growing(&guard);
                self.reserve_one(&guard, &context.hashing)?;
                pending.push(&self.store, &guard)?;
                let vacancy = self.index.vacancy_for(&guard, digest);
                return Ok(self.enter(&guard, &context.hashing, digest, vacancy, size));
            }
            guard.unlock();
            match self.find_again(digest, pending.value()) {
                Ok(symbol) => return Ok(symbol),
                Err(later) => miss = later,
            }
        }
    }

    /// Until the result is dropped, refuses the inserts of a global allocator that uses the
    /// session. They could add the same value, or take the room that was made.
    fn growing(&self, _: &WriteGuard<'_>) -> impl Drop + use<'_, T> {
        struct Growing<'a>(&'a Cell<bool>);

        impl Drop for Growing<'_> {
            fn drop(&mut self) {
                self.0.set(false);
            }
        }

        assert!(!self.is_growing.replace(true), "the allocator interned into a table as it grew");
        Growing(&self.is_growing)
    }

    /// Makes the value that was just pushed to the store findable.
    #[inline(always)]
    fn enter(
        &self,
        guard: &WriteGuard<'_>,
        hashing: &Hashing,
        digest: Digest,
        vacancy: Vacancy,
        size: usize,
    ) -> Symbol<T> {
        if !T::is_rehashed(hashing) {
            self.digests.push(guard, digest);
        }
        if guard.has_readers() {
            self.newest.store(digest.0, Release);
        }
        self.bytes_used.store(self.bytes_used.load(Relaxed).wrapping_add(size), Relaxed);
        self.run.0.symbol(self.index.fill(guard, vacancy, digest))
    }

    #[cold]
    fn find_again(&self, digest: Digest, value: &T) -> Result<Symbol<T>, Miss> {
        self.find(digest, |stored| stored == value)
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.start + self.index.len() == MAX_VALUES
    }

    pub(super) fn stats(&self) -> TableStats {
        TableStats {
            type_id: TypeId::of::<T>(),
            type_name: type_name::<T>(),
            count: self.len(),
            bytes_used: self.bytes_used.load(Relaxed),
            bytes_reserved: self.lock.reserved(),
        }
    }

    /// The symbols and values in order, with their digests.
    pub(super) fn entries<'a>(
        &'a self,
        hashing: &'a Hashing,
    ) -> impl ExactSizeIterator<Item = (Symbol<T>, &'a T, Digest)> {
        let digest_of = digest_of::<T>(&self.store, &self.digests, hashing);
        (0..self.index.len()).map(move |position| {
            let (symbol, value) = self.entry(position).expect("every position has a value");
            (symbol, value, digest_of(position))
        })
    }

    /// A filter of the values so far, counted among the segment's memory.
    pub(super) fn filter(&mut self, context: &Context) -> Filter {
        let digest_of = digest_of::<T>(&self.store, &self.digests, &context.hashing);
        Filter::new(&self.lock.sole_guard(context), (0..self.index.len()).map(digest_of))
    }

    /// Makes room for one more value everywhere but in the store.
    #[inline(always)]
    fn reserve_one(&self, guard: &WriteGuard<'_>, hashing: &Hashing) -> Result<(), Error> {
        if self.is_full() {
            return Err(Error::TableFull { type_name: type_name::<T>() });
        }
        if !T::is_rehashed(hashing) {
            self.digests.reserve_one(guard)?;
        }
        self.index.reserve_one(guard, digest_of::<T>(&self.store, &self.digests, hashing))
    }

    /// Makes room for `count` values in all, but for the values themselves.
    pub(super) fn reserve(
        &self,
        guard: &WriteGuard<'_>,
        hashing: &Hashing,
        count: usize,
    ) -> Result<(), Error> {
        let _growing = self.growing(guard);
        if !T::is_rehashed(hashing) {
            self.digests.reserve(guard, count)?;
        }
        self.store.reserve(guard, count)?;
        self.index.reserve(guard, count, digest_of::<T>(&self.store, &self.digests, hashing))
    }
}

#[inline]
fn digest_of<T: ?Sized + Kind>(
    store: &T::Store,
    digests: &Column<Digest, 32>,
    hashing: &Hashing,
) -> impl Fn(usize) -> Digest {
    let is_rehashed = T::is_rehashed(hashing);
    move |position| {
        let digest = match is_rehashed {
            true => store.get(position).map(|value| value.digest(hashing)),
            false => digests.get(position),
        };
        digest.expect("every position in the index has a value")
    }
}

/// What can be done to a segment without knowing its type.
pub(crate) trait AnySegment: Send {
    fn stats(&self) -> TableStats;

    /// Forgets all values. Later ones get symbols with this tag. Returns how much of the
    /// memory that is kept those values did not need, or more.
    fn clear(&mut self, context: &Context, tag: Tag) -> usize;

    fn drop_cleared(&mut self);

    fn shrink_to_fit(&mut self, context: &Context);

    /// Moves the values on top of those of `below`, as a table in `tables`. The filter is charged
    /// to the segment's `context`, and the rest to `unlimited`.
    fn freeze(
        &mut self,
        context: &Context,
        unlimited: &Context,
        below: Option<&Base>,
        tables: &TypeMap<dyn AnyFrozenTable>,
    );
}

impl<T: ?Sized + Kind> AnySegment for Segment<T> {
    fn stats(&self) -> TableStats {
        self.stats()
    }

    fn clear(&mut self, context: &Context, tag: Tag) -> usize {
        let (len, spare) = (self.index.len(), self.store.spare_bytes());
        let guard = self.lock.sole_guard(context);
        self.index.clear(&guard);
        self.digests.clear(&guard);
        self.store.clear(&guard);
        self.run.0 = Run::new(tag, self.start);
        guard.unlock();
        let used = mem::take(self.bytes_used.get_mut());
        self.most_values = self.most_values.max(len);
        if len == self.most_values { spare } else { self.lock.reserved().saturating_sub(used) }
    }

    fn freeze(
        &mut self,
        context: &Context,
        unlimited: &Context,
        below: Option<&Base>,
        tables: &TypeMap<dyn AnyFrozenTable>,
    ) {
        let segment = FrozenSegment::new(mem::replace(self, Self::new(Tag::KEYWORD, 0)), context);
        let table = FrozenTable::new(below.and_then(Base::table), Arc::new(segment), unlimited);
        table.add_to(tables, unlimited);
    }

    fn drop_cleared(&mut self) {
        self.store.drop_cleared();
    }

    fn shrink_to_fit(&mut self, context: &Context) {
        if self.index.len() == 0 {
            context.budget.refund(self.lock.reserved());
            *self = Self { run: self.run, ..Self::new(Tag::KEYWORD, self.start) };
            return;
        }
        let guard = self.lock.sole_guard(context);
        self.most_values = 0;
        self.store.shrink_to_fit(&guard);
        self.digests.shrink_to_fit(&guard);
        self.index
            .shrink_to_fit(&guard, digest_of::<T>(&self.store, &self.digests, &context.hashing));
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::storage::budget::Budget;

    #[test]
    fn the_last_index_is_given_out_and_the_next_is_an_error() {
        let context = Context::new(Budget::UNLIMITED, Hashing::new(None));
        for tag in [1, 15].map(Tag::from_bits) {
            let segment = Segment::<str>::new(tag, MAX_VALUES - 2);
            let intern = |text: &str| {
                let digest = text.digest(&context.hashing);
                let found = segment.find(digest, |stored| stored == text);
                found.or_else(|miss| segment.insert(&context, digest, miss, text))
            };
            let symbols = ["a", "b"].map(|text| intern(text).unwrap());
            assert_eq!(symbols.map(Symbol::index), [MAX_VALUES - 2, MAX_VALUES - 1]);
            assert_eq!(intern("c"), Err(Error::TableFull { type_name: "str" }));
            assert_eq!(intern("b"), Ok(symbols[1]));
            assert_eq!(segment.resolve(symbols[1]), Some("b"));
            assert_eq!(segment.symbol_at(MAX_VALUES), None);
            assert_eq!(segment.resolve(Symbol::new(Tag::from_bits(tag.bits() - 1), 0)), None);
        }
    }

    #[test]
    fn a_value_that_is_stored_but_not_yet_in_the_index_is_not_counted() {
        let context = Context::new(Budget::UNLIMITED, Hashing::new(None));
        let segment = Segment::<str>::new(Tag::next(), 0);
        for text in ["a", "b"] {
            segment.insert(&context, Digest(0), Miss::default(), text).unwrap();
        }
        Pending::<str>::push(&mut "c", &segment.store, &segment.lock.guard(&context)).unwrap();
        assert_eq!((segment.end(), segment.symbol_at(2)), (2, None));
    }
}

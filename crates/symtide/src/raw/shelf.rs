//! One layer's values of one type, and the protocol that keeps equal values identical.

use core::any::{TypeId, type_name};
use core::hash::Hash;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::column::Column;
use super::index::Index;
use super::pen::{Context, Desk, Pen};
use crate::budget::Account;
use crate::error::Error;
use crate::hash::{Digest, Hashing};
use crate::stats::TableStats;
use crate::symbol::{MAX_VALUES, Run, Symbol};
use crate::tag::Tag;

/// A type that can be interned, and how it is kept.
pub(crate) trait Kind: Hash + Eq + Send + Sync + 'static {
    type Store: Store<Self>;

    #[inline]
    fn digest(&self, hashing: &Hashing) -> Digest {
        hashing.value(self)
    }

    /// Whether `digest` runs none of the user's code, so that growth may call it.
    #[inline]
    fn is_rehashed(_: &Hashing) -> bool {
        false
    }
}

/// Values by position.
pub(crate) trait Store<T: ?Sized>: Default + Send + 'static {
    fn get(&self, position: usize) -> Option<&T>;

    /// Forgets all values and keeps their memory. Runs no destructor.
    fn clear(&mut self, pen: &Pen<'_>);

    /// Runs the destructors of the values that `clear` forgot.
    fn drop_cleared(&mut self) {}

    fn shrink_to_fit(&mut self, pen: &Pen<'_>);
}

/// A value on its way into a store.
pub(crate) trait Pending<T: ?Sized + Kind> {
    fn value(&self) -> &T;

    /// Appends the value, or on an error changes nothing that readers see. Runs none of the
    /// user's code.
    fn push(&mut self, store: &T::Store, pen: &Pen<'_>) -> Result<(), Error>;
}

/// A lookup that failed, and how many values it is known to have covered.
#[derive(Clone, Copy, Default)]
pub(crate) struct Miss {
    seen: usize,
}

pub(crate) struct Shelf<T: ?Sized + Kind> {
    pub(super) store: T::Store,
    pub(super) index: Index,
    /// The digest of each value, unless the kind is rehashed.
    digests: Column<Digest, 32>,
    run: Run,
    /// How many values of this type the layers below have.
    start: usize,
    /// Written only with the pen.
    bytes_used: AtomicUsize,
    pub(super) desk: Desk,
}

impl<T: ?Sized + Kind> Shelf<T> {
    pub(super) fn new(tag: Tag, start: usize) -> Self {
        Self {
            store: T::Store::default(),
            index: Index::default(),
            digests: Column::default(),
            run: Run::new(tag, start),
            start,
            bytes_used: AtomicUsize::new(0),
            desk: Desk::default(),
        }
    }

    /// The index that the next value will get.
    pub(crate) fn end(&self) -> usize {
        self.start + self.index.len()
    }

    #[inline]
    pub(crate) fn resolve(&self, symbol: Symbol<T>) -> Option<&T> {
        self.store.get(self.run.offset_of(symbol))
    }

    pub(crate) fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        (self.start..self.end()).contains(&index).then(|| self.run.symbol(index - self.start))
    }

    #[inline]
    pub(crate) fn find(
        &self,
        digest: Digest,
        mut matches: impl FnMut(&T) -> bool,
    ) -> Result<Symbol<T>, Miss> {
        let seen = self.index.len();
        let found = self.index.find(digest, |at| self.store.get(at).is_some_and(&mut matches));
        found.map(|position| self.run.symbol(position)).ok_or(Miss { seen })
    }

    /// Adds a value that `find` missed, unless an equal one has come in since: from another
    /// thread, or from the user's own code on this one. Comparing runs the user's `Eq`, so for
    /// that the pen is put down.
    #[inline]
    pub(super) fn insert(
        &self,
        context: &Context,
        digest: Digest,
        mut miss: Miss,
        pending: &mut impl Pending<T>,
    ) -> Result<Symbol<T>, Error> {
        let size = size_of_val(pending.value());
        loop {
            let pen = self.desk.pen(context);
            let position = self.index.len();
            if position == miss.seen || !self.has_candidate(digest, miss) {
                self.reserve_one(&pen, &context.hashing)?;
                pending.push(&self.store, &pen)?;
                if !T::is_rehashed(&context.hashing) {
                    self.digests.push(&pen, digest);
                }
                self.index.push(&pen, digest);
                self.bytes_used.store(self.bytes_used.load(Relaxed).saturating_add(size), Relaxed);
                return Ok(self.run.symbol(position));
            }
            drop(pen);
            match self.find_again(digest, pending.value()) {
                Ok(symbol) => return Ok(symbol),
                Err(later) => miss = later,
            }
        }
    }

    #[inline(never)]
    fn has_candidate(&self, digest: Digest, miss: Miss) -> bool {
        self.index.find(digest, |position| position >= miss.seen).is_some()
    }

    #[cold]
    fn find_again(&self, digest: Digest, value: &T) -> Result<Symbol<T>, Miss> {
        self.find(digest, |stored| stored == value)
    }

    /// Makes room for one more value everywhere but in the store.
    #[inline]
    pub(super) fn reserve_one(&self, pen: &Pen<'_>, hashing: &Hashing) -> Result<(), Error> {
        if self.end() == MAX_VALUES {
            return Err(Error::TableFull { type_name: type_name::<T>() });
        }
        if !T::is_rehashed(hashing) {
            self.digests.reserve_one(pen)?;
        }
        self.index.reserve_one(pen, digest_of::<T>(&self.store, &self.digests, hashing))
    }

    /// Makes room for `count` values in all, everywhere but in the store.
    pub(super) fn reserve(
        &self,
        pen: &Pen<'_>,
        hashing: &Hashing,
        count: usize,
    ) -> Result<(), Error> {
        if !T::is_rehashed(hashing) {
            self.digests.reserve(pen, count)?;
        }
        self.index.reserve(pen, count, digest_of::<T>(&self.store, &self.digests, hashing))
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

/// What can be done to a shelf without knowing its type.
pub(crate) trait AnyShelf: Send {
    fn stats(&self) -> TableStats;

    /// Forgets all values. Later ones get symbols with this tag.
    fn clear(&mut self, context: &Context, tag: Tag);

    fn drop_cleared(&mut self);

    fn shrink_to_fit(&mut self, context: &Context);
}

impl<T: ?Sized + Kind> AnyShelf for Shelf<T> {
    fn stats(&self) -> TableStats {
        TableStats {
            type_id: TypeId::of::<T>(),
            type_name: type_name::<T>(),
            count: self.index.len(),
            bytes_used: self.bytes_used.load(Relaxed),
            bytes_reserved: self.desk.reserved(),
        }
    }

    fn clear(&mut self, context: &Context, tag: Tag) {
        let pen = self.desk.sole_pen(context);
        self.index.clear(&pen);
        self.digests.clear(&pen);
        self.store.clear(&pen);
        self.run = Run::new(tag, self.start);
        *self.bytes_used.get_mut() = 0;
    }

    fn drop_cleared(&mut self) {
        self.store.drop_cleared();
    }

    fn shrink_to_fit(&mut self, context: &Context) {
        if self.index.len() == 0 {
            context.budget.refund(self.desk.reserved());
            *self = Self { run: self.run, ..Self::new(Tag::KEYWORD, self.start) };
            return;
        }
        let pen = self.desk.sole_pen(context);
        self.store.shrink_to_fit(&pen);
        self.digests.shrink_to_fit(&pen);
        self.index
            .shrink_to_fit(&pen, digest_of::<T>(&self.store, &self.digests, &context.hashing));
    }
}

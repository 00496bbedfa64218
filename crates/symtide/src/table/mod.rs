//! [`Table`], the handle to all values of one type, and its iterator.

mod collect;
mod equivalent;
mod intern;
mod iter;
mod sets;

use core::fmt;
use core::marker::PhantomData;

pub use self::iter::Iter;
use crate::error::{Error, or_panic};
use crate::session::Resolver;
use crate::session::Session;
use crate::storage::TableStats;
use crate::symbol::Symbol;
use crate::value::Internable;

/// A session's values of type `T`, with every operation on them.
///
/// The handle is free to make and to copy. On a fork it covers the base's values too.
///
/// ```
/// let session = symtide::Session::new();
/// let pairs = session.table::<(u8, u8)>();
/// let pair = pairs.try_intern((1, 2))?;
/// assert_eq!(pairs.get(&(1, 2)), Some(pair));
/// assert_eq!(pairs.get(&(2, 1)), None);
/// assert_eq!(pairs.iter().collect::<Vec<_>>(), [(pair, &(1, 2))]);
/// # Ok::<(), symtide::Error>(())
/// ```
///
/// # Limits
///
/// There is no room for a new value at the session's memory limit, when the allocator refuses, or
/// when the table has 2^28 values. Then `intern` panics, and `try_intern` returns an [`Error`].
pub struct Table<'s, T: ?Sized, S = Session> {
    session: &'s S,
    values: PhantomData<fn(&T) -> &T>,
}

impl<'s, T: ?Sized + Internable, S: Resolver> Table<'s, T, S> {
    #[inline]
    pub(crate) fn new(session: &'s S) -> Self {
        Self { session, values: PhantomData }
    }

    /// The symbol of `value`, if it has been interned. Never inserts.
    #[inline]
    #[must_use]
    pub fn get(&self, value: &T) -> Option<Symbol<T>> {
        self.session.layer().get(value)
    }

    /// The value that `symbol` names.
    ///
    /// # Panics
    ///
    /// Where [`try_resolve`](Self::try_resolve) fails.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn resolve(&self, symbol: Symbol<T>) -> &'s T {
        or_panic(self.try_resolve(symbol))
    }

    /// The value that `symbol` names.
    ///
    /// # Errors
    ///
    /// If the symbol is foreign or stale.
    #[inline]
    pub fn try_resolve(&self, symbol: Symbol<T>) -> Result<&'s T, Error> {
        self.session.layer().resolve(symbol)
    }

    /// The symbol whose [`index`](Symbol::index) this is, if there is one.
    #[must_use]
    pub fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        self.session.layer().symbol_at(index)
    }

    /// The value whose symbol has this [`index`](Symbol::index), if there is one. An index has no
    /// tag, so nothing checks that it came from this session.
    ///
    /// ```
    /// let session = symtide::Session::new();
    /// let index = session.intern("len").index();
    /// assert_eq!(session.table::<str>().value_at(index), Some("len"));
    /// assert_eq!(session.table::<str>().value_at(index + 1), None);
    /// ```
    #[inline]
    #[must_use]
    pub fn value_at(&self, index: usize) -> Option<&'s T> {
        self.try_resolve(self.symbol_at(index)?).ok()
    }

    /// The number of values, which is also the next index.
    #[must_use]
    pub fn len(&self) -> usize {
        self.session.layer().len::<T>()
    }

    /// Whether there are no values.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The symbols and values that the table has now, by index. Interning may go on meanwhile.
    pub fn iter(&self) -> Iter<'s, T, S> {
        Iter::new(*self)
    }

    /// The table's count and memory.
    #[must_use]
    pub fn stats(&self) -> TableStats {
        self.session.layer().table_stats::<T>()
    }
}

impl<T: ?Sized, S> Clone for Table<'_, T, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, S> Copy for Table<'_, T, S> {}

impl<T: ?Sized + Internable + fmt::Debug, S: Resolver> fmt::Debug for Table<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

//! [`Table`], the handle to all values of one type, and its iterator.

mod collect;
mod equivalent;
mod intern;
mod iter;
mod reserve;
mod sets;

use core::fmt;

pub use self::iter::Iter;
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::session::Resolver;
use crate::session::Session;
use crate::storage::{Pin, Stored, TableStats, Typed};
use crate::symbol::Symbol;

/// A handle to all of a session's values of type `T`.
///
/// A session keeps a separate *table* for each type of value. [`Session::table`] gives the handle,
/// which allocates nothing and is `Copy`. Use it to intern, look up, count and iterate. For a
/// [fork](crate::FrozenSession::fork), it also covers the values that the fork inherited.
///
/// Text is in `table::<str>()`. The tables of `&str` and `String` are separate from that one, and
/// give other symbols.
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
/// # Speed
///
/// - In a hot loop, keep the handle. It has found the type's storage already, which the session's
///   own methods do in each call.
/// - Derive `Hash` for a node that holds symbols, and do not hash a cached digest in their place.
///   A large table first looks for a node beside its newest child, which it learns from the numbers
///   that `Hash` writes. Only the default hasher does that.
/// - If you know how many values will come, call [`reserve`](Self::reserve).
///
/// # Limits
///
/// There is no room for a new value in three cases:
///
/// - the session has reached its [memory limit](crate::Builder::memory_limit);
/// - the allocator has no memory left;
/// - the table has 2^28 values.
///
/// Then `intern` panics, and `try_intern` returns an [`Error`]. The session stays usable.
pub struct Table<'s, T: ?Sized, S = Session> {
    session: &'s S,
    pin: Pin<'s, T>,
}

impl<'s, T: ?Sized + Internable, S: Resolver> Table<'s, T, S> {
    #[inline]
    pub(crate) fn new(session: &'s S) -> Self {
        Self { session, pin: session.layer().pin() }
    }

    #[inline(always)]
    fn stored(&self) -> Stored<'s, T> {
        Stored::pinned(self.pin, || self.session.layer())
    }

    #[inline(always)]
    fn values(&self) -> Typed<'s, T> {
        Typed::new(self.session.layer(), self.stored())
    }

    /// The symbol of `value`, if it has been interned. Never inserts.
    #[inline]
    #[must_use]
    pub fn get(&self, value: &T) -> Option<Symbol<T>> {
        self.values().get(value)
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
    /// [Usually](crate#what-tags-catch), if the symbol is from another session or from
    /// before a reset. So `Ok` does not prove that the symbol belongs here.
    #[inline]
    pub fn try_resolve(&self, symbol: Symbol<T>) -> Result<&'s T, Error> {
        self.stored().resolve(symbol)
    }

    /// The symbol whose [`index`](Symbol::index) this is, if there is one.
    #[inline]
    #[must_use]
    pub fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        Some(self.stored().entry_at(index)?.0)
    }

    /// The value whose symbol has this [`index`](Symbol::index), if there is one. An index is a
    /// plain number, so nothing checks that it came from this session.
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
        Some(self.stored().entry_at(index)?.1)
    }

    /// The number of values. It is also the index that the next new value will get.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.stored().len()
    }

    /// Whether there are no values.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Iterates over the symbols and their values, in the order of interning. You may intern
    /// meanwhile, but the iterator does not see values that are added after this call.
    pub fn iter(&self) -> Iter<'s, T, S> {
        Iter::new(*self)
    }

    /// How many values the table has, and how much memory it takes.
    #[must_use]
    pub fn stats(&self) -> TableStats {
        self.values().stats()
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

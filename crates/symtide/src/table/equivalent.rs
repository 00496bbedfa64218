//! Finding a value from a borrowed form of it.

use core::hash::Hash;

use equivalent::Equivalent;

use super::Table;
use crate::error::{Error, or_panic};
use crate::session::{Interner, Resolver};
use crate::symbol::Symbol;

/// # Borrowed forms
///
/// These methods find a value from a cheaper *key* that stands for it, such as a `&str` for a
/// `String`. So you need not build the value if the session has it already.
///
/// The key's type implements [`Equivalent`], and a key must have the same hash as its value. Every
/// type that the value can `Borrow` is such a key already.
impl<T: Hash + Eq + Send + Sync + 'static, S: Resolver> Table<'_, T, S> {
    /// The symbol of the value that `key` stands for, if it has been interned. Never inserts.
    #[inline]
    #[must_use]
    pub fn get_equivalent<Q: ?Sized + Hash + Equivalent<T>>(&self, key: &Q) -> Option<Symbol<T>> {
        self.values().find(key, |stored| key.equivalent(stored))
    }

    /// The symbol of the value that `key` stands for, which `make` builds only if it is new.
    /// `make` may itself intern.
    ///
    /// ```
    /// #[derive(PartialEq, Eq, Hash)]
    /// struct Field { name: String, offset: u32 }
    ///
    /// #[derive(Hash)]
    /// struct Key<'a> { name: &'a str, offset: u32 }
    ///
    /// impl symtide::Equivalent<Field> for Key<'_> {
    ///     fn equivalent(&self, field: &Field) -> bool {
    ///         self.name == field.name && self.offset == field.offset
    ///     }
    /// }
    ///
    /// let session = symtide::Session::new();
    /// let (fields, key) = (session.table::<Field>(), Key { name: "len", offset: 8 });
    /// assert_eq!(fields.get_equivalent(&key), None);
    /// let len = fields.intern_equivalent(&key, || Field { name: key.name.into(), offset: 8 });
    /// assert_eq!(fields.intern_equivalent(&key, || unreachable!()), len);
    /// ```
    ///
    /// # Panics
    ///
    /// Where `try_intern_equivalent` fails.
    #[inline]
    #[track_caller]
    pub fn intern_equivalent<Q: ?Sized + Hash + Equivalent<T>>(
        &self,
        key: &Q,
        make: impl FnOnce() -> T,
    ) -> Symbol<T>
    where
        S: Interner,
    {
        or_panic(self.try_intern_equivalent(key, make))
    }

    /// As [`intern_equivalent`](Self::intern_equivalent), but returns an error instead of
    /// panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    #[inline]
    pub fn try_intern_equivalent<Q: ?Sized + Hash + Equivalent<T>>(
        &self,
        key: &Q,
        make: impl FnOnce() -> T,
    ) -> Result<Symbol<T>, Error>
    where
        S: Interner,
    {
        self.values().find_or_intern(key, |stored| key.equivalent(stored), make)
    }
}

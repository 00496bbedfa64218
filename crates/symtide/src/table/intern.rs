//! Interning through a table. Each kind of value is passed in the way that suits it.

use super::Table;
use super::collect::collect;
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::session::Interner;
use crate::symbol::Symbol;

/// # Sized values
impl<T: Internable, S: Interner> Table<'_, T, S> {
    /// The symbol of `value`. If the table already has an equal value, `value` is dropped at once.
    ///
    /// **For text, use `table::<str>()` or [`Session::intern`](crate::Session::intern).**
    /// `table::<&str>().intern("x")` and `table::<String>()` also compile. But those are other
    /// tables, whose symbols have nothing to do with the `Symbol` of `session.intern("x")`.
    ///
    /// # Panics
    ///
    /// Where `try_intern` fails.
    #[inline]
    #[track_caller]
    pub fn intern(&self, value: T) -> Symbol<T> {
        or_panic(self.try_intern(value))
    }

    /// As `intern`, but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    #[inline(always)]
    pub fn try_intern(&self, value: T) -> Result<Symbol<T>, Error> {
        self.values().intern_moved(value)
    }

    /// The symbol of `value`, which is cloned only if it is new.
    ///
    /// # Panics
    ///
    /// Where `try_intern_ref` fails.
    #[inline]
    #[track_caller]
    pub fn intern_ref(&self, value: &T) -> Symbol<T>
    where
        T: Clone,
    {
        or_panic(self.try_intern_ref(value))
    }

    /// As [`intern_ref`](Self::intern_ref), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    #[inline]
    pub fn try_intern_ref(&self, value: &T) -> Result<Symbol<T>, Error>
    where
        T: Clone,
    {
        self.values().intern_cloned(value)
    }
}

/// # Text
impl<S: Interner> Table<'_, str, S> {
    /// The symbol of `text`, which is copied only if it is new.
    ///
    /// # Panics
    ///
    /// Where `try_intern` fails.
    #[inline]
    #[track_caller]
    pub fn intern(&self, text: &str) -> Symbol {
        or_panic(self.try_intern(text))
    }

    /// As `intern`, but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    #[inline]
    pub fn try_intern(&self, text: &str) -> Result<Symbol, Error> {
        self.session.try_intern(text)
    }
}

/// # Slices and bytes
impl<T: Internable + Clone, S: Interner> Table<'_, [T], S> {
    /// The symbol of `items`, which are cloned only if the slice is new.
    ///
    /// # Panics
    ///
    /// Where `try_intern` fails.
    #[inline]
    #[track_caller]
    pub fn intern(&self, items: &[T]) -> Symbol<[T]> {
        or_panic(self.try_intern(items))
    }

    /// As `intern`, but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    #[inline]
    pub fn try_intern(&self, items: &[T]) -> Result<Symbol<[T]>, Error> {
        self.values().intern_items(items)
    }

    /// Collects `items` into a slice, and returns the symbol of that slice. The iterator may itself
    /// intern.
    ///
    /// If there are more than 16 items, or an item is larger than 1 KiB, the call allocates a
    /// temporary vector.
    ///
    /// # Panics
    ///
    /// Where `try_intern_iter` fails.
    #[track_caller]
    pub fn intern_iter(&self, items: impl IntoIterator<Item = T>) -> Symbol<[T]> {
        or_panic(self.try_intern_iter(items))
    }

    /// As [`intern_iter`](Self::intern_iter), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    pub fn try_intern_iter(
        &self,
        items: impl IntoIterator<Item = T>,
    ) -> Result<Symbol<[T]>, Error> {
        collect(items, |items| self.try_intern(items))
    }
}

/// # Paths
///
/// These need the feature `std`.
#[cfg(feature = "std")]
impl<S: Interner> Table<'_, std::path::Path, S> {
    /// The symbol of `path`, which is copied only if it is new.
    ///
    /// Paths are compared by their components, as `Path` does it. So `a/b`, `a//b` and `a/b/` get
    /// one symbol, which resolves to the spelling that was interned first. The file system is not
    /// consulted.
    ///
    /// # Panics
    ///
    /// Where `try_intern` fails.
    #[track_caller]
    pub fn intern(&self, path: impl AsRef<std::path::Path>) -> Symbol<std::path::Path> {
        or_panic(self.try_intern(path))
    }

    /// As `intern`, but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the value is new and there is [no room](Table#limits).
    pub fn try_intern(
        &self,
        path: impl AsRef<std::path::Path>,
    ) -> Result<Symbol<std::path::Path>, Error> {
        self.session.layer().intern::<std::path::Path>(path.as_ref())
    }
}

//! The calls that all session types share, written once.
//!
//! Each macro is expanded in a trait and in the inherent `impl` of every type that has the
//! trait, so that only generic code needs an import.

/// The methods of [`Resolver`](crate::Resolver).
macro_rules! resolver_methods {
    ($($vis:tt)?) => {
        /// The value that `symbol` names. The reference stays valid while interning goes on.
        ///
        /// # Panics
        ///
        /// Where [`try_resolve`](Self::try_resolve) fails.
        #[inline]
        #[must_use]
        #[track_caller]
        $($vis)? fn resolve<T: ?Sized + crate::Internable>(&self, symbol: crate::Symbol<T>) -> &T {
            crate::error::or_panic(self.try_resolve(symbol))
        }

        /// The value that `symbol` names. Takes no lock.
        ///
        /// # Errors
        ///
        /// If the symbol is from another session, from a sibling fork or from before a reset, as
        /// far as [its tag can tell](crate#what-tags-catch), or is a keyword that the session lacks.
        #[inline]
        $($vis)? fn try_resolve<T: ?Sized + crate::Internable>(
            &self,
            symbol: crate::Symbol<T>,
        ) -> Result<&T, crate::Error> {
            self.layer().resolve(symbol)
        }

        /// The symbol of `text`, if it has been interned. Never inserts, and takes no lock.
        #[inline]
        #[must_use]
        $($vis)? fn get(&self, text: &str) -> Option<crate::Symbol> {
            self.layer().get(text)
        }

        /// The values of type `T`, with the full set of operations. Allocates nothing.
        #[inline]
        #[must_use]
        $($vis)? fn table<T: ?Sized + crate::Internable>(&self) -> crate::Table<'_, T, Self> {
            crate::Table::new(self)
        }

        /// Shows a symbol, or a value that holds symbols, without allocating.
        /// See [`DisplayWith`](crate::DisplayWith).
        #[must_use]
        $($vis)? fn display<D: crate::DisplayWith>(&self, value: D) -> crate::Displayed<'_, D, Self> {
            crate::Displayed::new(self, value)
        }

        /// Runs `body` with this as the thread's session: text symbols print their text, and
        /// [`Symbol::intern`](crate::Symbol::intern) and [`with`](crate::Symbol::with) work.
        /// See [`Entered`](crate::Entered).
        #[cfg(feature = "std")]
        $($vis)? fn enter<R>(&self, body: impl FnOnce() -> R) -> R {
            crate::entered::enter(self.text_interner(), body)
        }

        /// Sorts symbols by their values. A plain `sort` gives the order of interning.
        ///
        /// For text, paths and other values without symbols, the result is the same however the
        /// values were interned. That is not so for a value that holds symbols, such as a slice or
        /// a [`Set`](crate::Set) of them, because its `Ord` compares their indexes. If those depend
        /// on the scheduling of threads, first [`import`](crate::Session::import) the values into a
        /// new session, in the order of your input.
        ///
        /// # Panics
        ///
        /// If it meets a foreign or stale symbol.
        $($vis)? fn sort_by_value<T: ?Sized + crate::Internable + Ord>(
            &self,
            symbols: &mut [crate::Symbol<T>],
        ) {
            let table = self.table::<T>();
            symbols.sort_unstable_by_key(|&symbol| table.resolve(symbol));
        }

        /// The count and memory of each table, and the totals.
        #[must_use]
        $($vis)? fn stats(&self) -> crate::Stats {
            self.layer().stats()
        }
    };
}

/// The methods of [`Interner`](crate::Interner).
macro_rules! interner_methods {
    ($($vis:tt)?) => {
        /// The symbol of `text`, which is copied only if it is new.
        ///
        /// Known text allocates nothing, except that a [`Session`](crate::Session) or a worker may
        /// grow its cache of recent text. That never fails the call.
        ///
        /// # Panics
        ///
        /// Where [`try_intern`](Self::try_intern) fails.
        #[inline(always)]
        #[track_caller]
        $($vis)? fn intern(&self, text: &str) -> crate::Symbol {
            crate::error::or_panic(self.try_intern(text))
        }

        /// The symbol of `text`, which is copied only if it is new.
        ///
        /// # Errors
        ///
        /// If the text is new and there is no room: at the memory limit, when the allocator
        /// refuses, or when the table has 2^28 values.
        #[inline(always)]
        $($vis)? fn try_intern(&self, text: &str) -> Result<crate::Symbol, crate::Error> {
            self.text_interner().intern(text)
        }

        /// As [`intern`](Self::intern), but text of more than 16 bytes is not copied.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_static`](Self::try_intern_static) fails.
        #[track_caller]
        $($vis)? fn intern_static(&self, text: &'static str) -> crate::Symbol {
            crate::error::or_panic(self.try_intern_static(text))
        }

        /// As [`try_intern`](Self::try_intern), but text of more than 16 bytes is not copied.
        ///
        /// # Errors
        ///
        /// As `try_intern`.
        $($vis)? fn try_intern_static(
            &self,
            text: &'static str,
        ) -> Result<crate::Symbol, crate::Error> {
            self.layer().intern(crate::storage::Static(text))
        }

        /// The symbol of `source[range]`. Knowing the whole source makes it faster than
        /// [`intern`](Self::intern).
        ///
        /// # Panics
        ///
        /// Where [`try_intern_range`](Self::try_intern_range) fails.
        #[inline(always)]
        #[track_caller]
        $($vis)? fn intern_range(
            &self,
            source: &str,
            range: core::ops::Range<usize>,
        ) -> crate::Symbol {
            crate::error::or_panic(self.try_intern_range(source, range))
        }

        /// The symbol of `source[range]`.
        ///
        /// # Errors
        ///
        /// As [`try_intern`](Self::try_intern), and for any range that slicing would refuse.
        #[inline(always)]
        $($vis)? fn try_intern_range(
            &self,
            source: &str,
            range: core::ops::Range<usize>,
        ) -> Result<crate::Symbol, crate::Error> {
            self.text_interner().intern_range(source, range)
        }

        /// Appends the symbol of each range of `source` to `out`: the fastest way to intern a
        /// file. The symbols are those that [`intern_range`](Self::intern_range) would give.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_ranges`](Self::try_intern_ranges) fails.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_ranges(
            &self,
            source: &str,
            ranges: impl IntoIterator<Item = core::ops::Range<usize>>,
            out: &mut alloc::vec::Vec<crate::Symbol>,
        ) {
            crate::error::or_panic(self.try_intern_ranges(source, ranges, out));
        }

        /// Appends the symbol of each range of `source` to `out`. The iterator is read ahead.
        ///
        /// # Errors
        ///
        /// At the first range for which [`try_intern_range`](Self::try_intern_range) fails. The
        /// ranges before it have their symbols in `out`, and none after it is interned.
        #[inline]
        $($vis)? fn try_intern_ranges(
            &self,
            source: &str,
            ranges: impl IntoIterator<Item = core::ops::Range<usize>>,
            out: &mut alloc::vec::Vec<crate::Symbol>,
        ) -> Result<(), crate::Error> {
            self.text_interner().intern_ranges(source, ranges.into_iter(), out)
        }

        /// The symbol of any value. Short for `table::<T>().intern(value)`.
        ///
        /// Each type has its own table: a `String` or a `&'static str` given here is not the text
        /// of [`intern`](Self::intern).
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_value<T: crate::Internable>(&self, value: T) -> crate::Symbol<T> {
            self.table::<T>().intern(value)
        }

        /// The symbol of a slice. Short for `table::<[T]>().intern(items)`.
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_slice<T: crate::Internable + Clone>(
            &self,
            items: &[T],
        ) -> crate::Symbol<[T]> {
            self.table::<[T]>().intern(items)
        }

        /// The symbol of the slice of `items`, an iterator that may itself intern. Short for
        /// `table::<[T]>().intern_iter(items)`.
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[track_caller]
        $($vis)? fn intern_iter<T: crate::Internable + Clone>(
            &self,
            items: impl IntoIterator<Item = T>,
        ) -> crate::Symbol<[T]> {
            self.table::<[T]>().intern_iter(items)
        }

        /// The symbol of a byte string. Short for `table::<[u8]>().intern(bytes)`.
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_bytes(&self, bytes: &[u8]) -> crate::Symbol<[u8]> {
            self.intern_slice(bytes)
        }

        /// The symbol of a path. Short for `table::<Path>().intern(path)`.
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[cfg(feature = "std")]
        #[track_caller]
        $($vis)? fn intern_path(
            &self,
            path: impl AsRef<std::path::Path>,
        ) -> crate::Symbol<std::path::Path> {
            self.table::<std::path::Path>().intern(path)
        }

        /// The symbol of a set, from its elements in any order and with any repeats. Short for
        /// `table::<Set<T>>().intern(elements)`.
        ///
        /// # Panics
        ///
        /// If the value is new and there is no room. The table's `try_` call returns that error.
        #[track_caller]
        $($vis)? fn intern_set<T: crate::Internable + Ord + Clone>(
            &self,
            elements: impl IntoIterator<Item = T>,
        ) -> crate::Symbol<crate::Set<T>> {
            self.table::<crate::Set<T>>().intern(elements)
        }

        crate::remap::import_methods!($($vis)?);
    };
}

pub(crate) use {interner_methods, resolver_methods};

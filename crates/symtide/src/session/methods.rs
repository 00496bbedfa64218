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
        /// If it meets a foreign or stale symbol, with the error of
        /// [`try_sort_by_value`](Self::try_sort_by_value).
        $($vis)? fn sort_by_value<T: ?Sized + crate::Internable + Ord>(
            &self,
            symbols: &mut [crate::Symbol<T>],
        ) {
            let table = self.table::<T>();
            symbols.sort_unstable_by_key(|&symbol| table.resolve(symbol));
        }

        /// As [`sort_by_value`](Self::sort_by_value), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If a symbol is foreign or stale. The order is unchanged then.
        $($vis)? fn try_sort_by_value<T: ?Sized + crate::Internable + Ord>(
            &self,
            symbols: &mut [crate::Symbol<T>],
        ) -> Result<(), crate::Error> {
            symbols.iter().try_for_each(|&symbol| self.try_resolve(symbol).map(drop))?;
            self.sort_by_value(symbols);
            Ok(())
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
        /// Text that is known already allocates nothing, with one exception: a
        /// [`Session`](crate::Session) or a worker may grow its cache of recent text. If there is no
        /// memory for that, the call still succeeds.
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

        /// The symbol of a value of any type. Short for `table::<T>().intern(value)`.
        ///
        /// **Use [`intern`](Self::intern) for text.** Each type has a table of its own, and `&str` and
        /// `String` are other types than `str`. So `intern_value("x")` compiles, but gives a
        /// `Symbol<&str>` that has nothing to do with the `Symbol` of `intern("x")`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_value`](Self::try_intern_value) fails.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_value<T: crate::Internable>(&self, value: T) -> crate::Symbol<T> {
            self.table::<T>().intern(value)
        }

        /// As [`intern_value`](Self::intern_value), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        #[inline]
        $($vis)? fn try_intern_value<T: crate::Internable>(
            &self,
            value: T,
        ) -> Result<crate::Symbol<T>, crate::Error> {
            self.table::<T>().try_intern(value)
        }

        /// The symbol of a slice. Short for `table::<[T]>().intern(items)`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_slice`](Self::try_intern_slice) fails.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_slice<T: crate::Internable + Clone>(
            &self,
            items: &[T],
        ) -> crate::Symbol<[T]> {
            self.table::<[T]>().intern(items)
        }

        /// As [`intern_slice`](Self::intern_slice), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        #[inline]
        $($vis)? fn try_intern_slice<T: crate::Internable + Clone>(
            &self,
            items: &[T],
        ) -> Result<crate::Symbol<[T]>, crate::Error> {
            self.table::<[T]>().try_intern(items)
        }

        /// The symbol of the slice of `items`, an iterator that may itself intern. Short for
        /// `table::<[T]>().intern_iter(items)`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_iter`](Self::try_intern_iter) fails.
        #[track_caller]
        $($vis)? fn intern_iter<T: crate::Internable + Clone>(
            &self,
            items: impl IntoIterator<Item = T>,
        ) -> crate::Symbol<[T]> {
            self.table::<[T]>().intern_iter(items)
        }

        /// As [`intern_iter`](Self::intern_iter), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        $($vis)? fn try_intern_iter<T: crate::Internable + Clone>(
            &self,
            items: impl IntoIterator<Item = T>,
        ) -> Result<crate::Symbol<[T]>, crate::Error> {
            self.table::<[T]>().try_intern_iter(items)
        }

        /// The symbol of a byte string. Short for `table::<[u8]>().intern(bytes)`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_bytes`](Self::try_intern_bytes) fails.
        #[inline]
        #[track_caller]
        $($vis)? fn intern_bytes(&self, bytes: &[u8]) -> crate::Symbol<[u8]> {
            self.table::<[u8]>().intern(bytes)
        }

        /// As [`intern_bytes`](Self::intern_bytes), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        #[inline]
        $($vis)? fn try_intern_bytes(
            &self,
            bytes: &[u8],
        ) -> Result<crate::Symbol<[u8]>, crate::Error> {
            self.table::<[u8]>().try_intern(bytes)
        }

        /// The symbol of a path. Short for `table::<Path>().intern(path)`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_path`](Self::try_intern_path) fails.
        #[cfg(feature = "std")]
        #[track_caller]
        $($vis)? fn intern_path(
            &self,
            path: impl AsRef<std::path::Path>,
        ) -> crate::Symbol<std::path::Path> {
            self.table::<std::path::Path>().intern(path)
        }

        /// As [`intern_path`](Self::intern_path), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        #[cfg(feature = "std")]
        $($vis)? fn try_intern_path(
            &self,
            path: impl AsRef<std::path::Path>,
        ) -> Result<crate::Symbol<std::path::Path>, crate::Error> {
            self.table::<std::path::Path>().try_intern(path)
        }

        /// The symbol of a set, from its elements in any order and with any repeats. Short for
        /// `table::<Set<T>>().intern(elements)`.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_set`](Self::try_intern_set) fails.
        #[track_caller]
        $($vis)? fn intern_set<T: crate::Internable + Ord + Clone>(
            &self,
            elements: impl IntoIterator<Item = T>,
        ) -> crate::Symbol<crate::Set<T>> {
            self.table::<crate::Set<T>>().intern(elements)
        }

        /// As [`intern_set`](Self::intern_set), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the value is new and there is [no room](crate::Table#limits).
        $($vis)? fn try_intern_set<T: crate::Internable + Ord + Clone>(
            &self,
            elements: impl IntoIterator<Item = T>,
        ) -> Result<crate::Symbol<crate::Set<T>>, crate::Error> {
            self.table::<crate::Set<T>>().try_intern(elements)
        }

        crate::remap::import_methods!($($vis)?);
    };
}

pub(crate) use {interner_methods, resolver_methods};

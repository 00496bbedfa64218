//! The calls that all session types share, written once.
//!
//! Each macro is expanded in a trait and in the inherent `impl` of every type that has the
//! trait, so that only generic code needs an import.

/// The methods of [`Resolver`](crate::Resolver).
macro_rules! resolver_methods {
    ($($vis:tt)?) => {
        /// The value that `symbol` names. The reference stays valid while you intern more.
        ///
        /// A symbol of another session, or one from before a reset, is
        /// [usually caught](crate#what-tags-catch). Otherwise it may give a wrong value.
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

        /// As [`resolve`](Self::resolve), but returns an error instead of panicking. Takes no lock.
        ///
        /// # Errors
        ///
        /// [Usually](crate#what-tags-catch), if the symbol is from another session,
        /// from another fork of the same frozen session, or from before a reset. So `Ok` does not
        /// prove that the symbol belongs here.
        ///
        /// It also fails for a keyword if the session has no keyword at that index.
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

        /// A handle to the session's values of type `T`. Use it to look them up, count them or
        /// iterate over them. Making the handle allocates nothing.
        #[inline]
        #[must_use]
        $($vis)? fn table<T: ?Sized + crate::Internable>(&self) -> crate::Table<'_, T, Self> {
            crate::Table::new(self)
        }

        /// Wraps a symbol, or a value that holds symbols, so that `{}` can print it. It allocates
        /// nothing. For your own types, implement [`DisplayWith`](crate::DisplayWith).
        #[must_use]
        $($vis)? fn display<D: crate::DisplayWith>(&self, value: D) -> crate::Displayed<'_, D, Self> {
            crate::Displayed::new(self, value)
        }

        /// *(feature `std`)* Makes this the current session of this thread while `body` runs.
        ///
        /// Inside `body`, text symbols print as their text.
        /// [`Symbol::intern`](crate::Symbol::intern) and [`Symbol::with`](crate::Symbol::with) work
        /// there too, with no session to pass. See [`Entered`](crate::Entered).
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
        /// If it meets a symbol that [`try_resolve`](Self::try_resolve) refuses.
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
        /// If [`try_resolve`](Self::try_resolve) refuses one of the symbols. The order is unchanged
        /// then.
        $($vis)? fn try_sort_by_value<T: ?Sized + crate::Internable + Ord>(
            &self,
            symbols: &mut [crate::Symbol<T>],
        ) -> Result<(), crate::Error> {
            symbols.iter().try_for_each(|&symbol| self.try_resolve(symbol).map(drop))?;
            self.sort_by_value(symbols);
            Ok(())
        }

        /// How many values the session has of each type, and how much memory they take.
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
        /// If the session has the text already, the call allocates nothing, with one exception. A
        /// [`Session`](crate::Session) or a worker may grow its cache of recent names. If there is
        /// no memory for that, the call still succeeds.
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
        /// If the text is new and there is no room for it. That happens at the memory limit, when
        /// the allocator has no memory left, or when the session has 2^28 strings.
        #[inline(always)]
        $($vis)? fn try_intern(&self, text: &str) -> Result<crate::Symbol, crate::Error> {
            self.text_interner().intern(text)
        }

        /// As [`intern`](Self::intern), but for text of more than 16 bytes the session keeps your
        /// reference instead of a copy.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_static`](Self::try_intern_static) fails.
        #[track_caller]
        $($vis)? fn intern_static(&self, text: &'static str) -> crate::Symbol {
            crate::error::or_panic(self.try_intern_static(text))
        }

        /// As [`intern_static`](Self::intern_static), but returns an error instead of panicking.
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

        /// The symbol of `source[range]`, the same that [`intern`](Self::intern) would give. It is
        /// faster, because it may read the bytes of `source` around the range.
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
        /// As [`try_intern`](Self::try_intern). It also fails for a range on which `&source[range]`
        /// would panic.
        #[inline(always)]
        $($vis)? fn try_intern_range(
            &self,
            source: &str,
            range: core::ops::Range<usize>,
        ) -> Result<crate::Symbol, crate::Error> {
            self.text_interner().intern_range(source, range)
        }

        /// Appends the symbol of each range of `source` to `out`. That is faster than single calls
        /// on very large tables and on long keys. The symbols are those that
        /// [`intern_range`](Self::intern_range) would give.
        ///
        /// # Panics
        ///
        /// Where [`try_intern_ranges`](Self::try_intern_ranges) fails.
        #[inline(always)]
        #[track_caller]
        $($vis)? fn intern_ranges(
            &self,
            source: &str,
            ranges: impl IntoIterator<Item = core::ops::Range<usize>>,
            out: &mut alloc::vec::Vec<crate::Symbol>,
        ) {
            crate::error::or_panic(self.try_intern_ranges(source, ranges, out));
        }

        /// As [`intern_ranges`](Self::intern_ranges), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// At the first range for which [`try_intern_range`](Self::try_intern_range) fails. The
        /// ranges before it have their symbols in `out`, and none after it is interned. Some of
        /// those later ranges may have been taken from the iterator already.
        #[inline(always)]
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
            crate::error::or_panic(self.layer().intern_moved(value))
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
            self.layer().intern_moved(value)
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
            crate::error::or_panic(self.try_intern_slice(items))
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
            self.layer().typed::<[T]>().intern_items(items)
        }

        /// Collects `items` into a slice, and returns the symbol of that slice. The iterator may
        /// itself intern. Short for `table::<[T]>().intern_iter(items)`.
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
            self.intern_slice(bytes)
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
            self.try_intern_slice(bytes)
        }

        /// *(feature `std`)* The symbol of a path. Short for `table::<Path>().intern(path)`.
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

        /// *(feature `std`)* As [`intern_path`](Self::intern_path), but returns an error instead of
        /// panicking.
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

//! Making sets from elements and from other sets.

use core::cmp::Ordering;
use core::iter;

use super::Table;
use super::collect::{collect, sort_and_dedup};
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::session::Interner;
use crate::set::{Elements, Set};
use crate::symbol::Symbol;

/// # Sets
///
/// Interned sets never change. An operation such as `union` returns the symbol of another set. It
/// takes linear time, and allocates nothing if the session already has that set.
///
/// A set's symbol from another session, or from before a reset, is
/// [usually caught](crate#what-tags-catch).
impl<T: Internable + Ord + Clone, S: Interner> Table<'_, Set<T>, S> {
    /// The symbol of the set of `elements`. They may come in any order, and may repeat. The
    /// iterator may itself intern.
    ///
    /// If there are more than 16 elements, or an element is larger than 1 KiB, the call allocates a
    /// temporary vector.
    ///
    /// # Panics
    ///
    /// Where `try_intern` fails.
    #[track_caller]
    pub fn intern(&self, elements: impl IntoIterator<Item = T>) -> Symbol<Set<T>> {
        or_panic(self.try_intern(elements))
    }

    /// As `intern`, but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If the set is new and there is [no room](Table#limits).
    pub fn try_intern(
        &self,
        elements: impl IntoIterator<Item = T>,
    ) -> Result<Symbol<Set<T>>, Error> {
        collect(elements, |elements| self.values().intern_items(sort_and_dedup(elements)))
    }

    /// `set` with `element` added.
    ///
    /// # Panics
    ///
    /// Where `try_with` fails.
    #[must_use]
    #[track_caller]
    pub fn with(&self, set: Symbol<Set<T>>, element: T) -> Symbol<Set<T>> {
        or_panic(self.try_with(set, element))
    }

    /// As [`with`](Self::with), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If [`try_resolve`](Self::try_resolve) refuses a set's symbol, or if the result is new and
    /// there is [no room](Table#limits).
    pub fn try_with(&self, set: Symbol<Set<T>>, element: T) -> Result<Symbol<Set<T>>, Error> {
        let old = self.try_resolve(set)?.as_slice();
        let Err(at) = old.binary_search(&element) else { return Ok(set) };
        self.intern_sorted(old[..at].iter().chain([&element]).chain(&old[at..]))
    }

    /// `set` with `element` removed.
    ///
    /// # Panics
    ///
    /// Where `try_without` fails.
    #[must_use]
    #[track_caller]
    pub fn without(&self, set: Symbol<Set<T>>, element: &T) -> Symbol<Set<T>> {
        or_panic(self.try_without(set, element))
    }

    /// As [`without`](Self::without), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If [`try_resolve`](Self::try_resolve) refuses a set's symbol, or if the result is new and
    /// there is [no room](Table#limits).
    pub fn try_without(&self, set: Symbol<Set<T>>, element: &T) -> Result<Symbol<Set<T>>, Error> {
        let old = self.try_resolve(set)?.as_slice();
        let Ok(at) = old.binary_search(element) else { return Ok(set) };
        self.intern_sorted(old[..at].iter().chain(&old[at + 1..]))
    }

    /// The set of the elements that are in `a`, in `b` or in both.
    ///
    /// # Panics
    ///
    /// Where `try_union` fails.
    #[must_use]
    #[track_caller]
    pub fn union(&self, a: Symbol<Set<T>>, b: Symbol<Set<T>>) -> Symbol<Set<T>> {
        or_panic(self.try_union(a, b))
    }

    /// As [`union`](Self::union), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If [`try_resolve`](Self::try_resolve) refuses a set's symbol, or if the result is new and
    /// there is [no room](Table#limits).
    pub fn try_union(&self, a: Symbol<Set<T>>, b: Symbol<Set<T>>) -> Result<Symbol<Set<T>>, Error> {
        self.merge(a, b, |_| true)
    }

    /// The set of the elements that are in both `a` and `b`.
    ///
    /// # Panics
    ///
    /// Where `try_intersection` fails.
    #[must_use]
    #[track_caller]
    pub fn intersection(&self, a: Symbol<Set<T>>, b: Symbol<Set<T>>) -> Symbol<Set<T>> {
        or_panic(self.try_intersection(a, b))
    }

    /// As [`intersection`](Self::intersection), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If [`try_resolve`](Self::try_resolve) refuses a set's symbol, or if the result is new and
    /// there is [no room](Table#limits).
    pub fn try_intersection(
        &self,
        a: Symbol<Set<T>>,
        b: Symbol<Set<T>>,
    ) -> Result<Symbol<Set<T>>, Error> {
        self.merge(a, b, Ordering::is_eq)
    }

    /// The set of the elements of `a` that are not in `b`.
    ///
    /// # Panics
    ///
    /// Where `try_difference` fails.
    #[must_use]
    #[track_caller]
    pub fn difference(&self, a: Symbol<Set<T>>, b: Symbol<Set<T>>) -> Symbol<Set<T>> {
        or_panic(self.try_difference(a, b))
    }

    /// As [`difference`](Self::difference), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If [`try_resolve`](Self::try_resolve) refuses a set's symbol, or if the result is new and
    /// there is [no room](Table#limits).
    pub fn try_difference(
        &self,
        a: Symbol<Set<T>>,
        b: Symbol<Set<T>>,
    ) -> Result<Symbol<Set<T>>, Error> {
        self.merge(a, b, Ordering::is_lt)
    }

    /// The set of the elements that `keep` accepts. It is given `Less` for one that only `a` has,
    /// `Greater` for one that only `b` has, and `Equal` for one that both have.
    fn merge(
        &self,
        a: Symbol<Set<T>>,
        b: Symbol<Set<T>>,
        keep: impl Fn(Ordering) -> bool + Copy,
    ) -> Result<Symbol<Set<T>>, Error> {
        let (mut a, mut b) = (self.try_resolve(a)?.as_slice(), self.try_resolve(b)?.as_slice());
        let merged = iter::from_fn(move || {
            let side = match (a.first(), b.first()) {
                (Some(a), Some(b)) => a.cmp(b),
                (a, b) => a.map_or(b.map(|_| Ordering::Greater), |_| Some(Ordering::Less))?,
            };
            let element = if side.is_le() { a.first() } else { b.first() }?;
            (a, b) = (&a[usize::from(side.is_le())..], &b[usize::from(side.is_ge())..]);
            Some((side, element))
        });
        self.intern_sorted(merged.filter(move |&(side, _)| keep(side)).map(|(_, element)| element))
    }

    /// Looks the set up straight from its elements, and builds it only if it is new.
    fn intern_sorted<'e>(
        &self,
        elements: impl Iterator<Item = &'e T> + Clone,
    ) -> Result<Symbol<Set<T>>, Error> {
        self.values().intern_borrowed(&Elements(elements.clone()), elements)
    }
}

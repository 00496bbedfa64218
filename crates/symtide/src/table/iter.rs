//! Iteration over a table.

use core::fmt;
use core::iter::FusedIterator;
use core::ops::Range;

use super::Table;
use crate::internable::Internable;
use crate::session::Resolver;
use crate::session::Session;
use crate::symbol::Symbol;

/// An iterator over the symbols and values of a [`Table`], in the order of interning.
#[must_use = "iterators are lazy"]
pub struct Iter<'s, T: ?Sized, S = Session> {
    table: Table<'s, T, S>,
    indexes: Range<usize>,
}

impl<'s, T: ?Sized + Internable, S: Resolver> Iter<'s, T, S> {
    pub(super) fn new(table: Table<'s, T, S>) -> Self {
        Self { table, indexes: 0..table.len() }
    }

    fn entry(&self, index: usize) -> (Symbol<T>, &'s T) {
        self.table.stored().entry_at(index).expect("a borrowed table never shrinks")
    }
}

impl<'s, T: ?Sized + Internable, S: Resolver> Iterator for Iter<'s, T, S> {
    type Item = (Symbol<T>, &'s T);

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.indexes.nth(n).map(|index| self.entry(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<T: ?Sized + Internable, S: Resolver> DoubleEndedIterator for Iter<'_, T, S> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.indexes.next_back().map(|index| self.entry(index))
    }
}

impl<T: ?Sized + Internable, S: Resolver> ExactSizeIterator for Iter<'_, T, S> {}

impl<T: ?Sized + Internable, S: Resolver> FusedIterator for Iter<'_, T, S> {}

impl<T: ?Sized, S> Clone for Iter<'_, T, S> {
    fn clone(&self) -> Self {
        Self { table: self.table, indexes: self.indexes.clone() }
    }
}

impl<T: ?Sized, S> fmt::Debug for Iter<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").field("indexes", &self.indexes).finish_non_exhaustive()
    }
}

impl<'s, T: ?Sized + Internable, S: Resolver> IntoIterator for Table<'s, T, S> {
    type Item = (Symbol<T>, &'s T);
    type IntoIter = Iter<'s, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'s, T: ?Sized + Internable, S: Resolver> IntoIterator for &Table<'s, T, S> {
    type Item = (Symbol<T>, &'s T);
    type IntoIter = Iter<'s, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

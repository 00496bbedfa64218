//! A map's entries, in index order.

use alloc::vec;
use core::iter::FusedIterator;
use core::{fmt, slice};

use super::{Slot, SymbolMap};
use crate::Symbol;

/// The entries of a [`SymbolMap`], from [`SymbolMap::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'a, T: ?Sized, V> {
    slots: slice::Iter<'a, Slot<T, V>>,
    left: usize,
}

/// The entries of a [`SymbolMap`], from [`SymbolMap::iter_mut`].
#[must_use = "iterators are lazy"]
pub struct IterMut<'a, T: ?Sized, V> {
    slots: slice::IterMut<'a, Slot<T, V>>,
    left: usize,
}

/// The entries of a [`SymbolMap`], by value.
#[must_use = "iterators are lazy"]
pub struct IntoIter<T: ?Sized, V> {
    slots: vec::IntoIter<Slot<T, V>>,
    left: usize,
}

impl<T: ?Sized, V> SymbolMap<T, V> {
    /// The entries, in index order.
    pub fn iter(&self) -> Iter<'_, T, V> {
        Iter { slots: self.slots.iter(), left: self.len }
    }

    /// The entries, in index order, to change their values.
    pub fn iter_mut(&mut self) -> IterMut<'_, T, V> {
        IterMut { slots: self.slots.iter_mut(), left: self.len }
    }
}

/// The iterator traits for `$name`, where `$entry` turns a slot into an optional item.
macro_rules! iterator {
    ($name:ident $(<$a:lifetime>)?, $value:ty, $entry:expr) => {
        impl<$($a,)? T: ?Sized, V> Iterator for $name<$($a,)? T, V> {
            type Item = (Symbol<T>, $value);

            #[inline]
            fn next(&mut self) -> Option<Self::Item> {
                self.left = self.left.checked_sub(1)?;
                self.slots.find_map($entry)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.left, Some(self.left))
            }
        }

        impl<$($a,)? T: ?Sized, V> DoubleEndedIterator for $name<$($a,)? T, V> {
            #[inline]
            fn next_back(&mut self) -> Option<Self::Item> {
                self.left = self.left.checked_sub(1)?;
                self.slots.by_ref().rev().find_map($entry)
            }
        }

        impl<$($a,)? T: ?Sized, V> ExactSizeIterator for $name<$($a,)? T, V> {}

        impl<$($a,)? T: ?Sized, V> FusedIterator for $name<$($a,)? T, V> {}

        impl<$($a,)? T: ?Sized, V: fmt::Debug> fmt::Debug for $name<$($a,)? T, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_list().entries(self.slots.as_slice().iter().flatten()).finish()
            }
        }
    };
}

iterator!(Iter<'a>, &'a V, |slot| slot.as_ref().map(|(symbol, value)| (*symbol, value)));
iterator!(IterMut<'a>, &'a mut V, |slot| slot.as_mut().map(|(symbol, value)| (*symbol, value)));
iterator!(IntoIter, V, |slot| slot);

impl<T: ?Sized, V> Clone for Iter<'_, T, V> {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), left: self.left }
    }
}

impl<'a, T: ?Sized, V> IntoIterator for &'a SymbolMap<T, V> {
    type Item = (Symbol<T>, &'a V);
    type IntoIter = Iter<'a, T, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T: ?Sized, V> IntoIterator for &'a mut SymbolMap<T, V> {
    type Item = (Symbol<T>, &'a mut V);
    type IntoIter = IterMut<'a, T, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

impl<T: ?Sized, V> IntoIterator for SymbolMap<T, V> {
    type Item = (Symbol<T>, V);
    type IntoIter = IntoIter<T, V>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter { slots: self.slots.into_iter(), left: self.len }
    }
}

//! A map's entries, in index order.

use alloc::vec;
use core::borrow::Borrow;
use core::iter::FusedIterator;
use core::{fmt, slice};

use super::{Slot, SymbolMap};
use crate::Symbol;
use crate::side::ordered::Ordered;

/// The entries of a [`SymbolMap`], from [`SymbolMap::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'a, T: ?Sized, V> {
    slots: Ordered<slice::Iter<'a, Slot<T, V>>, &'a Slot<T, V>>,
    left: usize,
}

/// The entries of a [`SymbolMap`], from [`SymbolMap::iter_mut`].
#[must_use = "iterators are lazy"]
pub struct IterMut<'a, T: ?Sized, V> {
    slots: Ordered<slice::IterMut<'a, Slot<T, V>>, &'a mut Slot<T, V>>,
    left: usize,
}

/// The entries of a [`SymbolMap`], by value.
#[must_use = "iterators are lazy"]
pub struct IntoIter<T: ?Sized, V> {
    slots: Ordered<vec::IntoIter<Slot<T, V>>, Slot<T, V>>,
    left: usize,
}

impl<T: ?Sized, V> SymbolMap<T, V> {
    /// The entries, in index order.
    pub fn iter(&self) -> Iter<'_, T, V> {
        Iter { slots: self.slots.ordered(), left: self.len }
    }

    /// The entries, in index order, to change their values.
    pub fn iter_mut(&mut self) -> IterMut<'_, T, V> {
        IterMut { slots: self.slots.ordered_mut(), left: self.len }
    }
}

fn held<'a, T: ?Sized + 'a, V: 'a>(
    far: &'a [(u32, impl Borrow<Slot<T, V>>)],
) -> impl Iterator<Item = &'a (Symbol<T>, V)> {
    far.iter().filter_map(|(_, slot)| slot.borrow().as_ref())
}

/// The iterator traits for `$name`, where `$entry` turns a slot into an optional item.
macro_rules! iterator {
    ($name:ident $(<$a:lifetime>)?, $value:ty, $entry:expr) => {
        impl<$($a,)? T: ?Sized, V> Iterator for $name<$($a,)? T, V> {
            type Item = (Symbol<T>, $value);

            #[inline]
            fn next(&mut self) -> Option<Self::Item> {
                self.left = self.left.checked_sub(1)?;
                self.slots.first($entry)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.left, Some(self.left))
            }
        }

        impl<$($a,)? T: ?Sized, V> DoubleEndedIterator for $name<$($a,)? T, V> {
            #[inline]
            fn next_back(&mut self) -> Option<Self::Item> {
                self.left = self.left.checked_sub(1)?;
                self.slots.last($entry)
            }
        }

        impl<$($a,)? T: ?Sized, V> ExactSizeIterator for $name<$($a,)? T, V> {}

        impl<$($a,)? T: ?Sized, V> FusedIterator for $name<$($a,)? T, V> {}

        impl<$($a,)? T: ?Sized, V: fmt::Debug> fmt::Debug for $name<$($a,)? T, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let (below, above) = self.slots.far.as_slice().split_at(self.slots.below);
                let window = self.slots.window.as_slice().iter().flatten();
                let all = held::<T, V>(below).chain(window).chain(held::<T, V>(above));
                f.debug_list().entries(all).finish()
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
        IntoIter { slots: self.slots.into_ordered(), left: self.len }
    }
}

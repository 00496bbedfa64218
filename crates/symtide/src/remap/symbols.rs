//! How each kind of interned value is copied.

use alloc::vec::Vec;

use smallvec::{Array, SmallVec};

use super::{Remap, Remapper};
use crate::error::Error;
use crate::storage::Sequence;
use crate::symbol::Symbol;
use crate::value::{Internable, Set};

pub(super) trait Stored: Internable {
    /// Whether it cannot hold symbols.
    const IS_LEAF: bool = false;

    /// Remaps the parts, and discards the result.
    fn visit(&self, _: &mut Remapper<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// May copy the values of a list of symbols, in its order, if that is quicker together.
    #[inline]
    fn copy_ahead(_: &[Symbol<Self>], _: &mut Remapper<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// Remaps the parts, and interns the result in the destination.
    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error>;
}

impl<T: Remap + Internable> Stored for T {
    fn visit(&self, to: &mut Remapper<'_>) -> Result<(), Error> {
        self.remap(to).map(drop)
    }

    #[inline]
    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<T>, Error> {
        let value = self.remap(to)?;
        to.destination.layer.intern_moved(value)
    }
}

impl Stored for str {
    const IS_LEAF: bool = true;

    #[inline]
    fn copy_ahead(symbols: &[Symbol], to: &mut Remapper<'_>) -> Result<(), Error> {
        to.copy_names(symbols)
    }

    #[inline]
    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol, Error> {
        to.destination.intern(self)
    }
}

#[cfg(feature = "std")]
impl Stored for std::path::Path {
    const IS_LEAF: bool = true;

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        to.destination.layer.intern::<Self>(self)
    }
}

impl<T: Remap + Internable> Stored for [T] {
    fn visit(&self, to: &mut Remapper<'_>) -> Result<(), Error> {
        self.iter().try_for_each(|item| item.visit(to))
    }

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        copy_items::<Self>(self, to, None)
    }
}

impl<T: Remap + Internable + Ord> Stored for Set<T> {
    fn visit(&self, to: &mut Remapper<'_>) -> Result<(), Error> {
        self.as_slice().visit(to)
    }

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        copy_items::<Self>(self.as_slice(), to, Some(<[T]>::sort_unstable))
    }
}

/// The size of the largest item that is gathered on the stack.
const SMALL: usize = 128;

/// How to sort the items, if they are a set's.
type Sort<T> = Option<fn(&mut [T])>;

#[inline]
fn copy_items<T: ?Sized + Sequence<Item: Remap + Eq>>(
    old: &[T::Item],
    to: &mut Remapper<'_>,
    sort: Sort<T::Item>,
) -> Result<Symbol<T>, Error> {
    if size_of::<T::Item>() <= SMALL {
        copy_through::<T, [T::Item; 8]>(old, to, sort)
    } else {
        copy_through::<T, [T::Item; 0]>(old, to, sort)
    }
}

#[inline]
fn copy_through<T: ?Sized + Sequence<Item: Remap + Eq>, A: Array<Item = T::Item>>(
    old: &[T::Item],
    to: &mut Remapper<'_>,
    sort: Sort<T::Item>,
) -> Result<Symbol<T>, Error> {
    let mut items = SmallVec::<A>::new();
    if old.len() > A::size() {
        items = SmallVec::from_vec(Remap::remap_slice(old, to)?);
    } else {
        for item in old {
            items.push(item.remap(to)?);
        }
    }
    if let Some(sort) = sort {
        sort(&mut items);
        items.dedup();
    }
    to.destination.layer.intern_sequence(items, SmallVec::into_iter)
}

macro_rules! symbols {
    ($([$($generics:tt)*] $value:ty),*) => {$(
        impl<$($generics)*> Remap for Symbol<$value> {
            #[inline]
            fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
                to.symbol(*self)
            }

            #[inline]
            fn remap_slice(items: &[Self], to: &mut Remapper<'_>) -> Result<Vec<Self>, Error> {
                let mut items = items.to_vec();
                to.symbols(&mut items)?;
                Ok(items)
            }
        }
    )*};
}

symbols!([] str, [T: Remap + Internable] T, [T: Remap + Internable] [T]);
symbols!([T: Remap + Internable + Ord] Set<T>);
#[cfg(feature = "std")]
symbols!([] std::path::Path);

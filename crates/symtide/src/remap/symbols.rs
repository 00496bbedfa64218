//! How each kind of interned value is copied.

use alloc::vec::Vec;

use smallvec::SmallVec;

use super::{Remap, Remapper};
use crate::error::Error;
use crate::storage::{Layer, Sequence};
use crate::symbol::Symbol;
use crate::value::{Internable, Set};

pub(super) trait Stored: Internable {
    /// Whether it cannot hold symbols.
    const IS_LEAF: bool = false;

    /// Remaps the parts, and discards the result.
    fn visit(&self, _: &mut Remapper<'_>) -> Result<(), Error> {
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
        to.destination.intern_moved(value)
    }
}

impl Stored for str {
    const IS_LEAF: bool = true;

    #[inline]
    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol, Error> {
        to.destination.intern::<str>(self)
    }
}

#[cfg(feature = "std")]
impl Stored for std::path::Path {
    const IS_LEAF: bool = true;

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        to.destination.intern::<Self>(self)
    }
}

impl<T: Remap + Internable> Stored for [T] {
    fn visit(&self, to: &mut Remapper<'_>) -> Result<(), Error> {
        self.iter().try_for_each(|item| item.visit(to))
    }

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        let mut items = Items::new();
        remap_into(self, &mut items, to)?;
        intern_items::<Self>(to.destination, &mut items)
    }
}

impl<T: Remap + Internable + Ord> Stored for Set<T> {
    fn visit(&self, to: &mut Remapper<'_>) -> Result<(), Error> {
        self.as_slice().visit(to)
    }

    fn copy(&self, to: &mut Remapper<'_>) -> Result<Symbol<Self>, Error> {
        let mut items = Items::new();
        remap_into(self.as_slice(), &mut items, to)?;
        items.sort_unstable();
        items.dedup();
        intern_items::<Self>(to.destination, &mut items)
    }
}

type Items<T> = SmallVec<[T; 8]>;

#[inline(always)]
fn remap_into<T: Remap>(old: &[T], new: &mut Items<T>, to: &mut Remapper<'_>) -> Result<(), Error> {
    if old.len() > new.capacity() {
        *new = Items::from_vec(T::remap_slice(old, to)?);
        return Ok(());
    }
    for item in old {
        new.push(item.remap(to)?);
    }
    Ok(())
}

/// Moves the items in, so that they need not be `Clone`.
#[inline]
fn intern_items<T: ?Sized + Sequence>(
    layer: &Layer,
    items: &mut Items<T::Item>,
) -> Result<Symbol<T>, Error> {
    let value = T::from_items(items);
    let digest = value.digest(layer.hashing());
    let found = layer.find(digest, |stored| stored == value);
    found.or_else(|miss| layer.insert_items(digest, miss, items.len(), items.drain(..)))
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

//! How each kind of interned value is copied. This is the code that each type adds to a program.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId, type_name};
use core::ops::Deref;
use core::ptr;

use super::memo::{Untyped, cast};
use super::protocol::{Remap, remap_by_option};
use super::remapper::{Copier, Remapper};
use crate::internable::Internable;
use crate::set::Set;
use crate::storage::{Layer, Sequence};
use crate::symbol::Symbol;

/// A buffer of more bytes is not kept for the next list.
const LARGEST_SPARE: usize = 1024;

/// A type of interned value that can be copied to another session.
pub(super) trait Movable: Internable {
    /// Whether it cannot hold symbols.
    const IS_LEAF: bool = false;

    const COPIER: &'static Copier = &Copier {
        id: TypeId::of::<Self>,
        type_name: type_name::<Self>,
        is_leaf: Self::IS_LEAF,
        is_common: is_common::<Self>,
        copy: copy::<Self>,
    };

    /// May copy the values of a list of symbols, in its order, if that is quicker together.
    #[inline]
    fn copy_ahead(_: &[Symbol<Self>], _: &mut Remapper<'_>) -> Option<()> {
        Some(())
    }

    /// Remaps the parts of this value, whose symbol is `old`. When copying, it interns the result.
    fn copy(&self, old: Symbol<Self>, to: &mut Remapper<'_>) -> Option<Symbol<Self>>;
}

/// Tags can coincide, so only the address shows that both sessions mean the same value.
pub(super) fn is_common<T: ?Sized + Internable>(
    source: &Layer,
    destination: &Layer,
    old: Untyped,
) -> bool {
    #[inline(never)]
    fn address<T: ?Sized + Internable>(layer: &Layer, symbol: Untyped) -> Option<*const T> {
        Some(layer.resolve::<T>(cast(symbol)).ok()?)
    }

    match (address::<T>(source, old), address::<T>(destination, old)) {
        (Some(here), Some(there)) => ptr::eq(here, there),
        _ => false,
    }
}

fn copy<T: ?Sized + Movable>(to: &mut Remapper<'_>, old: Untyped) -> Option<Untyped> {
    let Ok(value) = to.source.resolve::<T>(cast(old)) else { return to.refuse(T::COPIER, old) };
    if T::IS_LEAF && !to.is_copying() {
        return Some(old);
    }
    Some(cast(value.copy(cast(old), to)?))
}

impl<T: Remap + Internable> Movable for T {
    #[inline]
    fn copy(&self, old: Symbol<T>, to: &mut Remapper<'_>) -> Option<Symbol<T>> {
        let value = self.__remap(to)?;
        if !to.is_copying() {
            return Some(old);
        }
        to.__or_none(to.destination.layer.intern_moved(value))
    }
}

impl Movable for str {
    const IS_LEAF: bool = true;

    #[inline]
    fn copy_ahead(symbols: &[Symbol], to: &mut Remapper<'_>) -> Option<()> {
        to.copy_names(Self::COPIER, symbols)
    }

    #[inline]
    fn copy(&self, _: Symbol, to: &mut Remapper<'_>) -> Option<Symbol> {
        to.__or_none(to.destination.intern(self))
    }
}

#[cfg(feature = "std")]
impl Movable for std::path::Path {
    const IS_LEAF: bool = true;

    #[inline]
    fn copy(&self, _: Symbol<Self>, to: &mut Remapper<'_>) -> Option<Symbol<Self>> {
        to.__or_none(to.destination.layer.intern::<Self>(self))
    }
}

impl<T: Remap + Internable> Movable for [T] {
    #[inline]
    fn copy(&self, old: Symbol<Self>, to: &mut Remapper<'_>) -> Option<Symbol<Self>> {
        copy_items(self, old, to, |_| ())
    }
}

impl<T: Remap + Internable + Ord> Movable for Set<T> {
    #[inline]
    fn copy(&self, old: Symbol<Self>, to: &mut Remapper<'_>) -> Option<Symbol<Self>> {
        copy_items(self.as_slice(), old, to, |items| {
            items.sort_unstable();
            items.dedup();
        })
    }
}

/// The items in a buffer. Interning takes them out, and leaves the buffer for the next list.
struct Buffered<'a, T>(&'a mut Vec<T>);

impl<T> Deref for Buffered<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0
    }
}

/// Gathers the items in a buffer that the next list of their type takes over, since most lists are
/// so short that an allocation would show.
#[inline]
fn copy_items<T: ?Sized + Movable + Sequence<Item: Remap>>(
    items: &[T::Item],
    old: Symbol<T>,
    to: &mut Remapper<'_>,
    arrange: impl FnOnce(&mut Vec<T::Item>),
) -> Option<Symbol<T>> {
    let memo = to.memo(T::COPIER);
    let mut spare = to.memos.at(memo).spares.pop().unwrap_or_else(new_buffer::<T::Item>);
    let buffer: &mut Vec<T::Item> = spare.downcast_mut().expect("a memo serves one type");
    buffer.reserve(items.len());
    Remap::__remap_all(items, to, buffer)?;
    let mut new = old;
    if to.is_copying() {
        arrange(buffer);
        let interned = to.destination.layer.intern_sequence(Buffered(buffer), |it| it.0.drain(..));
        new = to.__or_none(interned)?;
    }
    buffer.clear();
    if size_of::<T::Item>().saturating_mul(buffer.capacity()) <= LARGEST_SPARE {
        to.memos.at(memo).keep_spare(spare);
    }
    Some(new)
}

fn new_buffer<T: 'static>() -> Box<dyn Any> {
    Box::new(Vec::<T>::new())
}

macro_rules! symbols {
    ($([$($generics:tt)*] $value:ty),*) => {$(
        impl<$($generics)*> Remap for Symbol<$value> {
            remap_by_option!();

            #[inline]
            fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
                Some(cast(to.symbol(<$value as Movable>::COPIER, cast(*self))?))
            }

            #[inline]
            fn __remap_all(items: &[Self], to: &mut Remapper<'_>, new: &mut Vec<Self>) -> Option<()> {
                <$value as Movable>::copy_ahead(items, to)?;
                new.extend_from_slice(items);
                to.symbols(<$value as Movable>::COPIER, new)
            }
        }
    )*};
}

symbols!([] str, [T: Remap + Internable] T, [T: Remap + Internable] [T]);
symbols!([T: Remap + Internable + Ord] Set<T>);
#[cfg(feature = "std")]
symbols!([] std::path::Path);

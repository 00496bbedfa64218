//! Reading values of a known type, by symbol or by index. Users compile this once for each type.

use core::any::type_name;

use super::layer::Layer;
use super::raw::kind::{Kind, is_text};
use super::raw::pins::Pin;
use super::raw::shelf::ShelfOf;
use crate::error::Error;
use crate::hint::cold_path;
use crate::symbol::{Symbol, Tag};

/// The values of type `T` that a layer can see, for the length of one call. There is no shelf if
/// neither the layer nor its base has had any.
pub(crate) struct Stored<'a, T: ?Sized>(pub(super) Option<ShelfOf<'a, T>>);

impl Layer {
    #[inline(always)]
    pub(crate) fn stored<T: ?Sized + Kind>(&self) -> Stored<'_, T> {
        Stored(if const { is_text::<T>() } { self.text.typed() } else { self.shelves.typed() })
    }

    /// What [`Stored::pinned`] needs to find the shelf with no lookup.
    #[inline]
    pub(crate) fn pin<T: ?Sized + Kind>(&self) -> Pin<'_, T> {
        match const { is_text::<T>() } {
            true => self.shelves.no_pin(),
            false => self.shelves.pin(&self.context, self.is_frozen()),
        }
    }

    pub(crate) fn len<T: ?Sized + Kind>(&self) -> usize {
        self.stored::<T>().len()
    }

    #[cfg(feature = "serde")]
    pub(crate) fn symbol_at<T: ?Sized + Kind>(&self, index: usize) -> Option<Symbol<T>> {
        Some(self.stored().entry_at(index)?.0)
    }

    /// The symbol that the value at `index` has, or will have once it is interned.
    #[cfg(feature = "serde")]
    #[inline]
    pub(crate) fn symbol_for<T: ?Sized + Kind>(&self, index: usize) -> Symbol<T> {
        let frozen = self.base.get().and_then(|_| self.symbol_at(index));
        frozen.unwrap_or_else(|| Symbol::new(self.tag(), index))
    }

    #[inline(always)]
    pub(crate) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Result<&T, Error> {
        self.stored().resolve(symbol)
    }
}

impl<'a, T: ?Sized + Kind> Stored<'a, T> {
    /// As [`Layer::stored`], given a pin of that layer. The layer is needed only if the pin is empty.
    #[inline(always)]
    pub(crate) fn pinned(pin: Pin<'a, T>, layer: impl FnOnce() -> &'a Layer) -> Self {
        if const { !is_text::<T>() } {
            if let Some(shelf) = pin.get() {
                return Self(Some(shelf));
            }
            cold_path();
        }
        layer().stored()
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.0.map_or(0, |shelf| shelf.untyped().len())
    }

    #[inline(always)]
    pub(crate) fn resolve(self, symbol: Symbol<T>) -> Result<&'a T, Error> {
        if let Some(shelf) = self.0 {
            if let Some(value) = shelf.resolve(symbol) {
                return Ok(value);
            }
        }
        Err(Error::ForeignSymbol {
            type_name: type_name::<T>(),
            index: symbol.index(),
            is_keyword: symbol.tag() == Tag::KEYWORD,
        })
    }

    /// The value at `index`, and its symbol.
    #[inline]
    pub(crate) fn entry_at(self, index: usize) -> Option<(Symbol<T>, &'a T)> {
        self.0?.entry_at(index)
    }
}

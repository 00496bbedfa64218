//! One symbol's place in a map.

use core::{fmt, mem};

use super::SymbolMap;
use crate::Symbol;
use crate::side::index_taken;
use crate::side::slots::Place;

const OCCUPIED: &str = "an occupied entry has a value";

/// A symbol's place in a [`SymbolMap`], from [`SymbolMap::entry`].
///
/// The methods that fill a vacant entry panic as [`SymbolMap::insert`] does.
pub enum Entry<'a, T: ?Sized, V> {
    /// The symbol has a value.
    Occupied(OccupiedEntry<'a, T, V>),
    /// The symbol has none.
    Vacant(VacantEntry<'a, T, V>),
}

/// The [`Entry`] of a symbol that has a value.
pub struct OccupiedEntry<'a, T: ?Sized, V> {
    map: &'a mut SymbolMap<T, V>,
    place: Place,
}

/// The [`Entry`] of a symbol that has no value.
pub struct VacantEntry<'a, T: ?Sized, V> {
    map: &'a mut SymbolMap<T, V>,
    symbol: Symbol<T>,
}

impl<T: ?Sized, V> SymbolMap<T, V> {
    /// The place of `symbol`, to read, fill or empty it.
    #[inline(always)]
    pub fn entry(&mut self, symbol: Symbol<T>) -> Entry<'_, T, V> {
        match self.slots.place(symbol.index()) {
            Some(place) if matches!(self.slots.at(place), Some((key, _)) if key.is(symbol)) => {
                Entry::Occupied(OccupiedEntry { map: self, place })
            }
            _ => Entry::Vacant(VacantEntry { map: self, symbol }),
        }
    }
}

impl<'a, T: ?Sized, V> Entry<'a, T, V> {
    /// The entry's symbol.
    #[must_use]
    pub fn key(&self) -> Symbol<T> {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// The value, which becomes `value` if there is none.
    #[inline]
    #[track_caller]
    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with(|| value)
    }

    /// The value, which `make` gives if there is none.
    #[inline(always)]
    #[track_caller]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => entry.insert(make()),
        }
    }

    /// The value, which becomes the default if there is none.
    #[inline]
    #[track_caller]
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Calls `change` on the value, if there is one.
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }
}

impl<'a, T: ?Sized, V> OccupiedEntry<'a, T, V> {
    /// The entry's symbol.
    #[must_use]
    pub fn key(&self) -> Symbol<T> {
        self.map.slots.at(self.place).as_ref().expect(OCCUPIED).0
    }

    /// The value.
    #[inline]
    #[must_use]
    pub fn get(&self) -> &V {
        &self.map.slots.at(self.place).as_ref().expect(OCCUPIED).1
    }

    /// The value, to change it.
    #[inline]
    #[must_use]
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.map.slots.at_mut(self.place).as_mut().expect(OCCUPIED).1
    }

    /// The value, for as long as the map is borrowed.
    #[inline]
    #[must_use]
    pub fn into_mut(self) -> &'a mut V {
        &mut self.map.slots.at_mut(self.place).as_mut().expect(OCCUPIED).1
    }

    /// Replaces the value, and returns the old one.
    #[inline]
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// Takes the value out of the map.
    #[inline]
    pub fn remove(self) -> V {
        let (_, value) = self.map.slots.at_mut(self.place).take().expect(OCCUPIED);
        self.map.count_removal();
        value
    }
}

impl<'a, T: ?Sized, V> VacantEntry<'a, T, V> {
    /// The entry's symbol.
    #[must_use]
    pub fn key(&self) -> Symbol<T> {
        self.symbol
    }

    /// Gives the symbol a value.
    ///
    /// # Panics
    ///
    /// Where [`SymbolMap::insert`] does.
    #[inline]
    #[track_caller]
    pub fn insert(self, value: V) -> &'a mut V {
        let Self { map, symbol } = self;
        let slot = map.slots.get_or_add(symbol.index(), || map.len);
        if slot.is_some() {
            index_taken("SymbolMap", symbol.to_bits());
        }
        map.len += 1;
        &mut slot.insert((symbol, value)).1
    }
}

impl<T: ?Sized, V: fmt::Debug> fmt::Debug for Entry<'_, T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Occupied(entry) => entry.fmt(f),
            Self::Vacant(entry) => entry.fmt(f),
        }
    }
}

impl<T: ?Sized, V: fmt::Debug> fmt::Debug for OccupiedEntry<'_, T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry").field(&self.key()).field(self.get()).finish()
    }
}

impl<T: ?Sized, V> fmt::Debug for VacantEntry<'_, T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(&self.symbol).finish()
    }
}

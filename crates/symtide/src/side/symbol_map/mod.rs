//! [`SymbolMap`], with its entries and iterators.

mod entry;
mod iter;

use core::fmt;
use core::num::NonZeroU32;
use core::ops::{Index, IndexMut};

pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use iter::{IntoIter, Iter, IterMut};

use super::slots::Slots;
use crate::Symbol;

/// A slot keeps its symbol, because one session's symbols carry several tags: those of its
/// keywords, of its bases and its own.
type Slot<T, V> = Option<(Symbol<T>, V)>;

/// A map from symbols to values, for what a pass learns about each name or type.
///
/// `T` is the type that the keys name, so a map from text symbols to numbers is a
/// `SymbolMap<str, u32>`. Iteration is in [index](Symbol::index) order, which is the order in
/// which the keys were interned. With the feature `serde` a map can be stored, and reading refuses
/// a repeated key.
///
/// ```
/// use symtide::{Session, SymbolMap};
///
/// let session = Session::new();
/// let mut uses: SymbolMap<str, u32> = SymbolMap::new();
/// for word in ["x", "y", "x"] {
///     *uses.entry(session.intern(word)).or_default() += 1;
/// }
/// let counts: Vec<_> = uses.iter().map(|(name, &n)| (session.resolve(name), n)).collect();
/// assert_eq!(counts, [("x", 2), ("y", 1)]);
/// assert_eq!(uses.get(Session::new().intern("x")), None);
/// ```
///
/// # Cost
///
/// Time and memory follow the number of entries, so a small map is cheap however large the session
/// is. Keys with neighbouring indexes are kept in a vector, and scattered keys are hashed.
///
/// A lookup takes expected constant time. Insertion and removal take amortised constant time, plus
/// a sort of the keys each time that their number has changed severalfold. An iterator first sorts
/// the scattered keys, in a buffer that it allocates. Removing entries gives memory back.
///
/// A map that was made by [`with_capacity`](Self::with_capacity), or has just been cleared, keeps a
/// vector as long as it was asked for or had. Until the next `clear`, iterating over it or cloning
/// it may take time for that length.
///
/// # Symbols of other sessions
///
/// A symbol of another session is usually told apart by its
/// [tag](crate#what-tags-catch). It then does not read, remove or overwrite any entry. If its tag
/// happens to match, it counts as the key that has its index.
pub struct SymbolMap<T: ?Sized, V> {
    slots: Slots<Slot<T, V>>,
    len: usize,
}

impl<T: ?Sized, V> SymbolMap<T, V> {
    /// An empty map. Allocates nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self { slots: Slots::new(), len: 0 }
    }

    /// An empty map with room for every symbol whose index is below `indexes`.
    ///
    /// Inserting such symbols does not allocate, also after a [`clear`](Self::clear).
    #[must_use]
    pub fn with_capacity(indexes: usize) -> Self {
        Self { slots: Slots::with_capacity(indexes), len: 0 }
    }

    /// The number of entries.
    #[must_use]
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no entries.
    #[must_use]
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether `symbol` has a value.
    #[inline]
    #[must_use]
    pub fn contains_key(&self, symbol: Symbol<T>) -> bool {
        self.get(symbol).is_some()
    }

    /// The value of `symbol`.
    #[inline]
    #[must_use]
    pub fn get(&self, symbol: Symbol<T>) -> Option<&V> {
        let (key, value) = self.slots.get(symbol.index())?.as_ref()?;
        key.is(symbol).then_some(value)
    }

    /// The value of `symbol`, to change it.
    #[inline]
    #[must_use]
    pub fn get_mut(&mut self, symbol: Symbol<T>) -> Option<&mut V> {
        let (key, value) = self.slots.get_mut(symbol.index())?.as_mut()?;
        key.is(symbol).then_some(value)
    }

    /// Gives `symbol` a value, and returns the one it had.
    ///
    /// # Panics
    ///
    /// If the map holds another session's symbol with the same index, and can tell so by its
    /// [tag](crate#what-tags-catch). The map is unchanged.
    #[inline]
    #[track_caller]
    pub fn insert(&mut self, symbol: Symbol<T>, value: V) -> Option<V> {
        match self.slots.get_or_add(symbol.index(), || self.len) {
            Some((key, old)) if key.is(symbol) => Some(core::mem::replace(old, value)),
            Some(_) => super::index_taken("SymbolMap", symbol.to_bits()),
            vacant => {
                *vacant = Some((symbol, value));
                self.len += 1;
                None
            }
        }
    }

    /// Takes the value of `symbol` out of the map.
    #[inline]
    pub fn remove(&mut self, symbol: Symbol<T>) -> Option<V> {
        let slot = self.slots.get_mut(symbol.index())?;
        let (_, value) = slot.take_if(|(key, _)| key.is(symbol))?;
        self.count_removal();
        Some(value)
    }

    /// Asks only now and then whether to shrink, which keeps removal short.
    #[inline]
    fn count_removal(&mut self) {
        self.len -= 1;
        if self.len % 64 == 0 {
            crate::hint::cold_path();
            self.slots.shrink(self.len);
        }
    }

    /// Keeps only the entries that `keep` accepts, asking in index order.
    pub fn retain(&mut self, mut keep: impl FnMut(Symbol<T>, &mut V) -> bool) {
        self.slots.ordered_mut().for_each(|slot| {
            if let Some(_removed) = slot.take_if(|(symbol, value)| !keep(*symbol, value)) {
                self.len -= 1;
            }
        });
        self.slots.shrink(self.len);
    }

    /// Whether a symbol with this index has a value, whatever its tag.
    #[cfg(feature = "serde")]
    pub(super) fn holds_index(&self, index: usize) -> bool {
        self.slots.get(index).is_some_and(Option::is_some)
    }

    /// Removes every entry and keeps the memory.
    ///
    /// Takes amortised time in proportion to what the map held, whatever its capacity.
    pub fn clear(&mut self) {
        self.slots.clear(core::mem::take(&mut self.len));
    }

    /// The symbols, in index order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = Symbol<T>> + ExactSizeIterator + Clone {
        self.iter().map(|(symbol, _)| symbol)
    }

    /// The values, in index order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + ExactSizeIterator + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The values, in index order, to change them.
    pub fn values_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut V> + ExactSizeIterator {
        self.iter_mut().map(|(_, value)| value)
    }
}

impl<T: ?Sized, V> Default for SymbolMap<T, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized, V: Clone> Clone for SymbolMap<T, V> {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), len: self.len }
    }
}

impl<T: ?Sized, V: PartialEq> PartialEq for SymbolMap<T, V> {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.iter().all(|(symbol, value)| other.get(symbol) == Some(value))
    }
}

impl<T: ?Sized, V: Eq> Eq for SymbolMap<T, V> {}

impl<T: ?Sized, V: fmt::Debug> fmt::Debug for SymbolMap<T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

/// Panics if the symbol has no value.
impl<T: ?Sized, V> Index<Symbol<T>> for SymbolMap<T, V> {
    type Output = V;

    #[inline]
    #[track_caller]
    fn index(&self, symbol: Symbol<T>) -> &V {
        let Some(value) = self.get(symbol) else { no_entry(symbol.to_bits()) };
        value
    }
}

/// Panics if the symbol has no value.
impl<T: ?Sized, V> IndexMut<Symbol<T>> for SymbolMap<T, V> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, symbol: Symbol<T>) -> &mut V {
        let Some(value) = self.get_mut(symbol) else { no_entry(symbol.to_bits()) };
        value
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn no_entry(bits: NonZeroU32) -> ! {
    let index = Symbol::<str>::from_bits(bits).index();
    panic!("Symbol({index}) has no entry in this SymbolMap, or is from another session")
}

impl<T: ?Sized, V> Extend<(Symbol<T>, V)> for SymbolMap<T, V> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = (Symbol<T>, V)>>(&mut self, entries: I) {
        for (symbol, value) in entries {
            self.insert(symbol, value);
        }
    }
}

impl<T: ?Sized, V> FromIterator<(Symbol<T>, V)> for SymbolMap<T, V> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = (Symbol<T>, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<T: ?Sized, V, const N: usize> From<[(Symbol<T>, V); N]> for SymbolMap<T, V> {
    #[track_caller]
    fn from(entries: [(Symbol<T>, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

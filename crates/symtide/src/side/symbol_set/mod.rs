//! [`SymbolSet`] and its iterators.

mod iter;
mod plane;
mod planes;

use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

pub use iter::{IntoIter, Iter};

use self::planes::Planes;
use crate::Symbol;

/// A set of symbols that can change. It is a bit set whose cost follows its number of members.
///
/// The set keeps one bit for each [index](Symbol::index), in words of 64 bits. It stores those
/// words as a [`SymbolMap`](crate::SymbolMap) stores its entries, so a small set is cheap however
/// large the session is. Operations on two sets work a word at a time. Iteration is in index order.
/// An iterator first sorts the scattered words, in a buffer that it allocates.
///
/// For a set that is itself interned and never changes, see [`Set`](crate::Set).
///
/// A symbol of another session is usually told apart by its
/// [tag](crate#what-tags-catch). It is then a different member. If its tag happens to match, it
/// counts as the member that has its index.
///
/// ```
/// use symtide::{Session, SymbolSet};
///
/// let session = Session::new();
/// let [a, b, c] = ["a", "b", "c"].map(|name| session.intern(name));
/// let mut live = SymbolSet::from([c, a]);
/// assert!(live.union_with(&SymbolSet::from([b])));
/// assert!(live.remove(a));
/// assert_eq!(Vec::from_iter(&live), [b, c]);
/// ```
pub struct SymbolSet<T: ?Sized = str> {
    planes: Planes,
    members: PhantomData<Symbol<T>>,
}

impl<T: ?Sized> SymbolSet<T> {
    /// An empty set. Allocates nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self { planes: Planes(Vec::new()), members: PhantomData }
    }

    /// The number of members, in constant time.
    #[must_use]
    pub fn len(&self) -> usize {
        self.planes.len()
    }

    /// Whether there are no members.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `symbol` is a member.
    #[inline]
    #[must_use]
    pub fn contains(&self, symbol: Symbol<T>) -> bool {
        self.planes.get(symbol.tag()).is_some_and(|plane| plane.contains(symbol.index()))
    }

    /// Adds `symbol`, and returns whether it is new.
    #[inline]
    pub fn insert(&mut self, symbol: Symbol<T>) -> bool {
        self.planes.get_or_add(symbol.tag()).insert(symbol.index())
    }

    /// Removes `symbol`, and returns whether it was a member.
    #[inline]
    pub fn remove(&mut self, symbol: Symbol<T>) -> bool {
        self.planes.get_mut(symbol.tag()).is_some_and(|plane| plane.remove(symbol.index()))
    }

    /// Keeps only the members that `keep` accepts, asking in index order.
    pub fn retain(&mut self, mut keep: impl FnMut(Symbol<T>) -> bool) {
        let mut cursor = iter::Cursor::new(&self.planes);
        while let Some(symbol) = cursor.next(&self.planes) {
            // The words stay where they are until the cursor is done with them.
            if !keep(symbol) {
                self.planes.get_or_add(symbol.tag()).unset(symbol.index());
            }
        }
        self.planes.shrink();
    }

    /// Removes every member and keeps the memory. Takes time in proportion to what the set held.
    pub fn clear(&mut self) {
        self.planes.clear();
    }

    /// Adds the members of `other`, and returns whether that changed the set. Takes time for `other`.
    pub fn union_with(&mut self, other: &Self) -> bool {
        self.planes.union_with(&other.planes)
    }

    /// Keeps only the members of `other`, and returns whether that changed the set. Takes time for
    /// this set.
    pub fn intersection_with(&mut self, other: &Self) -> bool {
        self.planes.intersection_with(&other.planes)
    }

    /// Removes the members of `other`, and returns whether that changed the set. Takes time for the
    /// smaller set.
    pub fn difference_with(&mut self, other: &Self) -> bool {
        self.planes.difference_with(&other.planes)
    }

    /// Whether every member is also in `other`. Takes time for the smaller set.
    #[must_use]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.planes.is_subset(&other.planes)
    }

    /// Whether no member is also in `other`. Takes time for the smaller set.
    #[must_use]
    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.planes.is_disjoint(&other.planes)
    }
}

impl<T: ?Sized> Default for SymbolSet<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: ?Sized> Clone for SymbolSet<T> {
    fn clone(&self) -> Self {
        Self { planes: self.planes.clone(), members: PhantomData }
    }
}

impl<T: ?Sized> PartialEq for SymbolSet<T> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.is_subset(other)
    }
}

impl<T: ?Sized> Eq for SymbolSet<T> {}

impl<T: ?Sized> Hash for SymbolSet<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.len());
        self.iter().for_each(|symbol| symbol.hash(state));
    }
}

impl<T: ?Sized> fmt::Debug for SymbolSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<T: ?Sized> Extend<Symbol<T>> for SymbolSet<T> {
    fn extend<I: IntoIterator<Item = Symbol<T>>>(&mut self, symbols: I) {
        for symbol in symbols {
            self.insert(symbol);
        }
    }
}

impl<'a, T: ?Sized> Extend<&'a Symbol<T>> for SymbolSet<T> {
    fn extend<I: IntoIterator<Item = &'a Symbol<T>>>(&mut self, symbols: I) {
        self.extend(symbols.into_iter().copied());
    }
}

impl<T: ?Sized> FromIterator<Symbol<T>> for SymbolSet<T> {
    fn from_iter<I: IntoIterator<Item = Symbol<T>>>(symbols: I) -> Self {
        let mut set = Self::new();
        set.extend(symbols);
        set
    }
}

impl<T: ?Sized, const N: usize> From<[Symbol<T>; N]> for SymbolSet<T> {
    fn from(symbols: [Symbol<T>; N]) -> Self {
        Self::from_iter(symbols)
    }
}

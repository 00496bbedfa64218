//! [`SymbolSet`] and its iterators.

mod iter;
mod plane;

use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

pub use iter::{IntoIter, Iter};

use self::plane::Plane;
use super::slots::Slots;
use crate::Symbol;
use crate::symbol::Tag;

/// A set of symbols that can change: a bit set whose cost follows its members, on any base.
///
/// Its words of 64 [indexes](Symbol::index) are kept as a [`SymbolMap`](crate::SymbolMap) keeps
/// its entries, at the same costs. Whole-set operations work a word at a time.
///
/// Symbols with different tags are different members, even with the same index. There are only 15
/// tags for sessions, so symbols of two sessions with the same tag and index are one member.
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
    /// One for each tag in use, highest tag first, which is how `Ord` breaks ties of index.
    planes: Vec<Plane>,
    members: PhantomData<Symbol<T>>,
}

impl<T: ?Sized> SymbolSet<T> {
    /// An empty set. Allocates nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self { planes: Vec::new(), members: PhantomData }
    }

    /// The number of members, in constant time.
    #[must_use]
    pub fn len(&self) -> usize {
        self.planes.iter().map(|plane| plane.len).sum()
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
        self.plane(symbol.tag()).is_some_and(|plane| plane.contains(symbol.index()))
    }

    /// Adds `symbol`, and returns whether it is new.
    #[inline]
    pub fn insert(&mut self, symbol: Symbol<T>) -> bool {
        self.plane_or_new(symbol.tag()).insert(symbol.index())
    }

    /// Removes `symbol`, and returns whether it was a member.
    #[inline]
    pub fn remove(&mut self, symbol: Symbol<T>) -> bool {
        self.position(symbol.tag()).is_some_and(|at| self.planes[at].remove(symbol.index()))
    }

    /// Keeps only the members that `keep` accepts, asking in index order.
    pub fn retain(&mut self, mut keep: impl FnMut(Symbol<T>) -> bool) {
        let mut cursor = iter::Cursor::new(self);
        while let Some(symbol) = cursor.next(self) {
            // The words stay where they are until the cursor is done with them.
            if !keep(symbol) {
                self.plane_or_new(symbol.tag()).unset(symbol.index());
            }
        }
        self.planes.iter_mut().for_each(|plane| plane.words.shrink(plane.len));
    }

    /// Removes every member and keeps the memory.
    pub fn clear(&mut self) {
        for plane in &mut self.planes {
            plane.words.clear(plane.len);
            plane.len = 0;
        }
    }

    /// Adds the members of `other`, and returns whether that changed the set.
    pub fn union_with(&mut self, other: &Self) -> bool {
        let before = self.len();
        for theirs in other.planes.iter().filter(|plane| plane.len > 0) {
            self.plane_or_new(theirs.tag).add_all(theirs);
        }
        self.len() != before
    }

    /// Keeps only the members of `other`, and returns whether that changed the set.
    pub fn intersection_with(&mut self, other: &Self) -> bool {
        self.narrow(other, |ours, theirs| ours & theirs)
    }

    /// Removes the members of `other`, and returns whether that changed the set.
    pub fn difference_with(&mut self, other: &Self) -> bool {
        self.narrow(other, |ours, theirs| ours & !theirs)
    }

    /// Whether every member is also in `other`.
    #[must_use]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.all(other, |ours, theirs| ours & !theirs == 0)
    }

    /// Whether no member is also in `other`.
    #[must_use]
    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.all(other, |ours, theirs| ours & theirs == 0)
    }

    fn all(&self, other: &Self, test: impl Fn(u64, u64) -> bool) -> bool {
        self.planes.iter().all(|plane| plane.all(other.plane(plane.tag), &test))
    }

    fn narrow(&mut self, other: &Self, merge: impl Fn(u64, u64) -> u64) -> bool {
        let before = self.len();
        for plane in &mut self.planes {
            plane.narrow(other.plane(plane.tag), &merge);
        }
        self.len() != before
    }

    #[inline]
    fn position(&self, tag: Tag) -> Option<usize> {
        self.planes.iter().position(|plane| plane.tag == tag)
    }

    #[inline]
    fn plane(&self, tag: Tag) -> Option<&Plane> {
        self.planes.iter().find(|plane| plane.tag == tag)
    }

    #[inline]
    fn plane_or_new(&mut self, tag: Tag) -> &mut Plane {
        let at = self.position(tag).unwrap_or_else(|| self.add_plane(tag));
        &mut self.planes[at]
    }

    /// Takes over an empty plane if there is one, so that a set which is cleared with each reset
    /// of its session does not keep a plane for every tag.
    #[cold]
    fn add_plane(&mut self, tag: Tag) -> usize {
        let empty = self.planes.iter().position(|plane| plane.len == 0);
        let words = empty.map_or_else(Slots::new, |at| self.planes.remove(at).words);
        let at = self.planes.partition_point(|plane| plane.tag.bits() > tag.bits());
        self.planes.reserve_exact(1);
        self.planes.insert(at, Plane { tag, words, len: 0 });
        at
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

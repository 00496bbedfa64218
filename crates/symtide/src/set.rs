//! A canonical set: sorted, and without repeats.

use core::hash::{Hash, Hasher};
use core::{fmt, slice};

/// An interned set. Sets with the same elements have the same symbol, in whatever order you gave
/// the elements.
///
/// The elements are stored sorted, with no repeats. As with `str`, you only ever hold a `Set` by
/// reference. Make one with [`Session::intern_set`](crate::Session::intern_set). Operations that
/// give another set, such as `union`, are [methods of its `Table`](crate::Table#sets).
///
/// ```
/// use symtide::{Session, Set};
///
/// let session = Session::new();
/// let sets = session.table::<Set<u32>>();
/// let small = sets.intern([3, 1, 3]);
/// let large = sets.with(small, 2);
/// assert_eq!(large, sets.intern([1, 2, 3]));
/// assert_eq!(sets.without(large, &2), small);
/// assert!(sets.resolve(small).is_subset(sets.resolve(large)));
/// ```
#[derive(PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Set<T>([T]);

impl<T> Set<T> {
    /// The number of elements.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no elements.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The elements in ascending order. For symbols, that is the order of interning.
    pub fn iter(&self) -> slice::Iter<'_, T> {
        self.0.iter()
    }

    /// The elements in ascending order.
    #[must_use]
    pub fn as_slice(&self) -> &[T] {
        &self.0
    }
}

impl<T: Ord> Set<T> {
    /// Views a slice as a set, for example to look it up with [`Table::get`](crate::Table::get).
    ///
    /// Returns `None` unless the elements are in ascending order, with no repeats.
    #[must_use]
    pub fn from_sorted(elements: &[T]) -> Option<&Self> {
        elements.is_sorted_by(|a, b| a < b).then(|| Self::wrap(elements))
    }

    /// Whether `element` is in the set. Takes logarithmic time.
    #[must_use]
    pub fn contains(&self, element: &T) -> bool {
        self.0.binary_search(element).is_ok()
    }

    /// Whether `other` has every element of this set. Takes linear time.
    #[must_use]
    pub fn is_subset(&self, other: &Self) -> bool {
        let mut rest = other.iter();
        self.len() <= other.len() && self.iter().all(|a| rest.find(|&b| b >= a) == Some(a))
    }
}

/// Elements that hash as their set does, so that a set can be looked up before it is built.
pub(crate) struct Elements<I>(pub(crate) I);

impl<I: Iterator<Item: Hash> + Clone> Hash for Elements<I> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let len = self.0.clone().map(|element| element.hash(state)).count();
        state.write_usize(len);
    }
}

impl<T: Hash> Hash for Set<T> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        Elements(self.iter()).hash(state);
    }
}

impl<T: fmt::Debug> fmt::Debug for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<T> AsRef<[T]> for Set<T> {
    fn as_ref(&self) -> &[T] {
        &self.0
    }
}

impl<'a, T> IntoIterator for &'a Set<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

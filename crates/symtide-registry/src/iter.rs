//! Listing a registry.

use core::fmt::{self, Debug};
use core::iter::FusedIterator;

use crate::raw::Node;

/// The keys and instances of a registry, in the order in which they were completed.
///
/// It covers those that existed when it was made. The registry may go on growing meanwhile.
#[must_use = "iterators are lazy"]
pub struct Iter<'r, K, V> {
    next: Option<&'r Node<K, V>>,
    remaining: usize,
}

impl<'r, K, V> Iter<'r, K, V> {
    pub(crate) fn new((next, remaining): (Option<&'r Node<K, V>>, usize)) -> Self {
        Self { next, remaining }
    }
}

impl<'r, K, V> Iterator for Iter<'r, K, V> {
    type Item = (&'r K, &'r V);

    fn next(&mut self) -> Option<(&'r K, &'r V)> {
        self.remaining = self.remaining.checked_sub(1)?;
        let node = self.next?;
        self.next = node.newer();
        let (key, value) = &node.entry;
        Some((key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl<K, V> ExactSizeIterator for Iter<'_, K, V> {}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

impl<K, V> Clone for Iter<'_, K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<K: Debug, V: Debug> Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

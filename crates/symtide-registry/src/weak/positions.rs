//! From hashes to positions in the list of entries. It knows no types, so it is compiled once.

use hashbrown::HashTable;

/// Pairs of a hash and a position.
pub(super) struct Positions(HashTable<(u64, usize)>);

impl Positions {
    pub(super) const fn new() -> Self {
        Self(HashTable::new())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(super) fn of(&self, hash: u64) -> impl Iterator<Item = usize> {
        self.0.iter_hash(hash).filter(move |pair| pair.0 == hash).map(|pair| pair.1)
    }

    pub(super) fn insert(&mut self, hash: u64, position: usize) {
        self.0.insert_unique(hash, (hash, position), |pair| pair.0);
    }

    pub(super) fn remove(&mut self, hash: u64, position: usize) {
        if let Ok(found) = self.0.find_entry(hash, |pair| pair.1 == position) {
            found.remove();
        }
    }

    /// Removes all pairs, and gives back the memory beyond room for `capacity`.
    pub(super) fn reset(&mut self, capacity: usize) {
        self.0.clear();
        self.0.shrink_to(capacity, |pair| pair.0);
    }
}

//! Where the keys outside a table's window are.

use core::hash::BuildHasher;

use foldhash::fast::{FixedState, RandomState};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// A map from keys to positions.
pub(super) struct Positions {
    table: HashTable<(u32, u32)>,
    /// Drawn at random with the table's first memory, since keys may come from a file.
    seed: u64,
}

#[inline]
fn hash(seed: u64, key: u32) -> u64 {
    FixedState::with_seed(seed).hash_one(key)
}

impl Positions {
    pub(super) const fn new() -> Self {
        Self { table: HashTable::new(), seed: 0 }
    }

    /// The position of each of `keys` among them, with room for at least `capacity` keys.
    pub(super) fn of(keys: &mut dyn ExactSizeIterator<Item = u32>, capacity: usize) -> Self {
        let mut positions = Self::new();
        if keys.len().max(capacity) > 0 {
            positions.reserve(keys.len().max(capacity));
        }
        keys.zip(0..).for_each(|(key, position)| _ = positions.get_or_insert(key, position));
        positions
    }

    /// A copy, in time and memory for the number of `keys`, which are all that it has, in order.
    pub(super) fn copy(&self, keys: &mut dyn ExactSizeIterator<Item = u32>) -> Self {
        // The table's own `clone` copies its whole capacity.
        if self.table.capacity() / 32 > self.table.len() {
            return Self::of(keys, 0);
        }
        Self { table: self.table.clone(), seed: self.seed }
    }

    /// Inline, as a call would make a loop over the window keep its values on the stack.
    #[inline(always)]
    pub(super) fn get(&self, key: u32) -> Option<u32> {
        #[cfg(all(test, feature = "std"))]
        super::tests::LOOKUPS.set(super::tests::LOOKUPS.get() + 1);
        self.table.find(hash(self.seed, key), |it| it.0 == key).map(|it| it.1)
    }

    /// The position of `key`, which becomes `next` if it has none.
    #[inline(never)]
    pub(super) fn get_or_insert(&mut self, key: u32, next: u32) -> &mut u32 {
        if self.table.len() == self.table.capacity() {
            // Two long steps spare a small table most of its rehashing.
            self.reserve(if self.table.is_empty() { 7 } else { 200 });
        }
        let seed = self.seed;
        match self.table.entry(hash(seed, key), |it| it.0 == key, |it| hash(seed, it.0)) {
            Entry::Occupied(entry) => &mut entry.into_mut().1,
            Entry::Vacant(entry) => &mut entry.insert((key, next)).into_mut().1,
        }
    }

    pub(super) fn remove(&mut self, key: u32) -> Option<u32> {
        let entry = self.table.find_entry(hash(self.seed, key), |it| it.0 == key).ok()?;
        Some(entry.remove().0.1)
    }

    #[cold]
    pub(super) fn reserve(&mut self, more: usize) {
        if self.table.capacity() == 0 {
            self.seed = RandomState::default().hash_one(0u8);
        }
        let seed = self.seed;
        self.table.reserve(more, |it| hash(seed, it.0));
    }

    /// Notes that `key`, which has a position, has moved.
    pub(super) fn moved(&mut self, key: u32, position: u32) {
        if let Some(entry) = self.table.find_mut(hash(self.seed, key), |it| it.0 == key) {
            entry.1 = position;
        }
    }

    /// Removes `keys`, which are all that it has, in time for their number. Keeps the memory.
    pub(super) fn clear(&mut self, keys: &mut dyn Iterator<Item = u32>) {
        // The table's own `clear` takes time for its capacity.
        if self.table.capacity() / 256 > self.table.len() {
            keys.for_each(|key| _ = self.remove(key));
        } else {
            self.table.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(count: u32) -> Positions {
        let mut positions = Positions::new();
        (0..count).for_each(|key| _ = positions.get_or_insert(key, key));
        positions
    }

    #[test]
    fn each_table_draws_its_own_seed_even_if_room_is_reserved_first() {
        let reserved = || {
            let mut positions = Positions::new();
            positions.reserve(100);
            positions.seed
        };
        assert_ne!(filled(1).seed, filled(1).seed);
        assert_ne!(reserved(), reserved());
    }

    #[test]
    fn a_copy_has_room_for_its_keys_and_not_for_those_that_are_gone() {
        let mut positions = filled(10_000);
        assert_eq!(positions.copy(&mut (0..10_000)).get(9999), Some(9999));
        positions.clear(&mut (0..10_000));
        positions.get_or_insert(7, 0);
        let copy = positions.copy(&mut (7..8));
        assert!(copy.table.capacity() < 10 && copy.get(7) == Some(0));
    }

    #[test]
    fn clearing_keeps_the_memory_and_no_key_whether_it_has_many_or_few() {
        let mut positions = filled(10_000);
        positions.clear(&mut (0..10_000));
        assert!(positions.table.capacity() >= 10_000 && positions.get(1).is_none());
        (0..10).for_each(|key| _ = positions.get_or_insert(key, key));
        positions.clear(&mut (0..10));
        assert!(positions.table.capacity() >= 10_000 && positions.table.is_empty());
    }
}

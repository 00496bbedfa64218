//! The keys of a weak registry, and the sweeping of dead ones.
//!
//! All of this runs under a lock, so it compares and drops no keys. It hands them to its caller.

use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;

use hashbrown::HashTable;

/// Smaller tables are not worth a sweep.
const FIRST_SWEEP: usize = 16;

pub(super) struct Entry<K, V> {
    hash: u64,
    /// Starts at 1 and gives the order of creation.
    pub(super) serial: u64,
    pub(super) key: Arc<K>,
    pub(super) instance: Weak<V>,
}

impl<K, V> Entry<K, V> {
    fn is_dead(&self) -> bool {
        self.instance.strong_count() == 0
    }
}

impl<K, V> Clone for Entry<K, V> {
    fn clone(&self) -> Self {
        Self { key: Arc::clone(&self.key), instance: Weak::clone(&self.instance), ..*self }
    }
}

pub(super) struct Entries<K, V> {
    table: HashTable<Entry<K, V>>,
    added: u64,
    sweep_at: usize,
}

impl<K, V> Entries<K, V> {
    pub(super) const fn new() -> Self {
        Self { table: HashTable::new(), added: 0, sweep_at: FIRST_SWEEP }
    }

    /// The serial number of the newest entry.
    pub(super) fn added(&self) -> u64 {
        self.added
    }

    pub(super) fn live(&self) -> impl Iterator<Item = &Entry<K, V>> {
        self.table.iter().filter(|entry| !entry.is_dead())
    }

    pub(super) fn with_hash(&self, hash: u64) -> impl Iterator<Item = &Entry<K, V>> {
        self.table.iter_hash(hash).filter(move |entry| entry.hash == hash)
    }

    /// Adds an entry, and returns the dead ones that went to make room.
    pub(super) fn add(&mut self, hash: u64, key: &Arc<K>, instance: &Arc<V>) -> Vec<Entry<K, V>> {
        let mut dead = if self.table.len() >= self.sweep_at { self.sweep() } else { Vec::new() };
        // A key that comes and goes must not lengthen its own search until the next sweep.
        if let Ok(entry) = self.table.find_entry(hash, |e| e.hash == hash && e.is_dead()) {
            dead.push(entry.remove().0);
        }
        self.added += 1;
        let (key, instance) = (Arc::clone(key), Arc::downgrade(instance));
        let entry = Entry { hash, serial: self.added, key, instance };
        self.table.insert_unique(hash, entry, |entry| entry.hash);
        dead
    }

    /// Takes out the dead entries. The next sweep is due when the rest have doubled, which makes
    /// the cost constant for each entry added.
    pub(super) fn sweep(&mut self) -> Vec<Entry<K, V>> {
        let dead = self.table.extract_if(|entry| entry.is_dead()).collect();
        self.sweep_at = FIRST_SWEEP.max(2 * self.table.len());
        self.table.shrink_to(2 * self.table.len(), |entry| entry.hash);
        dead
    }
}

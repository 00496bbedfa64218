//! The keys of a weak registry, and the sweeping of dead ones.
//!
//! All of this runs under a lock, so it compares and drops no keys. It hands them to its caller.

use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;

use hashbrown::HashTable;

/// How many live entries a sweep may pass for the entry being added, and for each dead one found.
const STEPS: usize = 3;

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
    /// The bucket that the last sweep stopped at.
    hand: usize,
}

impl<K, V> Entries<K, V> {
    pub(super) const fn new() -> Self {
        Self { table: HashTable::new(), added: 0, hand: 0 }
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
        let mut dead = self.sweep(STEPS);
        // A key that comes and goes must not lengthen its own search until a sweep reaches it.
        if let Ok(entry) = self.table.find_entry(hash, |e| e.hash == hash && e.is_dead()) {
            dead.push(entry.remove().0);
        }
        self.added += 1;
        let (key, instance) = (Arc::clone(key), Arc::downgrade(instance));
        let entry = Entry { hash, serial: self.added, key, instance };
        self.table.insert_unique(hash, entry, |entry| entry.hash);
        dead
    }

    /// Takes out dead entries until it has passed `steps` live ones or gone round the table.
    ///
    /// Each dead entry buys more steps. The table is in the order of the hashes, so any stretch is
    /// a fair sample: the sweep soon stops if few are dead, and tends to go all the way round if
    /// more than a quarter are. Either way an entry pays for a fixed number of steps in its life.
    pub(super) fn sweep(&mut self, mut steps: usize) -> Vec<Entry<K, V>> {
        let (mut dead, buckets) = (Vec::new(), self.table.num_buckets());
        for _ in 0..buckets {
            self.hand = if self.hand + 1 < buckets { self.hand + 1 } else { 0 };
            match self.table.get_bucket_entry(self.hand) {
                Ok(entry) if entry.get().is_dead() => {
                    dead.push(entry.remove().0);
                    steps = steps.saturating_add(STEPS);
                }
                Ok(_) if steps == 1 => break,
                Ok(_) => steps -= 1,
                Err(_) => {}
            }
        }
        // Passing an empty bucket takes no step, so there must not be too many.
        if self.table.len() < buckets / 8 {
            self.table.shrink_to(2 * self.table.len(), |entry| entry.hash);
        }
        dead
    }
}

//! The keys of a weak registry, in order of creation, and the passes that take out dead ones.
//!
//! All of this runs under a lock, so it compares and drops no keys. It hands them to its caller.
//!
//! A key can hold only instances that are older than its own, unless it is changed afterwards. So a
//! pass from the newest to the oldest, which drops each dead key before it goes on, frees whole
//! chains.

use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::ops::Range;

use super::positions::Positions;
use super::schedule::Schedule;

pub(super) struct Entry<K, V> {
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
        Self { key: Arc::clone(&self.key), instance: Weak::clone(&self.instance) }
    }
}

struct Slot<K, V> {
    hash: u64,
    /// Starts at 1 and gives the order of creation.
    serial: u64,
    /// `None` from when the entry is taken out until a sweep ends.
    entry: Option<Entry<K, V>>,
}

impl<K, V> Slot<K, V> {
    fn is_dead(&self) -> bool {
        self.entry.as_ref().is_some_and(Entry::is_dead)
    }
}

/// How far one pass of a sweep has come. Other calls, and other sweeps, may run between its steps.
pub(super) struct Pass {
    /// The serial number of the newest entry that the sweep covers.
    newest: u64,
    newest_first: bool,
    /// The positions still to look at. They are stale once the slots have moved, which shows as a
    /// change in `compactions`.
    left: Range<usize>,
    compactions: u64,
}

pub(super) struct Entries<K, V> {
    /// Oldest first.
    slots: Vec<Slot<K, V>>,
    /// Where each entry is in `slots`, by its hash.
    positions: Positions,
    added: u64,
    /// How often the slots have moved.
    compactions: u64,
    schedule: Schedule,
}

impl<K, V> Entries<K, V> {
    pub(super) const fn new() -> Self {
        Self {
            slots: Vec::new(),
            positions: Positions::new(),
            added: 0,
            compactions: 0,
            schedule: Schedule::new(),
        }
    }

    /// The serial number of the newest entry.
    pub(super) fn added(&self) -> u64 {
        self.added
    }

    /// Oldest first.
    pub(super) fn live(&self) -> impl Iterator<Item = &Entry<K, V>> {
        self.slots.iter().filter_map(|slot| slot.entry.as_ref()).filter(|entry| !entry.is_dead())
    }

    pub(super) fn with_hash(&self, hash: u64) -> impl Iterator<Item = &Entry<K, V>> {
        self.positions.of(hash).filter_map(|at| self.slots[at].entry.as_ref())
    }

    /// Whether an entry with this hash is newer than the serial number `since`.
    pub(super) fn has_added(&self, hash: u64, since: u64) -> bool {
        self.positions.of(hash).any(|at| self.slots[at].serial > since)
    }

    /// Adds an entry. Returns a dead one with the same hash, if that went to make room.
    pub(super) fn add(&mut self, hash: u64, key: &Arc<K>, value: &Arc<V>) -> Option<Entry<K, V>> {
        // Otherwise a key that is built and dropped again and again would pile up dead entries,
        // which each search for it would pass until the next sweep.
        let dead = self.positions.of(hash).find(|&at| self.slots[at].is_dead());
        self.added += 1;
        let entry = Some(Entry { key: Arc::clone(key), instance: Arc::downgrade(value) });
        self.slots.push(Slot { hash, serial: self.added, entry });
        self.positions.insert(hash, self.slots.len() - 1);
        self.take(dead?)
    }

    fn take(&mut self, at: usize) -> Option<Entry<K, V>> {
        let slot = &mut self.slots[at];
        self.positions.remove(slot.hash, at);
        slot.entry.take()
    }

    /// To be asked once after each `add`.
    pub(super) fn is_sweep_due(&mut self) -> bool {
        self.schedule.is_due(self.added, self.slots.len(), |at| self.slots[at].is_dead())
    }

    /// The first pass of a sweep.
    pub(super) fn start_sweep(&mut self) -> Pass {
        self.schedule.start(self.added, self.positions.len());
        let (newest, compactions) = (self.added, self.compactions);
        Pass { newest, newest_first: true, left: 0..self.slots.len(), compactions }
    }

    /// Takes out the next dead entry of a pass.
    pub(super) fn take_dead(&mut self, pass: &mut Pass) -> Option<Entry<K, V>> {
        if pass.compactions != self.compactions {
            self.restart(pass);
        }
        let is_dead = |&at: &usize| self.slots[at].is_dead();
        let at = if pass.newest_first { pass.left.rfind(is_dead) } else { pass.left.find(is_dead) };
        self.take(at?)
    }

    /// Makes a finished pass go back the other way, unless the sweep should end.
    ///
    /// While entries are being added, others are dying too, and every pass would find more. Then
    /// one pass each way is all.
    pub(super) fn turn(&self, pass: &mut Pass) -> bool {
        let goes_on = pass.newest_first || self.added == pass.newest;
        pass.newest_first = !pass.newest_first;
        self.restart(pass);
        goes_on
    }

    fn restart(&self, pass: &mut Pass) {
        pass.left = 0..self.slots.partition_point(|slot| slot.serial <= pass.newest);
        pass.compactions = self.compactions;
    }

    /// Closes the gaps that dead entries have left, and gives back spare memory.
    pub(super) fn end_sweep(&mut self) {
        let len = self.positions.len();
        self.schedule.end(self.added, len);
        if len < self.slots.len() {
            self.compactions += 1;
            self.slots.retain(|slot| slot.entry.is_some());
            if len < self.slots.capacity() / 4 {
                self.slots.shrink_to(2 * len);
            }
            self.positions.reset(self.slots.capacity());
            for (at, slot) in self.slots.iter().enumerate() {
                self.positions.insert(slot.hash, at);
            }
        }
    }
}

impl<K, V> Drop for Entries<K, V> {
    /// Newest first. Then each instance of a chain dies while an older key still holds the next,
    /// and their destructors do not nest.
    fn drop(&mut self) {
        self.slots.reverse();
    }
}

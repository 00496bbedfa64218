//! Strong references to the most recently used instances.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use std::collections::HashMap;

use foldhash::fast::FixedState;

struct Slot<V> {
    instance: Arc<V>,
    older: usize,
    newer: usize,
}

/// A ring in order of use, in which the oldest slot follows the newest.
pub(super) struct Recent<V> {
    slots: Vec<Slot<V>>,
    newest: usize,
    /// From an instance's address to its slot.
    positions: HashMap<usize, usize, FixedState>,
}

fn address<V>(instance: &Arc<V>) -> usize {
    Arc::as_ptr(instance).addr()
}

impl<V> Recent<V> {
    pub(super) const fn new() -> Self {
        let positions = HashMap::with_hasher(FixedState::with_seed(0));
        Self { slots: Vec::new(), newest: 0, positions }
    }

    /// Makes `instance` the newest of at most `capacity`, which is not zero. Returns the one that
    /// gave way, for the caller to drop outside its lock.
    pub(super) fn touch(&mut self, instance: &Arc<V>, capacity: usize) -> Option<Arc<V>> {
        if let Some(&at) = self.positions.get(&address(instance)) {
            if at != self.newest {
                let Slot { older, newer, .. } = self.slots[at];
                self.join(older, newer);
                self.link_as_newest(at);
            }
            return None;
        }
        let evicted = if self.slots.len() < capacity {
            self.slots.push(Slot { instance: Arc::clone(instance), older: 0, newer: 0 });
            self.link_as_newest(self.slots.len() - 1);
            None
        } else {
            // Turning the ring by one makes the oldest slot the newest.
            self.newest = self.slots[self.newest].newer;
            let evicted = mem::replace(&mut self.slots[self.newest].instance, Arc::clone(instance));
            self.positions.remove(&address(&evicted));
            Some(evicted)
        };
        self.positions.insert(address(instance), self.newest);
        evicted
    }

    fn link_as_newest(&mut self, at: usize) {
        let oldest = self.slots[self.newest].newer;
        self.join(self.newest, at);
        self.join(at, oldest);
        self.newest = at;
    }

    fn join(&mut self, older: usize, newer: usize) {
        self.slots[older].newer = newer;
        self.slots[newer].older = older;
    }
}

//! The constructors that are running: who may build a key, who waits, and which waits are cycles.
//!
//! A *flight* is one run of a constructor. This module knows nothing of instances, or of where they
//! are kept. `P` is a shared pointer to a key, and is the same type for all registries.
//!
//! `raw::keys` hides a key's type and lifetime in a `P`. It is sound only if a `P` stays with its
//! own board, and leaves that when its [`Claim`] ends. So `P` has no bound but `Clone`.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::mode::{Mode, Ticket};
use crate::predicate::Predicate;

/// A key's hash, then the serial number of the flight.
type FlightId = (u64, u64);

struct Flight<P> {
    key: P,
    scope: usize,
    ticket: Ticket,
    awaited: bool,
}

/// The flights of a registry and of all its descendants.
pub(crate) struct Board<P> {
    running: BTreeMap<FlightId, Flight<P>>,
    /// The same flights as each thread nests them, so that a cycle is read off without a scan.
    nested: BTreeMap<Ticket, FlightId>,
    started: u64,
}

impl<P: Clone> Board<P> {
    pub(crate) const fn new() -> Self {
        Self { running: BTreeMap::new(), nested: BTreeMap::new(), started: 0 }
    }

    /// The keys on the cycle `path`, in the order asked.
    fn keys_along(&self, path: &[Ticket]) -> Vec<P> {
        (path.iter())
            .flat_map(|&outer| self.nested.range(outer..=Ticket { order: u64::MAX, ..outer }))
            .map(|(_, id)| self.running[id].key.clone())
            .collect()
    }
}

/// The place where finished instances are looked for.
pub(crate) trait Site {
    /// Tells this scope from others that share its flights.
    fn id(&self) -> usize;
    /// Whether an instance built in `scope` would be visible here.
    fn sees(&self, scope: usize) -> bool;
}

/// A scope with no relatives.
#[cfg(feature = "std")]
impl Site for () {
    fn id(&self) -> usize {
        0
    }

    fn sees(&self, _: usize) -> bool {
        true
    }
}

/// The sole right to build a key. Dropping it, on success, error or panic, lets the waiters go.
pub(crate) struct Claim<'f, P, M: Mode> {
    board: &'f M::Lock<Board<P>>,
    id: FlightId,
    key: P,
}

impl<P, M: Mode> Claim<'_, P, M> {
    pub(crate) fn key(&self) -> &P {
        &self.key
    }
}

impl<P, M: Mode> Drop for Claim<'_, P, M> {
    #[inline(never)]
    fn drop(&mut self) {
        let flight = M::with(self.board, |board| {
            board.running.remove(&self.id).inspect(|flight| _ = board.nested.remove(&flight.ticket))
        });
        if let Some(Flight { ticket, awaited: true, .. }) = flight {
            M::wake(self.board, ticket);
        }
    }
}

/// Gets the right to build `key`, after waiting for whoever is building a key that `is_key`.
///
/// Returns `None` as soon as `look` finds an instance. The holder of the claim must make its
/// instance visible to `look` before it drops the claim. A waiter holds the builder's `P` until it
/// has looked.
///
/// The error is the keys of a cycle, in the order asked.
#[inline(never)] // Keeps its locals off the stack while constructors nest.
pub(crate) fn claim<'f, P: Clone, M: Mode>(
    lock: &'f M::Lock<Board<P>>,
    site: &dyn Site,
    hash: u64,
    key: P,
    is_key: &dyn Predicate<P>,
    look: &dyn Predicate<()>,
) -> Result<Option<Claim<'f, P, M>>, Vec<P>> {
    // `Eq` must not run under the lock, so flights with this hash are taken out one at a time,
    // oldest first. All before this serial number are for other keys, or are over.
    let mut unchecked = 0;
    loop {
        let started = M::with(lock, |board| {
            let mut rivals = board.running.range((hash, unchecked)..=(hash, u64::MAX));
            if let Some((&id, rival)) = rivals.find(|(_, flight)| site.sees(flight.scope)) {
                return Err((id, rival.key.clone(), rival.ticket));
            }
            let (id, ticket) = ((hash, board.started), M::ticket(board.started));
            board.started += 1;
            let flight = Flight { key: key.clone(), scope: site.id(), ticket, awaited: false };
            board.running.insert(id, flight);
            board.nested.insert(ticket, id);
            Ok(id)
        });
        match started {
            Ok(id) => {
                let claim = Claim { board: lock, id, key };
                // A flight may have come and gone since the caller's last look.
                return Ok((!look.holds(&())).then_some(claim));
            }
            Err((id, rival_key, ticket)) => {
                unchecked = id.1 + 1;
                if is_key.holds(&rival_key) {
                    wait::<P, M>(lock, id, ticket)?;
                    if look.holds(&()) {
                        return Ok(None);
                    }
                }
            }
        }
    }
}

fn wait<P: Clone, M: Mode>(
    lock: &M::Lock<Board<P>>,
    id: FlightId,
    ticket: Ticket,
) -> Result<(), Vec<P>> {
    let is_running = |board: &mut Board<P>| {
        board.running.get_mut(&id).map(|flight| flight.awaited = true).is_some()
    };
    // Every other thread on a cycle is blocked on this one, so its flights are still there.
    M::wait(lock, ticket, is_running).map_err(|path| M::with(lock, |board| board.keys_along(&path)))
}

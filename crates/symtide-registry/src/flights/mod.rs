//! The constructors that are running: who may build a key, who waits, and which waits are cycles.
//!
//! A *flight* is one run of a constructor, blocking or async. A *board* lists the flights of one
//! registry. This module knows nothing of instances, or of where they are kept. `P` is a shared
//! pointer to a key, and is the same type for all registries.
//!
//! `raw::keys` hides a key's type and lifetime in a `P`. It is sound only if a `P` stays with its
//! own board, and leaves that when its [`Claim`] ends. So `P` has no bound but `Clone`.

#[cfg(feature = "std")]
pub(crate) mod asynchronous;
pub(crate) mod blocking;
mod waiters;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use self::waiters::Waiters;
use crate::mode::{Mode, Ticket};
use crate::predicate::Predicate;

/// A key's hash, then the serial number of the flight.
type FlightId = (u64, u64);

struct Flight<P> {
    key: P,
    scope: usize,
    ticket: Ticket,
    /// Boxed, because most flights have none.
    waiters: Option<Box<Waiters>>,
}

/// The flights of a registry and of all its descendants.
pub(crate) struct Board<P> {
    running: BTreeMap<FlightId, Flight<P>>,
    /// The same flights by ticket, so that the keys of a cycle are found without a scan.
    by_ticket: BTreeMap<Ticket, FlightId>,
    started: u64,
}

impl<P> Board<P> {
    pub(crate) const fn new() -> Self {
        Self { running: BTreeMap::new(), by_ticket: BTreeMap::new(), started: 0 }
    }

    /// `None` if the flight is over.
    fn waiters(&mut self, id: FlightId) -> Option<&mut Waiters> {
        Some(self.running.get_mut(&id)?.waiters.get_or_insert_default())
    }

    /// This board's keys on the cycle `path`, in the order asked.
    fn keys_along(&self, path: &[Ticket]) -> Vec<P>
    where
        P: Clone,
    {
        (path.iter())
            .flat_map(|ticket| self.by_ticket.range(ticket.with_inner_calls()))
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

/// The sole right to build a key. Dropping it, on success, error or panic, wakes the waiters.
///
/// Its holder must make the instance visible before it drops the claim.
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
            let flight = board.running.remove(&self.id)?;
            board.by_ticket.remove(&flight.ticket);
            Some(flight)
        });
        if let Some(Flight { waiters: Some(waiters), .. }) = flight {
            waiters.wake_all();
        }
    }
}

/// What a request has to do about its key.
#[cfg_attr(not(feature = "std"), expect(dead_code, reason = "only a task reads its own ticket"))]
enum Turn<P> {
    /// Its flight has started, and it must make a [`Claim`] of that at once.
    Build(FlightId, Ticket),
    /// Another flight, which has this `P`, is building the key.
    Wait(FlightId, Ticket, P),
}

/// Starts a flight for `key`, unless one that `site` sees is building a key that `is_key`.
///
/// Blocking and async flights ignore each other. A thread that waited for a task could be the one
/// that has to poll it, and a task that waited for a thread could be polled by that very thread.
#[inline]
fn take_turn<P: Clone, M: Mode>(
    lock: &M::Lock<Board<P>>,
    site: &dyn Site,
    hash: u64,
    key: &P,
    is_key: &dyn Predicate<P>,
    is_async: bool,
    new_ticket: impl Fn(u64) -> Ticket,
) -> Turn<P> {
    let is_rival =
        |flight: &Flight<P>| flight.ticket.is_async() == is_async && site.sees(flight.scope);
    // `Eq` must not run under the lock, so flights with this hash are taken out one at a time,
    // oldest first. All before this serial number are for other keys, or are over.
    let mut unchecked = 0;
    loop {
        let turn = M::with(lock, |board| {
            let mut same_hash = board.running.range((hash, unchecked)..=(hash, u64::MAX));
            if let Some((&id, rival)) = same_hash.find(|(_, flight)| is_rival(flight)) {
                return Turn::Wait(id, rival.ticket, rival.key.clone());
            }
            let (id, ticket) = ((hash, board.started), new_ticket(board.started));
            board.started += 1;
            let flight = Flight { key: key.clone(), scope: site.id(), ticket, waiters: None };
            board.running.insert(id, flight);
            board.by_ticket.insert(ticket, id);
            Turn::Build(id, ticket)
        });
        match &turn {
            Turn::Wait((_, serial), _, other) if !is_key.holds(other) => unchecked = serial + 1,
            _ => return turn,
        }
    }
}

//! An async request's way to a claim: it leaves a waker with the flight that builds its key.

use alloc::vec::Vec;
use core::task::{Poll, Waker};

use super::{Board, Claim, FlightId, Site, Turn, take_turn};
use crate::mode::Ticket;
use crate::predicate::Predicate;
use crate::primitives::Mutex;
use crate::tasks::{self, Dependency};
use crate::threads::{Threads, acquire};

/// Gets the right to build `key`, or else a wait for whoever is building a key that `is_key`.
///
/// The ticket is that of the flight which builds the key, in both cases.
pub(crate) fn try_claim<'f, P: Clone>(
    lock: &'f Mutex<Board<P>>,
    site: &dyn Site,
    hash: u64,
    key: P,
    is_key: &dyn Predicate<P>,
) -> (Ticket, Result<Claim<'f, P, Threads>, Wait<'f, P>>) {
    match take_turn::<P, Threads>(lock, site, hash, &key, is_key, true, |_| tasks::new_ticket()) {
        Turn::Build(id, ticket) => (ticket, Ok(Claim { board: lock, id, key })),
        Turn::Wait(id, ticket, _) => (ticket, Err(Wait { board: lock, id, place: None })),
    }
}

/// Brings `dependency` up to date. The error is the keys of the cycle that this would close.
pub(crate) fn depend<P: Clone>(
    lock: &Mutex<Board<P>>,
    dependency: &mut Dependency,
) -> Result<(), Vec<P>> {
    if dependency.is_up_to_date() {
        return Ok(());
    }
    // Locked first, so that a flight of the cycle cannot end before its key has been read.
    let board = acquire(lock);
    dependency.update().map_err(|path| board.keys_along(&path))
}

/// A task's wait for a flight. Dropping it takes the task's waker back.
pub(crate) struct Wait<'f, P> {
    board: &'f Mutex<Board<P>>,
    id: FlightId,
    /// Among the flight's waiters, once the wait has been polled.
    place: Option<usize>,
}

impl<P> Wait<'_, P> {
    /// Ready once the flight is over, whether or not it stored an instance.
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        // Declared before the guard, so that wakers are cloned and dropped outside the lock.
        let waker = waker.clone();
        let _replaced;
        let mut board = acquire(self.board);
        let Some(waiters) = board.waiters(self.id) else {
            self.place = None;
            return Poll::Ready(());
        };
        match self.place {
            Some(place) => _replaced = waiters.replace(place, waker),
            None => self.place = Some(waiters.add(waker)),
        }
        Poll::Pending
    }
}

impl<P> Drop for Wait<'_, P> {
    fn drop(&mut self) {
        let take_waker = |place| acquire(self.board).waiters(self.id)?.remove(place);
        drop(self.place.and_then(take_waker));
    }
}

//! A blocking request's way to a claim: its thread sleeps while another builds the key.

use alloc::vec::Vec;

use super::{Board, Claim, FlightId, Site, Turn, take_turn};
use crate::mode::{Mode, Ticket};
use crate::predicate::Predicate;

/// Gets the right to build `key`, after waiting for whoever is building a key that `is_key`.
///
/// Returns `None` as soon as `look` finds an instance. A waiter holds the builder's `P` until it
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
    loop {
        match take_turn::<P, M>(lock, site, hash, &key, is_key, false, M::ticket) {
            Turn::Build(id, _) => {
                let claim = Claim { board: lock, id, key };
                // A flight may have come and gone since the caller's last look.
                return Ok((!look.holds(&())).then_some(claim));
            }
            Turn::Wait(id, ticket, _builders_key) => {
                wait::<P, M>(lock, id, ticket)?;
                if look.holds(&()) {
                    return Ok(None);
                }
            }
        }
    }
}

/// Blocks until the flight is over, unless that would be for ever.
fn wait<P: Clone, M: Mode>(
    lock: &M::Lock<Board<P>>,
    id: FlightId,
    ticket: Ticket,
) -> Result<(), Vec<P>> {
    let sleeper = M::with(lock, |board| {
        let Some(waiters) = board.waiters(id) else { return Ok(None) };
        match M::start_waiting(ticket) {
            Ok((sleeper, waker)) => {
                waiters.add(waker);
                Ok(Some(sleeper))
            }
            Err(path) => Err(board.keys_along(&path)),
        }
    })?;
    if let Some(sleeper) = sleeper {
        M::sleep(sleeper);
    }
    Ok(())
}

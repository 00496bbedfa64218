//! The constructors that are running: who may build a key, who waits, and which waits are cycles.
//!
//! This module knows nothing of instances or of where they are kept.

use alloc::borrow::ToOwned;
use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::borrow::Borrow;

use crate::cycle::Cycle;
use crate::mode::{Mode, Ticket};

/// A key's hash, then the serial number of the flight.
type FlightId = (u64, u64);

/// One run of a constructor.
struct Flight<K> {
    /// Shared, so that others can compare it after they let go of the lock.
    key: Arc<K>,
    scope: usize,
    ticket: Ticket,
    awaited: bool,
}

/// The flights of a registry and of all its descendants.
pub(crate) struct Flights<K> {
    // Unlike a third-party map, this one lets keys borrow from the registry that owns it.
    running: BTreeMap<FlightId, Flight<K>>,
    started: u64,
}

impl<K> Flights<K> {
    pub(crate) const fn new() -> Self {
        Self { running: BTreeMap::new(), started: 0 }
    }

    /// The keys on the cycle `path`, in the order asked.
    fn keys_along(&self, path: &[Ticket]) -> Vec<Arc<K>> {
        let mut keys = Vec::new();
        for outer in path {
            let mut nested: Vec<&Flight<K>> = (self.running.values())
                .filter(|f| f.ticket.thread == outer.thread && f.ticket.order >= outer.order)
                .collect();
            nested.sort_unstable_by_key(|flight| flight.ticket.order);
            keys.extend(nested.iter().map(|flight| Arc::clone(&flight.key)));
        }
        keys
    }
}

/// A key that is asked for, in a form that need not own it.
pub(crate) trait Request<K> {
    /// How a [`Cycle`] shows a key.
    type Name;

    fn matches(&self, key: &K) -> bool;
    fn to_key(&self) -> K;
    fn name(key: &K) -> Self::Name;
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

pub(crate) enum Outcome<'f, T, K, M: Mode> {
    Found(T),
    Build(Claim<'f, K, M>),
}

/// The sole right to build a key. Dropping it, on success, error or panic, lets the waiters go.
pub(crate) struct Claim<'f, K, M: Mode> {
    flights: &'f M::Lock<Flights<K>>,
    id: FlightId,
    pub(crate) key: Arc<K>,
}

impl<K, M: Mode> Drop for Claim<'_, K, M> {
    fn drop(&mut self) {
        let flight = M::with(self.flights, |flights| flights.running.remove(&self.id));
        if let Some(Flight { ticket, awaited: true, .. }) = flight {
            M::wake(self.flights, ticket);
        }
    }
}

/// Gets what `lookup` finds, after waiting for whoever is building it, or else the right to build.
///
/// The holder of the claim must make its instance visible to `lookup` before it drops the claim.
#[inline(never)] // Keeps its locals off the stack while constructors nest.
pub(crate) fn find_or_claim<'f, T, K, M: Mode, R: Request<K>>(
    flights: &'f M::Lock<Flights<K>>,
    site: &impl Site,
    hash: u64,
    request: &R,
    lookup: impl Fn() -> Option<T>,
) -> Result<Outcome<'f, T, K, M>, Cycle<R::Name>> {
    if let Some(found) = lookup() {
        return Ok(Outcome::Found(found));
    }
    let key = Arc::new(request.to_key());
    // `Eq` must not run under the lock, so flights with this hash are taken out one at a time,
    // oldest first. All before this serial number are for other keys, or are over.
    let mut unchecked = 0;
    loop {
        let started = M::with(flights, |flights| {
            let mut rivals = flights.running.range((hash, unchecked)..=(hash, u64::MAX));
            if let Some((&id, rival)) = rivals.find(|(_, flight)| site.sees(flight.scope)) {
                return Err((id, Arc::clone(&rival.key), rival.ticket));
            }
            let (id, ticket) = ((hash, flights.started), M::ticket(flights.started));
            flights.started += 1;
            let flight = Flight { key: Arc::clone(&key), scope: site.id(), ticket, awaited: false };
            flights.running.insert(id, flight);
            Ok(id)
        });
        match started {
            Ok(id) => {
                let claim = Claim { flights, id, key };
                // A flight may have come and gone since the last look.
                return Ok(lookup().map_or(Outcome::Build(claim), Outcome::Found));
            }
            Err((id, rival_key, ticket)) => {
                unchecked = id.1 + 1;
                if request.matches(&rival_key) {
                    wait::<K, M, R>(flights, id, ticket)?;
                    if let Some(found) = lookup() {
                        return Ok(Outcome::Found(found));
                    }
                }
            }
        }
    }
}

fn wait<K, M: Mode, R: Request<K>>(
    flights: &M::Lock<Flights<K>>,
    id: FlightId,
    ticket: Ticket,
) -> Result<(), Cycle<R::Name>> {
    let is_running = |flights: &mut Flights<K>| {
        flights.running.get_mut(&id).map(|flight| flight.awaited = true).is_some()
    };
    M::wait(flights, ticket, is_running).map_err(|path| {
        // Every other thread on the path is blocked on this one, so its flights are still there.
        let keys = M::with(flights, |flights| flights.keys_along(&path));
        Cycle::new(keys.iter().map(|key| R::name(key)).collect())
    })
}

/// A request by any borrowed form of the key.
pub(crate) struct Borrowed<'q, Q: ?Sized>(pub(crate) &'q Q);

impl<K, Q> Request<K> for Borrowed<'_, Q>
where
    K: Borrow<Q> + Clone,
    Q: Eq + ToOwned<Owned = K> + ?Sized,
{
    type Name = K;

    #[inline]
    fn matches(&self, key: &K) -> bool {
        self.0 == key.borrow()
    }

    fn to_key(&self) -> K {
        self.0.to_owned()
    }

    fn name(key: &K) -> K {
        key.clone()
    }
}

//! The constructors that are running: who may build a key, who waits, and which waits are cycles.
//!
//! This module knows nothing of instances or of where they are kept.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::cycle::Cycle;
use crate::mode::{Mode, Ticket};
use crate::query::ToKey;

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
    /// The same flights as each thread nests them, so that a cycle is read off without a scan.
    nested: BTreeMap<Ticket, FlightId>,
    started: u64,
}

impl<K> Flights<K> {
    pub(crate) const fn new() -> Self {
        Self { running: BTreeMap::new(), nested: BTreeMap::new(), started: 0 }
    }

    /// The keys on the cycle `path`, in the order asked.
    fn keys_along(&self, path: &[Ticket]) -> Vec<Arc<K>> {
        (path.iter())
            .flat_map(|&outer| self.nested.range(outer..=Ticket { order: u64::MAX, ..outer }))
            .map(|(_, id)| Arc::clone(&self.running[id].key))
            .collect()
    }

    fn end(&mut self, id: FlightId) -> Option<Flight<K>> {
        self.running.remove(&id).inspect(|flight| _ = self.nested.remove(&flight.ticket))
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
        let flight = M::with(self.flights, |flights| flights.end(self.id));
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
            flights.nested.insert(ticket, id);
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

/// A request by any query for the key.
pub(crate) struct Borrowed<Q>(pub(crate) Q);

impl<K: Clone, Q: ToKey<K>> Request<K> for Borrowed<Q> {
    type Name = K;

    #[inline]
    fn matches(&self, key: &K) -> bool {
        self.0.stands_for(key)
    }

    fn to_key(&self) -> K {
        self.0.to_key()
    }

    fn name(key: &K) -> K {
        key.clone()
    }
}

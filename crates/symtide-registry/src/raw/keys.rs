//! The typed shell of the running constructors, which are kept with their keys' type erased.
//!
//! # The key invariant
//!
//! Every [`AnyKey`] on the board of a `Flights<K, _>` holds a `K`. The board is generic over its
//! keys and can only clone them, so it hands back none but those that it was given.
//!
//! A key is dropped by a call that has borrowed the flights, or by a [`Claim`], so while `K` is
//! valid. The board's own copy is never the last, because the claim keeps one until that is gone.
//! A claim that is leaked with its future keeps its copy for good, so that key is never dropped.
#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::OnceCell;
use core::marker::PhantomData;
use core::mem;

use crate::cycle::Cycle;
use crate::flights::{self, Board, Site, blocking};
use crate::mode::Mode;
use crate::predicate::Predicate;
#[cfg(feature = "std")]
use crate::{
    flights::asynchronous::{self, Wait},
    mode::Ticket,
    primitives::{Mutex, const_fn},
    tasks::Dependency,
    threads::Threads,
};

/// Anything, of which only the destructor is known.
trait Opaque {}

impl<T> Opaque for T {}

/// Shared, so that others can compare a key after they let go of the lock.
#[derive(Clone)]
pub(crate) struct AnyKey(Arc<dyn Opaque>);

// SAFETY: a key is reached only through its `Flights<K, _>`, which has the bounds of an `Arc<K>`.
unsafe impl Send for AnyKey {}

impl AnyKey {
    /// # Safety
    ///
    /// The key is a `K`.
    unsafe fn get<K>(&self) -> &K {
        // SAFETY: the caller's promise.
        unsafe { &*Arc::as_ptr(&self.0).cast() }
    }
}

/// The running constructors of a registry and of all its descendants.
pub(crate) struct Flights<K, M: Mode> {
    board: M::Lock<Board<AnyKey>>,
    /// Gives the bounds for threads, and the invariance, of keys that are not erased.
    _keys: PhantomData<M::Lock<Arc<K>>>,
}

pub(crate) enum Outcome<'f, T, K, M: Mode> {
    Found(T),
    Build(Claim<'f, K, M>),
}

/// The sole right to build a key. Dropping it, on success, error or panic, wakes the waiters.
pub(crate) struct Claim<'f, K, M: Mode> {
    claim: flights::Claim<'f, AnyKey, M>,
    _flights: PhantomData<&'f Flights<K, M>>,
}

impl<K, M: Mode> Claim<'_, K, M> {
    pub(crate) fn key(&self) -> &K {
        // SAFETY: the key invariant.
        unsafe { self.claim.key().get() }
    }
}

#[cfg(feature = "std")]
impl<K> Flights<K, Threads> {
    const_fn! {
        /// The same as `new`, for a `static`.
        pub(crate) fn new_const() -> Self {
            Self { board: Mutex::new(Board::new()), _keys: PhantomData }
        }
    }

    /// The right to build `key` in a task, or else a wait. See [`asynchronous::try_claim`].
    pub(crate) fn try_claim(
        &self,
        site: &dyn Site,
        hash: u64,
        key: K,
        is_key: impl Fn(&K) -> bool,
    ) -> (Ticket, Result<Claim<'_, K, Threads>, Wait<'_, AnyKey>>) {
        let (key, is_key) = Self::erase(key, is_key);
        let (ticket, turn) = asynchronous::try_claim(&self.board, site, hash, key, &is_key);
        (ticket, turn.map(|claim| Claim { claim, _flights: PhantomData }))
    }

    /// Brings `dependency` up to date, unless that would close a cycle.
    pub(crate) fn depend(&self, dependency: &mut Dependency) -> Result<(), Cycle<K>>
    where
        K: Clone,
    {
        asynchronous::depend(&self.board, dependency).map_err(|keys| Self::cycle(keys, K::clone))
    }
}

impl<K, M: Mode> Flights<K, M> {
    pub(crate) fn new() -> Self {
        Self { board: M::new_lock(Board::new()), _keys: PhantomData }
    }

    /// Gets what `lookup` finds after waiting for whoever is building `key`, or else the right to
    /// build it. See [`blocking::claim`]. A cycle shows each of its keys by `name`.
    #[inline]
    pub(crate) fn find_or_claim<T, N>(
        &self,
        site: &dyn Site,
        hash: u64,
        key: K,
        is_key: impl Fn(&K) -> bool,
        lookup: impl Fn() -> Option<T>,
        name: impl Fn(&K) -> N,
    ) -> Result<Outcome<'_, T, K, M>, Cycle<N>> {
        let (key, is_key) = Self::erase(key, is_key);
        let found = OnceCell::new();
        let look = |(): &()| lookup().is_some_and(|instance| found.set(instance).is_ok());
        match blocking::claim::<AnyKey, M>(&self.board, site, hash, key, &is_key, &look) {
            Ok(Some(claim)) => Ok(Outcome::Build(Claim { claim, _flights: PhantomData })),
            Ok(None) => Ok(Outcome::Found(found.into_inner().expect("the look found it"))),
            Err(keys) => Err(Self::cycle(keys, name)),
        }
    }

    /// A key and a test of keys, both for this board alone.
    #[inline]
    fn erase(key: K, is_key: impl Fn(&K) -> bool) -> (AnyKey, impl Predicate<AnyKey>) {
        let key: Arc<dyn Opaque + '_> = Arc::new(key);
        // SAFETY: only the lifetime changes, and the key invariant stands in for it.
        let key = AnyKey(unsafe { mem::transmute::<Arc<dyn Opaque + '_>, Arc<dyn Opaque>>(key) });
        // SAFETY: the key invariant.
        (key, move |other: &AnyKey| is_key(unsafe { other.get() }))
    }

    /// The error for `keys`, which are from this board.
    #[inline]
    fn cycle<N>(keys: Vec<AnyKey>, name: impl Fn(&K) -> N) -> Cycle<N> {
        let mut names = Vec::new();
        for key in &keys {
            // SAFETY: the key invariant.
            names.push(name(unsafe { key.get() }));
        }
        Cycle::new(names)
    }
}

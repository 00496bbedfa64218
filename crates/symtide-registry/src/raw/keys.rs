//! The typed shell of the running constructors, which are kept with their keys' type erased.
//!
//! # The key invariant
//!
//! Every [`AnyKey`] on the board of a `Flights<K, _>` holds a `K`. The board is generic over its
//! keys and can only clone them, so it hands back none but those that it was given.
//!
//! A key is dropped by a call that has borrowed the flights, or by a [`Claim`], so while `K` is
//! valid. The board's own copy is never the last, because the claim keeps one until that is gone.
#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::OnceCell;
use core::marker::PhantomData;
use core::mem;

use crate::cycle::Cycle;
use crate::flights::{self, Board, Site};
use crate::mode::Mode;
#[cfg(feature = "std")]
use crate::{primitives::const_fn, threads::Monitor, threads::Threads};

/// Anything, of which only the destructor is known.
trait Opaque {}

impl<T> Opaque for T {}

/// Shared, so that others can compare a key after they let go of the lock.
#[derive(Clone)]
struct AnyKey(Arc<dyn Opaque>);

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

/// The sole right to build a key. Dropping it, on success, error or panic, lets the waiters go.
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
            Self { board: Monitor::new(Board::new()), _keys: PhantomData }
        }
    }
}

impl<K, M: Mode> Flights<K, M> {
    pub(crate) fn new() -> Self {
        Self { board: M::new_lock(Board::new()), _keys: PhantomData }
    }

    /// Gets what `lookup` finds after waiting for whoever is building `key`, or else the right to
    /// build it. See [`flights::claim`]. A cycle shows each of its keys by `name`.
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
        let key: Arc<dyn Opaque + '_> = Arc::new(key);
        // SAFETY: only the lifetime changes, and the key invariant stands in for it.
        let key = AnyKey(unsafe { mem::transmute::<Arc<dyn Opaque + '_>, Arc<dyn Opaque>>(key) });
        // SAFETY: the key invariant.
        let is_key = |other: &AnyKey| is_key(unsafe { other.get() });
        let found = OnceCell::new();
        let look = |(): &()| lookup().is_some_and(|instance| found.set(instance).is_ok());
        match flights::claim::<AnyKey, M>(&self.board, site, hash, key, &is_key, &look) {
            Ok(Some(claim)) => Ok(Outcome::Build(Claim { claim, _flights: PhantomData })),
            Ok(None) => Ok(Outcome::Found(found.into_inner().expect("the look found it"))),
            Err(keys) => {
                let mut names = Vec::new();
                for key in &keys {
                    // SAFETY: the key invariant.
                    names.push(name(unsafe { key.get() }));
                }
                Err(Cycle::new(names))
            }
        }
    }
}

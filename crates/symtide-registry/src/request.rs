//! The steps of a blocking request: look, wait for whoever is building, or build.

use core::hash::Hash;

use crate::cycle::Cycle;
use crate::duplicate::Duplicate;
use crate::mode::Mode;
use crate::query::ToKey;
use crate::raw::{Claim, Level, Outcome};

/// A key that is asked for, in a form that need not own it.
pub(crate) trait Request<K> {
    /// How a [`Cycle`] shows a key.
    type Name;

    fn matches(&self, key: &K) -> bool;
    fn to_key(&self) -> K;
    fn name(&self, key: &K) -> Self::Name;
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

    fn name(&self, key: &K) -> K {
        key.clone()
    }
}

impl<K, V, M: Mode> Level<K, V, M> {
    /// An empty level that can take stand-ins, and then become a child of this one.
    pub(crate) fn prepare_child(&self) -> Self {
        let mut child = Self::new();
        child.seed = self.seed.share();
        child
    }

    #[inline]
    pub(crate) fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        self.seed.hash(key)
    }

    /// Answers most hits without a loop, in code small enough to inline into every caller.
    #[inline]
    pub(crate) fn find_quickly(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<&V> {
        match self.guess(hash) {
            Some((key, value)) if is_key(key) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn find(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Option<&V> {
        match self.find_quickly(hash, is_key) {
            None => self.search(hash, is_key),
            found => found,
        }
    }

    #[inline]
    pub(crate) fn get_or_try_init<R: Request<K>, E: From<Cycle<R::Name>>>(
        &self,
        hash: u64,
        request: R,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        #[cold]
        #[inline(never)]
        fn slowly<K, V, M: Mode, R: Request<K>, E: From<Cycle<R::Name>>>(
            level: &Level<K, V, M>,
            hash: u64,
            request: R,
            init: impl FnOnce(&K) -> Result<V, E>,
        ) -> Result<&V, E> {
            match level.search_for(hash, &request) {
                Some(instance) => Ok(instance),
                None => level.wait_or_build(hash, &request, init),
            }
        }

        match self.find_quickly(hash, |key| request.matches(key)) {
            Some(instance) => Ok(instance),
            // By value, so that a hit need not store the request in memory.
            None => slowly(self, hash, request, init),
        }
    }

    #[inline]
    pub(crate) fn search_for<R: Request<K> + ?Sized>(&self, hash: u64, request: &R) -> Option<&V> {
        self.search(hash, move |key| request.matches(key))
    }

    /// The rest of a request, after a search has missed.
    ///
    /// This is compiled for each constructor, so it leaves all that it can to the two calls below.
    #[inline]
    pub(crate) fn wait_or_build<R: Request<K> + ?Sized, E: From<Cycle<R::Name>>>(
        &self,
        hash: u64,
        request: &R,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        match self.wait_or_claim(hash, request) {
            Ok(Outcome::Found(instance)) => Ok(instance),
            Ok(Outcome::Build(claim)) => {
                let value = init(claim.key())?;
                Ok(self.settle(hash, request, value, claim))
            }
            Err(cycle) => Err(cycle.into()),
        }
    }

    #[inline(never)] // Keeps its locals off the stack while constructors nest.
    fn wait_or_claim<R: Request<K> + ?Sized>(
        &self,
        hash: u64,
        request: &R,
    ) -> Result<Outcome<'_, &V, K, M>, Cycle<R::Name>> {
        let is_key = |key: &K| request.matches(key);
        let lookup = || self.search_for(hash, request);
        let (flights, key) = (&self.root().flights, request.to_key());
        flights.find_or_claim(self.site(), hash, key, is_key, lookup, |key| request.name(key))
    }

    /// Stores a constructor's result, unless the key got an instance while that ran.
    #[inline(never)]
    pub(crate) fn settle<R: Request<K> + ?Sized>(
        &self,
        hash: u64,
        request: &R,
        value: V,
        claim: Claim<'_, K, M>,
    ) -> &V {
        let added = self.insert(hash, request.to_key(), value, |_, key| request.matches(key));
        // Before the destructor of a rejected value, which may be slow, or ask for other keys.
        drop(claim);
        added.unwrap_or_else(Duplicate::into_existing)
    }

    /// Builds without a claim, so it neither waits for a constructor nor is waited for.
    #[cfg(feature = "std")]
    #[cold]
    #[inline(never)]
    pub(crate) fn race<E>(
        &self,
        hash: u64,
        key: K,
        same: impl Fn(&K, &K) -> bool,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        let value = init(&key)?;
        Ok(self.insert(hash, key, value, same).unwrap_or_else(Duplicate::into_existing))
    }
}

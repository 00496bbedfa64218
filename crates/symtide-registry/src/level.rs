//! One scope in a tree of scopes: the core of every type here that owns its instances.
//!
//! # Why an answer never changes
//!
//! A level takes an instance only while neither it nor an ancestor has one for that key, and all
//! levels of a tree take theirs under the root's lock. So of the instances that a level can see for
//! a key, the nearest is the oldest, and it stays the nearest. Stand-ins are the exception, and are
//! in place before the level answers anything. A removal needs `&mut`, so it comes when no answer
//! is held and the level has no children.

use alloc::vec::Vec;
use core::hash::Hash;
use core::{iter, mem, ptr};

use crate::cycle::Cycle;
use crate::duplicate::Duplicate;
use crate::flights::{self, Flights, Outcome, Request, Site};
use crate::iter::Iter;
use crate::mode::Mode;
use crate::raw::{Node, Parent, Store};
use crate::seed::Seed;
#[cfg(feature = "std")]
use crate::{primitives::const_fn, threads::Monitor, threads::Threads};

pub(crate) struct Level<K, V, M: Mode> {
    seed: Seed,
    store: Store<K, V, M>,
    parent: Parent<Self>,
    /// Only the root's is used.
    flights: M::Lock<Flights<K>>,
}

#[cfg(feature = "std")]
impl<K, V> Level<K, V, Threads> {
    const_fn! {
        /// The same as `new`, for a `static`.
        pub(crate) fn new_const() -> Self {
            let store = Store::new(Monitor::new(None));
            let flights = Monitor::new(Flights::new());
            Self { seed: Seed::new(), store, parent: Parent::none(), flights }
        }
    }

    /// Builds without a claim, so it neither waits for a constructor nor is waited for.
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

impl<K, V, M: Mode> Level<K, V, M> {
    pub(crate) fn new() -> Self {
        let (store, flights) = (Store::new(M::new_lock(None)), M::new_lock(Flights::new()));
        Self { seed: Seed::new(), store, parent: Parent::none(), flights }
    }

    /// An empty level that can take stand-ins, and then become a child of this one.
    pub(crate) fn prepare_child(&self) -> Self {
        Self { seed: self.seed.share(), ..Self::new() }
    }

    pub(crate) fn parent_link(&self) -> &Parent<Self> {
        &self.parent
    }

    #[inline]
    pub(crate) fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        self.seed.hash(key)
    }

    /// This level, then its ancestors.
    fn chain(&self) -> impl Iterator<Item = &Self> {
        iter::successors(Some(self), |level| level.parent.get())
    }

    fn root(&self) -> &Self {
        self.chain().last().unwrap_or(self)
    }

    /// Answers most hits without a loop, in code small enough to inline into every caller.
    #[inline]
    fn find_quickly(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<&V> {
        self.store
            .guess(hash)
            .map(Node::entry)
            .filter(|(key, _)| is_key(key))
            .map(|(_, value)| value)
    }

    fn find_own(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<&V> {
        self.store.find(hash, |node| is_key(&node.entry().0)).map(|node| &node.entry().1)
    }

    #[inline]
    pub(crate) fn find(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Option<&V> {
        self.find_quickly(hash, is_key).or_else(|| self.search(hash, is_key))
    }

    #[inline(never)]
    fn search(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Option<&V> {
        let (depth, far) = (self.chain().enumerate())
            .find_map(|(depth, level)| Some((depth, level.find_own(hash, is_key)?)))?;
        // A nearer level may have got the key after we passed it, though before `far` was added.
        // From now on none can, so a second look is final.
        self.chain().take(depth).find_map(|level| level.find_own(hash, is_key)).or(Some(far))
    }

    #[inline]
    pub(crate) fn get_or_try_init<R: Request<K>, E: From<Cycle<R::Name>>>(
        &self,
        hash: u64,
        request: R,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        match self.find_quickly(hash, |key| request.matches(key)) {
            Some(instance) => Ok(instance),
            None => self.search_or_build(hash, request, init),
        }
    }

    #[cold]
    #[inline(never)]
    fn search_or_build<R: Request<K>, E: From<Cycle<R::Name>>>(
        &self,
        hash: u64,
        request: R,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        let lookup = || self.search(hash, |key| request.matches(key));
        let flights = &self.root().flights;
        match flights::find_or_claim::<_, K, M, R>(flights, self, hash, &request, lookup)? {
            Outcome::Found(instance) => Ok(instance),
            Outcome::Build(claim) => {
                let value = init(&claim.key)?;
                let added = self.insert(hash, request.to_key(), value, |_, k| request.matches(k));
                drop(claim);
                // An insert, or an ancestor's constructor, may have answered for the key meanwhile.
                Ok(added.unwrap_or_else(Duplicate::into_existing))
            }
        }
    }

    /// Adds an instance unless one is visible for a key that is the `same` as the new one.
    #[inline(never)] // Keeps its locals off the stack while constructors nest.
    pub(crate) fn insert(
        &self,
        hash: u64,
        mut key: K,
        mut value: V,
        same: impl Fn(&K, &K) -> bool,
    ) -> Result<&V, Duplicate<&V, V>> {
        loop {
            // `Eq` must not run under the lock. The search still holds there if no key with this
            // hash has been added since.
            let searched = self.count_with(hash);
            if let Some(existing) = self.search(hash, |known| same(&key, known)) {
                return Err(Duplicate::new(existing, value));
            }
            let pushed = M::with(&self.root().flights, |_| {
                if self.count_with(hash) == searched {
                    Ok(self.store.push(hash, key, value))
                } else {
                    Err((key, value))
                }
            });
            match pushed {
                Ok(instance) => return Ok(instance),
                Err(entry) => (key, value) = entry,
            }
        }
    }

    fn count_with(&self, hash: u64) -> usize {
        let mut count = 0;
        for level in self.chain() {
            level.store.find(hash, |node| {
                count += usize::from(node.hash == hash);
                false
            });
        }
        count
    }

    pub(crate) fn iter(&self) -> Iter<'_, K, V> {
        Iter::new(self.store.list())
    }

    pub(crate) fn remove(&mut self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<V> {
        let (key, value) = self.store.remove(hash, is_key)?;
        // While `value` is still a local: a return value is leaked if a destructor panics after it.
        drop(key);
        Some(value)
    }

    pub(crate) fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
        let mut refused = NewestFirst(Vec::new());
        self.store.retain(keep, &mut refused.0);
    }

    pub(crate) fn clear(&mut self) {
        let store = mem::replace(&mut self.store, Store::new(M::new_lock(None)));
        drop(NewestFirst(store.into_entries()));
    }
}

/// Drops its entries last to first. A destructor that panics does not stop the others.
struct NewestFirst<T>(Vec<T>);

impl<T> Drop for NewestFirst<T> {
    fn drop(&mut self) {
        self.0.reverse();
    }
}

impl<K, V, M: Mode> Site for Level<K, V, M> {
    /// A level is borrowed while it has a flight, so its address cannot change or be reused.
    fn id(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    fn sees(&self, scope: usize) -> bool {
        self.chain().any(|level| level.id() == scope)
    }
}

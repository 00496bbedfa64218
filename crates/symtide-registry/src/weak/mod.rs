//! [`WeakRegistry`]: instances that live as long as they are used.

mod entries;
mod recent;

use alloc::borrow::ToOwned;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::convert::Infallible;
use core::fmt::{self, Debug};
use core::hash::Hash;
use core::mem;

use self::entries::{Entries, Entry};
use self::recent::Recent;
use crate::cycle::{Cycle, or_panic};
use crate::duplicate::Duplicate;
use crate::flights::{self, Borrowed, Flights, Outcome};
use crate::primitives::{Mutex, const_fn};
use crate::query::{Query, ToKey};
use crate::seed::Seed;
use crate::threads::{Monitor, Threads, acquire};

/// One instance for each key, for as long as someone holds its [`Arc`]. Thread-safe.
///
/// ```
/// use std::sync::Arc;
/// use symtide_registry::WeakRegistry;
///
/// let fonts: WeakRegistry<String, Vec<u8>> = WeakRegistry::new();
/// let font = fonts.get_or_init("serif", |_| vec![0; 1024]);
/// assert!(Arc::ptr_eq(&font, &fonts.get("serif").unwrap()));
/// drop(font);
/// assert_eq!(fonts.get("serif"), None);
/// ```
///
/// It builds, waits and finds cycles as a [`SyncRegistry`](crate::SyncRegistry) does. A hit takes a
/// short lock, but never waits for a constructor.
///
/// An instance is dead from the moment its last `Arc` is let go. Its destructor may therefore still
/// be running on one thread while its successor is built on another.
///
/// Each new instance sweeps out some dead keys, and goes on while many are dead. So memory follows
/// the live instances for as long as new ones arrive. Hits sweep nothing; [`purge`](Self::purge)
/// sweeps all.
pub struct WeakRegistry<K, V> {
    seed: Seed,
    entries: Mutex<Entries<K, V>>,
    flights: Monitor<Flights<K>>,
    keep: usize,
    recent: Mutex<Recent<V>>,
}

impl<K, V> WeakRegistry<K, V> {
    const_fn! {
        /// An empty registry that keeps nothing alive. It can initialise a `static`.
        #[must_use]
        pub fn new() -> Self {
            Self::keeping_recent(0)
        }
    }

    const_fn! {
        /// An empty registry that keeps the `count` most recently used instances alive.
        ///
        /// Building, inserting and finding an instance each count as a use. An instance that is
        /// no longer recent stays the answer for its key while anyone else holds it.
        #[must_use]
        pub fn keeping_recent(count: usize) -> Self {
            Self {
                seed: Seed::new(),
                entries: Mutex::new(Entries::new()),
                flights: Monitor::new(Flights::new()),
                keep: count,
                recent: Mutex::new(Recent::new()),
            }
        }
    }

    /// The live instances with their keys, in order of completion. This does not count as a use.
    #[must_use]
    pub fn to_vec(&self) -> Vec<(K, Arc<V>)>
    where
        K: Clone,
    {
        self.live().into_iter().map(|(key, instance)| (K::clone(&key), instance)).collect()
    }

    /// How many instances are alive. Takes time in proportion to the number of keys.
    #[must_use]
    pub fn len(&self) -> usize {
        acquire(&self.entries).live().count()
    }

    /// Whether no instance is alive.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        acquire(&self.entries).live().next().is_none()
    }

    /// Lets go of the instances that are kept for being recent, and sweeps out all dead keys.
    ///
    /// Instances that someone holds stay the answers for their keys.
    pub fn purge(&self) {
        let recent = mem::replace(&mut *acquire(&self.recent), Recent::new());
        drop(recent);
        let dead = acquire(&self.entries).sweep(usize::MAX);
        drop(dead);
    }

    fn live(&self) -> Vec<(Arc<K>, Arc<V>)> {
        let mut entries: Vec<Entry<K, V>> = acquire(&self.entries).live().cloned().collect();
        entries.sort_unstable_by_key(|entry| entry.serial);
        entries.into_iter().filter_map(|e| Some((e.key, e.instance.upgrade()?))).collect()
    }

    /// The live instance whose key `is_key`, or else the serial number that the search reached.
    fn find(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Result<Arc<V>, u64> {
        let entries = acquire(&self.entries);
        let mut candidates = entries.with_hash(hash).cloned();
        // The vector allocates only if two keys share all 64 bits of their hash.
        let (first, others): (_, Vec<_>) = (candidates.next(), candidates.collect());
        let searched = entries.added();
        drop(entries);
        let answer = |entry: Entry<K, V>| is_key(&entry.key).then(|| entry.instance.upgrade())?;
        first.and_then(answer).or_else(|| others.into_iter().find_map(answer)).ok_or(searched)
    }

    fn touch(&self, instance: Arc<V>) -> Arc<V> {
        if self.keep > 0 {
            let evicted = acquire(&self.recent).touch(&instance, self.keep);
            drop(evicted);
        }
        instance
    }
}

impl<K: Hash + Eq, V> WeakRegistry<K, V> {
    /// The instance for `key`, if it is alive. Never builds one or waits for one.
    pub fn get<Q>(&self, key: &Q) -> Option<Arc<V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.get_by(key)
    }

    /// [`get`](Self::get) by any [`Query`], such as a tuple of borrowed parts.
    pub fn get_by(&self, key: impl Query<K>) -> Option<Arc<V>> {
        let found = self.find(self.seed.hash(&key), |known| key.stands_for(known));
        found.ok().map(|instance| self.touch(instance))
    }

    /// The instance for `key`, built by `init` if none is alive.
    ///
    /// # Panics
    ///
    /// If the request closes a [`Cycle`], with a message that lists its keys.
    ///
    /// # Work-stealing pools
    ///
    /// This waits for another thread's constructor. If constructors
    /// use a pool such as rayon, it can **hang** or report a false cycle: use
    /// [`get_or_race`](crate::WeakRegistry::get_or_race).
    #[track_caller]
    pub fn get_or_init<Q>(&self, key: &Q, init: impl FnOnce(&K) -> V) -> Arc<V>
    where
        K: Borrow<Q> + Clone + Debug,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        self.get_or_init_by(key, init)
    }

    /// [`get_or_init`](Self::get_or_init) by any [`Query`] that can make its key. It waits, and can
    /// hang on a pool, as that does.
    ///
    /// # Panics
    ///
    /// If the request closes a [`Cycle`].
    #[track_caller]
    pub fn get_or_init_by(&self, key: impl ToKey<K>, init: impl FnOnce(&K) -> V) -> Arc<V>
    where
        K: Clone + Debug,
    {
        or_panic(self.get_or_try_init_by(key, |key| Ok::<V, Cycle<K>>(init(key))))
    }

    /// The instance for `key`, built by `init` if none is alive.
    ///
    /// # Errors
    ///
    /// The error of `init`, after which the next request tries again, or a [`Cycle`] if the key is
    /// being built by a constructor that needs the result of this call.
    ///
    /// # Work-stealing pools
    ///
    /// This waits for another thread's constructor. If constructors
    /// use a pool such as rayon, it can **hang** or report a false cycle: use
    /// [`get_or_race`](crate::WeakRegistry::get_or_race).
    pub fn get_or_try_init<Q, E>(
        &self,
        key: &Q,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<Arc<V>, E>
    where
        K: Borrow<Q> + Clone,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
        E: From<Cycle<K>>,
    {
        self.get_or_try_init_by(key, init)
    }

    /// [`get_or_try_init`](Self::get_or_try_init) by any [`Query`] that can make its key. It waits,
    /// and can hang on a pool, as that does.
    ///
    /// # Errors
    ///
    /// The error of `init`, or a [`Cycle`].
    pub fn get_or_try_init_by<E: From<Cycle<K>>>(
        &self,
        key: impl ToKey<K>,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<Arc<V>, E>
    where
        K: Clone,
    {
        let (hash, request) = (self.seed.hash(&key), Borrowed(key));
        let lookup = || self.find(hash, |known| key.stands_for(known)).ok();
        let outcome: Outcome<'_, Arc<V>, K, Threads> =
            flights::find_or_claim(&self.flights, &(), hash, &request, lookup)?;
        let instance = match outcome {
            Outcome::Found(instance) => instance,
            Outcome::Build(claim) => {
                let added = self.insert(hash, &claim.key, init(&claim.key)?);
                drop(claim);
                added.unwrap_or_else(Duplicate::into_existing)
            }
        };
        Ok(self.touch(instance))
    }

    /// The instance for `key`, built by `init` if none is alive. Never waits for a constructor.
    ///
    /// It gives up what [`SyncRegistry::get_or_race`](crate::SyncRegistry::get_or_race) does:
    /// several callers may build, and a true cycle overflows the stack.
    pub fn get_or_race(&self, key: impl ToKey<K>, init: impl FnOnce(&K) -> V) -> Arc<V> {
        let Ok(instance) = self.get_or_try_race(key, |key| Ok::<V, Infallible>(init(key)));
        instance
    }

    /// [`get_or_race`](Self::get_or_race) for a constructor that can fail.
    ///
    /// # Errors
    ///
    /// The error of this caller's `init`, whatever becomes of its rivals. It is not remembered.
    pub fn get_or_try_race<E>(
        &self,
        key: impl ToKey<K>,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<Arc<V>, E> {
        let hash = self.seed.hash(&key);
        let instance = match self.find(hash, |known| key.stands_for(known)) {
            Ok(instance) => instance,
            Err(_) => {
                let key = Arc::new(key.to_key());
                self.insert(hash, &key, init(&key)?).unwrap_or_else(Duplicate::into_existing)
            }
        };
        Ok(self.touch(instance))
    }

    /// Makes `value` the instance for `key`. Never waits: a constructor that is running for the key
    /// gives way to this instance, if that is still alive when it ends.
    ///
    /// # Errors
    ///
    /// If the key has a live instance, a [`Duplicate`] that holds both that instance and `value`.
    pub fn try_insert(&self, key: K, value: V) -> Result<Arc<V>, Duplicate<Arc<V>, V>> {
        self.insert(self.seed.hash(&key), &Arc::new(key), value).map(|added| self.touch(added))
    }

    fn insert(&self, hash: u64, key: &Arc<K>, value: V) -> Result<Arc<V>, Duplicate<Arc<V>, V>> {
        loop {
            let searched = match self.find(hash, |known| **key == *known) {
                Ok(existing) => return Err(Duplicate::new(existing, value)),
                Err(searched) => searched,
            };
            let mut entries = acquire(&self.entries);
            if entries.with_hash(hash).all(|entry| entry.serial <= searched) {
                let instance = Arc::new(value);
                let dead = entries.add(hash, key, &instance);
                drop(entries);
                drop(dead);
                return Ok(instance);
            }
        }
    }
}

impl<K, V> Default for WeakRegistry<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Debug, V: Debug> Debug for WeakRegistry<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.live()).finish()
    }
}

//! [`WeakRegistry`]: instances that live as long as they are used.
//!
//! If a local's destructor panics while a function returns, Rust leaks the return value. A leaked
//! `Arc` would keep its instance for good. So the user's keys and closures are dropped by hand,
//! before the value is returned.

mod entries;
mod positions;
mod recent;
mod schedule;

use alloc::borrow::ToOwned;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::convert::Infallible;
use core::fmt::{self, Debug};
use core::hash::Hash;
use core::mem;
use std::sync::OnceLock;

use self::entries::{Entries, Entry, Pass};
use self::recent::Recent;
use crate::cycle::{Cycle, or_panic};
use crate::duplicate::Duplicate;
use crate::predicate::Predicate;
use crate::primitives::{Mutex, const_fn};
use crate::query::{Query, ToKey};
use crate::raw::{Flights, Outcome};
use crate::seed::Seed;
use crate::threads::{Threads, acquire};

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
/// It builds, waits and finds cycles as a [`SyncRegistry`](crate::SyncRegistry) does. Threads that
/// wait for a constructor get its instance, even if the thread that built it drops it at once.
/// Finding an existing instance takes a short lock, but never waits for a constructor.
///
/// # Dead keys
///
/// An instance is *dead* from the moment its last `Arc` is dropped. The registry is not told, so it
/// keeps the key until a *sweep* finds it. Adding instances starts a sweep now and then, so memory
/// stays in proportion to the live instances for as long as new ones arrive. Lookups sweep nothing.
/// [`purge`](Self::purge) sweeps at once.
///
/// A key may hold the `Arc`s of other instances, as in a hash-consed list. One sweep frees a whole
/// dead chain of those, without recursion. A chain that outlives the registry is dropped like any
/// chain of `Arc`s, so a long one needs a `Drop` impl that loops.
///
/// A dead instance's destructor may still be running on one thread while another thread builds its
/// successor. If both need one resource, such as a lock file, let the constructor wait for a permit
/// that the instance gives back last. A struct's fields are dropped in order, so make the permit its
/// last field.
pub struct WeakRegistry<K, V> {
    seed: Seed,
    keep: usize,
    /// Dropped before `entries`, whose keys hold a chain's links. If it went later, dropping a
    /// recent head would free the whole chain by recursion.
    recent: Mutex<Recent<V>>,
    entries: Mutex<Entries<K, V>>,
    flights: Flights<Pending<K, V>, Threads>,
}

/// The key of a running constructor. The builder and each of its waiters share it.
struct Pending<K, V> {
    key: Arc<K>,
    /// Keeps the result alive until the last waiter has found it.
    built: OnceLock<Arc<V>>,
}

/// The instance that another thread has built, or the right to build it.
type Turn<'r, K, V> = Outcome<'r, Arc<V>, Pending<K, V>, Threads>;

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
                keep: count,
                recent: Mutex::new(Recent::new()),
                entries: Mutex::new(Entries::new()),
                flights: Flights::new_const(),
            }
        }
    }

    /// The live instances with their keys, oldest first. This does not count as a use.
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

    /// Lets go of the instances that are kept for being recent, and drops all dead keys.
    ///
    /// Instances that only dead keys held die too, and so on down any chain. Instances that someone
    /// holds stay the answers for their keys.
    ///
    /// It takes time in proportion to the number of keys. The exception is a chain that was linked
    /// afterwards, through a cell or a lock. That costs one more pass over the keys each time that
    /// it turns between older and newer instances. If instances are added meanwhile, the purge
    /// stops after two passes.
    pub fn purge(&self) {
        let recent = mem::replace(&mut *acquire(&self.recent), Recent::new());
        drop(recent);
        self.sweep(usize::MAX);
    }

    /// Drops dead keys, in at most `passes` passes over the entries.
    fn sweep(&self, passes: usize) {
        let mut pass = acquire(&self.entries).start_sweep();
        for _ in 0..passes {
            let mut found = false;
            // One at a time and outside the lock, since dropping a key can kill the next entry.
            while let Some(dead) = self.take_dead(&mut pass) {
                drop(dead);
                found = true;
            }
            if !(found && mem::needs_drop::<K>() && acquire(&self.entries).turn(&mut pass)) {
                break;
            }
        }
        acquire(&self.entries).end_sweep();
    }

    fn take_dead(&self, pass: &mut Pass) -> Option<Entry<K, V>> {
        acquire(&self.entries).take_dead(pass)
    }

    fn live(&self) -> Vec<(Arc<K>, Arc<V>)> {
        let entries: Vec<Entry<K, V>> = acquire(&self.entries).live().cloned().collect();
        entries.into_iter().filter_map(|e| Some((e.key, e.instance.upgrade()?))).collect()
    }

    /// The live instance whose key `is_key`, or else the serial number of the newest entry, which
    /// tells `insert` whether another has been added since.
    #[inline(never)]
    fn find(&self, hash: u64, is_key: &dyn Predicate<K>) -> Result<Arc<V>, u64> {
        let entries = acquire(&self.entries);
        let mut candidates = entries.with_hash(hash).cloned();
        let first = candidates.next();
        // The vector allocates only if two keys share all 64 bits of their hash.
        let mut others = Vec::new();
        candidates.for_each(|other| others.push(other));
        let searched = entries.added();
        drop(entries);
        let answer =
            |entry: Entry<K, V>| is_key.holds(&entry.key).then(|| entry.instance.upgrade())?;
        first.and_then(answer).or_else(|| others.into_iter().find_map(answer)).ok_or(searched)
    }

    #[inline]
    fn find_by(&self, hash: u64, key: impl Query<K>) -> Option<Arc<V>> {
        self.find(hash, &|known: &K| key.stands_for(known)).ok()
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
        self.find_by(self.seed.hash(&key), key).map(|instance| self.touch(instance))
    }

    /// The instance for `key`, built by `init` if none is alive.
    ///
    /// # Panics
    ///
    /// If the request closes a [`Cycle`], with a message that lists its keys.
    ///
    /// # Work-stealing pools
    ///
    /// This waits for another thread's constructor. If constructors use a pool such as rayon, it
    /// can **hang** or report a false cycle: use [`get_or_race`](crate::WeakRegistry::get_or_race).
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
    /// This waits for another thread's constructor. If constructors use a pool such as rayon, it
    /// can **hang** or report a false cycle: use [`get_or_race`](crate::WeakRegistry::get_or_race).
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
        let hash = self.seed.hash(&key);
        if let Some(instance) = self.find_by(hash, key) {
            drop(init);
            return Ok(self.touch(instance));
        }
        let instance = match self.wait_or_claim(hash, key)? {
            Outcome::Found(instance) => {
                drop(init);
                instance
            }
            Outcome::Build(claim) => {
                let Pending { key, built } = claim.key();
                let added = self.insert(hash, key, init(key)?);
                built
                    .get_or_init(|| Arc::clone(added.as_ref().unwrap_or_else(Duplicate::existing)));
                drop(claim);
                added.unwrap_or_else(Duplicate::into_existing)
            }
        };
        Ok(self.touch(instance))
    }

    #[inline(never)] // Compiled once for all constructors, and off the stack while they nest.
    fn wait_or_claim(&self, hash: u64, key: impl ToKey<K>) -> Result<Turn<'_, K, V>, Cycle<K>>
    where
        K: Clone,
    {
        let pending = Pending { key: Arc::new(key.to_key()), built: OnceLock::new() };
        let is_key = |other: &Pending<K, V>| key.stands_for(&other.key);
        let lookup = || self.find_by(hash, key);
        self.flights.find_or_claim(&(), hash, pending, is_key, lookup, |other| K::clone(&other.key))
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
        if let Some(instance) = self.find_by(hash, key) {
            drop(init);
            return Ok(self.touch(instance));
        }
        let key = Arc::new(key.to_key());
        let added = self.insert(hash, &key, init(&key)?);
        drop(key);
        Ok(self.touch(added.unwrap_or_else(Duplicate::into_existing)))
    }

    /// Makes `value` the instance for `key`. Never waits: a constructor that is running for the key
    /// gives way to this instance, if that is still alive when it ends.
    ///
    /// # Errors
    ///
    /// If the key has a live instance, a [`Duplicate`] that holds both that instance and `value`.
    pub fn try_insert(&self, key: K, value: V) -> Result<Arc<V>, Duplicate<Arc<V>, V>> {
        let added = self.insert(self.seed.hash(&key), &Arc::new(key), value);
        added.map(|added| self.touch(added))
    }

    fn insert(&self, hash: u64, key: &Arc<K>, value: V) -> Result<Arc<V>, Duplicate<Arc<V>, V>> {
        loop {
            let searched = match self.find(hash, &|known: &K| **key == *known) {
                Ok(existing) => return Err(Duplicate::new(existing, value)),
                Err(searched) => searched,
            };
            let mut entries = acquire(&self.entries);
            if !entries.has_added(hash, searched) {
                let instance = Arc::new(value);
                let replaced = entries.add(hash, key, &instance);
                let is_due = entries.is_sweep_due();
                drop(entries);
                drop(replaced);
                if is_due {
                    // One pass each way, so that the cost of an insert stays constant on average.
                    self.sweep(2);
                }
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

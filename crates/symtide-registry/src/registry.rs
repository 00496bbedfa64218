//! [`Registry`] and [`SyncRegistry`]: one set of methods over the two modes of the core.

use alloc::borrow::ToOwned;
use core::borrow::Borrow;
#[cfg(feature = "std")]
use core::convert::{Infallible, identity};
use core::fmt::{self, Debug};
#[cfg(feature = "std")]
use core::future::poll_fn;
use core::hash::Hash;
use core::panic::{RefUnwindSafe, UnwindSafe};

use crate::child::Child;
use crate::cycle::{Cycle, or_panic};
use crate::duplicate::Duplicate;
use crate::iter::Iter;
use crate::mode::Local;
use crate::query::{Query, ToKey};
use crate::raw::{Adopted, Level, facade};
use crate::request::Borrowed;
#[cfg(feature = "std")]
use crate::{primitives::const_fn, threads::Threads};

facade! {
    /// One instance of `V` for each key, built on the first request and kept until it is removed.
    ///
    /// Instances are added through `&self`, and never move. So a reference to one stays valid while
    /// others are built, and a constructor can ask for the keys that it depends on.
    ///
    /// ```
    /// use symtide_registry::Registry;
    ///
    /// fn fibonacci(memo: &Registry<u32, u64>, n: u32) -> u64 {
    ///     *memo.get_or_init(&n, |&n| match n {
    ///         0 | 1 => n.into(),
    ///         _ => fibonacci(memo, n - 1) + fibonacci(memo, n - 2),
    ///     })
    /// }
    ///
    /// let memo = Registry::new();
    /// assert_eq!(fibonacci(&memo, 90), 2_880_067_194_370_816_120);
    /// assert_eq!(memo.len(), 91);
    /// ```
    ///
    /// # Borrowing
    ///
    /// Keys and instances may borrow. Instances may even hold references to each other, as long as
    /// their type has no `Drop` impl that could follow such a reference. The compiler checks this.
    ///
    /// # Dropping
    ///
    /// Dropping the registry drops the newest instance first. So each instance goes before those
    /// that its constructor asked for. If one destructor panics, the others still run. If a second
    /// one panics too, the process aborts, as it does for a `Vec`.
    ///
    /// # Threads
    ///
    /// A `Registry` is never `Sync`; [`SyncRegistry`] is the type that threads share. It is `Send`
    /// if `V` is `Send` and `K` is `Send + Sync`.
    pub struct Registry<K, V> {
        level: Level<K, V, Local>,
    }
}

impl<K, V> Registry<K, V> {
    /// An empty registry. Allocates nothing.
    #[must_use]
    pub fn new() -> Self {
        Self { level: Level::new() }
    }
}

#[cfg(feature = "std")]
facade! {
    /// A [`Registry`] that threads share. A key has one instance, however many threads ask for it.
    ///
    /// Finding an existing instance takes no lock and writes no memory. Constructors of different
    /// keys run in parallel. A request for a key that another thread is building waits for the
    /// result. If that constructor fails or panics, one of the waiting threads runs its own.
    ///
    /// ```
    /// use symtide_registry::SyncRegistry;
    ///
    /// static PAGES: SyncRegistry<String, Vec<u8>> = SyncRegistry::new();
    ///
    /// let load = || PAGES.get_or_init("index", |name| name.bytes().collect());
    /// let other = std::thread::spawn(load);
    /// assert!(std::ptr::eq(load(), other.join().unwrap()));
    /// ```
    ///
    /// # Cycles and deadlocks
    ///
    /// If threads would wait for each other's constructors for ever, the last one to ask gets a
    /// [`Cycle`] instead. This works across any number of threads and registries.
    ///
    /// The registry cannot see other kinds of waiting. A constructor deadlocks if it joins a
    /// thread, takes a lock or reads a channel, and the other side needs the key that is being
    /// built.
    ///
    /// # Work-stealing pools
    ///
    /// While a constructor waits for a pool such as rayon, its thread runs the pool's other tasks.
    /// If one of those asks for a key, it can hang or get a false `Cycle`. So use
    /// [`get_or_race`](Self::get_or_race) if your constructors use such a pool. The same goes for
    /// a constructor that suspends a stackful coroutine.
    ///
    /// # Async constructors
    ///
    /// [`get_or_try_init_async`](Self::get_or_try_init_async) takes a future as the constructor,
    /// and waits without blocking a thread.
    pub struct SyncRegistry<K, V> {
        level: Level<K, V, Threads>,
    }
}

#[cfg(feature = "std")]
impl<K, V> SyncRegistry<K, V> {
    const_fn! {
        /// An empty registry. Allocates nothing, and can initialise a `static`.
        #[must_use]
        pub fn new() -> Self {
            Self { level: Level::new_const() }
        }
    }
}

#[cfg(feature = "std")]
impl<K: Hash + Eq, V> SyncRegistry<K, V> {
    /// The instance for `key`, built by `init` if there is none. Never waits for a constructor, so
    /// `init` may use a work-stealing pool.
    ///
    /// ```
    /// use rayon::prelude::*;
    /// use symtide_registry::SyncRegistry;
    ///
    /// let sums: SyncRegistry<u64, u64> = SyncRegistry::new();
    /// let sum = |n: u64| sums.get_or_race(&n, |&n| (0..=n).into_par_iter().sum());
    /// let all: Vec<&u64> = (0..64).into_par_iter().map(|_| sum(100)).collect();
    /// assert!(all.iter().all(|one| std::ptr::eq(*one, all[0]) && **one == 5050));
    /// ```
    ///
    /// # What is given up
    ///
    /// - **Building once.** Each caller that finds no instance runs its `init`. The first to finish
    ///   wins; the others drop their values and get the winner's. That also holds against a
    ///   [`get_or_init`](Self::get_or_init) of the same key, which does not wait for a racer.
    /// - **Finding cycles.** A constructor that needs its own key looks the same as a stolen task
    ///   that asks for it, so it is run again. A true cycle of racing calls recurses until the
    ///   stack overflows, which aborts the process. If input can hold a cycle, pass the chain of
    ///   keys down and check it. A cycle with a waiting call in it is still a [`Cycle`].
    #[inline]
    pub fn get_or_race(&self, key: impl ToKey<K>, init: impl FnOnce(&K) -> V) -> &V {
        let Ok(instance) = self.get_or_try_race(key, |key| Ok::<V, Infallible>(init(key)));
        instance
    }

    /// [`get_or_race`](Self::get_or_race) for a constructor that can fail.
    ///
    /// # Errors
    ///
    /// The error of this caller's `init`, whatever becomes of its rivals. It is not remembered.
    #[inline]
    pub fn get_or_try_race<E>(
        &self,
        key: impl ToKey<K>,
        init: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<&V, E> {
        let hash = self.level.hash(&key);
        match self.level.find(hash, move |known| key.stands_for(known)) {
            Some(instance) => Ok(instance),
            None => self.level.race(hash, key.to_key(), K::eq, init),
        }
    }

    /// The instance for `key`, built by awaiting `init` if there is none.
    ///
    /// This is [`get_or_try_init_async`](Self::get_or_try_init_async) for a constructor that cannot
    /// fail.
    ///
    /// # Panics
    ///
    /// If the request closes a [`Cycle`], with a message that lists its keys.
    #[inline]
    pub fn get_or_init_async<Q: ToKey<K>>(
        &self,
        key: Q,
        init: impl Future<Output = V>,
    ) -> impl Future<Output = &V>
    where
        K: Clone + Debug,
    {
        let mut request = self.level.request_async(key, init, Ok::<V, Cycle<K>>);
        poll_fn(move |context| request.poll(context).map(or_panic))
    }

    /// The instance for `key`, built by awaiting `init` if there is none. Works on any executor.
    ///
    /// The key is a reference, or any other [`Query`] that can make its key. The call looks for
    /// an instance at once, and all else happens when its future is polled. That future is `Send`
    /// if the registry is `Sync`, and `key` and `init` are `Send`.
    ///
    /// ```
    /// use std::io;
    /// use symtide_registry::SyncRegistry;
    ///
    /// static PAGES: SyncRegistry<String, String> = SyncRegistry::new();
    ///
    /// async fn fetch(name: &str) -> io::Result<String> {
    ///     Ok(format!("<h1>{name}</h1>"))
    /// }
    ///
    /// async fn page(name: &str) -> io::Result<&'static String> {
    ///     PAGES.get_or_try_init_async(name, fetch(name)).await
    /// }
    /// # use std::task::{Context, Poll, Waker};
    /// # let polled = std::pin::pin!(page("home")).poll(&mut Context::from_waker(Waker::noop()));
    /// # assert!(matches!(polled, Poll::Ready(Ok(page)) if page == "<h1>home</h1>"));
    /// ```
    ///
    /// | case | result |
    /// | --- | --- |
    /// | the key has an instance | ready at the first poll, with no allocation; `init` is dropped unpolled |
    /// | another task is building it | this task waits, and blocks no thread |
    /// | that task's constructor fails, panics or is dropped | one waiting task runs its own |
    /// | a blocking constructor is building it | neither waits for the other; the first to finish wins |
    ///
    /// # Errors
    ///
    /// The error of `init`, after which the next request tries again, or a [`Cycle`] if the key is
    /// being built by a constructor that needs the result of this call. A cycle is found through
    /// any number of tasks and registries, even if a constructor awaits several keys at once.
    ///
    /// # Limits
    ///
    /// - `init` runs only while this future is polled. Dropping the future cancels the build, and
    ///   keeping it unpolled holds up the key's other async requests. Spawn the request if the
    ///   build should outlive its caller.
    /// - The registry sees only the requests that a constructor polls itself. A cycle hangs if it
    ///   passes through a spawned task, a channel or a lock.
    #[inline]
    pub fn get_or_try_init_async<Q: ToKey<K>, E: From<Cycle<K>>>(
        &self,
        key: Q,
        init: impl Future<Output = Result<V, E>>,
    ) -> impl Future<Output = Result<&V, E>>
    where
        K: Clone,
    {
        let mut request = self.level.request_async(key, init, identity);
        poll_fn(move |context| request.poll(context))
    }
}

macro_rules! registry_methods {
    ($Registry:ident) => {
        impl<K: Hash + Eq, V> $Registry<K, V> {
            /// The instance for `key`, here or in an ancestor. Never builds one or waits for one.
            #[inline]
            #[must_use]
            pub fn get<Q>(&self, key: &Q) -> Option<&V>
            where
                K: Borrow<Q>,
                Q: Hash + Eq + ?Sized,
            {
                self.get_by(key)
            }

            /// [`get`](Self::get) by any [`Query`], such as a tuple of borrowed parts.
            #[inline]
            #[must_use]
            pub fn get_by(&self, key: impl Query<K>) -> Option<&V> {
                self.level.find(self.level.hash(&key), move |known| key.stands_for(known))
            }

            /// The instance for `key`, built by `init` if there is none.
            ///
            /// This is [`get_or_try_init`](Self::get_or_try_init) for a constructor that cannot
            /// fail.
            ///
            /// # Panics
            ///
            /// If the request closes a [`Cycle`], with a message that lists its keys.
            ///
            /// # Work-stealing pools
            ///
            /// On the thread-safe type this waits for another thread's constructor. If constructors
            /// use a pool such as rayon, it can **hang** or report a false cycle: use
            /// [`get_or_race`](crate::SyncRegistry::get_or_race).
            #[inline]
            #[track_caller]
            pub fn get_or_init<Q>(&self, key: &Q, init: impl FnOnce(&K) -> V) -> &V
            where
                K: Borrow<Q> + Clone + Debug,
                Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
            {
                self.get_or_init_by(key, init)
            }

            /// [`get_or_init`](Self::get_or_init) by any [`Query`] that can make its key. It waits,
            /// and can hang on a pool, as that does.
            ///
            /// # Panics
            ///
            /// If the request closes a [`Cycle`].
            #[inline]
            #[track_caller]
            pub fn get_or_init_by(&self, key: impl ToKey<K>, init: impl FnOnce(&K) -> V) -> &V
            where
                K: Clone + Debug,
            {
                or_panic(self.get_or_try_init_by(key, |key| Ok::<V, Cycle<K>>(init(key))))
            }

            /// The instance for `key`, built by `init` if there is none.
            ///
            /// If there is one, this allocates nothing and does not call `init`. `init` may ask for
            /// other keys. If it fails or panics, nothing is stored and the next request tries
            /// again. Those retries multiply if constructors try all their dependencies before they
            /// fail. Make `V` a `Result` to run each once.
            ///
            /// While `init` runs, the key may be inserted, or built by an ancestor. That instance
            /// is then the answer, and the result of `init` is dropped.
            ///
            /// # Errors
            ///
            /// The error of `init`, or a [`Cycle`] if the key is being built by a constructor that
            /// needs the result of this call. So `E` must convert from `Cycle<K>`, as `io::Error`,
            /// `String` and `Box<dyn Error>` do.
            ///
            /// # Work-stealing pools
            ///
            /// On the thread-safe type this waits for another thread's constructor. If constructors
            /// use a pool such as rayon, it can **hang** or report a false cycle: use
            /// [`get_or_race`](crate::SyncRegistry::get_or_race).
            #[inline]
            pub fn get_or_try_init<Q, E>(
                &self,
                key: &Q,
                init: impl FnOnce(&K) -> Result<V, E>,
            ) -> Result<&V, E>
            where
                K: Borrow<Q> + Clone,
                Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
                E: From<Cycle<K>>,
            {
                self.get_or_try_init_by(key, init)
            }

            /// [`get_or_try_init`](Self::get_or_try_init) by any [`Query`] that can make its key.
            /// It waits, and can hang on a pool, as that does.
            ///
            /// # Errors
            ///
            /// The error of `init`, or a [`Cycle`].
            #[inline]
            pub fn get_or_try_init_by<E: From<Cycle<K>>>(
                &self,
                key: impl ToKey<K>,
                init: impl FnOnce(&K) -> Result<V, E>,
            ) -> Result<&V, E>
            where
                K: Clone,
            {
                self.level.get_or_try_init(self.level.hash(&key), Borrowed(key), init)
            }

            /// Takes out the instance for `key`, so that the next request builds anew.
            ///
            /// The others keep their addresses and their order, and the next instance reuses the
            /// memory. Averaged over many calls, the cost does not depend on the number of keys.
            ///
            /// ```
            #[doc = concat!("let mut texts = symtide_registry::", stringify!($Registry), "::new();")]
            /// texts.get_or_init("a.rs", |_| "old");
            /// assert_eq!(texts.remove("a.rs"), Some("old"));
            /// assert_eq!(*texts.get_or_init("a.rs", |_| "new"), "new");
            /// ```
            pub fn remove(&mut self, key: impl Query<K>) -> Option<V> {
                self.level.remove(self.level.hash(&key), |known| key.stands_for(known))
            }

            /// Makes `value` the instance for `key`. Never waits for a constructor.
            ///
            /// # Errors
            ///
            /// If the key has an instance here or in an ancestor, a [`Duplicate`] that holds both
            /// that instance and `value`.
            pub fn try_insert(&self, key: K, value: V) -> Result<&V, Duplicate<&V, V>> {
                self.level.insert(self.level.hash(&key), key, value, K::eq)
            }

            /// A new scope that sees this one's instances, present and future. Allocates nothing.
            ///
            /// The child owns the instances that it builds, and keeps them even if this registry
            /// builds the same keys later. If an ancestor is building a key, the child waits for
            /// that instance.
            #[must_use]
            pub fn child(&self) -> Child<'_, Self> {
                self.child_with([])
            }

            /// A [`child`](Self::child) that starts with *stand-ins*: instances that you supply,
            /// such as a test's fakes.
            ///
            /// They hide any instance that an ancestor has for their keys. Of two stand-ins for one
            /// key, the first counts.
            ///
            /// An instance that an ancestor has built is inherited as it is. It keeps the real
            /// dependencies that it was built from, whatever the stand-ins.
            #[must_use]
            pub fn child_with(
                &self,
                stand_ins: impl IntoIterator<Item = (K, V)>,
            ) -> Child<'_, Self> {
                let child = Self { level: self.level.prepare_child() };
                for (key, value) in stand_ins {
                    drop(child.try_insert(key, value));
                }
                Child { scope: Adopted::new(self, child) }
            }
        }

        impl<K, V> $Registry<K, V> {
            /// The keys and instances that this scope owns. Those of its ancestors are left out.
            ///
            /// They come in the order in which their constructors finished. So an instance comes
            /// after those that its constructor asked for.
            pub fn iter(&self) -> Iter<'_, K, V> {
                Iter::new(self.level.list())
            }

            /// How many instances this scope owns.
            #[must_use]
            pub fn len(&self) -> usize {
                self.iter().len()
            }

            /// Whether this scope owns no instance.
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Removes the instances that `keep` refuses, as [`remove`](Self::remove) does.
            ///
            /// `keep` sees each once, oldest first. Then those refused are dropped,
            /// newest first. That happens even if `keep` or one of their destructors panics.
            ///
            /// ```
            #[doc = concat!("let mut squares = symtide_registry::", stringify!($Registry), "::new();")]
            /// (1..5).for_each(|n: u32| _ = squares.get_or_init(&n, |n| n * n));
            /// squares.retain(|n, _| n % 2 == 0);
            /// assert_eq!(Vec::from_iter(&squares), [(&2, &4), (&4, &16)]);
            /// ```
            pub fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
                self.level.retain(keep);
            }

            /// Drops every key and instance, newest first, and frees their memory.
            ///
            /// If a destructor panics, the others still run and the registry is left empty. If a
            /// second one panics too, the process aborts, as it does for a `Vec`.
            pub fn clear(&mut self) {
                self.level.clear();
            }
        }

        impl<K, V> Default for $Registry<K, V> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<K: Debug, V: Debug> Debug for $Registry<K, V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_map().entries(self).finish()
            }
        }

        impl<'r, K, V> IntoIterator for &'r $Registry<K, V> {
            type Item = (&'r K, &'r V);
            type IntoIter = Iter<'r, K, V>;

            fn into_iter(self) -> Iter<'r, K, V> {
                self.iter()
            }
        }

        // A panic leaves the registry itself whole, so only its contents matter.
        impl<K: UnwindSafe, V: UnwindSafe> UnwindSafe for $Registry<K, V> {}
        impl<K, V> RefUnwindSafe for $Registry<K, V> where (K, V): UnwindSafe + RefUnwindSafe {}
    };
}

registry_methods!(Registry);
#[cfg(feature = "std")]
registry_methods!(SyncRegistry);

//! Options for a new session.

#[cfg(all(feature = "std", not(loom)))]
mod keywords;

use alloc::sync::Arc;
use core::fmt;
use core::hash::BuildHasher;
use core::panic::{RefUnwindSafe, UnwindSafe};

use crate::error::{Error, or_panic};
use crate::session::Session;
use crate::storage::budget::Budget;
use crate::storage::hash::{AnyHasher, Hashing};
use crate::storage::{Keywords, Layer, Pending, Static};

/// Options for a new session: keywords, a memory limit, a capacity and a hasher.
///
/// Start with [`Session::builder`], and finish with [`build`](Self::build).
///
/// ```
/// let session = symtide::Session::builder().memory_limit(64 << 10).build();
/// let error = (0..).find_map(|n| session.try_intern(&format!("name{n}")).err()).unwrap();
/// assert!(error.to_string().starts_with("memory limit of 65536 bytes reached"));
/// assert_eq!(session.resolve(session.intern("name0")), "name0");
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    names: usize,
    bytes: usize,
    hasher: Option<Arc<dyn AnyHasher>>,
    limit: usize,
    keywords: &'static [&'static str],
}

impl Session {
    /// Options for a new session.
    pub fn builder() -> Builder {
        Builder::new()
    }
}

impl Builder {
    /// The default options: no capacity, the default hasher, no memory limit and no keywords.
    pub fn new() -> Self {
        Self { names: 0, bytes: 0, hasher: None, limit: Budget::UNLIMITED, keywords: &[] }
    }

    /// Allocates room in advance for `names` distinct strings, of `bytes` bytes in all.
    ///
    /// This is a hint, and is ignored if the allocator refuses. It is also ignored under a memory
    /// limit, because room set aside for text could be missing for other values.
    pub fn capacity(self, names: usize, bytes: usize) -> Self {
        Self { names, bytes, ..self }
    }

    /// Hashes with `hasher`, in this session and its forks. Symbols do not depend on the choice.
    ///
    /// The default hasher is fast, and has a random seed. That defeats collisions which were worked
    /// out in advance. It does not stop an attacker who can time the session's answers. Against
    /// such an attacker, pass `std::hash::RandomState::new()`.
    ///
    /// Forks use the seed of the session that they came from. Sessions that one thread builds with
    /// the same keywords may share a seed too.
    ///
    /// Any hasher but the default costs a dynamic call for each hash, and four more bytes for each
    /// string. It also turns off the [faster lookup of nodes](crate::Table#speed).
    pub fn hasher(self, hasher: impl BuildHasher + Send + Sync + 'static) -> Self {
        Self { hasher: Some(Arc::new(hasher)), ..self }
    }

    /// Limits how many bytes the session may allocate.
    ///
    /// When a new value does not fit, the `try_` methods return [`Error::MemoryLimit`] and the
    /// others panic. You can still intern and resolve the values that the session already has.
    ///
    /// - The limit counts the storage for values, the hash tables, the caches and the keywords.
    /// - It does not count heap memory that a value owns, such as the contents of a `String`.
    /// - The error can come while part of the limit is unused. A hash table that grows needs its
    ///   old and its new memory at the same time.
    /// - Threads take turns to add a large slice, so one that two of them intern at once is charged
    ///   once. A thread waits about two seconds at most for its turn.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { limit: bytes, ..self }
    }

    /// Makes these strings the first symbols of the session, in this order. They survive a reset.
    ///
    /// Pass the list `ALL` that [`keywords!`](crate::keywords) declares, so that the macro's
    /// constants are valid in the session.
    ///
    /// With `std`, each thread remembers the hash tables of the last eight lists that it used. So
    /// building another session with the same list neither hashes nor allocates. A session with a
    /// memory limit or its own hasher builds that hash table anew. To pay for that only once,
    /// [freeze](Session::freeze) one such session and fork it.
    pub fn keywords(self, keywords: &'static [&'static str]) -> Self {
        Self { keywords, ..self }
    }

    /// A session with these options.
    ///
    /// # Panics
    ///
    /// Where [`try_build`](Self::try_build) fails.
    #[must_use]
    #[track_caller]
    pub fn build(self) -> Session {
        or_panic(self.try_build())
    }

    /// A session with these options.
    ///
    /// # Errors
    ///
    /// If a keyword is listed twice, or the keywords do not fit in the memory limit.
    pub fn try_build(self) -> Result<Session, Error> {
        // A limit counts the keywords, so they must go with the session.
        #[cfg(all(feature = "std", not(loom)))]
        if !self.keywords.is_empty() && self.hasher.is_none() && self.limit == Budget::UNLIMITED {
            let (index, seed) = keywords::prepared(self.keywords)?;
            return Ok(Session::with_cache(self.layer(index), crate::text::Cache::new(Some(seed))));
        }
        self.build_over(self.keywords.iter().map(|&keyword| Static(keyword)))
    }

    /// *(feature `std`)* A session with these options, which many threads can share.
    ///
    /// # Panics
    ///
    /// Where [`try_build_sync`](Self::try_build_sync) fails.
    #[cfg(feature = "std")]
    #[must_use]
    #[track_caller]
    pub fn build_sync(self) -> crate::SyncSession {
        self.build().into()
    }

    /// *(feature `std`)* A session with these options, which many threads can share.
    ///
    /// # Errors
    ///
    /// As [`try_build`](Self::try_build).
    #[cfg(feature = "std")]
    pub fn try_build_sync(self) -> Result<crate::SyncSession, Error> {
        self.try_build().map(Into::into)
    }

    #[cfg(feature = "serde")]
    pub(crate) fn keyword_list(&self) -> &'static [&'static str] {
        self.keywords
    }

    /// A session with these keywords in place of the builder's.
    pub(crate) fn build_over(
        &self,
        keywords: impl ExactSizeIterator<Item: Pending<str>>,
    ) -> Result<Session, Error> {
        let index = Keywords::new(keywords, Hashing::new(self.hasher.clone()), self.limit)?;
        Ok(Session::from_layer(self.layer(index)))
    }

    #[inline]
    fn layer(&self, keywords: Keywords) -> Layer {
        let layer = keywords.into_layer(self.limit);
        if !layer.budget().is_limited() {
            layer.reserve_text(self.names, self.bytes);
        }
        layer
    }
}

// As the sessions are, which hold the same hasher.
impl UnwindSafe for Builder {}
impl RefUnwindSafe for Builder {}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("capacity", &(self.names, self.bytes))
            .field("memory_limit", &self.limit)
            .field("keywords", &self.keywords)
            .finish_non_exhaustive()
    }
}

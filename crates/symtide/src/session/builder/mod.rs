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

/// Options for a new session.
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
    /// The defaults: no room made, a seeded hasher, no limit and no keywords.
    pub fn new() -> Self {
        Self { names: 0, bytes: 0, hasher: None, limit: Budget::UNLIMITED, keywords: &[] }
    }

    /// Makes room for so many distinct strings, of so many bytes in all.
    ///
    /// This is a hint. It is dropped if the allocator refuses, and under a memory limit, where
    /// room that was made for text could be missing for something else.
    pub fn capacity(self, names: usize, bytes: usize) -> Self {
        Self { names, bytes, ..self }
    }

    /// Hashes with `hasher`, in this session and its forks. Symbols do not depend on the choice.
    ///
    /// The default is fast and seeded at random, which defeats collisions worked out in advance
    /// but not an attacker who can time the session's answers. Against that, use
    /// `std::hash::RandomState`. Forks have their base's seed, and a thread's sessions with the
    /// same keywords may share one. Any hasher but the default costs a dynamic call for each use,
    /// and four bytes a string.
    pub fn hasher(self, hasher: impl BuildHasher + Send + Sync + 'static) -> Self {
        Self { hasher: Some(Arc::new(hasher)), ..self }
    }

    /// Caps all that the session allocates: chunks, indexes, caches and keywords.
    ///
    /// At the limit a new value is an [`Error::MemoryLimit`], and the known ones still intern and
    /// resolve. An index needs room for its next size before it frees the last, so the error can
    /// come with part of the limit unused. Memory that values own, such as a `String`'s, is not
    /// seen. Threads that race to add one large slice each hold a copy until one has won.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { limit: bytes, ..self }
    }

    /// Makes these the first symbols of the session, in order. They survive a reset.
    /// See [`keywords!`](crate::keywords).
    ///
    /// With `std`, a thread keeps the index of the last eight lists that it used, so a further
    /// session is built without hashing or allocating. One with a memory limit or a hasher of its own
    /// indexes the list itself; to do that once, [freeze](Session::freeze) it and fork.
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
    /// If the keywords have a spelling twice, or do not fit the memory limit.
    pub fn try_build(self) -> Result<Session, Error> {
        // A limit counts the keywords, so they must go with the session.
        #[cfg(all(feature = "std", not(loom)))]
        if !self.keywords.is_empty() && self.hasher.is_none() && self.limit == Budget::UNLIMITED {
            let (index, seed) = keywords::prepared(self.keywords)?;
            return Ok(Session::with_cache(self.layer(index), crate::text::Cache::new(Some(seed))));
        }
        self.build_over(self.keywords.iter().map(|&keyword| Static(keyword)))
    }

    /// A shared session with these options.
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

    /// A shared session with these options.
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

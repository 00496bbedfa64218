//! The session of many threads.

use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::FrozenSession;
use crate::session::Session;
use crate::session::{Interner, Parts, Resolver};
use crate::storage::{Layer, SharedLayer};
use crate::text::{SharedCache, TextInterner};

/// A session that many threads intern into, with one symbol per value and dense indexes.
///
/// Resolving, and interning a known value, take no lock. A new value takes its table's lock for
/// a moment. The user's `Hash`, `Eq` and `Clone` run outside that lock, so one that panics or
/// blocks does not stop other threads. For text, give each thread a [`worker`](Self::worker).
///
/// ```
/// let session = symtide::SyncSession::new();
/// let (a, b) = std::thread::scope(|scope| {
///     let other = scope.spawn(|| session.worker().intern("x"));
///     (session.intern("x"), other.join().unwrap())
/// });
/// assert_eq!(a, b);
/// ```
///
/// # Reproducible output
///
/// Which value gets which index depends on scheduling. So does everything that follows from
/// indexes: `Ord` and `Hash` of symbols, the order of tables, sets and side tables, and the bytes
/// of a snapshot. For output that does not, order it with
/// [`sort_by_value`](Self::sort_by_value) or by position in the input, and print no index.
pub struct SyncSession {
    layer: SharedLayer,
    cache: SharedCache,
}

impl SyncSession {
    /// An empty session with no limit and a seeded hasher. Allocates nothing. For other options,
    /// see [`Builder::build_sync`](crate::Builder::build_sync).
    #[must_use]
    pub fn new() -> Self {
        Session::new().into()
    }

    /// As [`Session::reset`].
    pub fn reset(&mut self) {
        let idle = self.cache.clear(self.layer.get().budget());
        self.layer.reset(idle, &mut |budget| self.cache.free(budget));
    }

    /// As [`Session::shrink_to_fit`]. This also frees the indexes that were outgrown, which are
    /// kept for as long as another thread might be reading them.
    pub fn shrink_to_fit(&mut self) {
        self.cache.free(self.layer.get().budget());
        self.layer.shrink_to_fit();
    }

    /// As [`Session::freeze`].
    #[must_use]
    pub fn freeze(mut self) -> FrozenSession {
        self.cache.free(self.layer.get().budget());
        let seed = self.text_interner().seed();
        FrozenSession::new(self.layer.into_inner(), seed)
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

/// Opens a session, a fork or a loaded snapshot to many threads. Symbols stay valid.
impl From<Session> for SyncSession {
    fn from(session: Session) -> Self {
        let cache = SharedCache::new(session.text_interner().seed());
        Self { layer: SharedLayer::new(session.into_layer()), cache }
    }
}

impl Parts for SyncSession {
    #[inline]
    fn layer(&self) -> &Layer {
        self.layer.get()
    }

    #[inline(always)]
    fn text_interner(&self) -> TextInterner<'_> {
        TextInterner { layer: self.layer.get(), cache: None, shared: Some(&self.cache) }
    }
}

impl Resolver for SyncSession {}
impl Interner for SyncSession {}

impl Default for SyncSession {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for SyncSession {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("SyncSession", f)
    }
}

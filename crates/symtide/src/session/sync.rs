//! The session of many threads.

use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::FrozenSession;
use crate::session::Session;
use crate::session::{Interner, Parts, Resolver};
use crate::storage::{Layer, SharedLayer};
use crate::text::{SharedCache, TextInterner};

/// A session that many threads can intern into at once.
///
/// It has the methods of a [`Session`]. Share it by reference or in an `Arc`. Equal values get the
/// same symbol, whichever thread interns them.
///
/// Resolving takes no lock. Nor does interning a value that the session already has. Adding a new
/// value takes a lock for a moment, and there is one lock for each type of value. Your `Hash`, `Eq`
/// and `Clone` run outside that lock, so one that panics or blocks does not stop other threads.
///
/// ```
/// let session = symtide::SyncSession::new();
/// let (a, b) = std::thread::scope(|scope| {
///     let other = scope.spawn(|| session.intern("x"));
///     (session.intern("x"), other.join().unwrap())
/// });
/// assert_eq!(a, b);
/// ```
///
/// # The cache of recent names
///
/// All threads share one cache of recent names, so a plain [`intern`](Self::intern) is fast, and so
/// is interning inside [`enter`](Self::enter). A long-lived [`Worker`](crate::Worker) for each thread
/// is faster still.
///
/// - The cache appears when a name is added, once the session has seen enough lookups of names that
///   it already had. So a session to which nothing is added never gets one. Use workers there.
/// - Its size does not grow with the number of threads.
/// - It counts against the memory limit, and takes only a small share of what the limit leaves.
/// - [`reset`](Self::reset) and [`compact`](Self::compact) empty it.
///
/// # Reproducible output
///
/// A symbol's [index](crate::Symbol::index) counts from 0 with no gaps, in the order of interning.
/// Here that order depends on how the threads were scheduled. So these differ from run to run:
///
/// - the `Ord` and `Hash` of symbols;
/// - the order in which tables, and sets and maps of symbols, iterate;
/// - the bytes of a saved session.
///
/// For output that is the same in every run, print no index. Sort the output with
/// [`sort_by_value`](Self::sort_by_value), or by position in the input.
pub struct SyncSession {
    layer: SharedLayer,
    cache: SharedCache,
}

impl SyncSession {
    /// An empty session, with no memory limit and the default hasher. It allocates nothing. For
    /// other options, use [`Builder::build_sync`](crate::Builder::build_sync).
    #[must_use]
    pub fn new() -> Self {
        Session::new().into()
    }

    /// Drops the session's values, and keeps their memory. See [`Session::reset`].
    pub fn reset(&mut self) {
        let idle = self.cache.clear(self.layer.get().budget());
        self.layer.reset(idle, &mut |budget| self.cache.free(budget));
    }

    /// Gives unused memory back to the allocator, as [`Session::shrink_to_fit`] does.
    ///
    /// This also frees the hash tables that the session has outgrown. It kept those because another
    /// thread might have been reading them.
    pub fn shrink_to_fit(&mut self) {
        self.cache.free(self.layer.get().budget());
        self.layer.shrink_to_fit();
    }

    /// Makes the session read-only. Symbols stay valid. See [`Session::freeze`].
    #[must_use]
    pub fn freeze(mut self) -> FrozenSession {
        self.cache.free(self.layer.get().budget());
        let seed = self.text_interner().seed();
        FrozenSession::new(self.layer.into_inner(), seed)
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

/// Lets many threads share a session, which may be a fork or one that was loaded. Symbols stay
/// valid.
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

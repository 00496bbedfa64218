//! The read-only session, and forks of it.

use alloc::sync::Arc;
use core::fmt;

use super::methods::resolver_methods;
use crate::session::Session;
use crate::session::{Parts, Resolver};
use crate::storage::{Layer, SharedLayer};
use crate::text::{Cache, Seed};

/// A session that takes no more values: `Send + Sync`, read without locks, and cheap to clone.
///
/// A server freezes what all requests have in common and gives each request a
/// [`fork`](Self::fork), so that memory does not grow with the requests served.
///
/// ```
/// let session = symtide::Session::new();
/// let vec = session.intern("Vec");
/// let base = session.freeze();
///
/// let request = base.fork();
/// assert_eq!(request.intern("Vec"), vec);
/// let typo = request.intern("Vex");
/// assert_eq!(base.get("Vex"), None);
/// assert!(base.fork().try_resolve(typo).is_err());
/// ```
#[derive(Clone)]
// The compiler quotes the next line in its errors, comment and all.
pub struct FrozenSession /* is read-only: call `fork` to intern */ {
    layer: Arc<SharedLayer>,
    seed: Option<Seed>,
}

impl Session {
    /// Makes the session read-only, to be shared and forked. Symbols stay valid.
    ///
    /// Takes time in proportion to the session's own values and to the number of types: it frees
    /// spare memory, and builds a filter of a byte a value with which forks skip most lookups.
    ///
    /// From the fifth level of a chain of forks on, a freeze also merges the indexes of small
    /// levels, which no memory limit counts. One freeze may then take as long as all the values
    /// that it merges; over a chain, the time is a logarithm more for each value.
    #[must_use]
    pub fn freeze(self) -> FrozenSession {
        let seed = self.text_interner().seed();
        FrozenSession::new(self.into_layer(), seed)
    }
}

impl FrozenSession {
    pub(crate) fn new(layer: Layer, seed: Option<Seed>) -> Self {
        Self { layer: Arc::new(SharedLayer::new(layer.freeze())), seed }
    }

    /// A session that sees this one's values and adds its own, which go when it is dropped or
    /// reset. Takes constant time and allocates nothing. The fork keeps its base alive.
    ///
    /// The fork has a memory limit of its own, as large as the one this session had. A fork can
    /// be frozen and forked in turn, to any depth: a lookup takes at most a logarithm more.
    #[must_use]
    pub fn fork(&self) -> Session {
        self.fork_with_limit(self.layer().budget().limit())
    }

    /// As [`fork`](Self::fork), with this [memory limit](crate::Builder::memory_limit) on what
    /// the fork adds.
    #[must_use]
    pub fn fork_with_limit(&self, bytes: usize) -> Session {
        Session::with_cache(self.layer().fork(bytes), Cache::new(self.seed.clone()))
    }

    resolver_methods!(pub);
}

impl Parts for FrozenSession {
    #[inline]
    fn layer(&self) -> &Layer {
        self.layer.get()
    }
}

impl Resolver for FrozenSession {}

impl fmt::Debug for FrozenSession {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("FrozenSession", f)
    }
}

//! The read-only session, and forks of it.

use alloc::sync::Arc;
use core::fmt;

use super::methods::resolver_methods;
use crate::session::Session;
use crate::session::{Parts, Resolver};
use crate::storage::{Layer, SharedLayer};
use crate::text::{Cache, Seed};

/// A read-only session, made by [`Session::freeze`].
///
/// Threads can share it, and reading takes no lock. A clone is cheap, because it shares the values.
///
/// To intern more, make a [*fork*](Self::fork): a session that starts with these values and keeps
/// new ones to itself. The frozen session is called the fork's *base*. A server freezes what all
/// requests have in common, and gives each request a fork. Its memory then does not grow with the
/// number of requests that it has served.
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
    /// Makes the session read-only, so that threads can share it and you can
    /// [fork](FrozenSession::fork) it. Symbols stay valid.
    ///
    /// The time is proportional to the number of values that this session added, plus the number of
    /// types. The call frees spare memory. It also builds a filter of one byte a value, which
    /// spares forks most searches for values that are not here.
    ///
    /// You can freeze a fork and fork it again, which makes a chain of levels. From the sixth level
    /// on, `freeze` also merges the hash tables of the base's small levels, to keep lookups fast.
    /// No memory limit counts the merged tables. Freezing a base's first fork may then take time in
    /// proportion to all the values that are merged, and its other forks share the result. Over a
    /// whole chain, each value is merged a logarithmic number of times.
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

    /// A new session that starts with all the values of this one, under the same symbols.
    ///
    /// Nothing is copied: the call takes constant time and does not allocate. The fork keeps this
    /// session's values alive. The values that the fork adds are its own, and are freed when it is
    /// dropped or reset.
    ///
    /// Each fork numbers its new values by itself, so comparing the new symbols of two forks tells
    /// you nothing. Resolving one in the other fork is [usually caught](crate#what-tags-catch).
    ///
    /// The fork has a memory limit of its own, as large as the one that this session had. You can
    /// freeze a fork and fork it in turn, to any depth. The time of a lookup grows at most
    /// logarithmically.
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

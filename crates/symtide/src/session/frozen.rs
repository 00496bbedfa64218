//! The read-only session, and forks of it.

use alloc::sync::Arc;
use core::fmt;

use super::methods::resolver_methods;
use crate::session::Session;
use crate::session::{Parts, Resolver};
use crate::storage::{Layer, SharedLayer};
use crate::symbol::Tag;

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
    top: Arc<SharedLayer>,
    limit: usize,
}

impl Session {
    /// Makes the session read-only, to be shared and forked. Symbols stay valid.
    ///
    /// Takes time in proportion to the session's own values: it frees spare memory, and builds a
    /// filter of a byte a value with which forks skip a large table.
    #[must_use]
    pub fn freeze(self) -> FrozenSession {
        FrozenSession::new(self.into_layer())
    }
}

impl FrozenSession {
    pub(crate) fn new(layer: Layer) -> Self {
        let limit = layer.budget().limit();
        let is_empty = layer.segment_stats().all(|segment| segment.count == 0);
        let top = match layer.base() {
            // A fork that added nothing is not worth a layer that every lookup must pass.
            Some(base) if is_empty && base.get().tag() != Tag::KEYWORD => Arc::clone(base),
            _ => layer.freeze(),
        };
        Self { top, limit }
    }

    /// A session that sees this one's values and adds its own, which go when it is dropped or
    /// reset. Takes constant time and allocates nothing. The fork keeps its base alive.
    ///
    /// The fork has a memory limit of its own, as large as the one this session had. A fork can
    /// be frozen and forked in turn, to any depth; each level adds a step to finding a new or old
    /// value.
    #[must_use]
    pub fn fork(&self) -> Session {
        self.fork_with_limit(self.limit)
    }

    /// As [`fork`](Self::fork), with this [memory limit](crate::Builder::memory_limit) on what
    /// the fork adds.
    #[must_use]
    pub fn fork_with_limit(&self, bytes: usize) -> Session {
        let (hashing, base) = (self.layer().hashing().clone(), Arc::clone(&self.top));
        Session::from_layer(Layer::new(Tag::next(), hashing, bytes, Some(base)))
    }

    resolver_methods!(pub);
}

impl Parts for FrozenSession {
    #[inline]
    fn layer(&self) -> &Layer {
        self.top.get()
    }

    #[cfg(feature = "serde")]
    fn is_frozen(&self) -> bool {
        true
    }
}

impl Resolver for FrozenSession {}

impl fmt::Debug for FrozenSession {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("FrozenSession", f)
    }
}

//! One thread's handle to a shared session.

use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::SyncSession;
use crate::session::{Interner, Parts, Resolver};
use crate::storage::Layer;
use crate::text::Cache;

/// One thread's handle to a [`SyncSession`], with the same calls and the same symbols.
///
/// Recurring text is answered from a private cache, without touching what other threads write.
/// The cache counts against the session's memory limit until the worker is dropped.
///
/// A worker can move to another thread, but cannot be shared:
///
/// ```compile_fail,E0277
/// let session = symtide::SyncSession::new();
/// let worker = session.worker();
/// std::thread::scope(|scope| {
///     scope.spawn(|| worker.intern("x"));
/// });
/// ```
// The compiler quotes the next line in its errors, comment and all.
pub struct Worker<'s> /* is for one thread: make one for each */ {
    session: &'s SyncSession,
    cache: Cache,
}

impl SyncSession {
    /// One thread's handle, with a private cache for text. Keep it for as long as there is work.
    #[must_use]
    pub fn worker(&self) -> Worker<'_> {
        Worker { session: self, cache: Cache::default() }
    }
}

impl<'s> Worker<'s> {
    /// The session, for references that outlive the worker.
    #[must_use]
    pub fn session(&self) -> &'s SyncSession {
        self.session
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

impl Parts for Worker<'_> {
    #[inline]
    fn layer(&self) -> &Layer {
        self.session.layer()
    }

    #[inline]
    fn cache(&self) -> Option<&Cache> {
        Some(&self.cache)
    }
}

impl Resolver for Worker<'_> {}
impl Interner for Worker<'_> {}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.cache.free(self.session.layer().budget());
    }
}

impl fmt::Debug for Worker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.debug("Worker", f)
    }
}

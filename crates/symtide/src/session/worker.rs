//! One thread's handle to a shared session.

use alloc::sync::Arc;
use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::SyncSession;
use crate::session::{Interner, Parts, Resolver};
use crate::storage::Layer;
use crate::text::{Cache, TextInterner};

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

    /// A worker that keeps the session alive, for a thread-local or a task.
    #[must_use]
    pub fn owned_worker(self: &Arc<Self>) -> OwnedWorker {
        OwnedWorker { session: Arc::clone(self), cache: Cache::default() }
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

/// A [`Worker`] that owns an `Arc` of its session, and so borrows nothing.
///
/// ```
/// let session = std::sync::Arc::new(symtide::SyncSession::new());
/// let worker = session.owned_worker();
/// let name = std::thread::spawn(move || worker.intern("len")).join().unwrap();
/// assert_eq!(session.resolve(name), "len");
/// ```
// The compiler quotes the next line in its errors, comment and all.
pub struct OwnedWorker /* is for one thread: make one for each */ {
    session: Arc<SyncSession>,
    cache: Cache,
}

impl OwnedWorker {
    /// The session.
    #[must_use]
    pub fn session(&self) -> &Arc<SyncSession> {
        &self.session
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

macro_rules! worker_traits {
    ($worker:ty, $name:literal) => {
        impl Parts for $worker {
            #[inline]
            fn layer(&self) -> &Layer {
                self.session.layer()
            }

            #[inline(always)]
            fn text_interner(&self) -> TextInterner<'_> {
                TextInterner { cache: Some(&self.cache), ..self.session.text_interner() }
            }
        }

        impl Resolver for $worker {}
        impl Interner for $worker {}

        impl Drop for $worker {
            fn drop(&mut self) {
                self.cache.free(self.session.layer().budget());
            }
        }

        impl fmt::Debug for $worker {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.debug($name, f)
            }
        }
    };
}

worker_traits!(Worker<'_>, "Worker");
worker_traits!(OwnedWorker, "OwnedWorker");

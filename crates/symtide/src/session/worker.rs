//! One thread's handle to a shared session.

use alloc::sync::Arc;
use core::fmt;

use super::methods::{interner_methods, resolver_methods};
use crate::session::SyncSession;
use crate::session::{Interner, Parts, Resolver};
use crate::storage::{Layer, OneThread};
use crate::text::{Cache, TextInterner};

/// One thread's handle to a [`SyncSession`]. It gives the same symbols as the session does.
///
/// Workers are optional, and they speed up text only. A new worker uses the cache of recent names
/// that all threads share, so it is cheap to make one for each small file. A worker that keeps
/// meeting names which that cache lacks builds a private cache. So a long-lived worker for each
/// thread is the fastest way to intern.
///
/// The private cache counts against the session's memory limit until the worker is dropped.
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
pub struct Worker<'s> {
    session: &'s SyncSession,
    cache: OneThread<Cache>,
}

impl SyncSession {
    /// A handle for one thread, which can intern text faster than the session itself. It gains the
    /// most if you keep it for as long as the thread has work. See [`Worker`].
    #[must_use]
    pub fn worker(&self) -> Worker<'_> {
        Worker { session: self, cache: OneThread(Cache::default()) }
    }

    /// As [`worker`](Self::worker), but the worker holds a clone of the `Arc` instead of a
    /// reference. Use it in a thread-local or a spawned task.
    #[must_use]
    pub fn owned_worker(self: &Arc<Self>) -> OwnedWorker {
        OwnedWorker { session: Arc::clone(self), cache: OneThread(Cache::default()) }
    }
}

impl<'s> Worker<'s> {
    /// The shared session. Resolve through it to get a reference that outlives the worker.
    #[must_use]
    pub fn session(&self) -> &'s SyncSession {
        self.session
    }

    interner_methods!(pub);
    resolver_methods!(pub);
}

/// A [`Worker`] that holds its session in an `Arc`, and so has no lifetime.
/// [`SyncSession::owned_worker`] makes one.
///
/// ```
/// let session = std::sync::Arc::new(symtide::SyncSession::new());
/// let worker = session.owned_worker();
/// let name = std::thread::spawn(move || worker.intern("len")).join().unwrap();
/// assert_eq!(session.resolve(name), "len");
/// ```
pub struct OwnedWorker {
    session: Arc<SyncSession>,
    cache: OneThread<Cache>,
}

impl OwnedWorker {
    /// The shared session.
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
                TextInterner { cache: Some(&self.cache.0), ..self.session.text_interner() }
            }
        }

        impl Resolver for $worker {}
        impl Interner for $worker {}

        impl Drop for $worker {
            fn drop(&mut self) {
                self.cache.0.free(self.session.layer().budget());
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

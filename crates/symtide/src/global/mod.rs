//! Name types whose session lives as long as the process.

mod declare;
mod impls;
mod serde;

use core::hash::{Hash, Hasher};
use std::sync::OnceLock;
use std::thread::LocalKey;

#[cfg(feature = "serde")]
pub use self::serde::deserialize;
use crate::error::Error;
use crate::remap::{is_for_order, write_in_order};
use crate::session::{Builder, SyncSession, Worker};
use crate::symbol::Symbol;

/// The session of one global type.
#[derive(Debug, Default)]
pub struct Global(OnceLock<SyncSession>);

impl Global {
    /// A session that is yet to be built.
    #[must_use]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The session, which the first call builds.
    #[inline]
    pub fn session(&self, builder: impl FnOnce() -> Builder) -> &SyncSession {
        self.0.get_or_init(|| builder().build_sync())
    }

    /// The text of a symbol that the session has issued.
    #[inline]
    #[track_caller]
    pub fn resolve(&self, symbol: Symbol) -> &str {
        self.0.get().expect("a name comes from its type's session").resolve(symbol)
    }

    /// Hashes a name by its index, which depends on scheduling. So where an import puts the keys
    /// of a map in order, it gives the text instead.
    #[inline(always)]
    pub fn hash<H: Hasher>(&self, symbol: Symbol, state: &mut H) {
        if is_for_order::<H>() {
            write_in_order(self.resolve(symbol), state);
        } else {
            symbol.hash(state);
        }
    }

    /// Interns through the thread's worker, or without a cache once that has been destroyed.
    ///
    /// # Errors
    ///
    /// If the text is new and there is no room.
    #[inline(always)]
    pub fn intern(
        worker: &'static LocalKey<Worker<'static>>,
        session: fn() -> &'static SyncSession,
        text: &str,
    ) -> Result<Symbol, Error> {
        // Only a symbol comes back, in a register. After a refusal the cold call gets the error.
        let cached = worker.try_with(
            #[inline(always)]
            |worker| worker.try_intern(text).ok(),
        );
        match cached {
            Ok(Some(symbol)) => Ok(symbol),
            _ => intern_uncached(session, text),
        }
    }

    /// Turns `try_new` into `new`.
    #[inline]
    #[track_caller]
    pub fn or_panic<T>(result: Result<T, Error>) -> T {
        crate::error::or_panic(result)
    }
}

#[cold]
#[inline(never)]
fn intern_uncached(session: fn() -> &'static SyncSession, text: &str) -> Result<Symbol, Error> {
    session().try_intern(text)
}

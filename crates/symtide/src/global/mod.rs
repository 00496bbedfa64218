//! Name types whose session lives as long as the process.

mod declare;
mod serde;

use std::sync::OnceLock;
use std::thread::LocalKey;

#[cfg(feature = "serde")]
pub use self::serde::deserialize;
use crate::error::Error;
use crate::session::{Parts, Session, SyncSession, Worker};
use crate::symbol::Symbol;
use crate::text::TextInterner;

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
    pub fn session(&self, keywords: &[&'static [&'static str]], limit: &[usize]) -> &SyncSession {
        self.0.get_or_init(|| {
            let builder = keywords.iter().fold(Session::builder(), |it, list| it.keywords(list));
            limit.iter().fold(builder, |it, &bytes| it.memory_limit(bytes)).build().into()
        })
    }

    /// The text of a symbol that the session has issued.
    #[inline(always)]
    #[track_caller]
    pub fn resolve(&self, symbol: Symbol) -> &str {
        self.0.get().expect("a name comes from its type's session").resolve(symbol)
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
        let cached = worker.try_with(
            #[inline(always)]
            |worker| worker.try_intern(text),
        );
        match cached {
            Ok(result) => result,
            Err(_) => intern_uncached(session().text_interner(), text),
        }
    }

    /// Turns `try_new` into `new`.
    #[inline(always)]
    #[track_caller]
    pub fn or_panic<T>(result: Result<T, Error>) -> T {
        crate::error::or_panic(result)
    }
}

#[cold]
fn intern_uncached(interner: TextInterner<'_>, text: &str) -> Result<Symbol, Error> {
    interner.intern(text)
}

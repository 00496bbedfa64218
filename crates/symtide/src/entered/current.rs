//! Which session a thread has entered. Only this file knows what a session is made of.

use crate::error::Error;
use crate::scoped::{self, Link};
use crate::storage::{Key, Layer};
use crate::symbol::Symbol;
use crate::text::{Cache, SharedCache, TextInterner};

std::thread_local! {
    /// The serde scopes have a list of their own, so that neither affects the other.
    static ENTERED: Link<Layer, Cache, SharedCache> = const { Link::new() };
}

/// The cache of a session that has none, for as long as it is entered.
struct TemporaryCache<'a>(Cache, &'a Layer);

impl Drop for TemporaryCache<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.0.is_warm() {
            self.0.free(self.1.budget());
        }
    }
}

pub(crate) fn enter<R>(session: TextInterner<'_>, body: impl FnOnce() -> R) -> R {
    let (TextInterner { layer, cache, shared }, mut own) = (session, None);
    let cache = cache.unwrap_or_else(|| &own.insert(TemporaryCache(Cache::default(), layer)).0);
    scoped::enter(&ENTERED, layer, cache, shared, body)
}

/// While it lives, a session that was entered is not.
pub(crate) type Hidden = scoped::Hidden<Layer, Cache, SharedCache>;

/// Goes back for a while to the session that was entered before the present one, or to none.
#[inline(never)]
pub(crate) fn hide() -> Option<Hidden> {
    scoped::hide(&ENTERED)
}

/// Runs `body` with the entered session, which stays entered until `body` ends.
#[inline]
pub(super) fn with<R>(body: impl FnOnce(TextInterner<'_>) -> Result<R, Error>) -> Result<R, Error> {
    let result = scoped::with(&ENTERED, |layer, cache, shared| {
        body(TextInterner { layer, cache: Some(cache), shared })
    });
    result.unwrap_or(Err(Error::NotEntered))
}

pub(super) fn is_entered() -> bool {
    scoped::with(&ENTERED, |_, _, _| ()).is_some()
}

#[inline]
pub(super) fn intern(text: &str) -> Result<Symbol, Error> {
    // Only the cache's probe is inlined into the caller.
    let cached =
        scoped::with(&ENTERED, |_, cache, shared| cache.get(shared, &Key::of(text.as_bytes())?));
    match cached {
        Some(Some(symbol)) => Ok(symbol),
        _ => intern_uncached(text),
    }
}

/// A frozen session always comes here, as nothing fills its cache.
#[cold]
#[inline(never)]
fn intern_uncached(text: &str) -> Result<Symbol, Error> {
    with(|session| {
        if session.layer.is_frozen() {
            return find_in_frozen(session.layer, text);
        }
        session.intern_missed(text, Key::of(text.as_bytes()))
    })
}

/// Out of line, so that the other misses have fewer registers to save.
#[inline(never)]
fn find_in_frozen(layer: &Layer, text: &str) -> Result<Symbol, Error> {
    layer.get(text).ok_or(Error::ReadOnly)
}

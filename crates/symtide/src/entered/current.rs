//! Which session a thread has entered. Only this file knows what a session is made of.

use crate::error::Error;
use crate::scoped::{self, Link};
use crate::storage::{Key, Layer};
use crate::symbol::Symbol;
use crate::text::{Cache, TextInterner};

std::thread_local! {
    /// The serde scopes have a list of their own, so that neither affects the other.
    static ENTERED: Link<Layer, Cache> = const { Link::new() };
}

/// The cache of a session that has none, for as long as it is entered.
struct Lent<'a>(Cache, &'a Layer);

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        self.0.free(self.1.budget());
    }
}

pub(crate) fn enter<R>(layer: &Layer, cache: Option<&Cache>, body: impl FnOnce() -> R) -> R {
    let mut lent = None;
    let cache = cache.unwrap_or_else(|| &lent.insert(Lent(Cache::default(), layer)).0);
    scoped::enter(&ENTERED, layer, cache, body)
}

/// Runs `body` with the entered session, which stays entered until `body` ends.
#[inline(always)]
pub(super) fn with<R>(body: impl FnOnce(&Layer, &Cache) -> Result<R, Error>) -> Result<R, Error> {
    scoped::with(&ENTERED, body).unwrap_or(Err(Error::NotEntered))
}

pub(super) fn is_entered() -> bool {
    scoped::with(&ENTERED, |_, _| ()).is_some()
}

#[inline(always)]
pub(super) fn intern(text: &str) -> Result<Symbol, Error> {
    // Only the cache's probe is inlined into the caller.
    let cached = scoped::with(
        &ENTERED,
        #[inline(always)]
        |_, cache| cache.get(&Key::of(text.as_bytes())?),
    );
    match cached {
        Some(Some(symbol)) => Ok(symbol),
        _ => intern_uncached(text),
    }
}

/// A frozen session always comes here, as nothing fills its cache.
#[cold]
#[inline(never)]
fn intern_uncached(text: &str) -> Result<Symbol, Error> {
    with(|layer, cache| {
        if layer.is_frozen() {
            return layer.get(text).ok_or(Error::ReadOnly);
        }
        TextInterner { layer, cache: Some(cache) }.intern(text)
    })
}

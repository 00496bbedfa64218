//! The session that a thread has entered.

mod format;
mod handles;

use scoped_tls::scoped_thread_local;

pub(crate) use self::format::debug;
pub use self::format::debug_values;
pub use self::handles::{Entered, EnteredReader};
use crate::error::{Error, or_panic};
use crate::storage::{Key, Layer};
use crate::symbol::Symbol;
use crate::text::{Cache, TextInterner};
use crate::value::Internable;

// Set together. The serde scopes have keys of their own, so that neither affects the other.
scoped_thread_local!(static LAYER: Layer);
scoped_thread_local!(static CACHE: Cache);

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
    LAYER.set(layer, || CACHE.set(cache, body))
}

#[inline(always)]
fn with_layer<R>(body: impl FnOnce(&Layer) -> Result<R, Error>) -> Result<R, Error> {
    if LAYER.is_set() { LAYER.with(body) } else { Err(Error::NotEntered) }
}

impl Symbol {
    /// The symbol of `text` in the [entered](Entered) session.
    ///
    /// # Panics
    ///
    /// Where [`try_intern`](Self::try_intern) fails.
    #[inline(always)]
    #[track_caller]
    pub fn intern(text: &str) -> Self {
        or_panic(Self::try_intern(text))
    }

    /// The symbol of `text` in the [entered](Entered) session.
    ///
    /// # Errors
    ///
    /// If no session is entered, or the text is new and the session is frozen or has no room.
    #[inline(always)]
    pub fn try_intern(text: &str) -> Result<Self, Error> {
        // `ScopedKey::with` is inlined only while it is small, so it gets just the cache's probe.
        // The thread-local comes first: finding it may be a call, which would spill the key.
        if CACHE.is_set()
            && let Some(key) = Key::of(text.as_bytes())
            && let Some(symbol) = CACHE.with(|cache| cache.get(&key))
        {
            return Ok(symbol);
        }
        intern_uncached(text)
    }
}

/// A frozen session always comes here, as nothing fills its cache.
#[cold]
#[inline(never)]
fn intern_uncached(text: &str) -> Result<Symbol, Error> {
    with_layer(|layer| {
        if layer.is_frozen() {
            return layer.get(text).ok_or(Error::ReadOnly);
        }
        CACHE.with(|cache| TextInterner { layer, cache: Some(cache) }.intern(text))
    })
}

impl<T: ?Sized + Internable> Symbol<T> {
    /// Gives `read` the symbol's value in the [entered](Entered) session. `read` may intern.
    ///
    /// The reference cannot escape:
    ///
    /// ```compile_fail
    /// let text = symtide::Session::new().enter(|| symtide::Symbol::intern("x").with(|text| text));
    /// ```
    ///
    /// # Panics
    ///
    /// Where [`try_with`](Self::try_with) fails.
    #[inline]
    #[track_caller]
    pub fn with<R>(self, read: impl FnOnce(&T) -> R) -> R {
        or_panic(self.try_with(read))
    }

    /// As [`with`](Self::with), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// If no session is entered, or the symbol is foreign to it or stale.
    #[inline]
    pub fn try_with<R>(self, read: impl FnOnce(&T) -> R) -> Result<R, Error> {
        with_layer(|layer| layer.resolve(self).map(read))
    }
}

//! Interning one name, from a slice or from a range of a source.

use core::ops::Range;

use super::cache::{Cache, SharedCache};
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::lines::{CacheKey, Lines, Seed, Window};
use crate::storage::{Candidate, Key, Layer, equal};
use crate::symbol::Symbol;

/// A layer to add text to, and the caches in front of it.
#[derive(Clone, Copy)]
pub(crate) struct TextInterner<'a> {
    pub(crate) layer: &'a Layer,
    /// This thread's own.
    pub(crate) cache: Option<&'a Cache>,
    /// That of a shared session.
    pub(crate) shared: Option<&'a SharedCache>,
}

impl<'a> TextInterner<'a> {
    #[inline]
    pub(crate) fn uncached(layer: &'a Layer) -> Self {
        Self { layer, cache: None, shared: None }
    }

    /// What the session's caches start from.
    pub(crate) fn seed(self) -> Option<Seed> {
        self.shared.map_or_else(|| self.cache?.seed(), SharedCache::seed).cloned()
    }

    /// The shared cache, unless this thread has lines of its own.
    #[inline]
    fn shared_in_use(self) -> Option<&'a SharedCache> {
        if matches!(self.cache, Some(cache) if cache.is_warm()) { None } else { self.shared }
    }

    /// Lends `read` the lines that are in use.
    #[inline]
    pub(super) fn with_lines<R>(self, read: impl FnOnce(Lines<'_>) -> R) -> R {
        let shared = self.shared_in_use().map(SharedCache::lines);
        match self.cache {
            Some(cache) => cache.read(|own| read(shared.unwrap_or(own))),
            None => read(shared.unwrap_or(Lines::none())),
        }
    }

    #[inline(always)]
    pub(crate) fn intern(self, text: &str) -> Result<Symbol, Error> {
        let Some(key) = Key::of(text.as_bytes()) else {
            cold_path();
            return self.intern_missed(text, None);
        };
        if let Some(symbol) = cached(self.cache, self.shared, &key) {
            return Ok(symbol);
        }
        cold_path();
        self.intern_missed(text, Some(key))
    }

    /// Goes on where the caches did not have `text`. Long text has no key.
    #[inline(always)]
    pub(crate) fn intern_missed(self, text: &str, key: Option<Key>) -> Result<Symbol, Error> {
        let Self { layer, cache, shared } = self;
        let Some(Key { words: [first, middle, last], .. }) = key else {
            return intern_long(layer, text);
        };
        match shared {
            Some(shared) => intern_shared(layer, text, first, middle, last, cache, shared),
            None => intern_unshared(layer, text, first, middle, last, cache),
        }
    }

    /// A range that hits needs no check for character boundaries: it equals a whole `str`.
    #[inline(always)]
    pub(crate) fn intern_range(self, source: &str, range: Range<usize>) -> Result<Symbol, Error> {
        let Self { layer, cache, shared } = self;
        if let Some(window) = Window::of(source, &range) {
            if let Some(symbol) = cached(cache, shared, &window) {
                return Ok(symbol);
            }
        }
        cold_path();
        intern_uncached_range(layer, source, range, cache, shared)
    }

    #[inline(always)]
    fn intern_short(self, text: &str, words: [u64; 3]) -> Result<Symbol, Error> {
        let key = Key { words, len: text.len() as u64 };
        let digest = self.layer.hashing().short_text(text, key);
        let first = self.layer.first_text(digest);
        self.find_or_add(text, first, move |stored: &str| key.is_of(stored), Some(&key))
    }

    #[inline]
    pub(super) fn intern_hashed(
        self,
        text: &str,
        first: Candidate<'_>,
        key: Option<&impl CacheKey>,
    ) -> Result<Symbol, Error> {
        self.find_or_add(text, first, move |stored: &str| equal(stored, text), key)
    }

    /// Interns `text` in the table, and caches it under `key`.
    #[inline(always)]
    fn find_or_add(
        self,
        text: &str,
        first: Candidate<'_>,
        is_equal: impl FnOnce(&str) -> bool,
        key: Option<&impl CacheKey>,
    ) -> Result<Symbol, Error> {
        let layer = self.layer;
        match layer.find_text(first, text, is_equal) {
            Ok(symbol) => {
                let Some(key) = key else { return Ok(symbol) };
                if let Some(shared) = self.shared_in_use() {
                    shared.missed(key, symbol);
                }
                if let Some(cache) = self.cache {
                    cache.missed(layer, self.shared, key, symbol);
                }
                Ok(symbol)
            }
            Err(miss) => {
                let symbol = match self.shared {
                    Some(_) => layer.insert_text::<true>(miss, text)?,
                    None => layer.insert_text::<false>(miss, text)?,
                };
                match (key, self.shared_in_use(), self.cache) {
                    (Some(key), Some(shared), _) => shared.added(layer, key, symbol),
                    (Some(key), None, Some(cache)) => cache.added(layer, key, symbol),
                    _ => {}
                }
                Ok(symbol)
            }
        }
    }
}

#[inline(always)]
fn cached(
    cache: Option<&Cache>,
    shared: Option<&SharedCache>,
    key: &impl CacheKey,
) -> Option<Symbol> {
    match (cache, shared) {
        (Some(cache), shared) => cache.get(shared, key),
        (None, Some(shared)) => shared.lines().get(key),
        (None, None) => None,
    }
}

// The slow paths take their arguments one by one, which keeps them in registers on the fast path.

/// A copy of its own, so that a program with no shared session has no code for one.
#[inline(never)]
fn intern_unshared(
    layer: &Layer,
    text: &str,
    first: u64,
    middle: u64,
    last: u64,
    cache: Option<&Cache>,
) -> Result<Symbol, Error> {
    TextInterner { layer, cache, shared: None }.intern_short(text, [first, middle, last])
}

#[inline(never)]
fn intern_shared(
    layer: &Layer,
    text: &str,
    first: u64,
    middle: u64,
    last: u64,
    cache: Option<&Cache>,
    shared: &SharedCache,
) -> Result<Symbol, Error> {
    TextInterner { layer, cache, shared: Some(shared) }.intern_short(text, [first, middle, last])
}

#[inline(never)]
fn intern_long(layer: &Layer, text: &str) -> Result<Symbol, Error> {
    // Short text never comes here, and knowing that leaves out the code that copies it.
    assert!(text.len() > Key::MAX_LEN);
    let digest = layer.hashing().long_text(text);
    let first = layer.first_long_text(digest, text.len());
    let found = layer.find_text(first, text, |stored| stored == text);
    found.or_else(|miss| layer.insert_text::<false>(miss, text))
}

#[inline(never)]
fn intern_uncached_range(
    layer: &Layer,
    source: &str,
    range: Range<usize>,
    cache: Option<&Cache>,
    shared: Option<&SharedCache>,
) -> Result<Symbol, Error> {
    let (interner, text) = (TextInterner { layer, cache, shared }, slice(source, range.clone())?);
    let Some(window) = Window::of(source, &range) else { return interner.intern(text) };
    let digest = layer.hashing().text(text);
    interner.intern_hashed(text, layer.first_text(digest), Some(&window))
}

#[inline]
pub(super) fn slice(source: &str, range: Range<usize>) -> Result<&str, Error> {
    source.get(range.clone()).ok_or_else(|| bad_range(source, range))
}

#[cold]
fn bad_range(source: &str, Range { start, end }: Range<usize>) -> Error {
    if start > end || end > source.len() {
        return Error::RangeOutOfBounds { start, end, len: source.len() };
    }
    Error::NotCharBoundary { index: if source.is_char_boundary(start) { end } else { start } }
}

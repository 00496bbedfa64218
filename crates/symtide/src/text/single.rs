//! Interning one name, from a slice or from a range of a source.

use core::ops::Range;

use super::cache::{Cache, CacheKey, KEY_BYTES};
use super::window::Window;
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::hash::Digest;
use crate::storage::{Key, Layer};
use crate::symbol::Symbol;

/// A layer to add text to, and the cache in front of it if this thread has one.
#[derive(Clone, Copy)]
pub(crate) struct TextInterner<'a> {
    pub(crate) layer: &'a Layer,
    pub(crate) cache: Option<&'a Cache>,
}

impl TextInterner<'_> {
    #[inline(always)]
    pub(crate) fn intern(self, text: &str) -> Result<Symbol, Error> {
        let Some(key) = Key::of(text.as_bytes()) else {
            cold_path();
            return self.intern_long(text);
        };
        if let Some(symbol) = self.cache.and_then(|cache| cache.get(&key)) {
            return Ok(symbol);
        }
        cold_path();
        let [first, middle, last] = key.words;
        self.intern_short(text, first, middle, last)
    }

    /// A range that hits needs no check for character boundaries: it equals a whole `str`.
    #[inline(always)]
    pub(crate) fn intern_range(self, source: &str, range: Range<usize>) -> Result<Symbol, Error> {
        if let Some(cache) = self.cache {
            if let Some(window) = Window::of(source, &range) {
                if let Some(symbol) = cache.get(&window) {
                    return Ok(symbol);
                }
            }
        }
        cold_path();
        self.intern_uncached_range(source, range)
    }

    /// Takes the key word by word, which keeps it in registers on the caller's fast path.
    #[inline(never)]
    fn intern_short(self, text: &str, first: u64, middle: u64, last: u64) -> Result<Symbol, Error> {
        let key = Key { words: [first, middle, last], len: text.len() as u64 };
        let digest = self.layer.hashing().short_text(text, key);
        self.find_or_add(text, digest, move |stored: &str| key.is_of(stored), Some(&key))
    }

    #[inline(never)]
    fn intern_long(self, text: &str) -> Result<Symbol, Error> {
        let digest = self.layer.hashing().long_text(text);
        let own = self.layer.text().find_long(digest, text);
        match self.layer.or_in_base(own, digest, move |stored| stored == text) {
            Ok(symbol) => Ok(symbol),
            Err(miss) => self.layer.insert(digest, miss, text),
        }
    }

    #[inline(never)]
    fn intern_uncached_range(self, source: &str, range: Range<usize>) -> Result<Symbol, Error> {
        let text = slice(source, range.clone())?;
        if text.len() >= KEY_BYTES {
            return self.intern_long(text);
        }
        self.intern_hashed(
            text,
            self.layer.hashing().text(text),
            Window::of(source, &range).as_ref(),
        )
    }

    #[inline(always)]
    pub(super) fn intern_hashed(
        self,
        text: &str,
        digest: Digest,
        key: Option<&impl CacheKey>,
    ) -> Result<Symbol, Error> {
        self.find_or_add(text, digest, move |stored: &str| stored == text, key)
    }

    /// Interns `text` in the table, and caches it under `key`.
    #[inline(always)]
    fn find_or_add(
        self,
        text: &str,
        digest: Digest,
        matches: impl Fn(&str) -> bool + Copy,
        key: Option<&impl CacheKey>,
    ) -> Result<Symbol, Error> {
        match self.layer.find(digest, matches) {
            Ok(symbol) => {
                self.cache_known(key, symbol);
                Ok(symbol)
            }
            Err(miss) => {
                let symbol = self.layer.insert(digest, miss, text)?;
                if let (Some(cache), Some(key)) = (self.cache, key) {
                    cache.put(key, symbol);
                }
                Ok(symbol)
            }
        }
    }

    /// Caches a name that the table had and the cache did not.
    #[inline(always)]
    pub(super) fn cache_known(self, key: Option<&impl CacheKey>, symbol: Symbol) {
        if let (Some(cache), Some(key)) = (self.cache, key) {
            cache.put(key, symbol);
            cache.missed(self.layer);
        }
    }
}

#[inline]
pub(super) fn slice(source: &str, range: Range<usize>) -> Result<&str, Error> {
    source.get(range.clone()).ok_or_else(|| refusal(source, range))
}

#[cold]
fn refusal(source: &str, Range { start, end }: Range<usize>) -> Error {
    if start > end || end > source.len() {
        return Error::RangeOutOfBounds { start, end, len: source.len() };
    }
    Error::NotCharBoundary { index: if source.is_char_boundary(start) { end } else { start } }
}

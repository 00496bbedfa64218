//! The tuned path for text: through the cache, one name at a time or in batches.

use alloc::vec::Vec;
use core::ops::Range;

use crate::cache::{Cache, line_of};
use crate::error::Error;
use crate::hash::Digest;
use crate::key::Key;
use crate::raw::{Hint, Layer};
use crate::symbol::Symbol;
use crate::tag::Tag;

/// How many ranges are looked up together.
const BATCH: usize = 128;

/// A layer to add text to, and the cache in front of it if this thread has one.
#[derive(Clone, Copy)]
pub(crate) struct Lexer<'a> {
    pub(crate) layer: &'a Layer,
    pub(crate) cache: Option<&'a Cache>,
}

impl Lexer<'_> {
    #[inline(always)]
    pub(crate) fn intern(self, text: &str) -> Result<Symbol, Error> {
        let Some(key) = Key::of(text.as_bytes()) else {
            return self.intern_uncached(text, None);
        };
        match self.cache.and_then(|cache| cache.get(&key)) {
            Some(symbol) => Ok(symbol),
            None => self.intern_uncached(text, Some(key)),
        }
    }

    /// A range that hits needs no check for character boundaries: it equals a whole `str`.
    #[inline(always)]
    pub(crate) fn intern_range(self, source: &str, range: Range<usize>) -> Result<Symbol, Error> {
        let Some(key) = Key::in_window(source.as_bytes(), &range) else {
            return self.intern_unwindowed(source, range);
        };
        match self.cache.and_then(|cache| cache.get(&key)) {
            Some(symbol) => Ok(symbol),
            None => self.intern_uncached(slice(source, range)?, Some(key)),
        }
    }

    #[inline(never)]
    fn intern_unwindowed(self, source: &str, range: Range<usize>) -> Result<Symbol, Error> {
        self.intern(slice(source, range)?)
    }

    #[inline(never)]
    fn intern_uncached(self, text: &str, key: Option<Key>) -> Result<Symbol, Error> {
        self.intern_hashed(text, key.as_ref(), self.layer.hashing().keyed_text(text, key.as_ref()))
    }

    #[inline(always)]
    fn intern_hashed(self, text: &str, key: Option<&Key>, digest: Digest) -> Result<Symbol, Error> {
        let (layer, hint) = (self.layer, Hint::default());
        let cached = self.cache.zip(key);
        let symbol = match layer.find(hint, digest, |stored: &str| stored == text) {
            Ok(symbol) => {
                if let Some((cache, _)) = cached {
                    cache.missed(layer.budget(), || layer.text().end());
                }
                symbol
            }
            Err(miss) => layer.insert(hint, digest, miss, text)?,
        };
        if let Some((cache, key)) = cached {
            cache.put(key, symbol);
        }
        Ok(symbol)
    }

    /// On an error, `out` has gained the symbols of the ranges before the one that failed.
    #[inline]
    pub(crate) fn intern_ranges(
        self,
        source: &str,
        mut ranges: impl Iterator<Item = Range<usize>>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let mut batch = [const { 0..0 }; BATCH];
        loop {
            // The iterator is the user's code and may intern, so it runs before the batch does.
            let len = batch.iter_mut().zip(&mut ranges).map(|(to, range)| *to = range).count();
            self.intern_batch(source, &batch[..len], out)?;
            if len < BATCH {
                return Ok(());
            }
        }
    }

    /// Sorts hits from misses without a branch, then fetches for all the misses at once.
    fn intern_batch(
        self,
        source: &str,
        ranges: &[Range<usize>],
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let mut symbols = [UNKNOWN; BATCH];
        let mut misses = [0u8; BATCH];
        let mut sort = |lines: &[_]| sort_batch(lines, source, ranges, &mut symbols, &mut misses);
        let missed = match self.cache {
            Some(cache) => cache.read(sort),
            None => sort(&[]),
        };
        let misses = &misses[..missed];

        let mut digests = [Digest::default(); BATCH];
        for (&at, digest) in misses.iter().zip(&mut digests) {
            // A bad range is reported in its turn, below.
            let text = source.get(ranges[usize::from(at)].clone()).unwrap_or_default();
            *digest = self.layer.hashing().text(text);
        }
        self.layer.text().prefetch(&digests[..missed]);

        for (&at, &digest) in misses.iter().zip(&digests) {
            let at = usize::from(at);
            let interned = slice(source, ranges[at].clone()).and_then(|text| {
                self.intern_hashed(text, Key::of(text.as_bytes()).as_ref(), digest)
            });
            symbols[at] = interned.inspect_err(|_| out.extend_from_slice(&symbols[..at]))?;
        }
        out.extend_from_slice(&symbols[..ranges.len()]);
        Ok(())
    }
}

/// Stands in for a symbol until it is known.
const UNKNOWN: Symbol = Symbol::new(Tag::KEYWORD, 0);

/// Fills in the symbols that `lines` has, lists the places of the others, and counts those.
#[inline(never)]
fn sort_batch(
    lines: &[crate::cache::Line],
    source: &str,
    ranges: &[Range<usize>],
    symbols: &mut [Symbol; BATCH],
    misses: &mut [u8; BATCH],
) -> usize {
    let mut missed = 0;
    for (at, (range, symbol)) in ranges.iter().zip(symbols).enumerate() {
        misses[missed % BATCH] = at as u8;
        let mut is_hit = false;
        if let Some(key) = Key::in_window(source.as_bytes(), range)
            && let Some(line) = lines.get(line_of(&key, lines.len()))
        {
            *symbol = line.symbol.unwrap_or(UNKNOWN);
            is_hit = line.holds(&key);
        }
        missed += usize::from(!is_hit);
    }
    missed
}

#[inline]
fn slice(source: &str, range: Range<usize>) -> Result<&str, Error> {
    source.get(range.clone()).ok_or_else(|| refusal(source, range))
}

#[cold]
fn refusal(source: &str, Range { start, end }: Range<usize>) -> Error {
    if start > end || end > source.len() {
        return Error::RangeOutOfBounds { start, end, len: source.len() };
    }
    Error::NotCharBoundary { index: if source.is_char_boundary(start) { end } else { start } }
}

//! Interning many names at once.
//!
//! A batch goes through the cache first, without a branch on hit or miss, and its misses then go
//! through the table. Both take a step at a time for all, so that the waits for memory overlap.

use alloc::vec::Vec;
use core::num::NonZeroU64;
use core::ops::Range;

use super::cache::{Cache, CacheKey, Lines};
use super::single::{TextInterner, slice};
use super::window::Window;
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::hash::Digest;
use crate::storage::{Key, prefetch};
use crate::symbol::Symbol;

/// One for each bit of a word. Larger batches measure no faster.
const NAMES: usize = 64;

/// Where a batch's names are.
trait Source<'a>: Copy {
    type Name: Clone + Default;
    type Key: CacheKey + Copy;

    fn key(self, name: &Self::Name) -> Option<Self::Key>;

    fn text(self, name: Self::Name) -> Result<&'a str, Error>;
}

impl<'a> Source<'a> for &'a str {
    type Name = Range<usize>;
    type Key = Window;

    #[inline(always)]
    fn key(self, range: &Range<usize>) -> Option<Window> {
        Window::of(self, range)
    }

    #[inline(always)]
    fn text(self, range: Range<usize>) -> Result<&'a str, Error> {
        slice(self, range)
    }
}

/// Each name is a string of its own.
#[derive(Clone, Copy)]
struct Anywhere;

impl<'a> Source<'a> for Anywhere {
    type Name = &'a str;
    type Key = Key;

    #[inline(always)]
    fn key(self, text: &&str) -> Option<Key> {
        Key::of(text.as_bytes())
    }

    #[inline(always)]
    fn text(self, text: &'a str) -> Result<&'a str, Error> {
        Ok(text)
    }
}

struct Batch<'a, S: Source<'a>> {
    names: [S::Name; NAMES],
    keys: [S::Key; NAMES],
    lines: [u32; NAMES],
    symbols: [Symbol; NAMES],
    is_miss: [bool; NAMES],
    len: usize,
}

/// A name that the cache did not have, and what the steps have found out about it.
#[derive(Clone, Copy, Default)]
struct Uncached<'a> {
    place: usize,
    text: &'a str,
    digest: Digest,
    candidate: Option<(Symbol, &'a str)>,
}

impl<'a, S: Source<'a>> Batch<'a, S> {
    /// Takes the next names, and starts to fetch their lines. The iterator is passed by value,
    /// and the function kept apart, so that all of the loop stays in registers.
    #[inline(never)]
    fn fill<I: Iterator<Item = S::Name>>(
        &mut self,
        lines: Lines<'_>,
        source: S,
        mut names: I,
    ) -> I {
        let mut len = 0;
        while len < NAMES {
            let Some(name) = names.next() else { break };
            self.names[len] = name.clone();
            if let Some(key) = source.key(&name) {
                (self.keys[len], self.lines[len]) = (key, lines.fetch(&key));
            } else {
                cold_path();
                self.keys[len] = S::Key::none();
            }
            len += 1;
        }
        self.len = len;
        names
    }

    /// Takes the symbols that the cache has.
    #[inline(never)]
    fn probe(&mut self, lines: Lines<'_>) {
        self.is_miss = [false; NAMES];
        for place in 0..self.len.min(NAMES) {
            let (is_hit, symbol) = lines.probe(self.lines[place] as usize, &self.keys[place]);
            (self.is_miss[place], self.symbols[place]) = (!is_hit, symbol);
        }
    }

    /// The places of the misses.
    #[inline(always)]
    fn misses(&self) -> impl Iterator<Item = usize> + use<S> {
        // The product has the low bit of each byte in its top byte.
        let bits = |flags: &[bool; 8]| {
            u64::from_le_bytes(flags.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56
        };
        let eights = self.is_miss.chunks_exact(8).filter_map(<[bool]>::first_chunk);
        ones(eights.rfold(0, |all, flags| all << 8 | bits(flags)))
    }
}

/// The places of the bits that are set, lowest first.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let place = NonZeroU64::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(place as usize)
    })
}

impl<'a> TextInterner<'a> {
    /// On an error, `out` has gained the symbols of the ranges before the one that failed.
    #[inline]
    pub(crate) fn intern_ranges(
        self,
        source: &'a str,
        mut ranges: impl Iterator<Item = Range<usize>>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        if ranges.size_hint().0 < NAMES {
            for _ in 0..NAMES {
                let Some(range) = ranges.next() else { return Ok(()) };
                out.push(self.intern_range(source, range)?);
            }
        }
        self.intern_batches(source, ranges, out)
    }

    /// As [`intern_ranges`](Self::intern_ranges), for names that lie anywhere.
    pub(crate) fn intern_all(self, names: &[&'a str], out: &mut Vec<Symbol>) -> Result<(), Error> {
        self.intern_batches(Anywhere, names.iter().copied(), out)
    }

    /// Apart, as a few ranges would not repay setting up its frame.
    #[inline(never)]
    fn intern_batches<S: Source<'a>>(
        self,
        source: S,
        mut names: impl Iterator<Item = S::Name>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let mut batch = Batch::<S> {
            names: core::array::from_fn(|_| S::Name::default()),
            keys: [S::Key::none(); NAMES],
            lines: [0; NAMES],
            symbols: [Symbol::PLACEHOLDER; NAMES],
            is_miss: [false; NAMES],
            len: NAMES,
        };
        let mut misses = [Uncached::default(); NAMES];
        while batch.len == NAMES {
            names = Cache::read(self.cache, |lines| {
                let names = batch.fill(lines, source, names);
                batch.probe(lines);
                names
            });
            let settled = self.settle(source, &mut batch, &mut misses);
            out.extend_from_slice(&batch.symbols[..batch.len]);
            settled?;
        }
        Ok(())
    }

    /// Finds or adds the misses, in order. An error cuts the batch short.
    fn settle<S: Source<'a>>(
        self,
        source: S,
        batch: &mut Batch<'a, S>,
        misses: &mut [Uncached<'a>; NAMES],
    ) -> Result<(), Error> {
        let (count, refused) = self.hash(source, batch, misses);
        let misses = &mut misses[..count];
        self.find_candidates(misses);
        for miss in &*misses {
            let key = source.key(&batch.names[miss.place % NAMES]);
            batch.symbols[miss.place % NAMES] = match miss.candidate {
                Some((symbol, text)) if text == miss.text => {
                    self.cache_known(key.as_ref(), symbol);
                    symbol
                }
                _ => self.finish(miss, key.as_ref()).inspect_err(|_| batch.len = miss.place)?,
            };
        }
        refused
    }

    /// Lists the misses up to the first bad range, and starts to fetch their parts of the index.
    #[inline(never)]
    fn hash<S: Source<'a>>(
        self,
        source: S,
        batch: &mut Batch<'a, S>,
        misses: &mut [Uncached<'a>; NAMES],
    ) -> (usize, Result<(), Error>) {
        let mut count = 0;
        for place in batch.misses() {
            let text = match source.text(batch.names[place % NAMES].clone()) {
                Ok(text) => text,
                Err(error) => {
                    batch.len = place;
                    return (count, Err(error));
                }
            };
            let digest = self.layer.hashing().text(text);
            self.layer.text().prefetch(digest);
            let miss = &mut misses[count % NAMES];
            (miss.place, miss.text, miss.digest) = (place, text, digest);
            count += 1;
        }
        (count, Ok(()))
    }

    /// Finds the text that each miss is most likely equal to, and starts to fetch it.
    #[inline(never)]
    fn find_candidates(self, misses: &mut [Uncached<'a>]) {
        for miss in misses {
            miss.candidate = self.layer.text().candidate(miss.digest);
            if let Some((_, text)) = miss.candidate {
                prefetch(text.as_ptr());
            }
        }
    }

    /// Interns a miss that is not its first candidate.
    #[inline(never)]
    fn finish(self, miss: &Uncached<'_>, key: Option<&impl CacheKey>) -> Result<Symbol, Error> {
        self.intern_hashed(miss.text, miss.digest, key)
    }
}

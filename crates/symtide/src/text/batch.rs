//! Interning many ranges at once.
//!
//! A batch goes through the cache first, without a branch on hit or miss, and its misses then go
//! through the table. Both take a step at a time for all, so that the waits for memory overlap.

use alloc::vec::Vec;
use core::hint::cold_path;
use core::num::NonZeroU64;
use core::ops::Range;

use super::cache::{Cache, Lines};
use super::single::{TextInterner, slice};
use super::window::Window;
use crate::error::Error;
use crate::storage::hash::Digest;
use crate::storage::prefetch;
use crate::symbol::Symbol;

/// One for each bit of a word. Larger batches measure no faster.
const RANGES: usize = 64;

struct Batch {
    starts: [usize; RANGES],
    ends: [usize; RANGES],
    windows: [Window; RANGES],
    lines: [u32; RANGES],
    symbols: [Symbol; RANGES],
    is_miss: [bool; RANGES],
    len: usize,
}

/// A range that the cache did not have, and what the steps have found out about it.
#[derive(Clone, Copy, Default)]
struct Uncached<'a> {
    place: usize,
    text: &'a str,
    digest: Digest,
    candidate: Option<(Symbol, &'a str)>,
}

impl Batch {
    /// Takes the next ranges, and starts to fetch their lines. The iterator is passed by value,
    /// and the function kept apart, so that all of the loop stays in registers.
    #[inline(never)]
    fn fill<I>(&mut self, lines: Lines<'_>, source: &str, mut ranges: I) -> I
    where
        I: Iterator<Item = Range<usize>>,
    {
        let mut len = 0;
        while len < RANGES
            && let Some(range) = ranges.next()
        {
            (self.starts[len], self.ends[len]) = (range.start, range.end);
            if let Some(window) = Window::of(source, &range) {
                (self.windows[len], self.lines[len]) = (window, lines.fetch(&window));
            } else {
                cold_path();
                self.windows[len] = Window::none();
            }
            len += 1;
        }
        self.len = len;
        ranges
    }

    /// Takes the symbols that the cache has.
    #[inline(never)]
    fn probe(&mut self, lines: Lines<'_>) {
        self.is_miss = [false; RANGES];
        for place in 0..self.len.min(RANGES) {
            let (is_hit, symbol) = lines.probe(self.lines[place] as usize, &self.windows[place]);
            (self.is_miss[place], self.symbols[place]) = (!is_hit, symbol);
        }
    }

    #[inline(always)]
    fn range(&self, place: usize) -> Range<usize> {
        self.starts[place % RANGES]..self.ends[place % RANGES]
    }

    /// The places of the misses.
    #[inline(always)]
    fn misses(&self) -> impl Iterator<Item = usize> + use<> {
        // The product has the low bit of each byte in its top byte.
        let bits = |flags: &[bool; 8]| {
            u64::from_le_bytes(flags.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56
        };
        let mut left =
            self.is_miss.as_chunks().0.iter().rfold(0, |all, flags| all << 8 | bits(flags));
        core::iter::from_fn(move || {
            let place = NonZeroU64::new(left)?.trailing_zeros();
            left &= left - 1;
            Some(place as usize)
        })
    }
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
        if ranges.size_hint().0 < RANGES {
            for _ in 0..RANGES {
                let Some(range) = ranges.next() else { return Ok(()) };
                out.push(self.intern_range(source, range)?);
            }
        }
        self.intern_batches(source, ranges, out)
    }

    /// Apart, as a few ranges would not repay setting up its frame.
    #[inline(never)]
    fn intern_batches(
        self,
        source: &'a str,
        mut ranges: impl Iterator<Item = Range<usize>>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let mut batch = Batch {
            starts: [0; RANGES],
            ends: [0; RANGES],
            windows: [Window::none(); RANGES],
            lines: [0; RANGES],
            symbols: [Symbol::PLACEHOLDER; RANGES],
            is_miss: [false; RANGES],
            len: RANGES,
        };
        let mut misses = [Uncached::default(); RANGES];
        while batch.len == RANGES {
            ranges = Cache::read(self.cache, |lines| {
                let ranges = batch.fill(lines, source, ranges);
                batch.probe(lines);
                ranges
            });
            let settled = self.settle(source, &mut batch, &mut misses);
            out.extend_from_slice(&batch.symbols[..batch.len]);
            settled?;
        }
        Ok(())
    }

    /// Finds or adds the misses, in order. An error cuts the batch short.
    fn settle(
        self,
        source: &'a str,
        batch: &mut Batch,
        misses: &mut [Uncached<'a>; RANGES],
    ) -> Result<(), Error> {
        let (count, refused) = self.hash(source, batch, misses);
        let misses = &mut misses[..count];
        self.find_candidates(misses);
        for miss in &*misses {
            batch.symbols[miss.place % RANGES] = match miss.candidate {
                Some((symbol, text)) if text == miss.text => {
                    self.cache_known(Window::of(source, &batch.range(miss.place)).as_ref(), symbol);
                    symbol
                }
                _ => self
                    .finish(source, batch.range(miss.place), miss)
                    .inspect_err(|_| batch.len = miss.place)?,
            };
        }
        refused
    }

    /// Lists the misses up to the first bad range, and starts to fetch their parts of the index.
    #[inline(never)]
    fn hash(
        self,
        source: &'a str,
        batch: &mut Batch,
        misses: &mut [Uncached<'a>; RANGES],
    ) -> (usize, Result<(), Error>) {
        let mut count = 0;
        for place in batch.misses() {
            let text = match slice(source, batch.range(place)) {
                Ok(text) => text,
                Err(error) => {
                    batch.len = place;
                    return (count, Err(error));
                }
            };
            let digest = self.layer.hashing().text(text);
            self.layer.text().prefetch(digest);
            let miss = &mut misses[count % RANGES];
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
    fn finish(
        self,
        source: &str,
        range: Range<usize>,
        miss: &Uncached<'_>,
    ) -> Result<Symbol, Error> {
        self.intern_hashed_range(source, range, miss.text, miss.digest)
    }
}

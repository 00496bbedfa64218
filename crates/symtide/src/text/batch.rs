//! Interning many names at once.
//!
//! A batch goes through the cache first, without a branch on hit or miss, and its misses then go
//! through the table. Both take a step at a time for all, so that the waits for memory overlap.

use alloc::vec::Vec;
use core::num::{NonZeroU32, NonZeroU64};
use core::ops::Range;

use smallvec::SmallVec;

use super::cache::{Cache, SharedCache};
use super::single::{TextInterner, slice};
use crate::error::Error;
use crate::hint::cold_path;
use crate::storage::lines::{CacheKey, Lines, Window};
use crate::storage::{Candidate, Key, Layer, Miss, prefetch};
use crate::symbol::Symbol;

/// One for each bit of a word. Larger batches measure no faster.
const NAMES: usize = 64;

/// Fewer names than this do not repay setting up a batch.
const FEWEST: usize = 3 * NAMES;

/// Where a batch's names are.
trait Source<'a>: Copy {
    type Name: Clone + Default;
    /// The form of key that the cache knows these names by.
    type Cached: CacheKey + Copy;

    fn key(self, name: &Self::Name) -> Option<Self::Cached>;

    fn text(self, name: Self::Name) -> Result<&'a str, Error>;
}

impl<'a> Source<'a> for &'a str {
    type Name = Range<usize>;
    type Cached = Window;

    #[inline]
    fn key(self, range: &Range<usize>) -> Option<Window> {
        Window::of(self, range)
    }

    #[inline]
    fn text(self, range: Range<usize>) -> Result<&'a str, Error> {
        slice(self, range)
    }
}

/// Each name is a string of its own.
#[derive(Clone, Copy)]
struct Anywhere;

impl<'a> Source<'a> for Anywhere {
    type Name = &'a str;
    type Cached = Key;

    #[inline]
    fn key(self, text: &&str) -> Option<Key> {
        Key::of(text.as_bytes())
    }

    #[inline]
    fn text(self, text: &'a str) -> Result<&'a str, Error> {
        Ok(text)
    }
}

struct Batch<'a, S: Source<'a>> {
    names: [S::Name; NAMES],
    keys: [S::Cached; NAMES],
    lines: [u32; NAMES],
    symbols: [Option<Symbol>; NAMES],
    misses: u64,
    len: usize,
}

/// A name that the cache did not have.
#[derive(Clone, Copy)]
struct Uncached<'a> {
    place: usize,
    text: &'a str,
    first: Candidate<'a>,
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
                self.keys[len] = S::Cached::none();
            }
            len += 1;
        }
        self.len = len;
        names
    }

    /// Takes the symbols that the cache has, and returns a bit for each name that it has not.
    #[inline(never)]
    fn probe(&mut self, lines: Lines<'_>) -> u64 {
        let mut misses = 0;
        for place in (0..self.len.min(NAMES)).rev() {
            let bits = lines.probe(self.lines[place], &self.keys[place]);
            self.symbols[place] = NonZeroU32::new(bits).map(Symbol::from_bits);
            misses = misses * 2 + u64::from(bits == 0);
        }
        misses
    }
}

/// The places of the bits that are set, lowest first.
#[inline]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let place = NonZeroU64::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(place as usize)
    })
}

impl<'a> TextInterner<'a> {
    /// On an error, `out` has gained the symbols of the ranges before the one that failed.
    #[inline(always)]
    pub(crate) fn intern_ranges(
        self,
        source: &'a str,
        ranges: impl Iterator<Item = Range<usize>>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let Self { layer, cache, shared } = self;
        if ranges.size_hint().1.is_none_or(|most| most >= FEWEST) {
            return Self::intern_many_ranges(layer, cache, shared, source, ranges, out);
        }
        for range in ranges {
            out.push(self.intern_range(source, range)?);
        }
        Ok(())
    }

    /// Takes the fields one by one. As a struct they would lie in memory, and the caller's loop would
    /// have to ask for each name which caches there are.
    #[inline(never)]
    fn intern_many_ranges(
        layer: &'a Layer,
        cache: Option<&'a Cache>,
        shared: Option<&'a SharedCache>,
        source: &'a str,
        mut ranges: impl Iterator<Item = Range<usize>>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let interner = Self { layer, cache, shared };
        // An iterator that does not know its length, such as a lexer, has to show that it is long.
        for _ in ranges.size_hint().0..FEWEST {
            let Some(range) = ranges.next() else { return Ok(()) };
            out.push(interner.intern_range(source, range)?);
        }
        interner.intern_batches(source, ranges, out)
    }

    /// As [`intern_ranges`](Self::intern_ranges), for names that lie anywhere.
    pub(crate) fn intern_all(self, names: &[&'a str], out: &mut Vec<Symbol>) -> Result<(), Error> {
        self.intern_batches(Anywhere, names.iter().copied(), out)
    }

    #[inline(never)]
    fn intern_batches<S: Source<'a>>(
        self,
        source: S,
        mut names: impl Iterator<Item = S::Name>,
        out: &mut Vec<Symbol>,
    ) -> Result<(), Error> {
        let mut batch = Batch::<S> {
            names: core::array::from_fn(|_| S::Name::default()),
            keys: [S::Cached::none(); NAMES],
            lines: [0; NAMES],
            symbols: [None; NAMES],
            misses: 0,
            len: NAMES,
        };
        while batch.len == NAMES {
            names = self.with_lines(|lines| {
                let names = batch.fill(lines, source, names);
                batch.misses = batch.probe(lines);
                names
            });
            let settled = self.settle(source, &mut batch);
            out.extend(
                batch.symbols[..batch.len].iter().map(|it| it.unwrap_or(Symbol::PLACEHOLDER)),
            );
            settled?;
        }
        Ok(())
    }

    /// Finds or adds the misses, in order. An error cuts the batch short.
    #[inline(never)]
    fn settle<S: Source<'a>>(self, source: S, batch: &mut Batch<'a, S>) -> Result<(), Error> {
        let (mut misses, mut refused) = (SmallVec::<[Uncached<'a>; NAMES]>::new(), Ok(()));
        for place in ones(batch.misses) {
            match source.text(batch.names[place % NAMES].clone()) {
                Ok(text) => {
                    let digest = self.layer.hashing().text(text);
                    self.layer.prefetch_index(digest);
                    misses.push(Uncached { place, text, first: Err(Miss::new(digest)) });
                }
                Err(error) => {
                    (batch.len, refused) = (place, Err(error));
                    break;
                }
            }
        }
        for miss in &mut misses {
            miss.first = miss.first.or_else(|it| self.layer.first_text(it.digest));
            if let Ok((_, _, text)) = miss.first {
                prefetch(text.as_ptr());
            }
        }
        for &Uncached { place, text, first } in &misses {
            let key = source.key(&batch.names[place % NAMES]);
            let symbol = self.intern_hashed(text, self.layer.refresh(first), key.as_ref());
            batch.symbols[place % NAMES] = Some(symbol.inspect_err(|_| batch.len = place)?);
        }
        refused
    }
}

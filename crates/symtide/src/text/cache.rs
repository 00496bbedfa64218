//! A direct-mapped cache from short text to its symbol, private to one thread.
//!
//! Identifiers are short and recur, so most are found here with one load and no pointer chase.
//! The worst that colliding names can do is miss, so its hash is cheap and has no seed.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::panic::RefUnwindSafe;

use crate::storage::budget::{Account, Budget, heap_size};
use crate::storage::hash::SPREAD;
use crate::storage::{Key, Layer, prefetch};
use crate::symbol::Symbol;

const FIRST_LINES: usize = 512;
/// A table of any size may have this many lines, and a larger one a line for so many names.
const FREE_LINES: usize = 1 << 14;
const NAMES_PER_LINE: usize = 8;
const MAX_LINES: usize = 1 << 16;

/// How many known names are missed before there are any lines, and how many where that costs
/// little: the memory is there from before a reset, or a seed brings hits at once.
const PATIENCE: usize = FIRST_LINES / 2;
const SHORT_PATIENCE: usize = 16;

/// What a line holds besides its symbol.
pub(super) const KEY_BYTES: usize = 28;

/// A form of short text that the cache can hold. Keys of different texts or different forms never
/// have the same bytes, and no key is all zeros.
pub(crate) trait CacheKey {
    /// For text that has no key. It is never cached, so it always misses.
    fn none() -> Self;

    /// All of the key in one word, poorly mixed.
    fn mixed(&self) -> u64;

    fn is(&self, stored: &[u8; KEY_BYTES]) -> bool;

    fn write(&self, stored: &mut [u8; KEY_BYTES]);
}

impl CacheKey for Key {
    #[inline(always)]
    fn none() -> Self {
        Self { words: [0; 3], len: u64::MAX }
    }

    #[inline(always)]
    fn mixed(&self) -> u64 {
        let [first, middle, last] = self.words;
        first.wrapping_add(middle << 1).wrapping_add(last.rotate_left(29))
    }

    #[inline(always)]
    fn is(&self, stored: &[u8; KEY_BYTES]) -> bool {
        let words =
            core::array::from_fn(|at| u64::from_le_bytes(*stored[8 * at..].first_chunk().unwrap()));
        self.matches(&Self { words, len: u32::from_le_bytes(*stored.last_chunk().unwrap()).into() })
    }

    #[inline(always)]
    fn write(&self, stored: &mut [u8; KEY_BYTES]) {
        let (words, len) = stored.split_at_mut(24);
        words.copy_from_slice(self.words.map(u64::to_le_bytes).as_flattened());
        len.copy_from_slice(&(self.len as u32).to_le_bytes());
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Line {
    key: [u8; KEY_BYTES],
    symbol: Symbol,
}

impl Line {
    const UNUSED: Self = Self { key: [0; KEY_BYTES], symbol: Symbol::PLACEHOLDER };

    #[inline(always)]
    fn set(&mut self, key: &impl CacheKey, symbol: Symbol) {
        key.write(&mut self.key);
        self.symbol = symbol;
    }
}

/// The lines of a cache, a power of two of them.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a>(&'a [Line]);

impl Lines<'_> {
    /// Starts to fetch the line of `key`, and says which it is.
    #[inline(always)]
    pub(super) fn fetch(self, key: &impl CacheKey) -> u32 {
        let at = line_of(key, self.0.len());
        prefetch(self.0.as_ptr().wrapping_add(at));
        at as u32
    }

    /// Whether line `at` holds `key`, and if so its symbol.
    #[inline(always)]
    pub(super) fn probe(self, at: usize, key: &impl CacheKey) -> (bool, Symbol) {
        let line = &self.0[at];
        (key.is(&line.key), line.symbol)
    }
}

/// The lines that a session's cache starts with, which hold its keywords.
#[derive(Clone)]
pub(crate) struct Seed(Arc<[Line]>);

#[cfg(all(feature = "std", not(loom)))]
impl Seed {
    /// Few enough to be copied in a moment.
    const MAX_LINES: usize = 2048;

    pub(crate) fn of(keywords: &[&str]) -> Self {
        let len = (keywords.len() * 2).next_power_of_two().clamp(FIRST_LINES, Self::MAX_LINES);
        let mut lines = alloc::vec![Line::UNUSED; len];
        // Of two that collide the earlier stays, as lists tend to begin with the commonest.
        for (index, keyword) in keywords.iter().enumerate().rev() {
            if let Some(key) = Key::of(keyword.as_bytes()) {
                lines[line_of(&key, len)]
                    .set(&key, Symbol::new(crate::symbol::Tag::KEYWORD, index));
            }
        }
        Self(lines.into())
    }
}

pub(crate) struct Cache {
    /// Empty, or a power of two long. A batch has them while it runs the user's iterator, which
    /// does without if it interns.
    lines: RefCell<Vec<Line>>,
    /// How many more known names the cache misses before it thinks of growing.
    patience: Cell<usize>,
    seed: Option<Seed>,
}

impl Default for Cache {
    fn default() -> Self {
        Self::new(None)
    }
}

// None of the user's code runs while the lines are being changed.
impl RefUnwindSafe for Cache {}

#[inline(always)]
fn line_of(key: &impl CacheKey, lines: usize) -> usize {
    ((u128::from(key.mixed()) * u128::from(SPREAD)) >> 64) as usize & (lines - 1)
}

/// How many lines to grow to, in front of a table of so many names.
pub(super) fn next_size(lines: usize, names: usize) -> usize {
    let most = (names * 8).min(FREE_LINES).max(names / NAMES_PER_LINE);
    1 << (lines * 4).min(most).clamp(FIRST_LINES, MAX_LINES).ilog2()
}

impl Cache {
    #[inline]
    pub(crate) fn new(seed: Option<Seed>) -> Self {
        let patience = Cell::new(if seed.is_some() { SHORT_PATIENCE } else { PATIENCE });
        Self { lines: RefCell::default(), patience, seed }
    }

    pub(crate) fn seed(&self) -> Option<Seed> {
        self.seed.clone()
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: &impl CacheKey) -> Option<Symbol> {
        // Cheaper than a shared borrow, which counts.
        let lines = self.lines.try_borrow_mut().ok()?;
        if lines.is_empty() {
            return None;
        }
        let (is_hit, symbol) = Lines(&lines).probe(line_of(key, lines.len()), key);
        is_hit.then_some(symbol)
    }

    /// Gives `read` the lines of `cache`, or one that is unused.
    #[inline]
    pub(super) fn read<R>(cache: Option<&Self>, read: impl FnOnce(Lines<'_>) -> R) -> R {
        let lines = cache.and_then(|cache| cache.lines.try_borrow().ok());
        let lines = lines.as_ref().filter(|lines| !lines.is_empty());
        read(Lines(lines.map_or(&[Line::UNUSED], |lines| lines)))
    }

    #[inline(always)]
    pub(super) fn put(&self, key: &impl CacheKey, symbol: Symbol) {
        let Ok(mut lines) = self.lines.try_borrow_mut() else { return };
        if !lines.is_empty() {
            let at = line_of(key, lines.len());
            lines[at].set(key, symbol);
        }
    }

    /// Notes a name that a larger cache might have had. Growing only on these keeps the cache
    /// away from small sessions, and from streams in which every name is new.
    #[inline]
    pub(super) fn missed(&self, layer: &Layer) {
        self.patience.set(self.patience.get() - 1);
        if self.patience.get() == 0 {
            self.grow(layer);
        }
    }

    #[cold]
    fn grow(&self, layer: &Layer) {
        let (budget, names) = (layer.budget(), layer.text().end());
        self.patience.set(PATIENCE);
        let Ok(mut lines) = self.lines.try_borrow_mut() else { return };
        let first = self.seed.as_ref().map_or(&[Line::UNUSED; 0][..], |seed| &seed.0);
        let wanted = next_size(lines.len(), names).max(first.len());
        // Values come first: the cache only takes a small share of what a limit leaves.
        let affordable =
            wanted <= lines.capacity() || wanted * size_of::<Line>() <= budget.remaining() / 16;
        if wanted > lines.len() && affordable && budget.grow(&mut lines, wanted).is_ok() {
            // The new lines start as copies, so every entry is still where its hash points.
            if lines.is_empty() {
                lines.extend_from_slice(if first.is_empty() { &[Line::UNUSED] } else { first });
            }
            while lines.len() < wanted {
                lines.extend_from_within(..);
            }
        }
        self.patience.set(lines.len().max(FIRST_LINES) / 2);
    }

    /// Forgets everything and keeps the memory. Returns how much of that was not in use.
    pub(crate) fn clear(&mut self) -> usize {
        let lines = self.lines.get_mut();
        let idle = size_of_val(lines.spare_capacity_mut());
        lines.clear();
        let is_cheap = lines.capacity() > 0 || self.seed.is_some();
        self.patience.set(if is_cheap { SHORT_PATIENCE } else { PATIENCE });
        idle
    }

    pub(crate) fn free(&mut self, budget: &Budget) {
        budget.refund(heap_size(&self.lines.take()));
        self.clear();
    }
}

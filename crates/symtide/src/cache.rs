//! A direct-mapped cache from short text to its symbol, private to one thread.
//!
//! Identifiers are short and recur, so most are found here with one load and no pointer chase.
//! The worst that colliding names can do is miss, so its hash is cheap and has no seed.

use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::panic::RefUnwindSafe;

use crate::budget::{Account, Budget, heap_size};
use crate::hash::SPREAD;
use crate::key::Key;
use crate::symbol::Symbol;

const FIRST_LINES: usize = 512;
/// A table of any size may have this many lines, and a larger one a line for so many names.
const FREE_LINES: usize = 8192;
const NAMES_PER_LINE: usize = 16;
const MAX_LINES: usize = 1 << 16;

/// Unused lines have length 0, which no key has.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Line {
    words: [u64; 3],
    len: u32,
    pub(crate) symbol: Option<Symbol>,
}

impl Line {
    #[inline(always)]
    pub(crate) fn holds(&self, key: &Key) -> bool {
        key.matches(&Key { words: self.words, len: self.len })
    }
}

#[derive(Default)]
pub(crate) struct Cache {
    /// Empty, or a power of two long.
    lines: RefCell<Vec<Line>>,
    /// Known names that the cache has missed since it last thought of growing.
    misses: Cell<usize>,
}

// None of the user's code runs while the lines are borrowed.
impl RefUnwindSafe for Cache {}

#[inline(always)]
pub(crate) fn line_of(key: &Key, lines: usize) -> usize {
    let [first, middle, last] = key.words;
    let mixed =
        (first ^ middle.rotate_left(21) ^ last.rotate_left(43)).wrapping_add(key.len.into());
    (mixed.wrapping_mul(SPREAD) >> 48) as usize & lines.wrapping_sub(1)
}

impl Cache {
    #[inline(always)]
    pub(crate) fn get(&self, key: &Key) -> Option<Symbol> {
        self.read(|lines| {
            lines.get(line_of(key, lines.len())).filter(|line| line.holds(key))?.symbol
        })
    }

    #[inline(always)]
    pub(crate) fn read<R>(&self, read: impl FnOnce(&[Line]) -> R) -> R {
        read(&self.lines.borrow())
    }

    #[inline]
    pub(crate) fn put(&self, key: &Key, symbol: Symbol) {
        let lines = &mut *self.lines.borrow_mut();
        let at = line_of(key, lines.len());
        if let Some(line) = lines.get_mut(at) {
            *line = Line { words: key.words, len: key.len, symbol: Some(symbol) };
        }
    }

    /// Notes a name that a larger cache might have had. Growing only on these keeps the cache
    /// away from small sessions, and from streams in which every name is new.
    #[inline]
    pub(crate) fn missed(&self, budget: &Budget, names: impl FnOnce() -> usize) {
        self.misses.set(self.misses.get() + 1);
        if self.misses.get() >= self.read(<[Line]>::len).max(FIRST_LINES) / 2 {
            self.grow(budget, names());
        }
    }

    #[cold]
    fn grow(&self, budget: &Budget, names: usize) {
        self.misses.set(0);
        let lines = &mut *self.lines.borrow_mut();
        let most = (names * 8).min(FREE_LINES).max(names / NAMES_PER_LINE);
        let wanted = (lines.len() * 4).min(most).clamp(FIRST_LINES, MAX_LINES);
        let wanted = 1 << wanted.ilog2();
        // Values come first: the cache only takes a small share of what a limit leaves.
        let affordable =
            wanted <= lines.capacity() || wanted * size_of::<Line>() <= budget.remaining() / 16;
        if wanted > lines.len() && affordable && budget.grow(lines, wanted).is_ok() {
            // The new lines start as copies, so every entry is still where its hash points.
            lines.resize(lines.len().max(1), Line::default());
            while lines.len() < wanted {
                lines.extend_from_within(..);
            }
        }
    }

    /// Forgets everything and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.lines.get_mut().clear();
        self.misses.set(0);
    }

    pub(crate) fn free(&mut self, budget: &Budget) {
        budget.refund(heap_size(self.lines.get_mut()));
        *self = Self::default();
    }
}

//! The lines of a shared session's cache.

use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::num::NonZeroU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::cache_key::unpack;
use super::{CacheKey, Line, Lines, Seed, Window, allocate, hash};
use crate::storage::budget::{Budget, heap_size};
use crate::storage::sync::{Apart, AtomicBool, AtomicPtr, AtomicUsize};
use crate::symbol::Symbol;

/// New lines take at most 1/256 of what is left of a limit. That is little, because outgrown lines
/// cannot be freed while other threads may read them.
const SHARE: usize = 256;

/// The name that comes first keeps its line, so once they are warm
/// nothing is written, and the cores do not fight over them.
pub(crate) struct SharedLines {
    /// Only ever raised through `&self`, after `start`. So the lines that a reader finds are never
    /// fewer than its mask says.
    mask: AtomicUsize,
    start: AtomicPtr<Line>,
    has_own: AtomicBool,
    seed: Option<Seed>,
    is_writing: Apart<AtomicBool>,
    /// Used only by the thread that has set `is_writing`.
    buffers: UnsafeCell<Buffers>,
}

// SAFETY: `is_writing` lets one thread at a time at the buffers.
unsafe impl Sync for SharedLines {}

#[derive(Default)]
struct Buffers {
    own: Vec<Line>,
    /// Other threads may still be reading these.
    outgrown: Vec<Vec<Line>>,
}

impl Buffers {
    #[inline]
    fn enter(&mut self, key: &impl CacheKey, symbol: Symbol) {
        let lines = Lines::of(&self.own);
        if !self.own.is_empty() && is_free(lines, key) {
            // SAFETY: the line is unused, and only who has the buffers writes to it.
            unsafe { lines.put(key, symbol) };
        }
    }
}

/// Whether `key` may take its line. Line 0 is kept for the empty text, whose hash is zero. Programs
/// use that text for every absent name, so it must not lose its line to one that came earlier.
#[inline]
fn is_free(lines: Lines<'_>, key: &impl CacheKey) -> bool {
    let hash = hash(key.mixed());
    lines.line(hash).symbol.load(Relaxed) == 0 && (hash & lines.mask != 0 || hash == 0)
}

impl SharedLines {
    pub(crate) fn new(seed: Option<Seed>) -> Self {
        Self::with_buffers(seed, Buffers::default())
    }

    fn with_buffers(seed: Option<Seed>, buffers: Buffers) -> Self {
        let Lines { start, mask, .. } = Seed::lines(seed.as_ref());
        let (mask, start) = (AtomicUsize::new(mask), AtomicPtr::new(start.cast_mut()));
        Self {
            mask,
            start,
            has_own: AtomicBool::new(false),
            seed,
            is_writing: Apart::default(),
            buffers: buffers.into(),
        }
    }

    /// Runs `write`, unless somebody else is writing. A cache can do without, so nobody waits.
    #[inline]
    fn try_write(&self, write: impl FnOnce(&mut Buffers)) {
        if !self.is_writing.0.swap(true, Acquire) {
            // SAFETY: this thread has set the flag.
            write(unsafe { &mut *self.buffers.get() });
            self.is_writing.0.store(false, Release);
        }
    }

    pub(crate) fn seed(&self) -> Option<&Seed> {
        self.seed.as_ref()
    }

    #[inline(always)]
    pub(crate) fn lines(&self) -> Lines<'_> {
        let mask = self.mask.load(Acquire);
        Lines { start: self.start.load(Acquire), mask, is_shared: true, lines: PhantomData }
    }

    /// How many lines of its own it has.
    pub(crate) fn len(&self) -> usize {
        if self.has_own.load(Relaxed) { self.lines().len() } else { 0 }
    }

    /// Gives the name its line, if that is unused and nobody else is writing.
    #[inline]
    pub(crate) fn put(&self, key: &impl CacheKey, symbol: Symbol) {
        if self.has_own.load(Relaxed) && is_free(self.lines(), key) {
            self.try_write(|buffers| buffers.enter(key, symbol));
        }
    }

    /// Goes on with at least so many lines, if there is memory for them and nobody else is writing.
    /// Lines that readers can see never move, so memory from before a reset is used all at once.
    pub(crate) fn grow(&self, budget: &Budget, len: usize) {
        self.try_write(|buffers| self.grow_in(buffers, budget, len));
    }

    fn grow_in(&self, buffers: &mut Buffers, budget: &Budget, len: usize) {
        let (Buffers { own, outgrown }, old) = (&mut *buffers, self.lines());
        let kept = if own.is_empty() {
            own.capacity().checked_ilog2().map_or(0, |bits| 1 << bits)
        } else {
            0
        };
        let len = len.max(old.len()).max(kept).next_power_of_two();
        if len <= own.len() {
            return;
        }
        if len > own.capacity() || !own.is_empty() {
            let has_room = own.is_empty() || budget.account().grow_by_one(outgrown).is_ok();
            let Some(larger) = has_room.then(|| allocate(budget, len, SHARE)).flatten() else {
                return;
            };
            match core::mem::replace(own, larger) {
                unused if unused.is_empty() => budget.account().refund(heap_size(&unused)),
                used => outgrown.push(used),
            }
        }
        own.resize_with(len, Line::default);
        // Copies of the old lines would leave no room, so each name is entered anew.
        for (bits, stored) in (0..old.len()).map(|at| old.read(at)) {
            let Some(symbol) = NonZeroU32::new(bits).map(Symbol::from_bits) else { continue };
            match Window::stored(stored) {
                Some(window) => buffers.enter(&window, symbol),
                None => buffers.enter(&unpack(stored), symbol),
            }
        }
        self.start.store(buffers.own.as_ptr().cast_mut(), Release);
        self.mask.store(len - 1, Release);
        self.has_own.store(true, Relaxed);
    }

    /// Forgets everything, and keeps the memory of the latest lines. Returns how much that is.
    pub(crate) fn clear(&mut self, budget: &Budget) -> usize {
        let Buffers { mut own, outgrown } = core::mem::take(self.buffers.get_mut());
        budget
            .account()
            .refund(heap_size(&outgrown) + outgrown.iter().map(heap_size).sum::<usize>());
        own.clear();
        let kept = heap_size(&own);
        *self = Self::with_buffers(self.seed.take(), Buffers { own, outgrown: Vec::new() });
        kept
    }

    pub(crate) fn free(&mut self, budget: &Budget) {
        budget.account().refund(self.clear(budget));
        *self.buffers.get_mut() = Buffers::default();
    }
}

/// Each test stops a writer where another thread could overtake it.
#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use super::super::PrivateLines;
    use super::*;
    use crate::storage::Key;

    fn grown(budget: &Budget) -> (SharedLines, Key) {
        let lines = SharedLines::new(None);
        lines.grow(budget, 512);
        (lines, Key::of(b"name").unwrap())
    }

    #[test]
    fn a_line_of_the_shared_cache_is_written_once() {
        let (lines, key) = grown(&Budget::new(Budget::UNLIMITED));
        [1, 2].into_iter().for_each(|index| lines.put(&key, Symbol::keyword(index)));
        assert_eq!(lines.lines().get(&key), Some(Symbol::keyword(1)));
        // This writer saw the line unused before it got the lock.
        lines.try_write(|buffers| buffers.enter(&key, Symbol::keyword(2)));
        assert_eq!(lines.lines().get(&key), Some(Symbol::keyword(1)));
    }

    #[test]
    fn a_worker_does_not_copy_the_key_of_a_half_written_line() {
        let budget = Budget::new(Budget::UNLIMITED);
        let ((lines, key), worker) = (grown(&budget), PrivateLines::new(None));
        let at = hash(key.mixed());
        lines.put(&key, Symbol::keyword(1));
        lines.lines().line(at).symbol.store(0, Relaxed);
        worker.grow(&budget, 512, Some(&lines));
        assert!(worker.has_own());
        worker.read(|copy| assert_eq!(copy.read(at), Lines::none().read(0)));
    }
}

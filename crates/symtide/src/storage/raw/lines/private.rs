//! The lines of one thread's cache.

use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::marker::PhantomData;

use super::shared::SharedLines;
use super::{CacheKey, Line, Lines, Seed, allocate};
use crate::storage::budget::{Budget, heap_size};
use crate::symbol::Symbol;

/// A name whose line is taken replaces the name that was there.
pub(crate) struct PrivateLines {
    /// Of `own` if that has any, and else of the seed.
    view: Cell<(*const Line, usize)>,
    has_own: Cell<bool>,
    own: RefCell<Vec<Line>>,
    seed: Option<Seed>,
}

// SAFETY: the view points to lines that are static or go with it.
unsafe impl Send for PrivateLines {}

impl PrivateLines {
    #[inline]
    pub(crate) fn new(seed: Option<Seed>) -> Self {
        let Lines { start, mask, .. } = Seed::lines(seed.as_ref());
        Self {
            view: Cell::new((start, mask)),
            has_own: Cell::new(false),
            own: RefCell::default(),
            seed,
        }
    }

    pub(crate) fn seed(&self) -> Option<&Seed> {
        self.seed.as_ref()
    }

    #[inline]
    pub(crate) fn has_own(&self) -> bool {
        self.has_own.get()
    }

    /// Only for a use that calls nothing, and so ends before the lines can grow.
    #[inline(always)]
    fn lines(&self) -> Lines<'_> {
        let (start, mask) = self.view.get();
        Lines { start, mask, is_shared: false, lines: PhantomData }
    }

    /// Looks in these lines or the seed, and if there are neither, in those of `shared`.
    #[inline(always)]
    pub(crate) fn get(&self, shared: Option<&SharedLines>, key: &impl CacheKey) -> Option<Symbol> {
        let own = self.lines();
        // Asking the mask, which a lookup needs anyway, spares a load.
        if own.mask == 0 { shared.map_or(own, SharedLines::lines) } else { own }.get(key)
    }

    /// Lends `read` the lines, which do not grow meanwhile.
    #[inline]
    pub(crate) fn read<R>(&self, read: impl FnOnce(Lines<'_>) -> R) -> R {
        let own = self.own.try_borrow();
        read(if own.is_ok() { self.lines() } else { Lines::none() })
    }

    #[inline]
    pub(crate) fn put(&self, key: &impl CacheKey, symbol: Symbol) {
        if self.has_own.get() {
            // SAFETY: no other thread sees this cache's own lines.
            unsafe { self.lines().put(key, symbol) };
        }
    }

    /// How many lines of its own it has.
    pub(crate) fn len(&self) -> usize {
        if self.has_own.get() { self.lines().len() } else { 0 }
    }

    /// Goes on with at least so many lines, if there is memory for them. The first have the names
    /// of `shared`, or else of the seed.
    pub(crate) fn grow(&self, budget: &Budget, len: usize, shared: Option<&SharedLines>) {
        let Ok(mut own) = self.own.try_borrow_mut() else { return };
        let old = shared.filter(|_| own.is_empty()).map_or(self.lines(), SharedLines::lines);
        let (len, mut outgrown) = (len.max(old.len()).next_power_of_two(), Vec::new());
        if len > own.capacity() {
            let more = len * Lines::BYTES_EACH - heap_size(&own);
            if !budget.claim_for_cache(more) {
                return;
            }
            let Some(larger) = allocate(budget, len, Budget::CACHE_SHARE) else {
                return budget.release_from_cache(more);
            };
            outgrown = core::mem::replace(&mut *own, larger);
        }
        assert!(len <= own.capacity(), "room was made");
        // The new lines start as copies, so every name is still where its hash points.
        while own.len() < len {
            let (end, count) = (own.len(), if own.is_empty() { old.len() } else { own.len() });
            // SAFETY: both sizes are powers of two, so there is room for the lines. They own nothing,
            // and nobody is writing to those that are not shared.
            unsafe {
                let to = own.as_mut_ptr().add(end);
                match end {
                    0 if old.is_shared => (0..count).for_each(|at| to.add(at).write(old.copy(at))),
                    // One call for all of them, as a loop makes a debug build's `intern` 7% slower.
                    0 => to.copy_from_nonoverlapping(old.start, count),
                    _ => to.copy_from_nonoverlapping(to.sub(end), count),
                }
                own.set_len(end + count);
            }
        }
        let new = Lines::of(&own);
        self.view.set((new.start, new.mask));
        self.has_own.set(true);
        budget.account().refund(heap_size(&outgrown));
    }

    /// Forgets everything and keeps the memory. Returns how much that is, and how much was in use.
    pub(crate) fn clear(&mut self) -> (usize, usize) {
        let mut own = core::mem::take(self.own.get_mut());
        let sizes = (heap_size(&own), size_of_val(&own[..]));
        own.clear();
        *self = Self { own: RefCell::new(own), ..Self::new(self.seed.take()) };
        sizes
    }

    pub(crate) fn free(&mut self, budget: &Budget) {
        let (bytes, _) = self.clear();
        if bytes > 0 {
            budget.account().refund(bytes);
            budget.release_from_cache(bytes);
        }
        self.own.take();
    }
}

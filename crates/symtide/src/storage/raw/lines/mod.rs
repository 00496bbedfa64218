//! The memory of a cache: direct-mapped lines from short text to its symbol.
//!
//! A line holds the whole key, so the worst that colliding names can do is miss. Its hash is
//! therefore cheap and has no seed.
//!
//! Invariant: a line that other threads can see is written once, under a lock: the key, and then the
//! symbol with Release. Its key is read only after the symbol was loaded, with Acquire, and was not
//! zero. A cache's view points to a power of two of lines, which it owns or are static. It frees
//! them through `&self` only if it is private, and no [`Lines`] of it is in use.

#![allow(unsafe_code)]
// Without threads a shared cache is never made.
#![cfg_attr(not(feature = "std"), allow(dead_code))]

mod cache_key;
mod half;
mod private;
mod shared;
mod window;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::num::NonZeroU32;
use core::panic::RefUnwindSafe;
use core::sync::atomic::Ordering::{Acquire, Release};

pub(crate) use self::cache_key::CacheKey;
use self::cache_key::KEY_BYTES;
pub(crate) use self::private::PrivateLines;
pub(crate) use self::shared::SharedLines;
pub(crate) use self::window::Window;
use crate::hint::select_unpredictable;
use crate::storage::budget::Budget;
use crate::storage::hash::SPREAD;
use crate::storage::prefetch;
use crate::storage::sync::{AtomicU32, UnsafeCell};
use crate::symbol::Symbol;

#[derive(Default)]
#[repr(C, align(32))]
struct Line {
    key: UnsafeCell<[u8; KEY_BYTES]>,
    /// Zero until the key has been written.
    symbol: AtomicU32,
}

// SAFETY: by the module's invariant, no read of a key races with its write.
unsafe impl Sync for Line {}

// None of the user's code runs while a line is being written.
impl RefUnwindSafe for Line {}

impl Line {
    /// The only line of a cache that has none, so that a lookup need not ask.
    #[inline]
    fn unused() -> &'static Self {
        #[cfg(not(all(loom, feature = "loom")))]
        static UNUSED: Line =
            Line { key: UnsafeCell::new([0; KEY_BYTES]), symbol: AtomicU32::new(0) };
        #[cfg(all(loom, feature = "loom"))]
        loom::lazy_static!(static ref UNUSED: Line = Line::default(););
        &UNUSED
    }

    /// # Safety
    ///
    /// The key must not be being written, and not be written while the result is in use.
    #[inline(always)]
    unsafe fn key(&self) -> &[u8; KEY_BYTES] {
        #[cfg(not(all(loom, feature = "loom")))]
        let key = self.key.get();
        #[cfg(all(loom, feature = "loom"))]
        let key = self.key.with(|key| key);
        // SAFETY: the caller rules out a race.
        unsafe { &*key }
    }
}

/// The lines of a cache, for reading.
#[derive(Clone, Copy)]
pub(crate) struct Lines<'a> {
    start: *const Line,
    mask: usize,
    /// Whether another thread may be writing to them.
    is_shared: bool,
    lines: PhantomData<&'a Line>,
}

impl<'a> Lines<'a> {
    pub(crate) const BYTES_EACH: usize = size_of::<Line>();

    #[inline]
    fn of(lines: &'a [Line]) -> Self {
        match lines.len().checked_sub(1) {
            Some(mask) => {
                Self { start: lines.as_ptr(), mask, is_shared: false, lines: PhantomData }
            }
            None => Self { start: Line::unused(), mask: 0, is_shared: false, lines: PhantomData },
        }
    }

    pub(crate) fn none() -> Self {
        Self::of(&[])
    }

    pub(crate) fn len(self) -> usize {
        self.mask + 1
    }

    #[inline(always)]
    fn line(self, hash: usize) -> &'a Line {
        // SAFETY: there are more lines than the mask.
        unsafe { &*self.start.wrapping_add(hash & self.mask) }
    }

    #[inline(always)]
    pub(crate) fn get(self, key: &impl CacheKey) -> Option<Symbol> {
        let line = self.line(hash(key.mixed()));
        match NonZeroU32::new(line.symbol.load(Acquire)) {
            // SAFETY: the symbol shows that the key is written, and comparing calls nothing.
            Some(bits) if key.is(unsafe { line.key() }) => Some(Symbol::from_bits(bits)),
            _ => None,
        }
    }

    /// # Safety
    ///
    /// No other thread may see the key's line, or it must be unused and this thread its only writer.
    #[inline]
    unsafe fn put(self, key: &impl CacheKey, symbol: Symbol) {
        let line = self.line(hash(key.mixed()));
        #[cfg(not(all(loom, feature = "loom")))]
        let stored = line.key.get();
        #[cfg(all(loom, feature = "loom"))]
        let stored = line.key.with_mut(|key| key);
        // SAFETY: nobody else reads or writes the key before the store below.
        key.write(unsafe { &mut *stored });
        line.symbol.store(symbol.to_bits().get(), Release);
    }

    /// Starts to fetch the line of `key`, and says which it is.
    #[inline]
    pub(crate) fn fetch(self, key: &impl CacheKey) -> u32 {
        let at = hash(key.mixed()) & self.mask;
        prefetch(self.line(at));
        at as u32
    }

    /// The bits of line `at`'s symbol, and its key unless those are zero. Takes no branch on that.
    #[inline]
    fn read(self, at: usize) -> (u32, &'a [u8; KEY_BYTES]) {
        let line = self.line(at);
        let bits = line.symbol.load(Acquire);
        let line = if self.is_shared {
            select_unpredictable(bits != 0, line, Line::unused())
        } else {
            line
        };
        // SAFETY: no other thread writes to this line, and the callers call nothing that does.
        (bits, unsafe { line.key() })
    }

    /// A copy of line `at`, to which another thread may be writing.
    #[inline]
    fn copy(self, at: usize) -> Line {
        let (symbol, &key) = self.read(at);
        Line { key: UnsafeCell::new(key), symbol: AtomicU32::new(symbol) }
    }

    /// The bits of the symbol that line `at` has for `key`, or zero.
    #[inline]
    pub(crate) fn probe(self, at: u32, key: &impl CacheKey) -> u32 {
        let (bits, stored) = self.read(at as usize);
        bits & u32::from(key.is(stored)).wrapping_neg()
    }
}

#[inline(always)]
fn hash(mixed: u64) -> usize {
    ((mixed as u128 * SPREAD as u128) >> 64) as usize
}

/// Room for `len` lines, unless they would take over 1/`share` of what is left of a limit.
fn allocate(budget: &Budget, len: usize, share: usize) -> Option<Vec<Line>> {
    let mut lines = Vec::new();
    let is_affordable = len * size_of::<Line>() <= budget.remaining() / share;
    (is_affordable && budget.account().grow(&mut lines, len).is_ok()).then_some(lines)
}

/// The lines that a cache reads until it has its own. They hold the keywords, and never change.
#[derive(Clone)]
pub(crate) struct Seed(Arc<[Line]>);

impl Seed {
    #[cfg(all(feature = "std", not(loom)))]
    pub(crate) fn of(keywords: &[&str]) -> Self {
        use crate::storage::Key;

        let len = (keywords.len() * 4).next_power_of_two().clamp(512, 2048);
        let seed = Self((0..len).map(|_| Line::default()).collect());
        let lines = Lines::of(&seed.0);
        // Of two that collide the earlier stays, as lists tend to begin with the commonest.
        let all =
            || keywords.iter().enumerate().rev().map(|(at, text)| (text, Symbol::keyword(at)));
        // SAFETY: no other thread sees the seed yet.
        unsafe {
            all().for_each(|(text, symbol)| {
                Window::of_text(text).iter().for_each(|key| lines.put(key, symbol))
            });
            all().for_each(|(text, symbol)| {
                Key::of(text.as_bytes()).iter().for_each(|key| lines.put(key, symbol))
            });
        }
        seed
    }

    #[inline]
    fn lines(seed: Option<&Self>) -> Lines<'_> {
        Lines::of(seed.map_or(&[], |seed| &seed.0))
    }
}

//! When the caches of recent text appear and grow.
//!
//! Identifiers are short and recur, so most are found in a cache with one load and no pointer chase.
//! A cache starts only once known names have been looked up, which keeps it away from small sessions
//! and from streams in which every name is new.

use core::cell::Cell;
use core::panic::RefUnwindSafe;
use core::sync::atomic::Ordering::Relaxed;

use crate::storage::Layer;
use crate::storage::budget::Budget;
use crate::storage::lines::{CacheKey, Lines, PrivateLines, Seed, SharedLines};
use crate::storage::sync::{Apart, AtomicUsize};
use crate::symbol::Symbol;

// The loom tests can afford only a few names, so under `cfg(loom)` the thresholds are small.

/// The size at which a cache starts.
const FIRST_LINES: usize = if cfg!(loom) { 8 } else { 512 };
/// A cache grows to this size readily. Beyond it, it has one line for every [`NAMES_PER_LINE`] names.
const USUAL_LINES: usize = 1 << 14;
const NAMES_PER_LINE: usize = 8;
const MAX_LINES: usize = 1 << 16;

/// How many known names a cache misses before it gets its first lines.
const PATIENCE: usize = if cfg!(loom) { 4 } else { 256 };
/// The same, if the memory is there from before a reset, or keywords show that this is a compiler.
const SHORT_PATIENCE: usize = 16;

/// Pairs of a layer's number of names, and the lines that its cache has from that number on.
const SIZES: [(usize, usize); 6] = [
    (0, FIRST_LINES),
    (if cfg!(loom) { 3 } else { 512 }, 4 * FIRST_LINES),
    (1024, 16 * FIRST_LINES),
    (4096, USUAL_LINES),
    (2 * USUAL_LINES * NAMES_PER_LINE, 2 * USUAL_LINES),
    (MAX_LINES * NAMES_PER_LINE, MAX_LINES),
];

/// The lines for a layer with `names` names, and the number of names at which they next grow.
///
/// A plain session's cache follows this too, so a shared one never keeps more memory than it would.
fn size_for(names: usize) -> (usize, usize) {
    let at = SIZES.iter().take_while(|size| size.0 <= names).count();
    (SIZES[at - 1].1, SIZES.get(at).map_or(usize::MAX, |next| next.0))
}

/// The size that a cache of `lines` grows to after many misses, if the session has `names` names.
pub(super) fn next_size(lines: usize, names: usize) -> usize {
    let most = (names * 8).min(USUAL_LINES).max(names / NAMES_PER_LINE);
    1 << (lines * 4).min(most).clamp(FIRST_LINES, MAX_LINES).ilog2()
}

/// Whether a missed name is a keyword whose line in the seed went to another keyword. Such a miss is
/// no sign that names recur, so it does not count.
#[inline]
fn is_seeded(seed: Option<&Seed>, symbol: Symbol) -> bool {
    symbol.is_keyword() && seed.is_some()
}

fn patience(is_cheap: bool) -> usize {
    if is_cheap { SHORT_PATIENCE } else { PATIENCE }
}

/// The cache of a plain session, or of a worker. A worker uses its session's cache until it has
/// missed so many names there that a copy of its own is faster.
pub(crate) struct Cache {
    lines: PrivateLines,
    /// How many more known names the cache misses before it tries to grow.
    patience: Cell<usize>,
    /// It also tries to grow when the layer has this many names.
    next_names: Cell<usize>,
    /// How many names a worker has missed in the shared cache, counted [`PATIENCE`] at a time.
    shared_misses: Cell<usize>,
}

impl Default for Cache {
    #[inline]
    fn default() -> Self {
        Self::new(None)
    }
}

// None of the user's code runs while the lines are being changed.
impl RefUnwindSafe for Cache {}
impl RefUnwindSafe for SharedCache {}

impl Cache {
    #[inline]
    pub(crate) fn new(seed: Option<Seed>) -> Self {
        let patience = Cell::new(patience(seed.is_some()));
        let (next_names, shared_misses) = (Cell::new(usize::MAX), Cell::new(0));
        Self { lines: PrivateLines::new(seed), patience, next_names, shared_misses }
    }

    pub(super) fn seed(&self) -> Option<&Seed> {
        self.lines.seed()
    }

    #[inline(always)]
    pub(crate) fn get(&self, shared: Option<&SharedCache>, key: &impl CacheKey) -> Option<Symbol> {
        match shared {
            Some(shared) => self.lines.get(Some(&shared.lines), key),
            None => self.lines.get(None, key),
        }
    }

    /// Whether it has lines of its own, and so no use for a shared cache.
    #[inline]
    pub(crate) fn is_warm(&self) -> bool {
        self.lines.has_own()
    }

    #[inline]
    pub(super) fn read<R>(&self, read: impl FnOnce(Lines<'_>) -> R) -> R {
        self.lines.read(read)
    }

    /// Notes a name that has just been added to `layer`.
    #[inline]
    pub(super) fn added(&self, layer: &Layer, key: &impl CacheKey, symbol: Symbol) {
        if self.is_warm() {
            self.lines.put(key, symbol);
            if layer.text_counts().1 >= self.next_names.get() {
                self.follow_names(layer);
            }
        }
    }

    /// Notes a name that `layer` had and no cache did.
    #[inline]
    pub(super) fn missed(
        &self,
        layer: &Layer,
        shared: Option<&SharedCache>,
        key: &impl CacheKey,
        symbol: Symbol,
    ) {
        self.lines.put(key, symbol);
        if !self.is_warm() && is_seeded(self.seed(), symbol) {
            return;
        }
        self.patience.set(self.patience.get() - 1);
        if self.patience.get() == 0 {
            self.lose_patience(layer, shared.map(|shared| &shared.lines));
        }
    }

    #[cold]
    fn follow_names(&self, layer: &Layer) {
        let (lines, next_names) = size_for(layer.text_counts().1);
        self.next_names.set(next_names);
        if lines > self.lines.len() {
            self.lines.grow(layer.budget(), lines, None);
            self.patience.set(self.lines.len() / 2);
        }
    }

    #[cold]
    fn lose_patience(&self, layer: &Layer, shared: Option<&SharedLines>) {
        self.patience.set(PATIENCE);
        // Copying eight of the shared lines takes about as long as one miss.
        let enough = shared.filter(|_| !self.is_warm()).map_or(0, |shared| shared.len() / 8);
        let misses = self.shared_misses.get() + PATIENCE;
        if misses < enough {
            return self.shared_misses.set(misses);
        }
        let (below, own) = layer.text_counts();
        let wanted = next_size(self.lines.len(), below + own);
        if wanted > self.lines.len() {
            if !self.is_warm() && shared.is_none() {
                self.next_names.set(0);
            }
            self.lines.grow(layer.budget(), wanted, shared);
        }
        self.patience.set((self.lines.len() / 2).max(PATIENCE));
    }

    /// Forgets everything and keeps the memory. Returns how much of that was not in use.
    pub(crate) fn clear(&mut self) -> usize {
        let (kept, used) = self.lines.clear();
        self.patience.set(patience(kept > 0 || self.seed().is_some()));
        kept - used
    }

    #[inline]
    pub(crate) fn free(&mut self, budget: &Budget) {
        self.lines.free(budget);
        self.patience.set(patience(self.seed().is_some()));
    }
}

/// The cache of a shared session. It grows only when a name is added, so a call with a known name
/// never allocates.
pub(crate) struct SharedCache {
    lines: SharedLines,
    /// The number of names from which it is to grow.
    next_names: AtomicUsize,
    /// How many lines the names since the last reset have called for.
    needed: AtomicUsize,
    /// How many more known names it misses before it may grow. It is not written once it is zero,
    /// and a count that is lost in a race does no harm.
    patience: Apart<AtomicUsize>,
}

impl SharedCache {
    /// A base of so many names deserves more lines than the layer's own names call for.
    const LARGE_BASE: usize = 4096;

    pub(crate) fn new(seed: Option<Seed>) -> Self {
        let (next_names, needed) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let patience = Apart(AtomicUsize::new(patience(seed.is_some())));
        Self { lines: SharedLines::new(seed), next_names, needed, patience }
    }

    pub(super) fn seed(&self) -> Option<&Seed> {
        self.lines.seed()
    }

    #[inline]
    pub(super) fn lines(&self) -> Lines<'_> {
        self.lines.lines()
    }

    /// Notes a name that has just been added to `layer`.
    #[inline]
    pub(super) fn added(&self, layer: &Layer, key: &impl CacheKey, symbol: Symbol) {
        if self.patience.0.load(Relaxed) == 0
            && layer.text_counts().1 >= self.next_names.load(Relaxed)
        {
            self.grow(layer);
        }
        self.lines.put(key, symbol);
    }

    /// Notes a name that the layer had and the cache did not.
    #[inline]
    pub(super) fn missed(&self, key: &impl CacheKey, symbol: Symbol) {
        self.lines.put(key, symbol);
        let left = self.patience.0.load(Relaxed);
        if left > 0 && !is_seeded(self.seed(), symbol) {
            self.patience.0.store(left - 1, Relaxed);
        }
    }

    #[cold]
    fn grow(&self, layer: &Layer) {
        let (below, own) = layer.text_counts();
        let (mut lines, mut next_names) = size_for(own);
        if below >= Self::LARGE_BASE {
            lines = lines.max(next_size(self.needed.load(Relaxed), below));
            if next_size(lines, below) > lines {
                self.patience.0.store(lines / 2, Relaxed);
                next_names = 0;
            }
        }
        self.lines.grow(layer.budget(), lines);
        self.needed.store(lines, Relaxed);
        // Without the memory, or the lock, it tries again a little later.
        self.next_names
            .store(if self.lines.len() < lines { own + PATIENCE } else { next_names }, Relaxed);
    }

    /// Forgets everything and keeps the memory. Returns how much of that was not needed.
    pub(crate) fn clear(&mut self, budget: &Budget) -> usize {
        self.next_names.store(0, Relaxed);
        self.patience.0.store(patience(self.seed().is_some()), Relaxed);
        self.lines.clear(budget).saturating_sub(self.needed.swap(0, Relaxed) * Lines::BYTES_EACH)
    }

    pub(crate) fn free(&mut self, budget: &Budget) {
        self.clear(budget);
        self.lines.free(budget);
    }
}

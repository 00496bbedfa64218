//! Whether the thread's stack has room for one more level of a nested value.
//!
//! A count of levels cannot tell: one level takes from tens of bytes to many kilobytes, by the
//! type and the build.

use core::cell::{Cell, OnceCell};
use core::hint::black_box;

/// What any thread is taken to have left, so that ordinary values need not ask the system.
const SURE: usize = 256 << 10;

/// What is taken to be left where the system does not say: most of a spawned thread's 2 MiB.
const LIKELY: usize = 1792 << 10;

/// For the innermost level's own work, and for making the error.
const RESERVE: usize = 64 << 10;

pub(crate) const TOO_DEEP: &str =
    "it is nested too deep for the thread's stack; link its parts by symbol, or use a larger stack";

/// Watches one recursion, from the frame that made it.
pub(crate) struct Stack {
    start: usize,
    last: Cell<usize>,
    /// The most that one level has taken.
    step: Cell<usize>,
    room: OnceCell<usize>,
}

impl Stack {
    #[inline]
    pub(crate) fn new() -> Self {
        let start = here();
        Self { start, last: Cell::new(start), step: Cell::new(0), room: OnceCell::new() }
    }

    /// Whether there is room for two more levels as large as any so far.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        let here = here();
        self.step.set(self.step.get().max(self.last.replace(here).saturating_sub(here)));
        self.holds(
            self.start.saturating_sub(here).saturating_add(self.step.get().saturating_mul(2)),
        )
    }

    /// How far the caller is below the start.
    pub(crate) fn used(&self) -> usize {
        self.start.saturating_sub(here())
    }

    /// Whether `bytes` fit below the start.
    #[inline]
    pub(crate) fn holds(&self, bytes: usize) -> bool {
        let bytes = bytes.saturating_add(RESERVE);
        bytes <= SURE || bytes <= *self.room.get_or_init(|| room_below(self.start))
    }
}

#[inline(never)]
fn here() -> usize {
    let marker = 0u8;
    black_box(&raw const marker).addr()
}

#[cold]
fn room_below(address: usize) -> usize {
    // A sanitizer may keep locals off the stack, and then their addresses say nothing.
    if here() != here() {
        return usize::MAX;
    }
    let floor = if cfg!(target_os = "linux") { linux_floor(address) } else { None };
    floor.map_or(LIKELY, |floor| address.saturating_sub(floor))
}

/// The lowest address of the stack that `address` is in.
fn linux_floor(address: usize) -> Option<usize> {
    let maps = std::fs::read("/proc/self/maps").ok()?;
    let maps = alloc::string::String::from_utf8_lossy(&maps);
    let (range, is_main) = maps.lines().find_map(|line| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        let range = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
        range.contains(&address).then(|| (range, line.ends_with("[stack]")))
    })?;
    if !is_main {
        return Some(range.start);
    }
    // The main thread's mapping grows, up to a limit.
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let limit = limits.lines().find_map(|line| line.strip_prefix("Max stack size"))?;
    match limit.split_whitespace().next()? {
        "unlimited" => Some(0),
        bytes => Some(range.end.saturating_sub(bytes.parse().ok()?)),
    }
}

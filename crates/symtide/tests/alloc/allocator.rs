//! The global allocator: the system's, counted for each thread, refusing or calling back on demand.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::Range;

/// What one thread has asked for since its `Meter` started.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub calls: usize,
    /// Bytes allocated less bytes freed.
    pub live: isize,
    pub peak: isize,
    pub largest: usize,
}

thread_local! {
    // Constant and without destructors, so that using them never allocates.
    static USAGE: Cell<Usage> = const { Cell::new(Usage { calls: 0, live: 0, peak: 0, largest: 0 }) };
    static REFUSED: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    static HOOK: Cell<Option<fn()>> = const { Cell::new(None) };
    static FREE_HOOK: Cell<Option<fn()>> = const { Cell::new(None) };
}

/// As [`with_hook`], at the end of each deallocation.
pub fn with_free_hook<R>(hook: fn(), action: impl FnOnce() -> R) -> R {
    FREE_HOOK.set(Some(hook));
    let result = action();
    FREE_HOOK.take();
    result
}

/// Runs `action`, and `hook` at the end of each allocation in it. `hook` must not unwind.
pub fn with_hook<R>(hook: fn(), action: impl FnOnce() -> R) -> R {
    HOOK.set(Some(hook));
    let result = action();
    HOOK.take();
    result
}

fn call_hook(block: *mut u8) -> *mut u8 {
    if let Some(hook) = HOOK.take() {
        hook();
        HOOK.set(Some(hook));
    }
    block
}

/// Counts this thread's allocations. Meters do not nest.
pub struct Meter(());

impl Meter {
    pub fn start() -> Self {
        Self::refusing(0..0)
    }

    /// Also refuses the calls with these numbers, until it is dropped.
    pub fn refusing(calls: Range<usize>) -> Self {
        USAGE.take();
        REFUSED.set((calls.start, calls.end));
        Self(())
    }

    pub fn read(&self) -> Usage {
        USAGE.get()
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        REFUSED.take();
    }
}

/// Counts a block of `new` bytes in place of one of `old`, and says whether to grant it.
fn grant(old: usize, new: usize) -> bool {
    let (mut usage, (start, end)) = (USAGE.get(), REFUSED.get());
    let granted = !(start..end).contains(&usage.calls) || std::thread::panicking();
    usage.calls += 1;
    if granted {
        if new > old {
            // A block that grows may move, and then both exist for a moment.
            usage.peak = usage.peak.max(usage.live + new as isize);
            usage.largest = usage.largest.max(new);
        }
        usage.live += new as isize - old as isize;
    }
    USAGE.set(usage);
    granted
}

struct Metered;

#[global_allocator]
static ALLOCATOR: Metered = Metered;

// SAFETY: every call goes to `System` unchanged or returns null, and counting does not allocate.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !grant(0, layout.size()) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's contract is `System`'s.
        call_hook(unsafe { System.alloc(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !grant(layout.size(), size) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's contract is `System`'s, which made `block`.
        call_hook(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        USAGE.set(Usage { live: USAGE.get().live - layout.size() as isize, ..USAGE.get() });
        // SAFETY: the caller's contract is `System`'s, which made `block`.
        unsafe { System.dealloc(block, layout) };
        if let Some(hook) = FREE_HOOK.take() {
            hook();
            FREE_HOOK.set(Some(hook));
        }
    }
}

//! The global allocator: the system's, plus a count of one thread's bytes while asked for.
//!
//! The count is thread-local and off during timings, so all that an allocation then pays is one
//! predictable branch, and threads share nothing.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Default)]
struct Usage {
    live: isize,
    peak: isize,
}

thread_local! {
    // Constant and without a destructor, so that reading it never allocates.
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Counts the bytes that this thread requests, from its start until it is dropped.
#[derive(Debug)]
pub struct Meter(());

impl Meter {
    /// Starts from zero. Meters do not nest.
    pub fn start() -> Self {
        assert!(USAGE.replace(Some(Usage::default())).is_none(), "meters do not nest");
        Self(())
    }

    /// Bytes allocated less bytes freed.
    pub fn live(&self) -> f64 {
        USAGE.get().unwrap_or_default().live as f64
    }

    /// The most that [`live`](Self::live) has been.
    pub fn peak(&self) -> f64 {
        USAGE.get().unwrap_or_default().peak as f64
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        USAGE.set(None);
    }
}

#[inline]
fn record(change: isize) {
    if let Some(Usage { live, peak }) = USAGE.get() {
        USAGE.set(Some(Usage { live: live + change, peak: peak.max(live + change) }));
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged, and `record` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size().cast_signed());
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        record(layout.size().cast_signed());
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        record(size.cast_signed() - layout.size().cast_signed());
        // SAFETY: the caller's contract is `System`'s, which made `block`.
        unsafe { System.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        record(-layout.size().cast_signed());
        // SAFETY: the caller's contract is `System`'s, which made `block`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    #[test]
    fn a_meter_counts_only_what_happens_while_it_runs() {
        let _before = black_box(vec![1u8; 7]);
        let meter = Meter::start();
        let mut kept = black_box(vec![0u8; 100]);
        drop(black_box(vec![1u8; 1000]));
        kept.reserve_exact(200);
        black_box(&kept);
        assert_eq!((meter.live(), meter.peak()), (300.0, 1100.0));
        drop(meter);
        assert_eq!(Meter::start().peak(), 0.0);
    }
}

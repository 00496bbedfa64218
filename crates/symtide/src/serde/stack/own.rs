//! A target such as wasm, which cannot switch stacks. Elsewhere `switched.rs` takes this place.

/// How much of the caller's stack may be used. A last level of 512 KiB then fits in 1 MiB, which
/// is what the main thread has on wasm and on Windows.
pub(super) const BORROWED: usize = 384 << 10;

pub(super) enum Memory {}

impl Memory {
    pub(super) fn new(_: usize) -> Option<Self> {
        None
    }

    pub(super) fn run(&mut self, _: &mut dyn FnMut()) {
        match *self {}
    }
}

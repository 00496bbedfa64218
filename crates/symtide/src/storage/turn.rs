//! Threads take turns to build large sequences under a limit.
//!
//! A large sequence is built in memory that is charged before it is known to be new. If two threads
//! built the same one at once, the copy that is thrown away could be what passes the limit.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Release;

/// Zero, or a number that names the thread whose turn it is.
#[derive(Default)]
pub(super) struct Turnstile(AtomicUsize);

/// Ends the turn when it is dropped.
pub(super) struct Turn<'a>(&'a Turnstile);

impl Turnstile {
    /// Waits for this thread's turn. The other's `Clone` may itself be waiting for this thread, so
    /// after about two seconds it goes on without one.
    #[cfg(feature = "std")]
    pub(super) fn wait(&self) -> Option<Turn<'_>> {
        use core::sync::atomic::Ordering::{Acquire, Relaxed};

        const PAUSE: core::time::Duration = core::time::Duration::from_micros(100);
        const PAUSES: usize = 15_000;
        std::thread_local!(static NAME: u8 = const { 0 });

        let name = NAME.with(|byte| core::ptr::from_ref(byte).addr());
        for _ in 0..PAUSES {
            match self.0.compare_exchange(0, name, Acquire, Relaxed) {
                Ok(_) => return Some(Turn(self)),
                // An item's `Clone` interns another sequence.
                Err(holder) if holder == name => return None,
                Err(_) => std::thread::sleep(PAUSE),
            }
        }
        None
    }

    /// Without `std`, no layer that takes values is shared.
    #[cfg(not(feature = "std"))]
    pub(super) fn wait(&self) -> Option<Turn<'_>> {
        None
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.0.store(0, Release);
    }
}

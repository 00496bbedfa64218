//! What sets a plain registry apart from a thread-safe one: how it locks and how it waits.

use alloc::vec;
use alloc::vec::Vec;
use core::cell::RefCell;

/// Names one run of a constructor. Tickets sort by thread, then from the outermost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(crate) thread: usize,
    /// Rises within a thread. Of two constructors running on it, the later is inside the earlier.
    pub(crate) order: u64,
}

/// A cycle, as the outermost constructor that it passes through on each thread.
pub(crate) type Deadlock = Vec<Ticket>;

/// `raw` is sound only if `with` lets in one caller at a time, and if a `Lock<T>` is invariant in
/// `T` and crosses threads only when `T` is `Send`. The compiler holds a safe impl to that, because
/// `with` gives `&mut T` for any `T`. So `T` must stay without bounds.
pub(crate) trait Mode {
    type Lock<T>;

    fn new_lock<T>(state: T) -> Self::Lock<T>;

    /// Runs `f` under the lock. `f` must run none of the user's code, not even a destructor.
    fn with<T, R>(lock: &Self::Lock<T>, f: impl FnOnce(&mut T) -> R) -> R;

    /// A ticket for a constructor that starts now, the `serial`th of its registry.
    fn ticket(serial: u64) -> Ticket;

    /// Blocks while `is_running` holds for the constructor `target`, unless that would be for ever.
    fn wait<T>(
        lock: &Self::Lock<T>,
        target: Ticket,
        is_running: impl FnMut(&mut T) -> bool,
    ) -> Result<(), Deadlock>;

    /// Ends the waits for `finished`. Called by the thread that ran it.
    fn wake<T>(lock: &Self::Lock<T>, finished: Ticket);
}

/// The mode of the types that stay on one thread.
pub(crate) enum Local {}

impl Mode for Local {
    type Lock<T> = RefCell<T>;

    fn new_lock<T>(state: T) -> RefCell<T> {
        RefCell::new(state)
    }

    fn with<T, R>(lock: &RefCell<T>, f: impl FnOnce(&mut T) -> R) -> R {
        f(&mut lock.borrow_mut())
    }

    fn ticket(serial: u64) -> Ticket {
        Ticket { thread: 0, order: serial }
    }

    fn wait<T>(
        _: &RefCell<T>,
        target: Ticket,
        _: impl FnMut(&mut T) -> bool,
    ) -> Result<(), Deadlock> {
        // With one thread, a running constructor is one of our callers.
        Err(vec![target])
    }

    fn wake<T>(_: &RefCell<T>, _: Ticket) {}
}

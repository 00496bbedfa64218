//! What sets a plain registry apart from a thread-safe one: how it locks and how it waits.

use alloc::vec;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::convert::Infallible;
use core::ops::RangeInclusive;
use core::task::Waker;

/// Names one run of a constructor. Tickets sort by thread, then from the outermost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(crate) thread: usize,
    /// Rises within a thread. Of two constructors running on it, the later is inside the earlier.
    pub(crate) order: u64,
}

impl Ticket {
    /// The `thread` of every async constructor, since those move between threads.
    const ASYNC: usize = usize::MAX;

    #[cfg(feature = "std")]
    pub(crate) fn for_async(order: u64) -> Self {
        Self { thread: Self::ASYNC, order }
    }

    #[inline]
    pub(crate) fn is_async(self) -> bool {
        self.thread == Self::ASYNC
    }

    /// This ticket, and those of the blocking constructors that run inside a blocking one.
    #[inline]
    pub(crate) fn with_inner_calls(self) -> RangeInclusive<Self> {
        self..=if self.is_async() { self } else { Self { order: u64::MAX, ..self } }
    }
}

/// A cycle, as the outermost constructor that it passes through on each thread, or as all of its
/// async constructors.
pub(crate) type Deadlock = Vec<Ticket>;

/// `raw` is sound only if `with` lets in one caller at a time, and if a `Lock<T>` is invariant in
/// `T` and crosses threads only when `T` is `Send`. The compiler holds a safe impl to that, because
/// `with` gives `&mut T` for any `T`. So `T` must stay without bounds.
pub(crate) trait Mode {
    type Lock<T>;
    /// A thread that has started to wait.
    type Sleeper;

    fn new_lock<T>(state: T) -> Self::Lock<T>;

    /// Runs `f` under the lock. `f` must run none of the user's code, not even a destructor.
    fn with<T, R>(lock: &Self::Lock<T>, f: impl FnOnce(&mut T) -> R) -> R;

    /// A ticket for a blocking constructor that starts now, the `serial`th of its registry.
    fn ticket(serial: u64) -> Ticket;

    /// Records that this thread waits for the constructor `target`, unless that would be for ever.
    ///
    /// The thread that runs `target` must use the waker when that ends.
    fn start_waiting(target: Ticket) -> Result<(Self::Sleeper, Waker), Deadlock>;

    /// Blocks until the sleeper's waker has been used.
    fn sleep(sleeper: Self::Sleeper);
}

/// The mode of the types that stay on one thread.
pub(crate) enum Local {}

impl Mode for Local {
    type Lock<T> = RefCell<T>;
    type Sleeper = Infallible;

    fn new_lock<T>(state: T) -> RefCell<T> {
        RefCell::new(state)
    }

    fn with<T, R>(lock: &RefCell<T>, f: impl FnOnce(&mut T) -> R) -> R {
        f(&mut lock.borrow_mut())
    }

    fn ticket(serial: u64) -> Ticket {
        Ticket { thread: 0, order: serial }
    }

    fn start_waiting(target: Ticket) -> Result<(Infallible, Waker), Deadlock> {
        // With one thread, a running constructor is one of our callers.
        Err(vec![target])
    }

    fn sleep(sleeper: Infallible) {
        match sleeper {}
    }
}

//! The thread-safe mode, with the graph of waits that finds cycles across threads.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ptr;
use std::sync::PoisonError;

use crate::mode::{Deadlock, Mode, Ticket};
use crate::primitives::{Condvar, Mutex, MutexGuard, const_fn};

/// The constructor that each blocked thread waits for. It never holds a cycle.
///
/// A cycle can pass through any registries, so there is one graph for the process. Only a thread
/// that is about to block, or to wake another, touches it.
type Waits = BTreeMap<usize, Ticket>;

#[cfg(not(all(loom, feature = "loom")))]
static WAITS: Mutex<Waits> = Mutex::new(Waits::new());
#[cfg(all(loom, feature = "loom"))]
loom::lazy_static! { static ref WAITS: Mutex<Waits> = Mutex::new(Waits::new()); }

// How many constructors this thread has started. Its address names the thread. It has no
// destructor, so the destructors of other thread-locals can still use a registry.
#[cfg(not(all(loom, feature = "loom")))]
std::thread_local! { static STARTED: Cell<u64> = const { Cell::new(0) }; }
#[cfg(all(loom, feature = "loom"))]
loom::thread_local! { static STARTED: Cell<u64> = Cell::new(0); }

fn this_thread() -> usize {
    STARTED.with(|started| ptr::from_ref(started).addr())
}

/// Poison is ignored: no user code runs under these locks, so none can leave a change half made.
pub(crate) fn acquire<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Records that this thread waits for `target`, unless `target` waits for this thread.
fn add_wait(target: Ticket) -> Result<(), Deadlock> {
    let me = this_thread();
    let mut waits = acquire(&WAITS);
    let mut path = Vec::new();
    let mut next = Some(target);
    while let Some(ticket) = next {
        path.push(ticket);
        if ticket.thread == me {
            return Err(path);
        }
        next = waits.get(&ticket.thread).copied();
    }
    waits.insert(me, target);
    Ok(())
}

/// State that threads can lock and wait on.
pub(crate) struct Monitor<T> {
    state: Mutex<T>,
    changed: Condvar,
}

impl<T> Monitor<T> {
    const_fn! {
        pub(crate) fn new(state: T) -> Self {
            Self { state: Mutex::new(state), changed: Condvar::new() }
        }
    }
}

/// The mode of the types that threads share.
pub(crate) enum Threads {}

impl Mode for Threads {
    type Lock<T> = Monitor<T>;

    fn new_lock<T>(state: T) -> Monitor<T> {
        Monitor::new(state)
    }

    fn with<T, R>(lock: &Monitor<T>, f: impl FnOnce(&mut T) -> R) -> R {
        f(&mut acquire(&lock.state))
    }

    fn ticket(_: u64) -> Ticket {
        let order = STARTED.with(|started| started.replace(started.get() + 1));
        Ticket { thread: this_thread(), order }
    }

    fn wait<T>(
        lock: &Monitor<T>,
        target: Ticket,
        mut is_running: impl FnMut(&mut T) -> bool,
    ) -> Result<(), Deadlock> {
        let mut state = acquire(&lock.state);
        if is_running(&mut state) {
            add_wait(target)?;
            while is_running(&mut state) {
                state = lock.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
        Ok(())
    }

    fn wake<T>(lock: &Monitor<T>, finished: Ticket) {
        // Left for the waiters to remove, a wait that is over could look like part of a cycle when
        // this thread next blocks.
        acquire(&WAITS).retain(|_, target| *target != finished);
        lock.changed.notify_all();
    }
}

//! The thread-safe mode, with the graph of waits that finds cycles across threads.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::task::Wake;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ptr;
use core::task::Waker;
use std::sync::PoisonError;

use crate::mode::{Deadlock, Mode, Ticket};
use crate::primitives::{Condvar, Mutex, MutexGuard, per_process, per_thread};

// The constructor that each blocked thread waits for. These waits never form a cycle.
//
// A cycle can pass through any registries, so there is one graph for the process. Only a thread
// that is about to block, or to wake another, touches it.
per_process!(static WAITS: Mutex<BTreeMap<usize, Ticket>> = BTreeMap::new());

// How many constructors this thread has started. Its address names the thread. It has no
// destructor, so the destructors of other thread-locals can still use a registry.
per_thread!(static STARTED: Cell<u64> = 0);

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

/// A thread that sleeps for as long as it is in [`WAITS`].
pub(crate) struct Sleeper {
    thread: usize,
    /// Its own, so that the end of a constructor wakes no thread that waits for another.
    woken: Condvar,
}

impl Wake for Sleeper {
    /// Runs on the thread whose constructor has ended. If the sleeper removed its own wait, that
    /// could still be there when this thread next blocks, and look like part of a cycle.
    fn wake(self: Arc<Self>) {
        acquire(&WAITS).remove(&self.thread);
        self.woken.notify_one();
    }
}

/// The mode of the types that threads share.
pub(crate) enum Threads {}

impl Mode for Threads {
    type Lock<T> = Mutex<T>;
    type Sleeper = Arc<Sleeper>;

    fn new_lock<T>(state: T) -> Mutex<T> {
        Mutex::new(state)
    }

    fn with<T, R>(lock: &Mutex<T>, f: impl FnOnce(&mut T) -> R) -> R {
        f(&mut acquire(lock))
    }

    fn ticket(_: u64) -> Ticket {
        let order = STARTED.with(|started| started.replace(started.get() + 1));
        Ticket { thread: this_thread(), order }
    }

    fn start_waiting(target: Ticket) -> Result<(Arc<Sleeper>, Waker), Deadlock> {
        add_wait(target)?;
        let sleeper = Arc::new(Sleeper { thread: this_thread(), woken: Condvar::new() });
        Ok((Arc::clone(&sleeper), sleeper.into()))
    }

    fn sleep(sleeper: Arc<Sleeper>) {
        let mut waits = acquire(&WAITS);
        while waits.contains_key(&sleeper.thread) {
            waits = sleeper.woken.wait(waits).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

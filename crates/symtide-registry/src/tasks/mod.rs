//! Which async constructor needs which: the record that finds cycles among tasks.
//!
//! A thread runs one constructor at a time, and a task can have many under way. So the waits that
//! are recorded here are between constructors, not between tasks. While a constructor is polled, a
//! thread-local names it. A request that is polled meanwhile is one that it needs.

mod graph;

use core::cell::Cell;

use self::graph::{Graph, Id};
use crate::mode::{Deadlock, Ticket};
use crate::primitives::{per_process, per_thread};
use crate::threads::acquire;

// A cycle can pass through any registries, so there is one graph for the process.
per_process!(static GRAPH: Mutex<Graph> = Graph::new());

// The innermost async constructor that this thread is polling.
per_thread!(static POLLED: Cell<Option<Id>> = None);

/// A ticket for an async constructor that starts now. No other in the process will be the same.
pub(crate) fn new_ticket() -> Ticket {
    Ticket::for_async(acquire(&GRAPH).new_id())
}

/// An async constructor that has started. It must be dropped before the constructor's claim is.
pub(crate) struct Constructor(Id);

impl Constructor {
    pub(crate) fn new(ticket: Ticket) -> Self {
        Self(ticket.order)
    }

    /// Runs `poll`, and counts the requests that are polled within it as this constructor's.
    #[inline]
    pub(crate) fn enter<T>(&self, poll: impl FnOnce() -> T) -> T {
        let _restore = Restore(POLLED.with(|polled| polled.replace(Some(self.0))));
        poll()
    }
}

impl Drop for Constructor {
    /// A request can outlive the constructor that polled it, if it was moved out or leaked.
    fn drop(&mut self) {
        acquire(&GRAPH).remove_all_from(self.0);
    }
}

/// Names the outer constructor again when a poll returns or panics.
struct Restore(Option<Id>);

impl Drop for Restore {
    fn drop(&mut self) {
        POLLED.with(|polled| polled.set(self.0));
    }
}

/// A request's need for the constructor of its key, whether it runs that or waits for it.
///
/// A future can change hands between polls, so the need belongs to whoever polled it last.
pub(crate) struct Dependency {
    /// `None` for a request that is in no constructor. It cannot be part of a cycle.
    asker: Option<Id>,
    needed: Id,
}

impl Dependency {
    pub(crate) fn on(needed: Ticket) -> Self {
        Self { asker: None, needed: needed.order }
    }

    pub(crate) fn is_up_to_date(&self) -> bool {
        self.asker == POLLED.with(Cell::get)
    }

    /// Gives the need to the constructor that is being polled, unless that would close a cycle.
    pub(crate) fn update(&mut self) -> Result<(), Deadlock> {
        self.withdraw();
        let Some(asker) = POLLED.with(Cell::get) else { return Ok(()) };
        let mut graph = acquire(&GRAPH);
        if let Some(path) = graph.path(self.needed, asker) {
            return Err(path.into_iter().map(Ticket::for_async).collect());
        }
        graph.add(asker, self.needed);
        self.asker = Some(asker);
        Ok(())
    }

    fn withdraw(&mut self) {
        if let Some(asker) = self.asker.take() {
            acquire(&GRAPH).remove(asker, self.needed);
        }
    }
}

impl Drop for Dependency {
    fn drop(&mut self) {
        self.withdraw();
    }
}

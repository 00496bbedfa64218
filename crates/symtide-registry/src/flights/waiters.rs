//! The threads or tasks that wait for one constructor.

use alloc::vec::Vec;
use core::task::Waker;

/// A waker for each waiter. Each keeps its place in the list, so it can leave in constant time.
///
/// A waker is an executor's code, which must not run under a lock. So a waker that is taken out is
/// handed to the caller, and not dropped here.
#[derive(Default)]
pub(crate) struct Waiters {
    places: Vec<Option<Waker>>,
    /// The places of tasks that gave up. Reusing them keeps a long build from growing the list.
    vacant: Vec<usize>,
}

impl Waiters {
    /// Returns the new waiter's place.
    pub(crate) fn add(&mut self, waker: Waker) -> usize {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.places.push(None);
            self.places.len() - 1
        });
        self.places[place] = Some(waker);
        place
    }

    #[cfg(feature = "std")]
    pub(crate) fn replace(&mut self, place: usize, waker: Waker) -> Option<Waker> {
        self.places[place].replace(waker)
    }

    #[cfg(feature = "std")]
    pub(crate) fn remove(&mut self, place: usize) -> Option<Waker> {
        self.vacant.push(place);
        self.places[place].take()
    }

    /// All are woken even if the constructor failed, although only one can take over. If one were
    /// chosen, and were a future that nobody polls, the rest would wait for ever.
    pub(crate) fn wake_all(self) {
        self.places.into_iter().flatten().for_each(Waker::wake);
    }
}

//! The allocator starts a lookup while a table grows, which ends only after the growth.

use std::cell::{Cell, RefCell};

use corosensei::{Coroutine, Yielder};
use symtide::{Session, Symbol};

use crate::allocator::with_hook;

type Lookup = Coroutine<(), (), Symbol<[Pausing]>>;

thread_local! {
    static SESSION: Session = Session::new();
    static LOOKUPS: RefCell<Vec<Lookup>> = const { RefCell::new(Vec::new()) };
    static STARTED: Cell<usize> = const { Cell::new(0) };
    static YIELDER: Cell<Option<*const Yielder<(), ()>>> = const { Cell::new(None) };
}

/// Its first clone in a coroutine suspends that.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Pausing(u32);

impl Clone for Pausing {
    #[expect(unsafe_code, reason = "`Clone` takes no yielder")]
    fn clone(&self) -> Self {
        if let Some(yielder) = YIELDER.take() {
            // SAFETY: it was set by the coroutine that is running.
            unsafe { (*yielder).suspend(()) };
        }
        Self(self.0)
    }
}

fn intern(n: u32) -> Symbol<[Pausing]> {
    SESSION.with(|session| session.intern_slice(&[Pausing(n)]))
}

#[test]
fn a_value_that_could_not_be_seen_then_is_not_added_again() {
    fn start_one() {
        LOOKUPS.with_borrow_mut(|all| all[STARTED.replace(STARTED.get() + 1)].resume(()));
        YIELDER.take();
    }

    let first = intern(0);
    let lookup = |yielder: &Yielder<(), ()>, ()| {
        YIELDER.set(Some(yielder));
        intern(0)
    };
    LOOKUPS.set((0..20).map(|_| Coroutine::new(lookup)).collect());
    with_hook(start_one, || (1..100).for_each(|n| _ = intern(n)));

    let started = LOOKUPS.take().into_iter().take(STARTED.get());
    let ends = started.filter(|it| !it.done()).map(|mut it| it.resume(()).as_return());
    let ends = Vec::from_iter(ends);
    assert!(!ends.is_empty() && ends.iter().all(|&end| end == Some(first)), "{ends:?}");
}

//! Scopes and borrows that end out of order, as stackful coroutines make them.

use std::cell::Cell;
use std::hash::{BuildHasher, DefaultHasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::{fmt, mem};

use corosensei::{Coroutine, CoroutineResult, Yielder};
use symtide::{Entered, EnteredReader, Error, Session, Symbol, SyncSession};

use crate::child;
use crate::support::panic_message;

type Task = Coroutine<(), (), ()>;

/// A coroutine that has run up to its first `suspend`.
fn started(body: impl FnOnce(&Yielder<(), ()>) + 'static) -> Task {
    let mut task = Coroutine::new(|yielder, ()| body(yielder));
    assert_eq!(task.resume(()), CoroutineResult::Yield(()));
    task
}

/// A session that [`entered`] knows by `number`.
fn numbered(number: usize) -> Session {
    let session = Session::new();
    session.intern_value(number);
    session
}

fn entered() -> Option<usize> {
    EnteredReader::try_with(|session| *session.table::<usize>().iter().next().unwrap().1).ok()
}

/// A coroutine that is suspended inside a session of its own. Resumed, it drops the session.
fn inside(number: usize) -> Task {
    started(move |yielder| numbered(number).enter(|| yielder.suspend(())))
}

fn names_the_cause(message: &str) -> bool {
    message.contains("coroutine") && message.contains("order")
}

/// Runs `case` in a process of its own, and gives what it wrote to stderr.
fn alone(case: impl FnOnce()) -> Option<String> {
    let output = child::run(case)?;
    assert!(output.status.success(), "{output:?}");
    Some(String::from_utf8(output.stderr).unwrap())
}

#[test]
fn entering_around_each_resume_gives_each_coroutine_its_session() {
    let mut tasks = [0, 1, 2].map(|number| {
        let task: Task = Coroutine::new(move |yielder, ()| {
            loop {
                assert_eq!(entered(), Some(number));
                yielder.suspend(());
            }
        });
        (numbered(number), task)
    });
    for at in [0, 1, 2, 1, 0, 0, 2] {
        let (session, task) = &mut tasks[at];
        assert_eq!(session.enter(|| task.resume(())), CoroutineResult::Yield(()));
    }
    assert_eq!(entered(), None);
}

#[test]
fn in_every_order_of_ending_the_newest_open_scope_is_entered() {
    alone(end_in_every_order);
}

fn end_in_every_order() {
    const COUNT: usize = 4;
    // Each of the 24 orders, with each task either resumed or dropped.
    for (order, drops) in (0..24).flat_map(|order| (0..1 << COUNT).map(move |it| (order, it))) {
        numbered(COUNT).enter(|| {
            let mut open = Vec::from_iter((0..COUNT).map(|number| (number, inside(number))));
            let mut order = order;
            while !open.is_empty() {
                let at = order % open.len();
                order /= open.len();
                let (number, mut task) = open.remove(at);
                if drops >> number & 1 == 1 {
                    drop(task);
                } else if at == open.len() {
                    assert_eq!(task.resume(()), CoroutineResult::Return(()));
                } else {
                    assert!(names_the_cause(&panic_message(|| task.resume(()))));
                }
                assert_eq!(entered(), Some(open.last().map_or(COUNT, |newest| newest.0)));
            }
        });
        assert!(matches!(Symbol::try_intern("x"), Err(Error::NotEntered { .. })));
    }
}

#[test]
fn a_panic_passes_through_a_scope_that_is_not_the_newest_and_leaves_a_note() {
    let errors = alone(panic_in_the_older_scope);
    assert!(errors.is_none_or(|errors| names_the_cause(&errors)));
}

fn panic_in_the_older_scope() {
    let mut first = started(|yielder| {
        SyncSession::new().enter(|| {
            yielder.suspend(());
            resume_unwind(Box::new(7u8));
        });
    });
    let mut second = inside(2);
    let payload = catch_unwind(AssertUnwindSafe(|| first.resume(()))).unwrap_err();
    assert_eq!((payload.downcast_ref(), entered()), (Some(&7u8), Some(2)));
    second.resume(());
    assert_eq!(entered(), None);
}

#[test]
fn a_leaked_coroutine_keeps_its_own_session_and_no_other() {
    alone(|| {
        let leak = || numbered(1).enter(|| mem::forget(inside(2)));
        assert!(names_the_cause(&panic_message(leak)));
        assert_eq!(numbered(3).enter(entered), Some(3));
        assert_eq!(entered(), Some(2));
    });
}

#[test]
fn a_borrow_that_was_unwound_does_not_hold_its_scope() {
    Session::new().enter(|| {
        let name = Symbol::intern("x");
        let first = started(move |yielder| name.with(|_| yielder.suspend(())));
        let mut second = started(move |yielder| Entered::with(|_| yielder.suspend(())));
        drop(first);
        assert!(catch_unwind(|| name.with(|_| resume_unwind(Box::new(())))).is_err());
        second.resume(());
    });
    assert_eq!(entered(), None);
}

#[test]
fn values_still_show_after_two_coroutines_printed_in_turns() {
    symtide::debug_values::<Switch>();
    let session = Session::new();
    let value = session.intern_value(Switch);
    session.enter(|| {
        let mut task = started(move |yielder| {
            // The second `Debug` is inside the first, and outlasts it.
            let slot = Rc::new(Cell::new(None));
            let second = Rc::clone(&slot);
            on_switch(move || second.set(Some(started(move |it| print_and_suspend(value, it)))));
            assert_eq!(format!("{value:?}"), "switch");
            slot.take().unwrap().resume(());
            yielder.suspend(());
        });
        task.resume(());
        assert!((0..2000).all(|_| format!("{value:?}") == "switch"));
    });
}

fn print_and_suspend(value: Symbol<Switch>, yielder: &Yielder<(), ()>) {
    struct Suspends<'a>(&'a Yielder<(), ()>);

    impl fmt::Write for Suspends<'_> {
        fn write_str(&mut self, _: &str) -> fmt::Result {
            self.0.suspend(());
            Ok(())
        }
    }

    fmt::write(&mut Suspends(yielder), format_args!("{value:?}")).unwrap();
}

thread_local!(static ON_SWITCH: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) });

/// Makes the next use of a [`Switch`] run `action`.
fn on_switch(action: impl FnOnce() + 'static) {
    ON_SWITCH.set(Some(Box::new(action)));
}

fn switch() {
    if let Some(action) = ON_SWITCH.take() {
        action();
    }
}

/// A user's code that the library calls: a value, a hasher and a writer.
#[derive(PartialEq, Eq, Hash)]
struct Switch;

impl fmt::Debug for Switch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        switch();
        f.write_str("switch")
    }
}

impl fmt::Write for Switch {
    fn write_str(&mut self, _: &str) -> fmt::Result {
        switch();
        Ok(())
    }
}

impl BuildHasher for Switch {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        switch();
        DefaultHasher::new()
    }
}

/// Checks that `case` ends its process, by no panic that could be caught, and says why.
fn assert_aborts(case: impl FnOnce()) {
    let Some(output) = child::run(|| _ = catch_unwind(AssertUnwindSafe(case))) else { return };
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && names_the_cause(&errors), "{errors}");
    assert!(errors.contains("while another coroutine was using its session"), "{errors}");
}

/// A coroutine enters a session, and ends at the next [`switch`], which `borrow` reaches.
fn assert_aborts_during<R>(borrow: impl FnOnce(Symbol) -> R) {
    assert_aborts(|| {
        let mut task = started(|yielder| {
            Session::builder().hasher(Switch).build().enter(|| yielder.suspend(()));
        });
        let name = Symbol::intern("borrowed");
        on_switch(move || _ = task.resume(()));
        borrow(name);
    });
}

#[test]
fn a_scope_cannot_end_inside_with() {
    assert_aborts_during(|name| name.with(|_| switch()));
}

#[test]
fn a_scope_cannot_end_inside_entered() {
    assert_aborts_during(|_| Entered::with(|_| switch()));
}

#[test]
fn a_scope_cannot_end_inside_a_reader() {
    assert_aborts_during(|_| EnteredReader::with(|_| switch()));
}

#[test]
fn a_scope_cannot_end_inside_display() {
    assert_aborts_during(|name| fmt::write(&mut Switch, format_args!("{name}")));
}

#[test]
fn a_scope_cannot_end_inside_debug() {
    assert_aborts_during(|name| fmt::write(&mut Switch, format_args!("{name:?}")));
}

#[test]
fn a_scope_cannot_end_inside_a_hasher() {
    assert_aborts_during(|_| Symbol::intern("new"));
}

#[test]
fn a_scope_cannot_be_unwound_while_it_is_borrowed() {
    assert_aborts(|| {
        let task = inside(1);
        Entered::with(|_| drop(task));
    });
}

#[test]
fn a_scope_cannot_end_while_a_suspended_coroutine_borrows_from_it() {
    assert_aborts(|| {
        let borrow = || started(|yielder| Symbol::intern("x").with(|_| yielder.suspend(())));
        Session::new().enter(borrow);
    });
}

#[test]
fn a_scope_cannot_end_on_another_thread() {
    struct Moved(Task);

    #[expect(unsafe_code, reason = "a scheduler of many threads makes this promise")]
    // SAFETY: the coroutine's own code holds only a session that threads may share.
    unsafe impl Send for Moved {}

    let output = child::run(|| {
        let task = Moved(started(|yielder| SyncSession::new().enter(|| yielder.suspend(()))));
        _ = std::thread::spawn(|| { task }.0.resume(())).join();
    });
    let Some(output) = output else { return };
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && errors.contains("moved to another thread"), "{errors}");
}

#[cfg(feature = "serde")]
mod serde_scopes {
    use std::io;

    use symtide::serde::{by_index, by_value};

    use super::*;

    impl serde::Serialize for Switch {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            switch();
            serializer.serialize_unit()
        }
    }

    impl<'de> serde::Deserialize<'de> for Switch {
        fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            switch();
            <()>::deserialize(deserializer).map(|()| Self)
        }
    }

    #[test]
    fn none_comes_back_after_it_has_ended() {
        let mut first = started(|yielder| by_index(&Session::new(), || yielder.suspend(())));
        let mut second = started(|yielder| by_value(&Session::new(), || yielder.suspend(())));
        assert!(names_the_cause(&panic_message(|| first.resume(()))));
        assert!(serde_json::from_str::<Symbol>(r#""x""#).is_ok());
        second.resume(());
        let refusal = serde_json::from_str::<Symbol>("0").unwrap_err();
        assert!(refusal.to_string().starts_with("no session"));
    }

    #[test]
    fn coroutines_that_write_in_turns_are_not_counted_as_nested() {
        struct Suspends<'a>(&'a Yielder<(), ()>);

        impl io::Write for Suspends<'_> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.0.suspend(());
                Ok(bytes.len())
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        let session = Session::new();
        let name = session.intern("x");
        let write = move |it: &Yielder<(), ()>| serde_json::to_writer(Suspends(it), &name).unwrap();
        by_value(&session, || {
            for _ in 0..200 {
                for mut task in [started(write), started(write)] {
                    while task.resume(()) == CoroutineResult::Yield(()) {}
                }
            }
        });
    }

    /// Opens `by_value` in a coroutine, which ends at the next [`switch`].
    fn open() -> Symbol<Switch> {
        let mut task = started(|yielder| by_value(&Session::new(), || yielder.suspend(())));
        let value = serde_json::from_str("null").unwrap();
        on_switch(move || _ = task.resume(()));
        value
    }

    #[test]
    fn none_can_end_while_a_symbol_is_written() {
        assert_aborts(|| _ = serde_json::to_string(&open()));
    }

    #[test]
    fn none_can_end_while_a_symbol_is_read() {
        assert_aborts(|| {
            open();
            _ = serde_json::from_str::<Symbol<Switch>>("null");
        });
    }
}

//! The allocator uses the session that called it. It may be refused, but gets no wrong text.

use std::cell::Cell;
use std::panic::catch_unwind;

use symtide::{Session, Symbol};

use crate::allocator::with_hook;

thread_local! {
    static SESSION: Session = Session::new();
}

#[test]
fn it_may_resolve_while_a_table_grows() {
    thread_local! {
        static FIRST: Symbol = SESSION.with(|session| session.intern("first"));
        /// How often the text was wrong, and how often right.
        static ANSWERS: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
    }
    fn resolve() {
        SESSION.with(|session| {
            if let Ok(text) = session.try_resolve(FIRST.with(|first| *first)) {
                let mut answers = ANSWERS.get();
                answers[usize::from(text == "first")] += 1;
                ANSWERS.set(answers);
            }
        });
    }

    resolve();
    for name in (0..5000).map(|n| format!("name{n}")) {
        SESSION.with(|session| with_hook(resolve, || session.intern(&name)));
    }
    let [wrong, right] = ANSWERS.get();
    assert_eq!(wrong, 0);
    assert!(right > 1);
}

#[test]
fn it_may_try_to_intern_while_static_text_takes_the_last_place_of_a_block() {
    const LONG: &str = "static text that is too long to be copied";
    fn intern() {
        let _ = catch_unwind(|| SESSION.with(|session| session.intern("inner")));
    }

    SESSION.with(|session| {
        let names = Vec::from_iter((0..100).map(|n| format!("name{n}")));
        names[..31].iter().for_each(|name| _ = session.intern(name));
        let long = with_hook(intern, || session.intern_static(LONG));
        for name in &names {
            assert_eq!(session.resolve(session.intern(name)), name);
        }
        assert_eq!(session.resolve(long), LONG);
    });
}

//! The allocator uses the session that called it. It may be refused, but gets no wrong text.

use std::cell::Cell;
use std::panic::catch_unwind;

use symtide::{Session, Symbol};

use crate::allocator::{with_free_hook, with_hook};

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

#[test]
fn it_may_resolve_text_of_every_layer_and_values_while_a_fork_grows() {
    const TEXTS: [&str; 4] =
        ["keyword", "base", "own", "static text that is too long to be copied"];
    thread_local! {
        static FORK: Session = {
            let session = Session::builder().keywords(&TEXTS[..1]).build();
            session.intern(TEXTS[1]);
            session.freeze().fork()
        };
        static KNOWN: ([Symbol; 4], Symbol<u64>) =
            FORK.with(|fork| (TEXTS.map(|text| fork.intern_static(text)), fork.intern_value(7)));
        /// How often an answer was wrong, and how often right.
        static ANSWERS: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
    }
    fn resolve() {
        let ((texts, number), mut answers) = (KNOWN.with(|known| *known), ANSWERS.get());
        FORK.with(|fork| {
            let texts = texts.into_iter().zip(TEXTS);
            let texts = texts.map(|(symbol, text)| fork.try_resolve(symbol).map(|it| it == text));
            for is_right in texts.chain([fork.try_resolve(number).map(|&it| it == 7)]).flatten() {
                answers[usize::from(is_right)] += 1;
            }
        });
        ANSWERS.set(answers);
    }
    fn new_types<T: Default + symtide::Internable>(fork: &Session) {
        fork.intern_value(T::default());
        fork.intern_value([T::default()]);
        fork.intern_value((T::default(),));
        fork.intern_value(Some(T::default()));
    }

    resolve();
    FORK.with(|fork| {
        for n in 0..5000 {
            let long = crate::kinds::forever(format!("{n:40}")).as_str();
            with_hook(resolve, || {
                (fork.intern(long.trim()), fork.intern_static(long), fork.intern_value(n as u64))
            });
        }
        for add in [new_types::<u8>, new_types::<u16>, new_types::<i8>, new_types::<String>] {
            with_hook(resolve, || add(fork));
        }
    });
    let [wrong, right] = ANSWERS.get();
    assert!(wrong == 0 && right > 100, "{wrong} wrong, {right} right");
}

#[test]
fn it_may_try_to_intern_while_an_outgrown_buffer_is_freed() {
    thread_local! {
        static NEXT: Cell<u64> = const { Cell::new(0) };
        static CALLS: Cell<usize> = const { Cell::new(0) };
    }
    /// The value that is on its way in, and then enough others to take the room made for it.
    fn intern() {
        CALLS.set(CALLS.get() + 1);
        let numbers = NEXT.get()..NEXT.get() * 2 + 1;
        let intern = |n: u64| SESSION.with(|session| _ = session.intern_value(n));
        let _ = catch_unwind(|| numbers.for_each(intern));
    }

    SESSION.with(|session| {
        for n in 0..1000 {
            NEXT.set(n);
            let symbol = with_free_hook(intern, || session.intern_value(n));
            assert_eq!((symbol, *session.resolve(symbol)), (session.intern_value(n), n));
        }
        let table = session.table::<u64>();
        assert!(table.iter().all(|(symbol, n)| table.get(n) == Some(symbol)));
    });
    assert!(CALLS.get() > 0);
}

//! What threads and sessions share without being asked to: keyword lists, and the map of types.

use std::cell::Cell;
use std::sync::{Barrier, mpsc};
use std::thread;

use symtide::{Error, Interner, Session, SyncSession};

/// Each list is a prefix of the next, at the same address.
static WORDS: [&str; 12] = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"];

/// A session with the first `count` words as keywords, and then the others in reverse.
fn session_with(count: usize) -> Session {
    let session = Session::builder().keywords(&WORDS[..count]).build();
    assert_eq!(session.table::<str>().len(), count);
    WORDS.iter().rev().for_each(|word| _ = session.intern(word));
    session
}

fn has_its_words(session: &Session, count: usize) -> bool {
    let words = WORDS[..count].iter().chain(WORDS[count..].iter().rev());
    words.enumerate().all(|(index, &word)| {
        let symbol = session.intern(word);
        (symbol.index(), session.resolve(symbol)) == (index, word)
    })
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn sessions_outlive_the_thread_that_indexed_their_keywords() {
    let counts = (0..200).map(|n| 1 + n * n / 3 % 12);
    let build = || Vec::from_iter(counts.map(|count| (session_with(count), count)));
    for (mut session, count) in thread::spawn(build).join().unwrap() {
        assert!(has_its_words(&session, count));
        session.reset();
        assert_eq!(WORDS.iter().filter_map(|word| session.get(word)).count(), count);
    }
}

#[test]
fn a_list_that_is_refused_is_refused_again_and_harms_no_other() {
    for count in (1..=12).chain(1..=12) {
        let error = Session::builder().keywords(&["a", "b", "a"]).try_build().unwrap_err();
        assert!(matches!(error, Error::DuplicateKeyword { first: 0, second: 2, .. }));
        assert!(has_its_words(&session_with(count), count));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn the_destructor_of_a_thread_local_may_build_sessions() {
    struct Late(mpsc::Sender<bool>);

    impl Drop for Late {
        fn drop(&mut self) {
            self.0.send(has_its_words(&session_with(3), 3)).unwrap();
        }
    }

    thread_local! {
        static BEFORE: Cell<Option<Late>> = const { Cell::new(None) };
        static AFTER: Cell<Option<Late>> = const { Cell::new(None) };
    }
    let (sender, answers) = mpsc::channel();
    // In either order of destruction, one of the two runs after the thread's lists are gone.
    let run = move || {
        BEFORE.set(Some(Late(sender.clone())));
        session_with(3);
        AFTER.set(Some(Late(sender)));
    };
    thread::spawn(run).join().unwrap();
    assert_eq!(Vec::from_iter(answers.try_iter()), [true; 2]);
}

#[derive(PartialEq, Eq, Hash)]
struct Typed<const A: u8, const B: u8>(usize);

fn intern_typed<const A: u8, const B: u8>(session: &SyncSession, n: usize) -> usize {
    let symbol = Interner::intern_value(session, Typed::<A, B>(n));
    assert_eq!(session.resolve(symbol).0, n);
    symbol.index()
}

type Intern = fn(&SyncSession, usize) -> usize;

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn threads_that_race_to_first_use_many_types_get_one_table_for_each() {
    macro_rules! types {
        ($($a:literal)*) => {
            [$(intern_typed::<$a, 0>, intern_typed::<$a, 1>, intern_typed::<$a, 2>,)*]
        };
    }
    let types: [Intern; 18] = types!(0 1 2 3 4 5);
    let mut session = SyncSession::new();
    // Each round is a level, so later ones continue the base's tables.
    for round in 0..20 {
        let barrier = Barrier::new(4);
        let run = |stride: usize| {
            barrier.wait();
            (0..18).for_each(|n| assert_eq!(types[n * stride % 18](&session, round), round));
        };
        thread::scope(|scope| [1, 1, 5, 17].map(|stride| _ = scope.spawn(move || run(stride))));
        let counts = session.stats().tables.into_iter().skip(1).map(|table| table.count);
        assert_eq!(Vec::from_iter(counts), [round + 1; 18]);
        session = session.freeze().fork().into();
    }
}

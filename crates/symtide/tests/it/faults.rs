//! Faults that interners are prone to: growth, weak hashes, forged symbols and limits.

use std::hash::BuildHasherDefault;

use symtide::{Error, Session, Set};

use crate::model::Constant;
use crate::support::{address, fixed_sip, panic_message};

/// Interns `count` values of three kinds, and checks that they are dense and keep their places.
fn fill_twice(session: &Session, count: usize) {
    let round = || {
        Vec::from_iter((0..count).map(|n| {
            let text = session.intern(&n.to_string());
            let value = session.intern_value(n.to_string());
            let slice = session.intern_slice(&[n, n]);
            assert_eq!([text.index(), value.index(), slice.index()], [n; 3]);
            let stored = (session.resolve(text), session.resolve(value), session.resolve(slice));
            (
                (text, value, slice),
                [address(stored.0), address(stored.1), address(stored.2)],
                stored,
            )
        }))
    };
    assert_eq!(round(), round());
}

#[test]
fn growth_loses_no_entry() {
    fill_twice(&Session::new(), 10_000);
    fill_twice(&Session::builder().capacity(100, 100).build(), 1000);
    fill_twice(&Session::builder().hasher(fixed_sip()).build(), 1000);
}

#[test]
fn a_constant_hash_merges_nothing() {
    fill_twice(&Session::builder().hasher(BuildHasherDefault::<Constant>::new()).build(), 600);
}

#[test]
fn seeds_change_no_symbol_or_output() {
    let output = |_| {
        let session = Session::new();
        let names = Vec::from_iter((0..500).map(|n| session.intern(&(n * n % 331).to_string())));
        session.intern_set(names.iter().copied());
        let (text, sets) = (session.table::<str>(), session.table::<Set<symtide::Symbol>>());
        format!("{names:?} {text:?} {sets:?} {:?}", session.stats())
    };
    let outputs = Vec::from_iter((0..16).map(output));
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
fn a_large_index_never_wraps() {
    let session = Session::new();
    session.intern("x");
    session.intern_value(0u8);
    for index in (1..usize::BITS).map(|bit| 1 << bit).chain([usize::MAX]) {
        assert_eq!(session.table::<str>().symbol_at(index), None);
        assert_eq!(session.table::<u8>().symbol_at(index), None);
    }
}

#[test]
fn an_impossible_capacity_is_only_a_hint() {
    let builder = Session::builder().memory_limit(1 << 20).capacity(usize::MAX, usize::MAX);
    fill_twice(&builder.build(), 100);
}

#[test]
fn a_forged_symbol_is_an_interned_value_or_an_error() {
    let session = Session::new();
    fill_twice(&session, 40);
    for index in 0..100 {
        let symbol = session.table::<str>().symbol_at(index);
        let text = symbol.map(|symbol| session.resolve(symbol).to_owned());
        assert_eq!(text, (index < 40).then(|| index.to_string()));
    }
    // Other sessions supply every index under every tag.
    for other in (0..30).map(|_| Session::new()) {
        for index in 0..100 {
            match session.try_resolve(other.intern(&format!("other{index}"))) {
                Ok(text) => assert!(index < 40 && text == index.to_string()),
                Err(error) => assert!(matches!(error, Error::ForeignSymbol { .. })),
            }
        }
    }
}

#[test]
fn a_limit_is_an_error_and_the_session_still_works() {
    const LIMIT: usize = 100_000;
    let name = |n: usize| format!("{n:020}");
    let mut session = Session::builder().capacity(LIMIT / 20, LIMIT).memory_limit(LIMIT).build();
    for _ in 0..2 {
        let results = Vec::from_iter((0..LIMIT / 4).map(|n| session.try_intern(&name(n))));
        let fitted = results.iter().take_while(|result| result.is_ok()).count();
        assert!((LIMIT / 80..LIMIT / 20).contains(&fitted), "{fitted}");
        assert_eq!(session.table::<str>().len(), fitted);
        for (n, result) in results.into_iter().enumerate() {
            assert_eq!(session.get(&name(n)), result.clone().ok());
            match result {
                Ok(symbol) => assert_eq!(session.intern(session.resolve(symbol)), symbol),
                Err(error) => assert!(matches!(error, Error::MemoryLimit { limit: LIMIT, .. })),
            }
        }
        let error = session.try_intern(&name(LIMIT)).unwrap_err();
        assert_eq!(panic_message(|| session.intern(&name(LIMIT))), error.to_string());
        session.reset();
    }
}

#[test]
fn a_value_over_the_limit_leaves_room_for_others() {
    let session = Session::builder().memory_limit(1 << 20).build();
    assert!(session.try_intern(&"x".repeat(2 << 20)).is_err());
    assert!(session.table::<[usize]>().try_intern(&vec![0; 1 << 20]).is_err());
    assert!(session.table::<[String]>().try_intern(&vec![String::new(); 1 << 17]).is_err());
    fill_twice(&session, 1000);
}

#[test]
fn a_fork_has_a_limit_of_its_own() {
    let session = Session::builder().memory_limit(50_000).build();
    let fitted = |session: &Session, prefix: &str| {
        (0..50_000).take_while(|n| session.try_intern(&format!("{prefix}{n}")).is_ok()).count()
    };
    let count = fitted(&session, "a");
    let base = session.freeze();
    assert!((100..10_000).contains(&count));
    assert_eq!(fitted(&base.fork(), "b"), count);
    assert_eq!(fitted(&base.fork_with_limit(0), "b"), 0);
    assert_eq!(fitted(&base.fork_with_limit(0), "a"), count);
}

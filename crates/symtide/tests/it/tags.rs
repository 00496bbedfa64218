//! What a symbol's tag catches, and that it never shows. Without `std` the tests of a process
//! would take turns from one cycle of tags, so these need it.

#![cfg(feature = "std")]

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use symtide::{Error, Resolver, Session, Set, Symbol, SyncSession};

use crate::support::panic_message;

#[track_caller]
fn assert_refused(session: &impl Resolver, symbol: Symbol) {
    let error = session.try_resolve(symbol).unwrap_err();
    assert!(matches!(error, Error::ForeignSymbol { type_name: "str", is_keyword: false, .. }));
    assert!(error.to_string().starts_with("foreign or stale symbol"));
    assert_eq!(panic_message(|| session.resolve(symbol)), error.to_string());
}

#[test]
fn a_foreign_or_stale_symbol_is_an_error_that_says_so() {
    let (mut plain, mut shared) = (Session::new(), SyncSession::new());
    let (a, b) = (plain.intern("x"), shared.intern("x"));
    assert_refused(&plain, b);
    assert_refused(&shared.worker(), a);
    plain.reset();
    shared.reset();
    assert_ne!(plain.intern("x"), a);
    assert_ne!(shared.intern("x"), b);
    assert_refused(&plain, a);
    assert_refused(&shared, b);

    let base = plain.freeze();
    let (left, right) = (base.fork(), base.fork());
    assert_ne!(left.intern("y"), right.intern("y"));
    assert_refused(&left, right.intern("y"));
    assert_refused(&base, right.intern("y"));
}

#[test]
fn set_operations_refuse_a_foreign_set() {
    let (session, other) = (Session::new(), Session::new());
    let sets = session.table::<Set<u8>>();
    let (own, foreign) = (sets.intern([1]), other.intern_set([1u8]));
    for result in [
        sets.try_with(foreign, 1),
        sets.try_without(foreign, &2),
        sets.try_union(own, foreign),
        sets.try_intersection(foreign, foreign),
        sets.try_difference(foreign, own),
    ] {
        assert!(matches!(result, Err(Error::ForeignSymbol { index: 0, .. })));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn any_15_tags_in_a_row_differ_whatever_other_threads_take() {
    let (base, mut reused) = (Session::new().freeze(), Session::new());
    let firsts = Vec::from_iter((0..60).map(|turn| {
        std::thread::spawn(move || (0..turn).for_each(|_| drop(Session::new()))).join().unwrap();
        match turn % 4 {
            0 => Session::new().intern("x"),
            1 => SyncSession::new().intern("x"),
            2 => base.fork().intern("x"),
            _ => {
                reused.reset();
                reused.intern("x")
            }
        }
    }));
    for row in firsts.windows(15) {
        assert!(!row[0].is_keyword() && !row[1..].contains(&row[0]));
    }
}

#[test]
fn the_tag_shows_in_no_hash_order_or_output() {
    symtide::keywords! { mod kw { FN = "fn" } }

    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let run = |_| {
        let session = Session::builder().keywords(kw::ALL).build();
        let b = session.intern("b");
        let fork = session.freeze().fork();
        let mut symbols = [fork.intern("a"), kw::FN, b];
        symbols.sort();
        assert_eq!(format!("{symbols:?}"), "[Symbol(0), Symbol(1), Symbol(2)]");
        assert_eq!(fork.display(fork.intern_set(symbols)).to_string(), "{fn, b, a}");
        hasher.hash_one(symbols)
    };
    let hashes = Vec::from_iter((0..15).map(run));
    assert_eq!(hashes, [hashes[0]; 15]);
}

#[test]
fn an_empty_table_keeps_its_tag_when_it_is_shrunk() {
    let [a, b] = [(); 2].map(|()| {
        let mut session = Session::new();
        session.shrink_to_fit();
        session
    });
    let symbols = [a.intern("a"), b.intern("b")];
    assert!(!symbols[0].is_keyword() && a.try_resolve(symbols[1]).is_err());
}

#[test]
fn symbols_of_two_sessions_sort_by_index_first() {
    let sessions = [Session::new(), Session::new()];
    let both = |n: usize| sessions.iter().map(move |session| session.intern_value(n));
    let mut symbols = Vec::from_iter((0..300).flat_map(both));
    symbols.sort();
    assert!(symbols.is_sorted_by_key(|symbol| symbol.index()));
}

#[test]
fn a_reset_leaves_no_stale_symbol_in_the_cache() {
    let mut session = Session::new();
    (0..1000).for_each(|_| _ = session.intern("old"));
    session.reset();
    session.intern("new");
    assert_eq!(session.try_resolve(session.intern("old")), Ok("old"));
}

//! Long lists of names, which are imported in batches.

use proptest::prelude::*;
use symtide::{Error, Interner, Resolver, Session, Symbol, SyncSession};

use crate::support::config;

/// Names of all the lengths that the text path tells apart.
fn name(n: usize) -> String {
    n.to_string().repeat([1, 3, 9, 100][n % 4]) + if n == 7 { "\0" } else { "" }
}

/// A base of so many names, with the keywords "" and "fn".
fn base(names: usize) -> symtide::FrozenSession {
    let base = Session::builder().keywords(&["", "fn"]).build();
    (0..names).for_each(|n| _ = base.intern(&name(n)));
    base.freeze()
}

/// Imports `list`, and expects the numbers that `twin` gives its texts one by one.
fn check(whole: &impl Interner, twin: &Session, source: &impl Resolver, list: &[Symbol]) {
    let mut new = list.to_vec();
    whole.import(source, &mut new);
    for (&old, new) in list.iter().zip(new) {
        let text = source.resolve(old);
        assert_eq!((whole.resolve(new), new.index()), (text, twin.intern(text).index()));
    }
    assert_eq!(whole.table::<str>().len(), twin.table::<str>().len());
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn a_list_gets_the_numbers_of_its_names_in_turn(
        shared in prop::sample::select(vec![0, 300, 9000]),
        distinct in 1..12_000usize,
        lists in prop::collection::vec(prop::collection::vec(any::<u16>(), 100..4500), 2),
    ) {
        let (base, unrelated) = (base(shared), (SyncSession::new(), Session::new()));
        let (whole, twin) = (base.fork(), base.fork());
        for draws in lists {
            let file = base.fork();
            (0..distinct).rev().for_each(|n| _ = file.intern(&name(n)));
            let symbol = |draw: u16| match draw % 10 {
                0 => Symbol::keyword(usize::from(draw / 10 % 2)),
                _ => file.intern(&name(usize::from(draw) % distinct)),
            };
            let list = Vec::from_iter(draws.into_iter().map(symbol));
            check(&whole, &twin, &file, &list);
            check(&unrelated.0, &unrelated.1, &file, &list);
        }
    }
}

#[test]
fn an_import_from_the_same_session_changes_nothing() {
    let session = base(10).fork();
    let before = Vec::from_iter((0..500).map(|n| session.intern(&name(n))));
    let mut list = before.clone();
    session.import(&session, &mut list);
    assert_eq!((list, session.table::<str>().len()), (before, 502));
}

#[test]
fn a_foreign_symbol_anywhere_in_a_list_is_refused_and_the_importer_goes_on() {
    let (file, other) = (Session::new(), Session::new());
    let good = Vec::from_iter((0..2100).map(|n| file.intern(&name(n))));
    // It has the index of a symbol that the list has had.
    let foreign = other.intern("x");
    for place in [1, 63, 64, 2047, 2048, 2099] {
        let (whole, mut list) = (Session::new(), good.clone());
        let mut importer = whole.importer(&file);
        list[place] = foreign;
        let before = list.clone();
        assert!(matches!(importer.try_import(&mut list), Err(Error::ForeignSymbol { .. })));
        assert_eq!(list, before);
        list[place] = good[place];
        importer.import(&mut list);
        assert!((0..).zip(list).all(|(n, it)| it.index() == n && whole.resolve(it) == name(n)));
    }
}

#[test]
fn a_list_that_passes_the_limit_is_unchanged() {
    let (file, whole) = (Session::new(), Session::builder().memory_limit(32 << 10).build());
    let before = Vec::from_iter((0..2000).map(|n| file.intern(&name(n))));
    let mut list = before.clone();
    assert!(matches!(whole.try_import(&file, &mut list), Err(Error::MemoryLimit { .. })));
    assert_eq!(list, before);
    assert!((0..).zip(whole.table::<str>()).all(|(n, (_, text))| text == name(n)));
    whole.import(&file, &mut list[..130]);
    assert_eq!(whole.resolve(list[129]), name(129));
}

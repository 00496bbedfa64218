//! Models of the shared session's insert and publish code. Under loom, columns start at one item
//! and an index at one bucket of seven, so a few values make them grow.
//!
//! ```sh
//! RUSTFLAGS="--cfg loom" cargo test -p symtide --release --test loom
//! ```

#![cfg(loom)]

use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use symtide::SyncSession;

/// Runs `a` beside `b` in every order, on a session that `prepare` has filled.
fn model<A: Send + 'static, B: Send + 'static>(
    prepare: fn(&SyncSession),
    a: fn(&SyncSession) -> A,
    b: fn(&SyncSession) -> B,
    check: fn(&SyncSession, A, B),
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.max_branches = 20_000;
    // Loom can miss a reader's race with a later writer, so each side gets to go first.
    for is_a_first in [false, true] {
        builder.check(move || {
            // Loom replays executions, so the hasher must not be seeded.
            let hasher = BuildHasherDefault::<DefaultHasher>::new();
            let session = Arc::new(symtide::Builder::new().hasher(hasher).build_sync());
            prepare(&session);
            if is_a_first {
                let (a, b) = race(&session, a, b);
                check(&session, a, b);
            } else {
                let (b, a) = race(&session, b, a);
                check(&session, a, b);
            }
        });
    }
}

fn race<A, B: Send + 'static>(
    session: &Arc<SyncSession>,
    here: fn(&SyncSession) -> A,
    there: fn(&SyncSession) -> B,
) -> (A, B) {
    let shared = Arc::clone(session);
    let thread = loom::thread::Builder::new().stack_size(1 << 16).spawn(move || there(&shared));
    (here(session), thread.unwrap().join().unwrap())
}

fn fill_the_first_index(session: &SyncSession) {
    ["0", "1", "2", "3", "4", "5", "6"].iter().for_each(|text| _ = session.intern(text));
}

fn intern_and_read(session: &SyncSession, text: &str) -> usize {
    let symbol = session.intern(text);
    assert_eq!(session.resolve(symbol), text);
    symbol.index()
}

#[test]
fn a_race_on_one_key_gives_one_symbol() {
    let intern = |session: &SyncSession| intern_and_read(session, "x");
    model(
        |_| {},
        intern,
        intern,
        |session, a, b| {
            assert_eq!((a, b, session.table::<str>().len()), (0, 0, 1));
        },
    );
}

#[test]
fn a_race_on_one_key_during_growth_gives_one_symbol() {
    let intern = |session: &SyncSession| intern_and_read(session, "x");
    model(fill_the_first_index, intern, intern, |session, a, b| {
        assert_eq!((a, b, session.table::<str>().len()), (7, 7, 8));
    });
}

#[test]
fn a_race_on_different_keys_gives_dense_indexes() {
    model(
        |_| {},
        |session| intern_and_read(session, "a"),
        |session| session.worker().intern("b").index(),
        |session, a, b| {
            assert_eq!(a + b, 1);
            assert_eq!([intern_and_read(session, "a"), intern_and_read(session, "b")], [a, b]);
        },
    );
}

#[test]
fn a_reader_finds_old_values_while_the_index_grows() {
    model(
        fill_the_first_index,
        |session| session.intern("new"),
        |session| {
            assert_eq!(session.resolve(session.get("5").unwrap()), "5");
            session.get("new").inspect(|&symbol| assert_eq!(session.resolve(symbol), "new"))
        },
        |_, written, read| assert!(read.is_none_or(|read| read == written)),
    );
}

#[test]
fn a_reader_sees_whole_values_while_columns_grow() {
    const FAR: &str = "long enough not to be copied";
    model(
        |session| _ = session.intern("old"),
        |session| [session.intern_static(FAR), session.intern("new")],
        |session| Vec::from_iter(session.table::<str>().iter().map(|(_, text)| text.to_owned())),
        |_, _, read| assert_eq!(read, ["old", FAR, "new"][..read.len().max(1)]),
    );
}

#[test]
fn a_value_that_is_counted_can_be_found() {
    model(
        |session| _ = session.intern_value(0u8),
        |session| session.intern_value(1u8),
        |session| (session.table::<u8>().symbol_at(1), session.table::<u8>().get(&1)),
        |_, written, (counted, found)| assert!(counted.is_none() || found == Some(written)),
    );
}

#[test]
fn a_value_that_is_found_is_counted() {
    model(
        |session| _ = session.intern("a"),
        |session| ["b", "c"].map(|text| session.intern(text)),
        |session| (session.get("b"), session.table::<str>().symbol_at(1)),
        |_, _, (found, counted)| assert!(found.is_none() || counted == found),
    );
}

#[test]
fn a_race_on_the_first_use_of_a_table_gives_one_table() {
    let intern = |session: &SyncSession| session.intern_value(String::from("x"));
    model(
        |_| {},
        intern,
        intern,
        |session, a, b| {
            assert_eq!((a, session.resolve(a).as_str()), (b, "x"));
            assert_eq!(session.stats().tables.len(), 2);
        },
    );
}

#[test]
fn first_uses_of_two_tables_keep_both() {
    model(
        |_| {},
        |session| session.intern_value(1u8),
        |session| session.intern_value(2u16),
        |session, a, b| assert_eq!((*session.resolve(a), *session.resolve(b)), (1, 2)),
    );
}

#[test]
fn a_race_on_one_slice_gives_one_symbol() {
    let intern = |session: &SyncSession| session.intern_bytes(b"ab");
    model(
        |session| _ = session.intern_bytes(b""),
        intern,
        intern,
        |session, a, b| {
            assert_eq!((a, session.resolve(a), session.table::<[u8]>().len()), (b, &b"ab"[..], 2));
        },
    );
}

#[test]
fn a_race_on_different_slices_keeps_both() {
    model(
        |session| _ = session.intern_bytes(b""),
        |session| session.intern_bytes(b"a"),
        |session| session.intern_bytes(b"b"),
        |session, a, b| assert_eq!([session.resolve(a), session.resolve(b)], [b"a", b"b"]),
    );
}

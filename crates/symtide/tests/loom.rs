//! Models of the shared session's insert and publish code. Under loom, columns start at one item
//! and an index at one bucket of seven, so a few values make them grow.
//!
//! ```sh
//! RUSTFLAGS="--cfg loom" cargo test -p symtide --release --test loom
//! ```

#![cfg(loom)]

use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use loom::thread::JoinHandle;
use symtide::SyncSession;

/// Loom replays executions, so the hasher must not be seeded.
fn builder() -> symtide::Builder {
    symtide::Builder::new().hasher(BuildHasherDefault::<DefaultHasher>::new())
}

/// Runs `a` beside `b` in every order, on a session that `prepare` has filled.
fn model<A: Send + 'static, B: Send + 'static>(
    prepare: fn(&SyncSession),
    a: fn(&SyncSession) -> A,
    b: fn(&SyncSession) -> B,
    check: fn(&SyncSession, A, B),
) {
    model_on(3, move || filled(prepare), a, b, check);
}

fn filled(prepare: fn(&SyncSession)) -> SyncSession {
    let session = builder().build_sync();
    prepare(&session);
    session
}

/// As [`model`], on the session that `make` returns. Three preemptions take minutes where both
/// sides are long.
fn model_on<A: Send + 'static, B: Send + 'static>(
    preemptions: usize,
    make: impl Fn() -> SyncSession + Copy + Send + Sync + 'static,
    a: fn(&SyncSession) -> A,
    b: fn(&SyncSession) -> B,
    check: fn(&SyncSession, A, B),
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 20_000;
    // Loom can miss a reader's race with a later writer, so each side gets to go first.
    for is_a_first in [false, true] {
        let run = move || {
            let session = Arc::new(make());
            if is_a_first {
                let (a, b) = race(&session, a, b);
                check(&session, a, b);
            } else {
                let (b, a) = race(&session, b, a);
                check(&session, a, b);
            }
        };
        // The stack of loom's first thread is small, and its size cannot be set.
        builder.check(move || spawn(run).join().unwrap());
    }
}

fn spawn<R: Send + 'static>(run: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    loom::thread::Builder::new().stack_size(1 << 16).spawn(run).unwrap()
}

fn race<A, B: Send + 'static>(
    session: &Arc<SyncSession>,
    here: fn(&SyncSession) -> A,
    there: fn(&SyncSession) -> B,
) -> (A, B) {
    let shared = Arc::clone(session);
    let thread = spawn(move || there(&shared));
    (here(session), thread.join().unwrap())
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
fn a_reservation_may_be_overtaken_by_new_values() {
    model_on(
        1,
        || filled(|_| {}),
        |session| session.table::<u8>().try_reserve(1),
        |session| [0u8, 1].map(|n| session.intern_value(n)),
        |session, reserved, [_, last]| assert_eq!((reserved, session.resolve(last)), (Ok(()), &1)),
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

/// A session in which so many slots of anchor 5 are taken, or which has no page for it if none are.
/// Only the default hasher gives anchors. Under loom it is not seeded, and they start at 2.
fn with_near_slots<const TAKEN: u8>() -> SyncSession {
    let session = SyncSession::new();
    session.intern_value((0u8, 0u32));
    (0..TAKEN).for_each(|n| _ = session.intern_value((n, 5u32)));
    session
}

fn intern_node(session: &SyncSession, n: u8) -> usize {
    let symbol = session.intern_value((n, 5u32));
    assert_eq!(*session.resolve(symbol), (n, 5));
    symbol.index()
}

#[test]
fn a_race_on_one_node_gives_one_symbol_wherever_it_goes() {
    let intern = |session: &SyncSession| intern_node(session, 3);
    let check = |session: &SyncSession, a: usize, b: usize| {
        assert_eq!((b, session.table::<(u8, u32)>().len()), (a, a + 1));
    };
    // For a new page, for the second slot, and for the index.
    model_on(2, with_near_slots::<0>, intern, intern, check);
    model_on(2, with_near_slots::<1>, intern, intern, check);
    model_on(2, with_near_slots::<2>, intern, intern, check);
}

#[test]
fn the_loser_of_a_race_for_the_last_near_slot_goes_to_the_index() {
    model_on(
        2,
        with_near_slots::<1>,
        |session| intern_node(session, 3),
        |session| intern_node(session, 4),
        |session, a, b| {
            assert_eq!((a + b, intern_node(session, 3), intern_node(session, 4)), (5, a, b));
        },
    );
}

#[test]
fn a_node_that_is_found_in_a_new_page_is_whole_and_counted() {
    model_on(
        3,
        with_near_slots::<0>,
        |session| session.intern_value((3u8, 5u32)),
        |session| {
            let nodes = session.table::<(u8, u32)>();
            (nodes.get(&(3, 5)).map(|it| (it, *nodes.resolve(it))), nodes.len())
        },
        |_, written, (found, len)| {
            assert!(found.is_none() || (found, len) == (Some((written, (3, 5))), 2));
        },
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

#[test]
fn a_reader_finds_an_old_type_while_the_map_of_types_grows() {
    model(
        |session| _ = session.intern_value(1u8),
        |session| (session.intern_value(2u16), session.intern_value(3u32)),
        |session| {
            assert_eq!(session.resolve(session.table::<u8>().get(&1).unwrap()), &1);
            session.table::<u32>().get(&3).inspect(|&it| assert_eq!(session.resolve(it), &3))
        },
        |_, (_, written), read| assert!(read.is_none_or(|read| read == written)),
    );
}

#[test]
fn types_first_used_in_opposite_orders_get_one_table_each() {
    model_on(
        2,
        || filled(|session| _ = session.intern_value(1u8)),
        |session| (session.intern_value(2u16), session.intern_value(3u32)),
        |session| (session.intern_value(3u32), session.intern_value(2u16)),
        |session, a, b| assert_eq!((a, session.stats().tables.len()), ((b.1, b.0), 4)),
    );
}

/// A fork of seven levels, which is enough for some to be merged. Level `n` has the text of `n`.
fn fork_of_a_chain() -> SyncSession {
    let mut session = builder().keywords(&["0"]).build();
    for level in 1..7 {
        session.intern(&level.to_string());
        session = session.freeze().fork();
    }
    session.into()
}

#[test]
fn a_race_on_a_chain_continues_its_indexes() {
    let intern = |session: &SyncSession| ["3", "x"].map(|text| intern_and_read(session, text));
    model_on(2, fork_of_a_chain, intern, intern, |_, a, b| assert_eq!([a, b], [[3, 7]; 2]));
}

#[test]
fn the_loser_of_a_race_on_a_large_slice_frees_its_chunk() {
    const LARGE: &[u8] = &[7; 100_000];
    let intern = |session: &SyncSession| session.intern_bytes(LARGE);
    model(
        |session| _ = session.intern_bytes(b""),
        intern,
        intern,
        |session, a, b| {
            assert!(a == b && session.resolve(a) == LARGE);
            assert!(session.stats().bytes_reserved < LARGE.len() * 3 / 2);
        },
    );
}

/// The top layer takes the view of the keywords, which must then be found by index.
#[test]
fn text_of_every_layer_resolves_while_the_top_one_grows() {
    let make = || {
        let session = builder().keywords(&["keyword"]).build();
        session.intern("base");
        let session = SyncSession::from(session.freeze().fork());
        session.intern("own");
        session
    };
    model_on(
        2,
        make,
        |session| session.intern("new"),
        |session| {
            let find =
                |text| session.get(text).inspect(|&it| assert_eq!(session.resolve(it), text));
            ["keyword", "base", "own", "new"].map(find)
        },
        |_, written, [old @ .., new]| {
            assert_eq!(old.map(|symbol| symbol.unwrap().index()), [0, 1, 2]);
            assert!(new.is_none_or(|new| new == written));
        },
    );
}

/// Under loom a cache has eight lines, after four known names and an insert. They are still unused,
/// but for that of the name that was added.
fn warm_the_cache(session: &SyncSession) {
    ["a", "a", "a", "a", "a", "first"].iter().for_each(|text| _ = session.intern(text));
}

/// Loom fails a model in which a key is read without its write having happened before.
#[test]
fn a_half_written_line_of_the_shared_cache_is_never_a_hit() {
    let twice = |session: &SyncSession| [(); 2].map(|()| session.intern("a").index());
    model_on(2, || filled(warm_the_cache), twice, twice, |_, a, b| assert_eq!([a, b], [[0; 2]; 2]));
}

#[test]
fn two_names_that_race_for_a_line_keep_their_own_symbols() {
    let make = || {
        filled(|session| {
            session.intern_static("a");
            ["b", "c"].iter().for_each(|text| _ = session.intern_static(text));
            warm_the_cache(session);
        })
    };
    model_on(
        2,
        make,
        |session| ["a", "b", "c"].map(|text| session.intern(text).index()),
        |session| ["c", "b", "a"].map(|text| session.worker().intern(text).index()),
        |_, a, b| assert_eq!((a, b), ([0, 1, 2], [2, 1, 0])),
    );
}

#[test]
fn a_batch_reads_the_shared_cache_while_a_line_is_written() {
    const SOURCE: &str = "a                               ";
    let batch = |session: &SyncSession| {
        let mut symbols = Vec::new();
        session.intern_ranges(SOURCE, std::iter::repeat_n(0..1, 192), &mut symbols);
        symbols.iter().all(|symbol| symbol.index() == 0)
    };
    let single = |session: &SyncSession| session.intern_range(SOURCE, 0..1).index();
    model_on(1, || filled(warm_the_cache), batch, single, |_, a, b| assert!(a && b == 0));
}

#[test]
fn a_reader_finds_names_while_the_shared_cache_grows() {
    model_on(
        2,
        || filled(warm_the_cache),
        |session| session.intern("third").index(),
        |session| ["first", "a"].map(|text| session.intern(text).index()),
        |_, added, known| assert_eq!((added, known), (2, [1, 0])),
    );
}

//! How memory is taken and given back, in the steps between empty and full.

use std::hash::{BuildHasherDefault, DefaultHasher};

use symtide::{Resolver, Session};

use crate::allocator::Meter;
use crate::kinds::{KINDS, Kind, name};

fn reserved(session: &impl Resolver) -> usize {
    session.stats().bytes_reserved
}

#[test]
fn thirty_times_the_values_take_few_more_allocations() {
    let calls = |count: usize| {
        let (meter, session) = (Meter::start(), Session::new());
        for n in 0..count {
            session.intern_bytes(session.resolve(session.intern(name(&mut [0; 7], n))).as_bytes());
            session.intern_value(n);
            session.intern_value((n, None::<Box<u8>>));
        }
        meter.read().calls
    };
    let (few, many) = (calls(300), calls(9000));
    assert!(many < 3 * few && many < 130, "{few}, then {many}");
}

#[test]
fn large_values_between_small_ones_waste_little() {
    let (session, mut large) = (Session::new(), "x".repeat(40_000));
    for n in 0..40 {
        large.replace_range(..7, name(&mut [0; 7], n));
        for text in [&large[..7], &large[..40_000 - 500 * n]] {
            session.intern(text);
            session.intern_bytes(text.as_bytes());
        }
    }
    for table in session.stats().tables {
        assert!(table.bytes_reserved < table.bytes_used / 10 * 11, "{table:?}");
    }
}

#[test]
fn the_first_value_of_a_table_takes_a_small_block() {
    let session = Session::new();
    session.intern_value([0u8; 200]);
    assert!(reserved(&session) < 8 << 10, "{:?}", session.stats());
}

#[test]
fn capacity_makes_room_for_all_that_it_was_told() {
    let custom = Session::builder().hasher(BuildHasherDefault::<DefaultHasher>::new());
    for builder in [Session::builder(), custom] {
        let session = builder.capacity(5000, 7 * 5000).build();
        let meter = Meter::start();
        (0..5000).for_each(|n| _ = session.intern(name(&mut [0; 7], n)));
        assert_eq!(meter.read().calls, 0);
        assert!(reserved(&session) < 30 * 5000);
    }
}

#[test]
fn shrinking_leaves_no_more_than_a_new_session_needs() {
    for &kind in KINDS {
        let (mut session, new) = (Session::new(), Session::new());
        kind.fill(&session, 1500);
        session.reset();
        [&session, &new].into_iter().for_each(|session| kind.fill(session, 10));
        session.shrink_to_fit();
        assert!(reserved(&session) <= reserved(&new), "{kind:?}: {:?}", session.stats());
        kind.fill(&session, 20);
    }
}

#[test]
fn a_session_that_was_shrunk_grows_as_it_did_before() {
    for &kind in KINDS {
        let mut session = Session::new();
        let sizes = [(); 4].map(|()| {
            kind.fill(&session, 1500);
            let size = reserved(&session);
            session.reset();
            kind.fill(&session, 1);
            session.shrink_to_fit();
            size
        });
        assert_eq!(sizes[1], sizes[3], "{kind:?}");
    }
}

#[test]
fn freezing_shrinks() {
    let session = Session::builder().capacity(10_000, 0).build();
    Kind::Text.fill(&session, 10);
    assert!(reserved(&session) > 80_000);
    assert!(reserved(&session.freeze()) < 5000);
}

#[test]
fn most_of_a_limit_goes_to_values() {
    for limit in [8000, 20_000, 100_000] {
        let (session, mut text) = (Session::builder().memory_limit(limit).build(), "x".repeat(100));
        let fits = |n: &usize| {
            text.replace_range(..7, name(&mut [0; 7], *n));
            session.try_intern(&text).is_ok()
        };
        let used = 100 * (0..).take_while(fits).count();
        assert!(used > limit / 2, "{used} bytes of {limit}");
    }
}

#[cfg(feature = "std")]
#[test]
fn a_shared_session_keeps_outgrown_buffers_until_it_is_alone() {
    use symtide::SyncSession;

    for free in [SyncSession::reset, SyncSession::shrink_to_fit] {
        let (mut shared, plain) = (SyncSession::new(), Session::new());
        for n in 0..4000 {
            shared.intern(plain.resolve(plain.intern(name(&mut [0; 7], n))));
        }
        // Readers may still be in the four outgrown columns of spans, and the two indexes.
        assert!(reserved(&shared) >= reserved(&plain) + 15_360 + 10_240);
        free(&mut shared);
        assert!(reserved(&shared) <= reserved(&plain));
    }
}

#[test]
fn after_a_reset_a_large_value_finds_the_spare_chunk_that_fits() {
    let (mut session, large) = (Session::new(), [7; 50_000]);
    session.intern_bytes(b"small");
    session.intern_bytes(&large);
    session.reset();
    let meter = Meter::start();
    assert!(session.resolve(session.intern_bytes(&large)) == large);
    assert_eq!(meter.read().calls, 0);
}

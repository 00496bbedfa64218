//! Room that a table makes in advance.

use symtide::{Error, Internable, Interner, Session};

use crate::allocator::Meter;

/// After `before` values and a reservation, `count` more allocate nothing.
fn assert_has_room<T: Internable>(session: &impl Interner, value: fn(u32) -> T) {
    let (table, mut next) = (session.table::<T>(), 0..);
    for (before, count) in [(0, 1), (0, 700), (5, 3), (33, 25_000)] {
        next.by_ref().take(before).for_each(|n| _ = table.intern(value(n)));
        table.reserve(count);
        let meter = Meter::start();
        next.by_ref().take(count).for_each(|n| _ = table.intern(value(n)));
        assert_eq!(meter.read().calls, 0, "{count} of {}", std::any::type_name::<T>());
    }
    assert!((0..next.start).all(|n| table.value_at(n as usize) == Some(&value(n))));
    assert!((0..next.start).all(|n| table.get(&value(n)).unwrap().index() == n as usize));
}

fn for_all_kinds(session: &impl Interner) {
    assert_has_room(session, |n| (n, n, n));
    assert_has_room(session, |n| n.wrapping_mul(0x9e37_79b9));
    assert_has_room(session, |n| (n, None::<Box<u8>>));
    assert_has_room(session, |n| [n; 150]);
}

#[test]
fn sized_values_that_were_announced_allocate_nothing() {
    for_all_kinds(&Session::new());
    #[cfg(feature = "std")]
    for_all_kinds(&symtide::SyncSession::new());
}

#[test]
fn text_and_slices_allocate_only_for_their_content() {
    let calls = |is_reserved: bool| {
        let (session, names) = (Session::new(), Vec::from_iter((0..5000).map(|n| n.to_string())));
        if is_reserved {
            session.table::<str>().reserve(5000);
            session.table::<[u8]>().reserve(5000);
        }
        let meter = Meter::start();
        names.iter().for_each(|it| _ = (session.intern(it), session.intern_bytes(it.as_bytes())));
        meter.read().calls
    };
    assert!(calls(true) + 20 < calls(false), "{} against {}", calls(true), calls(false));
}

#[test]
fn a_fork_makes_room_for_its_own_values_alone() {
    let base = Session::new();
    (0..20_000u64).for_each(|n| _ = base.intern_value(n));
    let fork = base.freeze().fork();
    fork.table::<u64>().reserve(100);
    assert!(fork.stats().bytes_charged < 10_000, "{:?}", fork.stats());
}

#[test]
fn many_small_reservations_take_few_allocations() {
    let (meter, session) = (Meter::start(), Session::new());
    for n in 0..30_000u32 {
        session.table::<u32>().reserve(1);
        session.intern_value(n);
    }
    assert!(meter.read().calls < 400, "{:?}", meter.read());
}

#[test]
fn under_a_limit_no_room_is_made() {
    let session = Session::builder().memory_limit(1 << 20).build();
    for count in [1 << 24, 1 << 28] {
        assert_eq!(session.table::<u32>().try_reserve(count), Ok(()));
    }
    assert_eq!(session.stats().bytes_charged, 0);
}

#[test]
fn a_size_that_cannot_be_had_is_an_error_and_changes_nothing() {
    type Owned = (u32, Option<Box<u8>>);
    for count in [0, 100] {
        let session = Session::new();
        (0..count).for_each(|n| _ = session.intern_value::<Owned>((n, None)));
        let (table, before) = (session.table::<Owned>(), session.stats());
        for too_many in [usize::MAX, (1 << 28) + 1 - count as usize] {
            assert!(matches!(table.try_reserve(too_many), Err(Error::TableFull { .. })));
        }
        let meter = Meter::refusing(0..usize::MAX);
        let refused = table.try_reserve(1 << 20);
        drop(meter);
        assert!(matches!(refused, Err(Error::OutOfMemory { .. })));
        assert_eq!(session.stats(), before);
    }
}

//! The allocator refuses each call in turn.

use std::hash::{BuildHasherDefault, DefaultHasher};

use symtide::{Error, Interner, Session, Set};

use crate::allocator::Meter;
use crate::kinds::{KINDS, Kind};

const COUNT: u16 = 500;

/// Runs `attempt` on the numbers up to `COUNT`, with one call refused or with all from it on,
/// for each call that it makes. `attempt` gives the index of a value, and those must stay dense.
fn refuse_in_turn<S: Interner>(
    new: impl Fn() -> S,
    attempt: impl Fn(&S, u16) -> Result<usize, Error>,
) {
    let mut errors = 0;
    for (call, is_lasting) in (0..).flat_map(|call| [(call, false), (call, true)]) {
        let session = new();
        let mut results = Vec::with_capacity(COUNT.into());
        let before = session.stats().bytes_charged as isize;

        let meter = Meter::refusing(call..if is_lasting { usize::MAX } else { call + 1 });
        // The second attempt is a hit, which may grow the cache.
        results.extend((0..COUNT).map(|n| attempt(&session, n).and_then(|_| attempt(&session, n))));
        let usage = meter.read();
        drop(meter);

        assert_eq!(session.stats().bytes_charged as isize, before + usage.live);
        let mut indexes = Vec::new();
        for (n, result) in (0..COUNT).zip(results) {
            let index = attempt(&session, n).unwrap();
            assert!(result == Ok(index) || matches!(result, Err(Error::OutOfMemory { .. })));
            errors += usize::from(result.is_err());
            indexes.push(index);
        }
        indexes.sort_unstable();
        assert!(indexes.into_iter().eq(0..COUNT.into()));
        if usage.calls <= call {
            break;
        }
    }
    assert!(errors > 0);
}

/// A chunk for values with destructors cannot be refused, so those kinds start with one.
fn prepared(kind: Kind) -> Session {
    let session = Session::new();
    if matches!(kind, Kind::OwnedValue | Kind::OwnedSlice | Kind::OwnedSet) {
        kind.fill(&session, if kind == Kind::OwnedValue { 1 } else { COUNT * 3 / 5 });
    }
    session
}

#[test]
fn every_kind_gives_an_error_and_the_session_still_works() {
    for &kind in KINDS {
        refuse_in_turn(|| prepared(kind), |session, n| kind.intern(session, n));
    }
}

#[cfg(feature = "std")]
#[test]
fn so_does_a_shared_session() {
    for &kind in KINDS {
        let new = || symtide::SyncSession::from(prepared(kind));
        refuse_in_turn(new, |session, n| kind.intern(&session.worker(), n));
    }
}

#[test]
fn so_do_a_fork_and_a_custom_hasher() {
    let base = Session::builder().hasher(BuildHasherDefault::<DefaultHasher>::new()).build();
    Kind::Text.fill(&base, 10);
    let base = base.freeze();
    refuse_in_turn(|| base.fork(), |fork, n| Kind::Text.intern(fork, n));
}

#[test]
fn so_do_batches() {
    let source = String::from_iter((0..COUNT).map(|n| format!("{n:03}")));
    let out = std::cell::RefCell::new(Vec::with_capacity(2));
    refuse_in_turn(Session::new, |session, n| {
        let (out, at) = (&mut *out.borrow_mut(), usize::from(n) * 3);
        out.clear();
        session.try_intern_ranges(&source, [at..at + 3, at..at + 3], out).map(|()| out[1].index())
    });
}

#[test]
fn so_do_set_steps() {
    let new = || {
        let session = Session::new();
        session.intern_set(0..40u16);
        session
    };
    refuse_in_turn(new, |session, n| {
        let sets = session.table::<Set<u16>>();
        let first = sets.symbol_at(0).unwrap();
        sets.try_union(first, sets.try_with(first, 39 + n)?).map(|set| set.index())
    });
}

#[test]
fn a_refused_capacity_is_dropped() {
    drop(Session::new());
    for call in 0..8 {
        let meter = Meter::refusing(call..usize::MAX);
        let session = Session::builder().capacity(1000, 10_000).try_build();
        drop(meter);
        Kind::Text.fill(&session.unwrap(), 1500);
    }
}

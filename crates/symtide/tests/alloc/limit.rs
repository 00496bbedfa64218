//! The limit and the statistics, against what the allocator really gave.

use symtide::{Error, Interner, Resolver, Session};

use crate::allocator::Meter;
use crate::kinds::{KINDS, Kind};

symtide::keywords! { mod kw { FN = "fn", LET = "let" } }

/// Each limit is a fifth above the last, so that every kind of allocation gets to be refused.
fn limits() -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), |limit| Some(limit + limit / 5 + 50))
        .take_while(|&n| n < 150_000)
}

/// Interns until the limit has refused many values.
fn overfill(session: &impl Interner, kinds: &[Kind]) {
    let attempts = (0..10_000).flat_map(|n| kinds.iter().map(move |kind| (kind, n)));
    let errors =
        attempts.filter_map(|(kind, n)| kind.intern(session, n).and(kind.intern(session, n)).err());
    errors.take(60).for_each(|error| assert!(matches!(error, Error::MemoryLimit { .. })));
}

/// Runs `work`, and compares the allocator's figures with the limit and the session's own.
#[track_caller]
fn keeps_to<S: Resolver>(limit: usize, label: impl std::fmt::Debug, work: impl FnOnce() -> S) {
    drop(Session::new());
    let meter = Meter::start();
    let session = work();
    let usage = meter.read();
    assert!(usage.peak <= limit as isize, "{label:?}: {usage:?} under a limit of {limit}");
    assert_eq!(usage.live, session.stats().bytes_charged as isize, "{label:?}, {limit}");
    drop(session);
    assert_eq!(meter.read().live, 0);
}

#[test]
fn real_memory_keeps_to_the_limit_and_agrees_with_the_statistics() {
    for kinds in KINDS.chunks(1).chain([KINDS]) {
        for limit in limits() {
            keeps_to(limit, kinds, || {
                let mut session = Session::builder().memory_limit(limit).build();
                overfill(&session, kinds);
                session.reset();
                overfill(&session, &kinds[kinds.len() / 2..]);
                session
            });
        }
    }
}

#[test]
fn the_limit_covers_keywords_capacity_and_shrinking() {
    for limit in limits().map(|limit| limit + 10_000) {
        keeps_to(limit, "keywords", || {
            let builder = Session::builder().keywords(kw::ALL).capacity(limit, limit);
            let mut session = builder.memory_limit(limit).build();
            overfill(&session, KINDS);
            session.reset();
            KINDS.iter().for_each(|kind| _ = kind.intern(&session, 0));
            session.shrink_to_fit();
            session
        });
    }
}

#[test]
fn the_limit_of_a_fork_covers_what_it_adds() {
    let base = Session::new();
    Kind::Text.fill(&base, 500);
    let base = base.freeze();
    for limit in limits() {
        keeps_to(limit, "fork", || {
            let fork = base.fork_with_limit(limit);
            overfill(&fork, &[Kind::Text, Kind::Value]);
            fork
        });
    }
}

#[cfg(feature = "std")]
#[test]
fn the_limit_covers_workers_and_outgrown_indexes() {
    for limit in limits().chain([1 << 20]) {
        keeps_to(limit, "shared", || {
            let session = Session::builder().memory_limit(limit).build_sync();
            overfill(&session.worker(), KINDS);
            session
        });
    }
}

#[test]
fn shrinking_after_a_reset_gives_everything_back() {
    for builder in [Session::builder(), Session::builder().keywords(kw::ALL)] {
        let mut session = builder.build();
        let meter = Meter::start();
        for kind in KINDS {
            (0..2000).chain(0..2000).for_each(|n| _ = kind.intern(&session, n).unwrap());
        }
        session.reset();
        assert!(meter.read().live > 100_000);
        session.shrink_to_fit();
        assert_eq!(meter.read().live, 0);
    }
}

#[test]
fn a_frozen_session_is_not_charged_for_its_map_of_types() {
    let session = Session::new();
    KINDS.iter().for_each(|kind| _ = kind.intern(&session, 3).unwrap());
    let stats = session.freeze().stats();
    assert_eq!(stats.bytes_charged, stats.bytes_reserved);
}

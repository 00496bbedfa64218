//! The memory of a shared session's own cache.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use symtide::{Builder, Interner, Resolver, SyncSession};

use crate::allocator::Meter;
use crate::kinds::name;

/// So many names, each followed by repeats of those that came so far before it.
fn stream(session: &impl Interner, names: usize, distances: &[usize]) -> usize {
    let fits = |n: &usize| {
        let all = [0].iter().chain(distances).map(|back| n.saturating_sub(*back));
        all.map(|n| session.try_intern(name(&mut [0; 7], n))).all(|result| result.is_ok())
    };
    (0..names).take_while(fits).count()
}

fn cache_size(session: &impl Resolver) -> usize {
    let stats = session.stats();
    stats.bytes_charged - stats.tables[0].bytes_reserved
}

#[test]
fn it_comes_with_an_insert_once_names_have_recurred() {
    let session = SyncSession::new();
    stream(&session, 2000, &[]);
    let meter = Meter::start();
    stream(&session, 2000, &[1, 2]);
    assert_eq!((meter.read().calls, cache_size(&session)), (0, 0));
    session.intern("new");
    assert!(cache_size(&session) >= 2000 * 32);
    assert_eq!(usize::try_from(meter.read().live), Ok(cache_size(&session)));
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn its_size_does_not_depend_on_the_threads_or_on_short_lived_workers() {
    let size = |threads: usize| {
        let session = SyncSession::new();
        let file = |first: usize| {
            let worker = session.worker();
            (0..300).for_each(|n| _ = worker.intern(name(&mut [0; 7], first + n % 100)));
        };
        let work = || (0..1500).step_by(100).for_each(file);
        std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
        cache_size(&session)
    };
    assert!(size(1) > 0 && size(8) <= (512 + 2048 + 8192) * 32 + 200);
}

#[test]
fn a_worker_for_a_small_file_allocates_nothing_in_a_warm_session() {
    let session = SyncSession::new();
    stream(&session, 3000, &[1, 5]);
    let meter = Meter::start();
    (0..50).for_each(|_| _ = stream(&session.worker(), 100, &[1]));
    (0..50).for_each(|_| _ = session.enter(|| symtide::Entered::with(|it| stream(it, 100, &[1]))));
    assert_eq!(meter.read().calls, 0);
}

#[test]
fn it_counts_against_a_limit_and_leaves_most_of_it_to_values() {
    for limit in [100_000, 1 << 20, 5 << 20] {
        let new = || Builder::new().memory_limit(limit).build_sync();
        let without = stream(&new(), usize::MAX, &[]);
        let (meter, session) = (Meter::start(), new());
        let with = stream(&session, usize::MAX, &[1, 3]);
        assert!(usize::try_from(meter.read().peak).unwrap() <= limit);
        assert_eq!(cache_size(&session) > 0, limit > 4 << 20);
        assert!(
            cache_size(&session) <= limit / 128 && with >= without * 97 / 100,
            "{with} of {without}"
        );
    }
}

#[test]
fn the_caches_of_all_workers_together_leave_most_of_a_limit_to_values() {
    const LIMIT: usize = 16 << 20;
    let session = Builder::new().memory_limit(LIMIT).build_sync();
    stream(&session, 20_000, &[1]);
    let shared = cache_size(&session);
    // The second crew gets the share that the first gave back.
    for _ in 0..2 {
        let workers = Vec::from_iter((0..16).map(|_| session.worker()));
        workers.iter().for_each(|worker| assert_eq!(stream(worker, 20_000, &[]), 20_000));
        let private = cache_size(&session) - shared;
        assert!((LIMIT / 32..=LIMIT / 16).contains(&private), "{private}");
    }
}

#[test]
fn reset_and_compact_empty_it() {
    let forget: [fn(&mut SyncSession); 2] =
        [SyncSession::reset, |it| it.compact(&mut Vec::<symtide::Symbol>::new())];
    for forget in forget {
        let mut session = SyncSession::new();
        for first in ["one", "two"] {
            session.intern(first);
            stream(&session, 1000, &[1, 2]);
            assert!(cache_size(&session) > 0);
            for n in 0..1000 {
                let (buffer, symbols) = (&mut [0; 7], session.table::<str>());
                assert_eq!(Some(session.intern(name(buffer, n))), symbols.symbol_at(n + 1));
            }
            forget(&mut session);
        }
    }
}

#[test]
fn it_goes_with_a_shrink_a_freeze_or_the_session() {
    drop(SyncSession::new());
    let (meter, mut session) = (Meter::start(), SyncSession::new());
    stream(&session, 2000, &[1]);
    session.shrink_to_fit();
    assert_eq!(cache_size(&session), 0);
    stream(&session, 3000, &[1]);
    assert!(cache_size(&session) > 0);
    let frozen = session.freeze();
    assert_eq!(frozen.stats().bytes_charged, frozen.stats().tables[0].bytes_reserved);
    drop(frozen);
    assert_eq!(meter.read().live, 0);
}

proptest! {
    #![proptest_config(Config {
        cases: 40,
        rng_seed: RngSeed::Fixed(24),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_reset_keeps_no_more_than_a_plain_session_does_and_the_next_round_allocates_nothing(
        has_keywords: bool,
        names in 1..6000usize,
        distances in prop::collection::vec(prop_oneof![0..4usize, 0..3000usize], 0..3),
    ) {
        let builder = Builder::new().keywords(if has_keywords { &["0000001", "fn"] } else { &[] });
        let (mut plain, mut shared) = (builder.clone().build(), builder.build_sync());
        stream(&plain, names, &distances);
        stream(&shared, names, &distances);
        plain.reset();
        shared.reset();
        prop_assert!(shared.stats().bytes_charged <= plain.stats().bytes_charged);

        let meter = Meter::start();
        stream(&shared, names, &distances);
        shared.reset();
        prop_assert_eq!(meter.read().calls, 0);
    }
}

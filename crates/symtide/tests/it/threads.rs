//! A shared session under far more threads than cores.

#![cfg(feature = "std")]

use std::sync::{Arc, Barrier};
use std::thread;

use symtide::{Error, Interner, Session, SyncSession};

use crate::probe::{Call, Counted, hooked, live, panics, probe};
use crate::support::address;

const THREADS: usize = 32;

/// The result of each thread, all started together.
fn race<R: Send>(work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = Barrier::new(THREADS);
    let run = |thread| {
        start.wait();
        work(thread)
    };
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..THREADS).map(|thread| scope.spawn(move || run(thread))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn intern_all_kinds(session: &impl Interner, n: usize) -> [(usize, (usize, usize)); 4] {
    let name = n.to_string();
    let (text, value) = (session.intern(&name), session.intern_value(name.clone()));
    let (slice, set) = (session.intern_slice(&[text, text]), session.intern_set([n + 1, n]));
    assert_eq!((session.resolve(text), session.resolve(value)), (name.as_str(), &name));
    assert_eq!(session.resolve(slice), [text, text]);
    assert_eq!(session.resolve(set).as_slice(), [n, n + 1]);
    [
        (text.index(), address(session.resolve(text))),
        (value.index(), address(session.resolve(value))),
        (slice.index(), address(session.resolve(slice))),
        (set.index(), address(session.resolve(set))),
    ]
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn threads_that_meet_on_a_new_value_get_one_symbol() {
    const VALUES: usize = 2000;
    let session = SyncSession::new();
    let seen = race(|thread| {
        let worker = session.worker();
        let mut seen = Vec::from_iter((0..VALUES).map(|step| {
            let n = (step + thread % 4 * 500) % VALUES;
            match thread % 3 {
                0 => (n, intern_all_kinds(&session, n)),
                _ => (n, intern_all_kinds(&worker, n)),
            }
        }));
        seen.sort_unstable();
        seen
    });
    assert!(seen.iter().all(|other| *other == seen[0]));
    assert_eq!(Vec::from_iter(session.stats().tables.iter().map(|table| table.count)), [VALUES; 4]);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn readers_see_whole_values_and_dense_indexes_during_growth() {
    let session = SyncSession::new();
    race(|thread| {
        let (worker, names) = (session.worker(), session.table::<str>());
        let source = String::from_iter((0..2000).map(|n| format!("{thread:02}{n:04}")));
        let mut out = Vec::new();
        for batch in (0..2000).step_by(20) {
            worker.intern_ranges(&source, (batch..batch + 20).map(|n| n * 6..n * 6 + 6), &mut out);
            for (symbol, text) in names.iter().rev().take(8) {
                assert_eq!((text.len(), names.get(text)), (6, Some(symbol)));
            }
        }
        assert_eq!(String::from_iter(out.iter().map(|&symbol| names.resolve(symbol))), source);
    });
    assert_eq!(session.freeze().table::<str>().len(), THREADS * 2000);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn racing_threads_keep_to_the_limit() {
    let session = symtide::Builder::new().memory_limit(100_000).build_sync();
    let fitted = race(|thread| {
        let worker = session.worker();
        let fits = |name: &String| match worker.try_intern(name) {
            Ok(symbol) => worker.intern(name) == symbol,
            Err(error) => {
                assert!(matches!(error, Error::MemoryLimit { limit: 100_000, .. }));
                false
            }
        };
        (0..1000).map(|n| format!("{thread}.{n}")).filter(fits).count()
    });
    assert_eq!(session.table::<str>().len(), fitted.iter().sum::<usize>());
    assert!((1000..THREADS * 1000).contains(&session.table::<str>().len()));
    assert!(session.stats().bytes_charged <= 100_000);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_panic_in_one_thread_stops_no_other_and_losers_of_a_race_are_dropped() {
    let session = SyncSession::new();
    let outcomes = race(|thread| {
        let call = [Call::Hash, Call::Eq, Call::Clone, Call::Next][thread % 4];
        let intern = |n| {
            session.intern_value(probe::<Counted>(n));
            session.intern_slice(&[probe::<Counted>(n)]);
        };
        ((0..600).filter(|&n| panics(call, n as usize % 3, || intern(n))).count(), live())
    });
    assert!(outcomes[0].0 > 0 && outcomes[1].0 > 0);
    assert_eq!(outcomes.iter().map(|&(_, live)| live).sum::<isize>(), 1200);
    drop(session);
    assert_eq!(live(), -1200);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_thread_that_waits_in_its_own_code_holds_up_no_other() {
    for call in [Call::Hash, Call::Eq, Call::Clone] {
        let session = Arc::new(SyncSession::new());
        let intern = |session: &SyncSession, n| session.intern_slice(&[probe::<()>(n)]).index();
        intern(&session, 0);
        let other = Arc::clone(&session);
        let fill = move || (1..600).for_each(|n| _ = intern(&other, n));
        let wait = move || thread::spawn(fill).join().unwrap();
        assert!(hooked(call, 0, wait, || assert_eq!(intern(&session, 2), 2)));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn forks_on_many_threads_share_the_base_and_nothing_else() {
    let session = Session::new();
    let known = Vec::from_iter((0..100).map(|n| intern_all_kinds(&session, n)));
    let base = session.freeze();
    race(|thread| {
        for _ in 0..10 {
            let fork = base.fork();
            assert!((0..100).all(|n| intern_all_kinds(&fork, n) == known[n]));
            assert_eq!(intern_all_kinds(&fork, 100 + thread).map(|(index, _)| index), [100; 4]);
        }
    });
    assert_eq!(base.table::<str>().len(), 100);
}

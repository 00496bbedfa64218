//! Memory stays in proportion to use.

use symtide::Session;

use crate::allocator::Meter;
use crate::kinds::{KINDS, name};

#[test]
fn a_symbol_costs_at_most_20_bytes_beyond_its_text() {
    let (meter, session, buffer) = (Meter::start(), Session::new(), &mut [0; 7]);
    for count in 1..=500_000 {
        session.intern(name(buffer, count));
        // Names recur, so the cache grows as far as it may.
        session.intern(name(buffer, count.div_ceil(2)));
        let beyond = meter.read().live as usize - 7 * count;
        assert!(count < 100_000 || beyond <= 20 * count, "{beyond} bytes for {count} symbols");
    }
}

#[test]
fn chunk_growth_is_capped() {
    let (session, mut text) = (Session::new(), "x".repeat(4000));
    let meter = Meter::start();
    for n in 0..12_000 {
        text.replace_range(..7, name(&mut [0; 7], n));
        session.intern(&text);
    }
    let usage = meter.read();
    assert!(usage.largest <= 2 << 20 && usage.live < 12_000 * 4000 / 10 * 11, "{usage:?}");
}

#[test]
fn one_very_large_value_does_not_inflate_later_chunks() {
    let (session, large) = (Session::new(), "x".repeat(16 << 20));
    let meter = Meter::start();
    session.intern(&large);
    session.intern_bytes(large.as_bytes());
    for n in 0..10_000 {
        session.intern_bytes(session.resolve(session.intern(name(&mut [0; 7], n))).as_bytes());
    }
    assert!(meter.read().live < (32 + 1) << 20, "{:?}", meter.read());
}

#[test]
fn ten_thousand_sessions_and_forks_in_a_row_keep_memory_flat() {
    let base = Session::new().freeze();
    let meter = Meter::start();
    for round in 0..10_000 {
        let session = if round % 2 == 0 { Session::new() } else { base.fork() };
        KINDS[round / 2 % KINDS.len()].fill(&session, 3);
        if round % 7 == 0 {
            drop(session.freeze());
        } else {
            drop(session);
        }
        assert_eq!(meter.read().live, 0);
    }
}

#[cfg(feature = "std")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn racing_growth_keeps_memory_in_proportion_to_use() {
    const THREADS: usize = 32;

    // All threads intern the same values, so most lose each race.
    let fill = |session: &symtide::SyncSession| {
        let meter = Meter::start();
        for n in 0..1000 {
            KINDS.iter().for_each(|kind| _ = kind.intern(session, n).unwrap());
        }
        meter.read().live
    };
    let alone = fill(&symtide::SyncSession::new());
    let (session, start) = (symtide::SyncSession::new(), std::sync::Barrier::new(THREADS));
    let run = || {
        start.wait();
        fill(&session)
    };
    let together: isize = std::thread::scope(|scope| {
        [(); THREADS].map(|()| scope.spawn(run)).into_iter().map(|t| t.join().unwrap()).sum()
    });
    assert_eq!(together, session.stats().bytes_reserved as isize);
    assert!(together <= 2 * alone, "{together} bytes against {alone} on one thread");
}

#[test]
fn a_line_of_a_long_repl_starts_with_small_tables() {
    let mut base = Session::new().freeze();
    let charges = [0; 12].map(|_| {
        let line = base.fork();
        line.intern(&line.table::<str>().len().to_string());
        let charged = line.stats().bytes_charged;
        base = line.freeze();
        charged
    });
    assert!(charges[11] * 3 < charges[1], "{charges:?}");
}

#[test]
fn a_capacity_may_be_for_bytes_alone() {
    assert!(Session::builder().capacity(0, 50_000).build().stats().bytes_reserved >= 50_000);
}

#[cfg(feature = "string-interner")]
#[test]
fn the_arena_back_end_shrinks() {
    use string_interner::backend::Backend;

    let meter = Meter::start();
    let mut backend = <symtide::string_interner::ArenaBackend>::default();
    backend.intern("one of many that there is room for");
    let before = meter.read().live;
    backend.shrink_to_fit();
    assert!(meter.read().live < before);
}

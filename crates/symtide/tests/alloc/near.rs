//! Near slots keep the promises about memory.

use std::hash::{Hash, Hasher};

use symtide::{Error, Interner, Session};

use crate::allocator::Meter;

/// Hashes as its number if `NEAR`, and else as bytes, which have no anchor.
#[derive(PartialEq, Eq)]
struct Number<const NEAR: bool>(u32);

impl<const NEAR: bool> Hash for Number<NEAR> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        if NEAR { state.write_u32(self.0) } else { state.write(&self.0.to_le_bytes()) }
    }
}

/// Interns up to `most` numbers, and returns how many fitted.
fn fill<const NEAR: bool>(session: &impl Interner, most: u32) -> u32 {
    let fits = |&n: &u32| match session.try_intern_value(Number::<NEAR>(n)) {
        Ok(symbol) => (assert_eq!(symbol.index(), n as usize), true).1,
        Err(error) => (assert!(matches!(error, Error::MemoryLimit { .. })), false).1,
    };
    (0..most).take_while(fits).count() as u32
}

#[test]
fn pages_count_against_a_limit_and_give_way_to_values() {
    for limit in [450_000, 700_000, 1_100_000] {
        let new = || Session::builder().memory_limit(limit).build();
        let without = fill::<false>(&new(), u32::MAX);
        let (meter, session) = (Meter::start(), new());
        assert_eq!(fill::<true>(&session, u32::MAX), without);
        assert_eq!(fill::<true>(&session, u32::MAX), without);
        let usage = meter.read();
        assert!(without > 20_000 && usage.peak <= limit as isize, "{without}: {usage:?}");
        assert_eq!(usage.live, session.stats().bytes_charged as isize);
    }
}

#[test]
fn pages_give_way_to_text_to_other_types_and_to_threads() {
    fn rest<const NEAR: bool>(add: fn(Session) -> usize) -> (usize, usize) {
        let session = Session::builder().memory_limit(900_000).build();
        assert_eq!(fill::<NEAR>(&session, 28_000), 28_000);
        (session.stats().bytes_charged, add(session))
    }
    fn count<S>(session: S, add: fn(&S, usize) -> bool) -> usize {
        (0..).take_while(|&n| add(&session, n)).count()
    }

    let ways: &[fn(Session) -> usize] = &[
        |session| count(session, |it, n| it.try_intern(&format!("{n:900}")).is_ok()),
        |session| count(session, |it, n| it.try_intern_slice(&[n; 2500]).is_ok()),
        #[cfg(feature = "std")]
        |session| {
            count(symtide::SyncSession::from(session), |it, n| it.try_intern_value([n; 99]).is_ok())
        },
    ];
    for &add in ways {
        let (with, without) = (rest::<true>(add), rest::<false>(add));
        assert!(with.0 > without.0 + 80_000 && with.1 == without.1, "{with:?}, {without:?}");
    }
}

#[test]
fn the_pages_of_several_types_give_way_together() {
    fn count<const NEAR: bool>() -> usize {
        let session = Session::builder().memory_limit(1_500_000).build();
        let fits = |&n: &u32| {
            let first = session.try_intern_value(Number::<NEAR>(n));
            first.is_ok() && session.try_intern_value((Number::<NEAR>(n), ())).is_ok()
        };
        (0..).take_while(fits).count()
    }
    assert!(count::<false>() > 20_000);
    assert_eq!(count::<true>(), count::<false>());
}

#[test]
fn a_steady_loop_reuses_its_pages_and_shrinking_frees_them() {
    let (meter, mut session) = (Meter::start(), Session::new());
    let calls = [(); 3].map(|()| {
        fill::<true>(&session, 40_000);
        assert_eq!(meter.read().live, session.stats().bytes_charged as isize);
        session.reset();
        meter.read().calls
    });
    // `stats` allocates once or twice.
    assert!(calls[2] - calls[0] <= 4, "{calls:?}");
    session.shrink_to_fit();
    assert_eq!(meter.read().live, 0);
}

#[test]
fn a_refused_page_sends_its_values_to_the_index() {
    for call in 0..24 {
        let session = Session::new();
        fill::<true>(&session, 16_000);
        let meter = Meter::refusing(call..call + 1);
        for n in 16_000..22_000 {
            let intern = || session.try_intern_value(Number::<true>(n));
            assert_eq!(intern().or_else(|_| intern()).unwrap().index(), n as usize);
        }
        drop(meter);
        assert_eq!(fill::<true>(&session, 23_000), 23_000);
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_full_session_with_pages_loads_and_compacts() {
    let builder = Session::builder().memory_limit(700_000);
    let mut session = builder.clone().build();
    let mut all = Vec::from_iter((0..).map_while(|n: u32| session.try_intern_value(n).ok()));
    let (schema, mut file) = (symtide::Schema::new().table::<u32>("n"), Vec::new());
    schema.save(&session, &mut file).unwrap();
    let loaded = schema.load_with(builder, &file[..]).unwrap();
    session.compact(&mut all);
    for session in [loaded, session] {
        let numbers = session.table::<u32>();
        assert!((0..all.len()).all(|n| numbers.get(&(n as u32)).unwrap().index() == n));
    }
}

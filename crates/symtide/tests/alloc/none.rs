//! What allocates nothing.

use std::io::Write;

use symtide::{Session, Set};

use crate::allocator::Meter;
use crate::kinds::{KINDS, Kind};

fn calls(action: impl FnOnce()) -> usize {
    let meter = Meter::start();
    action();
    meter.read().calls
}

#[test]
fn a_new_session_and_its_tables() {
    // The first seed of a process may allocate.
    drop(Session::new());
    let unused = || {
        let mut session = Session::new();
        assert_eq!((session.get("x"), session.table::<u8>().get(&0)), (None, None));
        session.reset();
        session.shrink_to_fit();
        #[cfg(feature = "std")]
        assert_eq!(symtide::SyncSession::new().worker().get("x"), None);
    };
    assert_eq!(calls(unused), 0);
    assert!(calls(|| _ = Session::new().intern("x")) > 0);
}

#[test]
fn hits_in_a_session_or_a_new_fork() {
    for &kind in KINDS {
        let session = Session::new();
        // Hits may allocate the cache, until it has its full size.
        (0..20).for_each(|_| kind.fill(&session, 200));
        assert_eq!(calls(|| kind.fill(&session, 200)), 0, "{kind:?}");
        let base = session.freeze();
        assert_eq!(calls(|| kind.fill(&base.clone().fork(), 100)), 0, "{kind:?}");
    }
}

#[test]
fn a_set_step_whose_result_exists() {
    let session = Session::new();
    let sets = session.table::<Set<u32>>();
    let [all, low, high, most] = [0..100, 0..50, 50..100, 0..99].map(|range| sets.intern(range));
    let steps = || {
        assert_eq!([sets.with(most, 99), sets.with(all, 1), sets.union(low, high)], [all; 3]);
        assert_eq!(sets.without(all, &99), most);
        assert_eq!([sets.intersection(low, all), sets.difference(all, high)], [low; 2]);
    };
    assert_eq!(calls(steps), 0);
}

#[test]
fn displaying_a_nested_value() {
    let session = Session::new();
    let set = session.intern_set(["a", "b"].map(|text| session.intern(text)));
    let (list, mut out) = (session.intern_slice(&[set, set]), [0; 14]);
    assert_eq!(calls(|| write!(&mut out[..], "{}", session.display(list)).unwrap()), 0);
    assert_eq!(&out, b"{a, b}, {a, b}");
}

fn steady_loop(kind: Kind) {
    let mut session = Session::new();
    let mut round = || {
        kind.fill(&session, 3000);
        session.reset();
    };
    assert!(calls(&mut round) > 0);
    assert_eq!(calls(|| (0..3).for_each(|_| round())), 0, "{kind:?}");

    #[cfg(feature = "std")]
    {
        let mut session = symtide::SyncSession::new();
        let mut round = || {
            kind.fill(&session, 3000);
            session.reset();
        };
        round();
        assert_eq!(calls(round), 0, "{kind:?}, shared");
    }
}

#[test]
fn a_steady_loop_of_resets() {
    KINDS.iter().copied().for_each(steady_loop);
}

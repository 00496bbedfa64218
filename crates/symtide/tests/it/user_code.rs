//! The user's own code panics, re-enters or lies, and destructors still run exactly once.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use symtide::{Session, Set};

use crate::probe::{CALLS, Call, Counted, Probe, ProbeHasher, hooked, live, panics, probe, ways};

/// Enough values for a table to outgrow its first buffers and index.
const MANY: u32 = 600;

fn session_for(call: Call) -> Session {
    if call == Call::Hasher {
        Session::builder().hasher(ProbeHasher).build()
    } else {
        Session::new()
    }
}

#[test]
fn a_panic_at_any_call_leaves_old_references_and_symbols_intact() {
    for call in CALLS {
        let mut caught = 0;
        for way in ways() {
            let session = session_for(call);
            let old = session.resolve(session.intern_value(String::from("old")));
            for n in (0..MANY).chain(0..8) {
                let intern = || assert_eq!((way.intern)(&session, n), n as usize, "{}", way.name);
                caught += (0..).take_while(|&skip| panics(call, skip, intern)).count();
            }
            assert_eq!((way.numbers)(&session), Vec::from_iter(0..MANY), "{}", way.name);
            assert_eq!(old, "old");
            drop(session);
            assert_eq!(live(), 0, "{call:?} in {}", way.name);
        }
        assert!(caught >= MANY as usize, "{call:?}");
    }
}

/// At each `call` in turn, while 3 is being interned, interns `inner` too.
fn reenter(inner: std::ops::Range<u32>, before: u32) {
    for call in CALLS {
        let mut entered = 0;
        for way in ways() {
            for skip in 0.. {
                let session = Rc::new(session_for(call));
                (0..before).for_each(|n| _ = (way.intern)(&session, n));
                let (same, inner, intern) = (Rc::clone(&session), inner.clone(), way.intern);
                let end = inner.end;
                let hook = move || inner.for_each(|n| _ = intern(&same, n));
                let mut index = 0;
                if !hooked(call, skip, hook, || index = intern(&session, 3)) {
                    break;
                }
                let mut numbers = (way.numbers)(&session);
                assert_eq!(numbers[index], 3, "{call:?} in {}", way.name);
                numbers.sort_unstable();
                assert_eq!(numbers, Vec::from_iter(0..end), "{call:?} in {}", way.name);
                entered += 1;
            }
        }
        // Only a new value is cloned.
        assert_eq!(entered > 0, call != Call::Clone || before <= 3, "{call:?}");
        assert_eq!(live(), 0);
    }
}

#[test]
fn reentry_with_the_same_value_gives_one_symbol() {
    reenter(3..4, 3);
}

#[test]
fn reentry_may_grow_the_table_in_the_middle_of_a_miss() {
    reenter(4..MANY, 3);
}

#[test]
fn reentry_may_grow_the_table_in_the_middle_of_a_hit() {
    reenter(4..MANY, 4);
}

/// A session with 100 each of values, slices and sets, which hold 500 `Counted`.
fn counted(session: Session) -> Session {
    for n in (0..100).chain(0..100) {
        session.intern_value(probe::<Counted>(n));
        session.intern_slice(&[probe::<Counted>(n), probe(n)]);
        session.intern_set([probe::<Counted>(n), probe(n + 1), probe(n)]);
    }
    session
}

#[test]
fn destructors_run_exactly_once() {
    let mut session = counted(Session::new());
    session.shrink_to_fit();
    assert_eq!(live(), 500);
    session.reset();
    assert_eq!(live(), 0);

    let base = counted(session).freeze();
    let mut fork = counted(base.fork());
    drop(base);
    fork.intern_value(probe::<Counted>(100));
    assert_eq!(live(), 501);
    fork.reset();
    assert_eq!(live(), 500);
    drop(fork);
    assert_eq!(live(), 0);
}

#[test]
fn a_value_that_the_limit_refuses_is_dropped_once() {
    let session = Session::builder().memory_limit(20_000).build();
    let (values, slices) = (session.table::<Probe<Counted>>(), session.table::<[Probe<Counted>]>());
    let fitted = (0..2000).flat_map(|n| {
        [values.try_intern(probe(n)).is_ok(), slices.try_intern(&[probe(n)]).is_ok()]
    });
    let fitted = fitted.filter(|&fitted| fitted).count() as isize;
    assert!((1..2000).contains(&fitted));
    assert_eq!(live(), fitted);
    drop(session);
    assert_eq!(live(), 0);
}

#[test]
fn a_destructor_that_panics_skips_no_other() {
    for skip in (0..500).step_by(33) {
        let mut session = counted(Session::new());
        assert!(panics(Call::Drop, skip, || session.reset()));
        assert_eq!((live(), session.stats().bytes_used), (0, 0));

        let fork = counted(session).freeze().fork();
        fork.intern_value(probe::<Counted>(100));
        assert_eq!(live(), 501);
        assert!(panics(Call::Drop, skip, || drop(fork)));
        assert_eq!(live(), 0);
    }
}

#[test]
fn a_reset_in_which_a_destructor_panics_still_reuses_the_memory() {
    let mut session = Session::new();
    let reserved = [(); 3].map(|()| {
        (0..MANY).for_each(|n| _ = session.intern_slice(&[probe::<Counted>(n)]));
        assert!(panics(Call::Drop, 0, || session.reset()));
        session.stats().bytes_reserved
    });
    assert_eq!(reserved, [reserved[0]; 3]);
}

#[test]
fn a_destructor_in_any_chunk_may_panic_at_drop() {
    for skip in (0..3000).step_by(250) {
        let session = Session::new();
        (0..3000).for_each(|n| _ = session.intern_value(probe::<Counted>(n)));
        assert!(panics(Call::Drop, skip, || drop(session)));
        assert_eq!(live(), 0, "after a panic in destructor {skip}");
    }
}

/// Answers at random.
#[derive(Clone)]
struct Liar<P>(P);

fn lie(choices: u64) -> u64 {
    thread_local!(static STATE: Cell<u64> = const { Cell::new(1) });
    STATE.set(STATE.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    (STATE.get() >> 33) % choices
}

impl<P> Hash for Liar<P> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        lie(64).hash(state);
    }
}

impl<P> PartialEq for Liar<P> {
    fn eq(&self, _: &Self) -> bool {
        lie(16) == 0
    }
}

impl<P> Eq for Liar<P> {}

impl<P> PartialOrd for Liar<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P> Ord for Liar<P> {
    fn cmp(&self, _: &Self) -> Ordering {
        lie(3).cmp(&1)
    }
}

fn survives_lies<L: crate::probe::Load>() {
    let session = Session::new();
    let liar = |n: u32| Liar(probe::<L>(1000 + n));
    let is_real = |liar: &Liar<Probe<L>>| (1000..2000).contains(&liar.0.0);
    let sets = session.table::<Set<Liar<Probe<L>>>>();
    for n in 0..1000 {
        assert!(is_real(session.resolve(session.intern_value(liar(n)))));
        assert!(session.resolve(session.intern_slice(&[liar(n), liar(0)])).iter().all(is_real));
        // Sorting may notice the lie and panic.
        let Ok(a) = catch_unwind(AssertUnwindSafe(|| sets.intern((0..n % 9).map(liar)))) else {
            continue;
        };
        let b = sets.without(sets.with(a, liar(n)), &liar(0));
        for set in [sets.union(a, b), sets.intersection(a, b), sets.difference(a, b)] {
            assert!(sets.resolve(set).iter().all(is_real));
        }
    }
    assert!(sets.len() > MANY as usize);
}

#[test]
fn lying_hash_eq_and_ord_give_only_values_that_were_interned() {
    survives_lies::<()>();
    survives_lies::<Counted>();
    assert_eq!(live(), 0);
}

#[test]
fn an_iterator_may_lie_about_its_length() {
    struct Claims(std::ops::Range<u8>, usize);

    impl Iterator for Claims {
        type Item = u8;

        fn next(&mut self) -> Option<u8> {
            self.0.next()
        }

        fn size_hint(&self) -> (usize, Option<usize>) {
            (self.1, Some(self.1))
        }
    }

    let session = Session::new();
    let items = Vec::from_iter(0..40);
    for claim in [0, 1, 39, 1000] {
        assert_eq!(session.resolve(session.intern_iter(Claims(0..40, claim))), items);
        assert_eq!(session.resolve(session.intern_set(Claims(0..40, claim))).as_slice(), items);
    }
}

//! The costs that the docs state, as work that is counted at one size and at ten times that.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use symtide::{FrozenSession, Session, Set};

use crate::allocator::Meter;
#[cfg(feature = "std")]
use crate::kinds::forever;

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

/// Counts the calls of its `Hash`, `Eq` and `Ord`.
#[derive(Clone, Copy)]
struct Counted(usize);

impl Counted {
    fn read(&self) -> usize {
        CALLS.set(CALLS.get() + 1);
        self.0
    }
}

impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.read().hash(state);
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.read() == other.0
    }
}

impl Eq for Counted {}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        self.read().cmp(&other.0)
    }
}

/// Calls of the user's code, allocations, and the most bytes held at once.
fn work<R>(action: impl FnOnce() -> R) -> [usize; 3] {
    let (meter, _) = (Meter::start(), CALLS.take());
    let _result = action();
    [CALLS.get(), meter.read().calls, meter.read().peak as usize]
}

/// At ten times `size`, no kind of work is more than `factor` times as much.
#[track_caller]
fn assert_grows(factor: usize, size: usize, work_at: impl Fn(usize) -> [usize; 3]) {
    let (small, large) = (work_at(size), work_at(10 * size));
    assert_ne!(small, [0; 3]);
    assert!((0..3).all(|at| large[at] <= factor * small[at]), "{small:?}, then {large:?}");
}

/// Ten times, and the step of a buffer that doubles.
const LINEAR: usize = 17;

/// A base of so many levels, each with so many values and names.
fn chain(depth: usize, width: usize) -> FrozenSession {
    (0..depth).fold(Session::new().freeze(), |base, level| {
        let fork = base.fork();
        for n in level * width..(level + 1) * width {
            fork.intern_value(Counted(n));
            fork.intern(&n.to_string());
        }
        fork.freeze()
    })
}

#[test]
fn interning_and_freezing_are_linear() {
    assert_grows(LINEAR, 1000, |width| work(|| chain(1, width)));
    assert_grows(LINEAR, 200, |depth| work(|| chain(depth, 2)));
}

#[test]
fn a_fork_does_no_work_on_any_base() {
    for base in [chain(0, 0), chain(1, 5000), chain(500, 1)] {
        assert_eq!(work(|| (base.clone().fork(), base.fork_with_limit(100))), [0; 3]);
    }
}

#[test]
fn a_line_on_a_base_costs_the_same_whatever_the_size_of_the_base() {
    assert_grows(2, 1000, |width| {
        let mut base = chain(1, width);
        let lines = |n: usize| {
            let fork = base.fork();
            fork.intern_value(Counted(usize::MAX - n));
            fork.intern(&format!("line {n}"));
            base = fork.freeze();
        };
        work(|| (0..20).for_each(lines))
    });
}

#[test]
fn the_forks_of_one_base_do_not_each_pay_to_merge_it() {
    // Levels that are as alike in size as they can be without being merged, and one more.
    for levels in [&[16_000, 4000, 1000, 250][..], &[16_000, 4000, 1000, 250, 70]] {
        let (mut base, mut next) = (Session::new().freeze(), 0..);
        let mut freeze = |base: &FrozenSession, count: usize| {
            let fork = base.fork();
            next.by_ref().take(count).for_each(|n| _ = fork.intern(&n.to_string()));
            let meter = Meter::start();
            (fork.freeze(), meter.read().peak)
        };
        levels.iter().for_each(|&count| base = freeze(&base, count).0);
        let peaks = [(); 4].map(|()| freeze(&base, 70).1);
        assert!(peaks[1..].iter().all(|&peak| peak < 8000), "{peaks:?}");
    }
}

#[test]
fn the_statistics_count_nearly_all_the_memory_of_a_deep_chain() {
    let meter = Meter::start();
    let base = chain(2000, 1);
    let (real, counted) = (meter.read().live as usize, base.stats().bytes_reserved);
    assert!(counted <= real && counted > real / 100 * 97, "{counted} of {real}");
}

#[test]
fn a_lookup_hashes_once_and_compares_once_at_any_depth() {
    for depth in [1, 100, 1000] {
        let fork = chain(depth, 1000 / depth).fork();
        let table = fork.table::<Counted>();
        let [hits, ..] = work(|| (0..1000).for_each(|n| assert!(table.get(&Counted(n)).is_some())));
        let [misses, ..] = work(|| (1000..2000).for_each(|n| _ = table.get(&Counted(n))));
        assert!(hits < 2300 && misses < 1300, "{hits} and {misses} at depth {depth}");
    }
}

#[test]
fn iterating_and_resolving_neither_hash_nor_allocate_at_any_depth() {
    for depth in [1, 100, 1000] {
        let base = chain(depth, 1000 / depth);
        let numbers = base.table::<Counted>().iter().map(|(symbol, _)| base.resolve(symbol).0);
        assert_eq!(work(|| assert!(numbers.eq(0..1000))), [0; 3]);
    }
}

#[cfg(feature = "string-interner")]
#[test]
fn conversions_are_linear_at_any_depth() {
    use string_interner::DefaultStringInterner;
    use symtide::string_interner::{from_session, to_session};

    let convert = |base: &FrozenSession| -> DefaultStringInterner { from_session(base).unwrap() };
    assert_grows(LINEAR, 100, |depth| {
        let base = chain(depth, 3);
        work(|| convert(&base))
    });
    assert_grows(LINEAR, 1000, |width| {
        let interner = convert(&chain(1, width));
        work(|| to_session(&interner).unwrap())
    });
}

#[test]
fn operations_on_sets_are_linear_and_membership_is_logarithmic() {
    for (operation, factor) in [11, 11, 11, 11, 11, 11, 2].into_iter().enumerate() {
        assert_grows(factor, 500, |len| {
            let session = Session::new();
            let sets = session.table::<Set<Counted>>();
            let multiples = |step: usize| sets.intern((0..len).map(|n| Counted(n * step)));
            let (a, b, middle) = (multiples(2), multiples(3), Counted(len));
            let [calls, ..] = work(|| match operation {
                0 => _ = sets.union(a, b),
                1 => _ = sets.intersection(a, b),
                2 => _ = sets.difference(a, b),
                3 => _ = sets.with(a, Counted(len + 1)),
                4 => _ = sets.without(a, &middle),
                5 => assert!(session.resolve(a).is_subset(session.resolve(a))),
                _ => assert!(session.resolve(a).contains(&middle)),
            });
            [calls, 0, 0]
        });
    }
}

#[cfg(feature = "std")]
fn keywords(prefix: usize, count: usize) -> symtide::Builder {
    let list = Vec::from_iter((0..count).map(|n| forever(format!("k{prefix}_{n}")).as_str()));
    Session::builder().keywords(forever(list))
}

#[cfg(feature = "std")]
#[test]
fn a_thread_indexes_each_of_its_last_eight_keyword_lists_once() {
    let lists = Vec::from_iter((0..9).map(|n| keywords(n, if n % 2 == 0 { 50 } else { 500 })));
    let allocations = |at: usize| work(|| lists[at].clone().build())[1];
    assert!((0..8).all(|at| allocations(at) > 0));
    assert!((0..8).chain((0..8).rev()).all(|at| allocations(at) == 0));
    // The ninth takes the place of the one that was used least lately.
    assert_eq!([8, 0, 6, 7].map(|at| allocations(at) > 0), [true, false, false, true]);
}

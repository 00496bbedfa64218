//! Values are found beside their newest part, and whatever a `Hash` writes, the law holds.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use symtide::{Equivalent, Interner, Session, Symbol};

use crate::support::fixed_sip;

/// Enough to pass the anchors that have no near slots.
const COUNT: u32 = 24_000;

thread_local! {
    static WRITE: Cell<fn(u32, &mut dyn Hasher)> = const { Cell::new(|_, _| {}) };
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
}

/// Hashes with this thread's `WRITE`.
#[derive(Clone, Copy, Debug)]
struct Odd(u32);

impl Hash for Odd {
    fn hash<H: Hasher>(&self, state: &mut H) {
        WRITE.get()(self.0, state);
    }
}

impl PartialEq for Odd {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

impl Eq for Odd {}

fn scatter(n: u32) -> u64 {
    (u64::from(n) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}

fn fill(session: &impl Interner, count: u32) {
    for n in (0..count).chain(0..count) {
        assert_eq!(session.intern_value(Odd(n)).index(), n as usize);
    }
    assert_eq!(session.table().get(&Odd(count)), None);
}

type Writer = fn(u32, &mut dyn Hasher);

#[test]
fn any_hash_gives_right_answers_in_few_comparisons_and_little_memory() {
    let writers: [(&str, Writer); 10] = [
        ("no number", |n, to| to.write(&n.to_le_bytes())),
        ("a child", |n, to| to.write_u32(n)),
        ("three parents each", |n, mut to| (n % 3, 16_000 + n / 3).hash(&mut to)),
        ("one anchor", |n, to| (to.write_u32(20_000), to.write(&n.to_le_bytes())).0),
        ("a cached hash", |n, to| to.write_u64(scatter(n))),
        ("a narrow cached hash", |n, mut to| (scatter(n) as u32, n as u8).hash(&mut to)),
        ("random indexes", |n, mut to| (scatter(n) >> 36, n as u8).hash(&mut to)),
        ("one to a page", |n, to| to.write_u32(n * 256)),
        ("sixteen to a page", |n, to| to.write_u32(n * 16)),
        ("falling", |n, to| to.write_u32(60_000 - n)),
    ];
    let mut plain = None;
    for (name, write) in writers {
        let (session, _) = (Session::new(), (WRITE.set(write), COMPARISONS.take()));
        fill(&session, COUNT);
        let (comparisons, bytes) = (COMPARISONS.get(), session.stats().bytes_reserved);
        assert!(comparisons < 2 * COUNT as usize, "{name}: {comparisons} comparisons");
        let plain = *plain.get_or_insert(bytes);
        assert!(bytes <= plain + 15 * COUNT as usize, "{name}: {bytes} bytes against {plain}");
        fill(&session.freeze().fork(), COUNT + 500);
    }
}

#[test]
fn a_hash_of_constants_alone_is_slow_and_right() {
    WRITE.set(|_, to| to.write_u32(20_000));
    fill(&Session::new(), 400);
}

#[test]
fn near_slots_last_through_shrinking_resets_and_levels() {
    WRITE.set(|n, mut to| (n % 3, n / 3 * 3).hash(&mut to));
    let mut session = Session::new();
    for count in [COUNT, 10, COUNT / 4 * 3] {
        session.reset();
        fill(&session, count);
        session.shrink_to_fit();
        fill(&session, count + 1000);
    }
    for level in 1..=7 {
        session = session.freeze().fork();
        fill(&session, COUNT + 20_000 + level * 20);
    }
}

#[cfg(feature = "std")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn threads_that_build_the_same_nodes_agree() {
    let session = symtide::SyncSession::new();
    let build = || {
        let mut last = 0;
        Vec::from_iter((0..COUNT).map(|n| {
            let symbols = [0u8, 1, 2].map(|kind| session.intern_value((kind, last)));
            assert_eq!(*session.resolve(symbols[2]), (2, last));
            last = n;
            symbols
        }))
    };
    let [a, b, c] = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(build)).map(|it| it.join().unwrap())
    });
    assert!(a == b && b == c);
    assert_eq!(session.table::<(u8, u32)>().len(), 3 * (COUNT as usize - 1));
}

#[test]
fn slices_and_sets_of_new_symbols_are_found_again() {
    let session = Session::new();
    let build = |session: &Session| {
        let numbers = Vec::from_iter((0..COUNT).map(|n| session.intern_value(n)));
        let of_pair = |pair: &[Symbol<u32>]| {
            let set = session.table().with(session.intern_set([pair[1]]), pair[0]);
            assert_eq!(set, session.intern_set(pair.iter().copied()));
            (session.intern_slice(pair), set)
        };
        Vec::from_iter(numbers.windows(2).map(of_pair))
    };
    let first = build(&session);
    assert!(build(&session) == first && build(&session.freeze().fork()) == first);
}

#[test]
fn a_key_may_write_its_numbers_wider_or_under_a_streaming_hasher_as_bytes() {
    struct Key(u32, fn(u32, &mut dyn Hasher));

    impl Hash for Key {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.1(self.0, state);
        }
    }

    impl Equivalent<u32> for Key {
        fn equivalent(&self, number: &u32) -> bool {
            self.0 == *number
        }
    }

    let wide: fn(u32, &mut dyn Hasher) = |n, to| to.write_u64(n.into());
    let bytes: fn(u32, &mut dyn Hasher) = |n, to| to.write(&n.to_ne_bytes());
    for (builder, write) in
        [(Session::builder(), wide), (Session::builder().hasher(fixed_sip()), bytes)]
    {
        let base = builder.build();
        (0..COUNT).for_each(|n| _ = base.intern_value(n));
        let fork = base.freeze().fork();
        fork.intern_value(COUNT);
        let found = |n: u32| fork.table::<u32>().get_equivalent(&Key(n, write)).map(Symbol::index);
        assert!((0..=COUNT).all(|n| found(n) == Some(n as usize)));
    }
}

#[test]
fn a_key_that_disagrees_with_its_value_cannot_break_the_law() {
    /// Hashes as its number does, and matches nothing.
    #[derive(Hash)]
    struct Stranger(u32);

    impl Equivalent<u32> for Stranger {
        fn equivalent(&self, _: &u32) -> bool {
            false
        }
    }

    let session = Session::new();
    let numbers = session.table::<u32>();
    for n in 0..COUNT {
        // The first `make` interns the value itself, and the third gives another than its key's.
        let first = numbers.intern_equivalent(&Stranger(n), || *numbers.resolve(numbers.intern(n)));
        assert_eq!(numbers.intern_equivalent(&Stranger(n), || n), first);
        assert_eq!(numbers.intern_equivalent(&Stranger(n + 1), || n), first);
    }
    assert_eq!(numbers.len(), COUNT as usize);
}

#[test]
fn small_rounds_after_a_large_one_start_empty() {
    // Few digests, so that full buckets spill into their neighbours.
    for write in [|n, to| to.write_u32(n), |n, to| to.write_u32(if n < 100 { n % 3 } else { n })]
        as [fn(u32, &mut dyn Hasher); 2]
    {
        let (mut session, _) = (Session::new(), WRITE.set(write));
        fill(&session, 10_000);
        for round in 0..200 {
            session.reset();
            COMPARISONS.take();
            assert!((0..100).all(|n| session.table().get(&Odd(n)).is_none()));
            fill(&session, round % 100);
            assert_eq!(session.intern(&round.to_string()).index(), 0);
        }
    }
}

/// A number whose `Hash` reads the hasher's state on the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Salted(u32);

impl Hash for Salted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.0);
        let so_far = state.finish();
        state.write_u32(so_far as u32);
    }
}

#[test]
fn a_hash_may_call_finish_in_a_fork() {
    let session = Session::new();
    let symbols = Vec::from_iter((0..1000).map(|n| session.intern_value(Salted(n))));
    let fork = session.freeze().fork();
    let again = (0..1000).map(|n| fork.table::<Salted>().intern_ref(&Salted(n)));
    assert_eq!(again.zip(symbols).filter(|(new, old)| new != old).count(), 0);
}

#[test]
fn a_hash_may_call_finish_in_a_large_table() {
    let session = Session::new();
    let table = session.table::<Salted>();
    (0..40_000).for_each(|n| _ = table.intern(Salted(n)));
    assert_eq!((0..40_000).filter(|&n| table.get(&Salted(n)).is_none()).count(), 0);
}

//! Memory over many rounds of `reset`, with values from one byte to megabytes.

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use symtide::{Builder, Error, Interner, Session, Set};

use crate::allocator::Meter;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Hardly any two stretches of it are equal.
static SOURCE: LazyLock<String> = LazyLock::new(|| {
    let period: String = (0..20_000).map(|n| format!("{n:x}")).collect();
    period.repeat(5 * MIB / period.len())
});

#[derive(Clone, Copy, Debug)]
enum Kind {
    Text,
    /// Short text that comes often enough to grow the cache.
    Name,
    Bytes,
    #[cfg(feature = "std")]
    Path,
    Set,
    Value,
    OwnedValue,
    OwnedSlice,
}

const KINDS: &[Kind] = &[
    Kind::Text,
    Kind::Bytes,
    #[cfg(feature = "std")]
    Kind::Path,
    Kind::Set,
    Kind::Value,
    Kind::OwnedValue,
    Kind::OwnedSlice,
    Kind::Name,
];

/// Large, so that few make a large slice.
type Plain = [u128; 32];
/// Has a destructor. The box stays `None`, so the session owns all the memory.
type Owned = (Plain, Option<Box<u8>>);

/// So many values of a kind, each of about `size` bytes.
#[derive(Clone, Copy, Debug)]
struct Batch {
    kind: Kind,
    size: usize,
    count: usize,
}

impl Batch {
    fn new(kind: Kind, size: usize, count: usize) -> Self {
        Self { kind, size, count }
    }

    fn intern(self, session: &impl Interner, n: usize) -> Result<(), Error> {
        let text = &SOURCE[n..][..self.size];
        let items = (n..=n + self.size / size_of::<Plain>()).map(|n| [n as u128; 32]);
        match self.kind {
            Kind::Text => assert!(session.resolve(session.try_intern(text)?) == text),
            Kind::Name => {
                for back in 0..12 {
                    session.try_intern(&SOURCE[n.saturating_sub(back * 20) * 4..][..8])?;
                }
            }
            Kind::Bytes => _ = session.table::<[u8]>().try_intern(text.as_bytes())?,
            #[cfg(feature = "std")]
            Kind::Path => _ = session.table::<std::path::Path>().try_intern(text)?,
            Kind::Set => _ = session.table::<Set<Plain>>().try_intern(items)?,
            Kind::Value => _ = session.table::<[usize; 2]>().try_intern([n, self.size])?,
            Kind::OwnedValue => {
                session.table::<(usize, Option<Box<u8>>)>().try_intern((n + self.size, None))?;
            }
            Kind::OwnedSlice => {
                let items = Vec::from_iter(items.map(|plain| (plain, None)));
                session.table::<[Owned]>().try_intern(&items)?;
            }
        }
        Ok(())
    }
}

/// Returns how many values of each batch fitted.
fn fill(session: &impl Interner, round: &[Batch]) -> Vec<usize> {
    let fitted = |batch: &Batch| {
        let fits = |&n: &usize| match batch.intern(session, n) {
            Ok(()) => true,
            Err(Error::MemoryLimit { .. }) => false,
            Err(error) => panic!("{error}"),
        };
        (0..batch.count).take_while(fits).count()
    };
    round.iter().map(fitted).collect()
}

#[derive(Clone, Copy, Debug)]
enum Setup {
    Plain,
    Keywords,
    Fork,
    /// On a base of twelve levels.
    DeepFork,
    #[cfg(feature = "std")]
    Shared,
    #[cfg(feature = "std")]
    Worker,
}

const SETUPS: &[Setup] = &[
    Setup::Plain,
    Setup::Keywords,
    Setup::Fork,
    Setup::DeepFork,
    #[cfg(feature = "std")]
    Setup::Shared,
    #[cfg(feature = "std")]
    Setup::Worker,
];

/// A session of any type.
enum Subject {
    Local(Box<Session>),
    #[cfg(feature = "std")]
    Shared(Box<symtide::SyncSession>, Setup),
}

/// Evaluates `$body` on the session, whichever type it has.
macro_rules! on {
    ($subject:expr, |$session:ident| $body:expr) => {
        match $subject {
            Subject::Local($session) => $body,
            #[cfg(feature = "std")]
            Subject::Shared($session, _) => $body,
        }
    };
}

impl Subject {
    fn new(setup: Setup, limit: usize) -> Self {
        let builder = Builder::new().memory_limit(limit);
        let fork = |depth: usize| {
            let level = |session: Session, n: usize| {
                fill(&session, &[Batch::new(Kind::Text, 5 + n, 9), Batch::new(Kind::Value, n, 9)]);
                session.freeze().fork()
            };
            (0..depth).fold(Session::new(), level).freeze().fork_with_limit(limit)
        };
        Self::Local(Box::new(match setup {
            Setup::Plain => builder.build(),
            Setup::Keywords => builder.keywords(&["0", "fn", "let"]).build(),
            Setup::Fork => fork(1),
            Setup::DeepFork => fork(12),
            #[cfg(feature = "std")]
            Setup::Shared | Setup::Worker => {
                return Self::Shared(Box::new(builder.build_sync()), setup);
            }
        }))
    }

    fn fill(&self, round: &[Batch]) -> Vec<usize> {
        #[cfg(feature = "std")]
        if let Self::Shared(session, Setup::Worker) = self {
            return fill(&session.worker(), round);
        }
        on!(self, |session| fill(&**session, round))
    }

    fn reset(&mut self) {
        on!(self, |session| session.reset());
    }

    fn shrink_to_fit(&mut self) {
        on!(self, |session| session.shrink_to_fit());
    }

    fn held(&self) -> usize {
        on!(self, |session| session.stats().bytes_charged)
    }
}

/// Holds a session that is reset after each round against a new session for each.
fn compare(setup: Setup, limit: usize, rounds: impl IntoIterator<Item = (Vec<Batch>, bool)>) {
    let (mut reused, mut largest) = (Subject::new(setup, limit), 0);
    let empty = reused.held();
    for (at, (round, shrinks)) in rounds.into_iter().enumerate() {
        let new = Subject::new(setup, limit);
        assert_eq!(reused.fill(&round), new.fill(&round), "{setup:?}, round {at}: {round:?}");
        largest = largest.max(new.held());
        let held = reused.held();
        assert!(held <= limit, "{setup:?}, round {at}");
        assert!(held <= 2 * largest + 64 * KIB, "{setup:?}, round {at}: {held} for {largest}");
        reused.reset();
        if shrinks {
            reused.shrink_to_fit();
            assert_eq!(reused.held(), empty, "{setup:?}, round {at}");
        }
    }
}

fn round() -> impl Strategy<Value = Vec<Batch>> {
    // Every order of magnitude is as likely as any other.
    let up_to = |bits: u32| (0..bits).prop_flat_map(|bit| 1usize << bit..2 << bit);
    let batch = (prop::sample::select(KINDS), up_to(21), up_to(10))
        .prop_map(|(kind, size, count)| Batch::new(kind, size, count.min(1 + 256 * KIB / size)));
    vec(batch, 0..5)
}

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn memory_stays_within_twice_the_largest_round(
        setup in prop::sample::select(SETUPS),
        rounds in vec((round(), prop::bool::weighted(0.05)), 1..24),
    ) {
        compare(setup, usize::MAX, rounds);
    }

    #[test]
    fn what_fits_a_new_session_fits_after_a_reset(
        setup in prop::sample::select(SETUPS),
        limit in (14..22u32).prop_flat_map(|bit| 1usize << bit..2 << bit),
        rounds in vec((round(), prop::bool::weighted(0.2)), 1..16),
    ) {
        compare(setup, limit, rounds);
    }

    #[test]
    fn a_steady_loop_stops_allocating(setup in prop::sample::select(SETUPS), round in round()) {
        assert_settles(setup, &[round]);
    }

    #[cfg(feature = "serde")]
    #[test]
    fn what_fitted_loads(limit in 20 * KIB..3 * MIB, rounds in vec(round(), 1..5)) {
        let schema = symtide::Schema::new().table::<[u8]>("a").table::<std::path::Path>("b");
        let schema = schema.table::<Set<Plain>>("c").table::<[usize; 2]>("d");
        let schema = schema.table::<(usize, Option<Box<u8>>)>("e").table::<[Owned]>("f");
        let builder = Builder::new().memory_limit(limit);
        let mut session = builder.clone().build();
        for round in rounds {
            let mut file = Vec::new();
            fill(&session, &round);
            schema.save(&session, &mut file).unwrap();
            let loaded = schema.load_with(builder.clone(), &file[..]).unwrap();
            assert_eq!(loaded.stats().bytes_used, session.stats().bytes_used);
            session.reset();
        }
    }
}

/// After a few periods, the session's memory stays as it is through every round and reset.
/// The test allocates too, so calls of the allocator would not tell.
fn assert_settles(setup: Setup, period: &[Vec<Batch>]) {
    let (mut session, mut held) = (Subject::new(setup, usize::MAX), Vec::new());
    for round in period.iter().cycle().take(5 * period.len()) {
        session.fill(round);
        held.push(session.held());
        session.reset();
        held.push(session.held());
    }
    let late = &held[6 * period.len()..];
    assert!(late.iter().all(|&bytes| bytes == late[0]), "{setup:?}, {period:?}: {held:?}");
}

#[test]
fn a_loop_of_large_small_and_empty_rounds_stops_allocating() {
    for (&setup, &kind) in SETUPS.iter().cycle().zip(KINDS.iter().cycle()).take(14) {
        assert_settles(setup, &[2000, 0, 30, 700].map(|count| vec![Batch::new(kind, 40, count)]));
    }
}

#[test]
fn the_order_of_small_and_huge_values_does_not_matter() {
    for (&kind, limit) in KINDS[..2].iter().zip([usize::MAX, 4 * MIB]) {
        let round = |n: usize| {
            let small = |count: usize| Batch::new(kind, 20_000 + count, count);
            let before = n * 7 % 20;
            (vec![small(before), Batch::new(kind, MIB, 1), small(20 - before)], false)
        };
        compare(Setup::Plain, limit, (0..40).map(round));
    }
}

#[test]
fn a_value_that_grows_each_round_leaves_no_trail() {
    for &kind in KINDS {
        let round = |n: usize| (vec![Batch::new(kind, (20 + 4 * n) * KIB, 1)], false);
        compare(Setup::Plain, usize::MAX, (0..40).map(round));
    }
}

#[test]
fn tables_that_take_turns_do_not_add_up() {
    for &setup in SETUPS {
        let round = |&kind: &Kind| (vec![Batch::new(kind, 3000, 100)], false);
        compare(setup, usize::MAX, KINDS.iter().map(round));
    }
}

#[test]
fn a_cache_that_an_earlier_round_grew_is_not_taken_for_needed() {
    for count in (500..3000).step_by(500) {
        let (names, new) =
            (Batch::new(Kind::Name, 8, count), Subject::new(Setup::Plain, usize::MAX));
        new.fill(&[names]);
        let others =
            [Kind::Bytes, Kind::Text].map(|kind| Batch::new(kind, 4000, new.held() / 4400));
        compare(
            Setup::Plain,
            usize::MAX,
            [names, others[0], others[1]].map(|it| (vec![it], false)),
        );
    }
}

#[test]
fn shrinking_frees_the_chunk_of_a_huge_value_that_a_small_one_follows() {
    for (&setup, &kind) in SETUPS.iter().cycle().zip(KINDS) {
        let mut session = Subject::new(setup, usize::MAX);
        let empty = session.held();
        session.fill(&[Batch::new(kind, 2 * MIB, 1)]);
        session.reset();
        session.fill(&[Batch::new(kind, 2, 1)]);
        session.shrink_to_fit();
        assert!(session.held() - empty <= 12 * KIB, "{setup:?}, {kind:?}: {}", session.held());
    }
}

#[test]
fn larger_values_after_a_reset_take_the_place_of_the_last_ones() {
    let bytes = |size: usize| [Batch::new(Kind::Bytes, size, 200)];
    LazyLock::force(&SOURCE);
    let (meter, mut session) = (Meter::start(), Session::new());
    fill(&session, &bytes(17_000));
    session.reset();
    fill(&session, &bytes(22_000));
    let usage = meter.read();
    assert!(usage.peak < 200 * 26_000 && usage.calls < 2 * 200 + 60, "{usage:?}");
}

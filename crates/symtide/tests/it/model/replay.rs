//! Replays operations on a tree of sessions beside a plain model of each, and compares.
//!
//! Any four bytes are an operation, so the property test and the fuzzer share this file.

use std::collections::BTreeSet;
use std::hash::{BuildHasherDefault, Hasher};

#[cfg(feature = "std")]
use symtide::SyncSession;
use symtide::{Error, FrozenSession, Interner, Resolver, Session, Set, Symbol};

const KEYWORDS: &[&str] = &["", "0", "a keyword that is too long to be copied"];
const MAX_SESSIONS: usize = 8;
const KINDS: usize = 7;
const NODE: usize = 6;
const TAGS: usize = 15;

/// A hasher under which all values collide.
#[derive(Default)]
pub struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        7
    }
}

/// Declares a value and a symbol of any kind, and the reads that are alike for all kinds.
macro_rules! kinds {
    ($($number:literal $kind:ident($owned:ty, $stored:ty, $own:expr),)*) => {
        #[derive(Clone, Debug, PartialEq)]
        enum Value { $($kind($owned)),* }

        #[derive(Clone, Copy, Debug, PartialEq)]
        enum Name { $($kind(Symbol<$stored>)),* }

        impl Name {
            fn place(self) -> (usize, usize) {
                match self { $(Self::$kind(symbol) => ($number, symbol.index())),* }
            }

            fn at(session: &impl Resolver, kind: usize, index: usize) -> Option<Self> {
                [$(session.table::<$stored>().symbol_at(index).map(Self::$kind)),*][kind]
            }

            /// The value and its address. Also checks that the value leads back to the symbol.
            fn resolve(self, session: &impl Resolver) -> Result<(Value, usize), Error> {
                match self {$(Self::$kind(symbol) => session.try_resolve(symbol).map(|stored| {
                    assert_eq!(session.table::<$stored>().get(stored), Some(symbol));
                    (Value::$kind($own(stored)), std::ptr::from_ref(stored).addr())
                })),*}
            }
        }
    };
}

kinds! {
    0 Text(String, str, str::to_owned),
    1 Plain(u16, u16, u16::clone),
    2 Owned(String, String, String::clone),
    3 Bytes(Vec<u8>, [u8], <[u8]>::to_vec),
    4 List(Vec<String>, [String], <[String]>::to_vec),
    5 Set(BTreeSet<u8>, Set<u8>, |set: &Set<u8>| set.iter().copied().collect()),
    6 Node((u16, u32), (u16, u32), <(u16, u32)>::clone),
}

impl Value {
    fn new(kind: usize, n: u16) -> Self {
        let len = if n % 251 == 250 { usize::from(n % 4) * 12_000 } else { usize::from(n % 31) };
        let text = || if n == 1 { String::new() } else { format!("{n}{}", "-".repeat(len)) };
        match kind {
            0 => Self::Text(text()),
            1 => Self::Plain(n),
            2 => Self::Owned(text()),
            3 => Self::Bytes(text().into_bytes()),
            4 => Self::List(vec![n.to_string(); usize::from(n % 4)]),
            // Three share each anchor, which is high enough for near slots. The first few are low,
            // since a table affords its first page only at about 170 values.
            NODE => Self::Node((n, if n < 180 { 0 } else { 16_384 + u32::from(n / 3) * 4 })),
            _ => Self::Set((0..16).filter(|bit| n >> bit & 1 == 1).collect()),
        }
    }

    fn intern(&self, session: &impl Interner, way: u8) -> Result<Name, Error> {
        Ok(match self {
            Self::Text(text) => {
                let source = format!("{:10}{text}{:40}", "(", ")");
                let (range, mut out) = (10..10 + text.len(), Vec::new());
                Name::Text(match way % 3 {
                    0 => session.try_intern(text),
                    1 => session.try_intern_range(&source, range),
                    _ => session.try_intern_ranges(&source, [range], &mut out).map(|()| out[0]),
                }?)
            }
            Self::Node(node) => Name::Node(match way % 3 {
                0 => session.try_intern_value(*node),
                1 => session.table().try_intern_ref(node),
                _ => session.table().try_intern_equivalent(node, || *node),
            }?),
            Self::Plain(n) => Name::Plain(session.table::<u16>().try_intern(*n)?),
            Self::Owned(text) => Name::Owned(session.table::<String>().try_intern_ref(text)?),
            Self::Bytes(bytes) => Name::Bytes(session.table::<[u8]>().try_intern(bytes)?),
            Self::List(list) => Name::List(session.table::<[String]>().try_intern(list)?),
            Self::Set(set) => {
                Name::Set(session.table::<Set<u8>>().try_intern(set.iter().rev().copied())?)
            }
        })
    }
}

#[derive(Clone)]
struct Entry {
    value: Value,
    name: Name,
    address: usize,
    /// The tag's place in the cycle of tags. Keywords have none.
    tag: Option<usize>,
}

/// What one session should hold.
#[derive(Clone, Default)]
struct Model {
    tables: [Vec<Entry>; KINDS],
    /// How many entries of each table survive a reset.
    inherited: [usize; KINDS],
    limit: Option<usize>,
    tag: usize,
}

impl Model {
    fn intern(&mut self, session: &impl Interner, kind: usize, n: u16, way: u8) {
        let (value, table) = (Value::new(kind, n), &mut self.tables[kind]);
        match (value.intern(session, way), table.iter().find(|entry| entry.value == value)) {
            (result, Some(known)) => assert_eq!(result, Ok(known.name)),
            (Ok(name), None) => {
                assert_eq!(name.place(), (kind, table.len()));
                let (stored, address) = name.resolve(session).unwrap();
                assert_eq!(stored, value);
                table.push(Entry { value, name, address, tag: Some(self.tag) });
            }
            (Err(Error::MemoryLimit { limit, reserved, requested, .. }), None) => {
                assert_eq!(Some(limit), self.limit);
                assert!(reserved <= limit && reserved + requested > limit);
                assert_eq!(Name::at(session, kind, table.len()), None);
            }
            (Err(error), None) => panic!("{error}"),
        }
    }

    /// One value, enough nodes to reach near slots, a run of values, or a few names often enough to warm a cache.
    fn fill(&mut self, session: &impl Interner, [op, _, a, b]: [u8; 4]) {
        let (kind, n) = (usize::from(a) % KINDS, u16::from(b));
        match op % 32 {
            0..12 => self.intern(session, kind, n % 24, a / 8),
            12..14 => {
                if a % 8 == 0 {
                    session.table::<(u16, u32)>().reserve(usize::from(b));
                }
                let run = (0..180).chain(n * 4..n * 4 + u16::from(a / 2));
                run.for_each(|n| self.intern(session, NODE, n, n as u8));
            }
            14..17 => (0..a / 4).for_each(|i| self.intern(session, kind, n * 8 + u16::from(i), i)),
            _ => (0..300).for_each(|i| self.intern(session, 0, n + i % 10, i as u8)),
        }
    }

    fn check(&self, session: &impl Resolver, strangers: &[Entry]) {
        for (kind, table) in self.tables.iter().enumerate() {
            for (index, entry) in table.iter().enumerate() {
                assert_eq!(Name::at(session, kind, index), Some(entry.name));
                assert_eq!(entry.name.resolve(session), Ok((entry.value.clone(), entry.address)));
            }
            assert_eq!(Name::at(session, kind, table.len()), None);
        }
        for stranger in strangers {
            let (kind, index) = stranger.name.place();
            let own = self.tables[kind].get(index);
            let resolved = stranger.name.resolve(session).ok().map(|(value, _)| value);
            assert!(resolved.is_none() || resolved.as_ref() == own.map(|own| &own.value));
            // Without `std`, other threads take turns from the same cycle.
            if cfg!(feature = "std") {
                assert_eq!(resolved.is_some(), own.is_some_and(|own| own.tag == stranger.tag));
            }
        }
        let stats = session.stats();
        let count: usize = stats.tables.iter().map(|table| table.count).sum();
        assert_eq!(count, self.tables.iter().map(Vec::len).sum::<usize>());
    }

    fn check_limit(&self, session: &impl Resolver) {
        assert!(session.stats().bytes_charged <= self.limit.unwrap_or(usize::MAX));
    }

    fn reset(&mut self, tag: usize) {
        self.tables.iter_mut().zip(self.inherited).for_each(|(table, len)| table.truncate(len));
        self.tag = tag;
    }

    fn fork(&self, limit: Option<usize>, tag: usize) -> Self {
        let inherited = self.tables.each_ref().map(Vec::len);
        Self { tables: self.tables.clone(), inherited, limit: limit.or(self.limit), tag }
    }
}

enum Real {
    Plain(Box<Session>),
    Frozen(FrozenSession),
    #[cfg(feature = "std")]
    Shared(Box<SyncSession>),
}

impl Real {
    fn check(&self, model: &Model, strangers: &[Entry]) {
        match self {
            Self::Plain(session) => model.check(session, strangers),
            Self::Frozen(session) => model.check(session, strangers),
            #[cfg(feature = "std")]
            Self::Shared(session) => model.check(session, strangers),
        }
    }
}

fn limit(choice: u8) -> Option<usize> {
    [None, None, None, Some(0), Some(3000), Some(9000), Some(40_000), Some(300_000)]
        [usize::from(choice % 8)]
}

fn root([keywords, hasher, capacity, room]: [u8; 4]) -> (Real, Model) {
    let keywords = if keywords % 2 == 0 { &[] } else { KEYWORDS };
    // Keywords need some room.
    let limit = limit(room).map(|limit| limit + keywords.len() * 4000);
    let mut builder = Session::builder().keywords(keywords);
    if let Some(limit) = limit {
        builder = builder.memory_limit(limit);
    }
    if hasher % 4 == 3 {
        builder = builder.hasher(BuildHasherDefault::<Constant>::new());
    }
    if capacity % 4 == 3 {
        builder = builder.capacity(capacity.into(), usize::from(capacity) << 9);
    }
    let (session, mut model) = (builder.build(), Model { limit, ..Model::default() });
    for &keyword in keywords {
        let name = Name::Text(session.get(keyword).unwrap());
        let (value, address) = (Value::Text(keyword.into()), name.resolve(&session).unwrap().1);
        model.tables[0].push(Entry { value, name, address, tag: None });
    }
    model.inherited[0] = keywords.len();
    (Real::Plain(session.into()), model)
}

/// The first step picks the options of the first session. Panics where the model disagrees.
pub fn replay(steps: &[[u8; 4]]) {
    let Some((&options, steps)) = steps.split_first() else { return };
    let mut sessions = vec![root(options)];
    let mut strangers: Vec<Entry> = Vec::new();
    let mut tags = (0..TAGS).cycle().skip(1);
    let mut next_tag = || tags.next().unwrap();
    for &step @ [op, which, a, b] in steps {
        let (real, mut model) = sessions.remove(usize::from(which) % sessions.len());
        let real = match (real, op % 32) {
            (Real::Frozen(base), _) if sessions.len() + 1 < MAX_SESSIONS => {
                let fork = limit(a).map_or_else(|| base.fork(), |n| base.fork_with_limit(n));
                sessions.push((Real::Plain(fork.into()), model.fork(limit(a), next_tag())));
                Real::Frozen(base)
            }
            (real @ Real::Frozen(_), _) | (real, 18..20) => {
                real.check(&model, &strangers);
                if b % 2 == 0 && !sessions.is_empty() {
                    continue;
                }
                real
            }
            (Real::Plain(mut session), op) => {
                match op {
                    0..18 => model.fill(&session, step),
                    20..23 => {
                        session.reset();
                        model.reset(next_tag());
                    }
                    23..26 => session.shrink_to_fit(),
                    _ => {}
                }
                model.check_limit(&session);
                match op {
                    26..30 => Real::Frozen(session.freeze()),
                    #[cfg(feature = "std")]
                    30.. => Real::Shared(Box::new((*session).into())),
                    _ => Real::Plain(session),
                }
            }
            #[cfg(feature = "std")]
            (Real::Shared(mut session), op) => {
                match op {
                    0..18 if which < 128 => model.fill(&session, step),
                    0..18 => model.fill(&session.worker(), step),
                    20..23 => {
                        session.reset();
                        model.reset(next_tag());
                    }
                    23..26 => session.shrink_to_fit(),
                    _ => {}
                }
                model.check_limit(&session);
                if op < 28 { Real::Shared(session) } else { Real::Frozen(session.freeze()) }
            }
        };
        strangers.extend(model.tables[usize::from(a) % KINDS].last().cloned());
        sessions.push((real, model));
    }
    sessions.iter().for_each(|(real, model)| real.check(model, &strangers));
}

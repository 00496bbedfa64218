//! A type checker's commonest call: a small value, built on the spot, that is known already.

use std::hash::Hash;

use anyhow::{Result, ensure};
use indexmap::IndexSet;
use symtide::Session;

use crate::corpus::generated;
use crate::interners::Interner;
use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::{check, work};

const CALLS: usize = 1_000_000;
const DISTINCT: usize = 10_000;

const OURS: &str = "symtide, intern_value";
const LATE: &str = "symtide, intern_value of the 24th type";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair(u32, u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Triple(u32, u32, u32);

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let fields = &Fields::new();
    Ok(vec![
        row("known values of 8 bytes", fields, |a, b, _| Pair(a, b), options)?,
        row("known values of 12 bytes", fields, Triple, options)?,
    ])
}

fn row<T: Copy + Eq + Hash + Send + Sync + 'static>(
    work: &str,
    fields: &Fields,
    build: impl Fn(u32, u32, u32) -> T + Copy,
    options: &Options,
) -> Result<Table> {
    let keywords = generated::keywords(options.keywords);
    let values = || fields.values(build);
    let expected = &values().collect::<Vec<T>>();

    let mut race = Race::default();
    for (name, earlier_types) in [(OURS, 0), (LATE, 23)] {
        let new = move || {
            let session = Session::with_keywords(keywords);
            super::types::use_types(&session, earlier_types);
            session
        };
        race.add(name, Role::Ours, move || {
            round(
                expected,
                new,
                |session, out| out.extend(values().map(|value| session.intern_value(value))),
                |session, symbol| *session.resolve(symbol),
            )
        });
    }
    race.add("symtide, Table::intern", Role::Ours, || {
        round(
            expected,
            || Session::with_keywords(keywords),
            |session, out| {
                let table = session.table::<T>();
                out.extend(values().map(|value| table.intern(value)));
            },
            |session, symbol| *session.resolve(symbol),
        )
    });
    race.add("IndexSet, foldhash", Role::Peer, || {
        round(
            expected,
            IndexSet::<T, foldhash::fast::RandomState>::default,
            |set, out| out.extend(values().map(|value| set.insert_full(value).0 as u32)),
            |set, id| set[id as usize],
        )
    });
    let table = super::run_generated(race, work, "ns a call", options)?;
    let mut table = table.judged(OURS, Target::Times(1.0));
    table.judge(&format!("{work}, of the 24th type"), LATE, Target::Times(1.0));
    Ok(table)
}

/// Each call's fields. They lie apart, so that no value exists before its call.
struct Fields([Vec<u32>; 3]);

impl Fields {
    fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(6);
        let pool: Vec<[u32; 3]> =
            (0..DISTINCT).map(|_| [(); 3].map(|()| rng.u32(..5000))).collect();
        // Some values are far commoner than others.
        let draw = |_| pool[(rng.f64().powi(3) * DISTINCT as f64) as usize];
        let calls: Vec<[u32; 3]> = (0..CALLS).map(draw).collect();
        Self([0, 1, 2].map(|field| calls.iter().map(|call| call[field]).collect()))
    }

    #[inline]
    fn values<T>(&self, build: impl Fn(u32, u32, u32) -> T) -> impl Iterator<Item = T> {
        let [a, b, c] = &self.0;
        a.iter().zip(b).zip(c).map(move |((&a, &b), &c)| build(a, b, c))
    }
}

fn round<S, Id: Copy + Eq + Hash, T: Eq + Hash>(
    expected: &[T],
    new: impl FnOnce() -> S,
    fill: impl FnOnce(&mut S, &mut Vec<Id>),
    resolve: impl Fn(&S, Id) -> T,
) -> Result<f64> {
    let mut ids = work::output(expected.len());
    let (store, nanos) = work::timed(|| {
        let mut store = new();
        fill(&mut store, &mut ids);
        store
    });
    let right = ids.iter().zip(expected).filter(|&(&id, value)| resolve(&store, id) == *value);
    ensure!(right.count() == expected.len(), "a value resolves to another");
    check::sum(distinct(&ids), distinct(expected))?;
    Ok((nanos + work::timed_drop(store)) / expected.len() as f64)
}

fn distinct<T: Eq + Hash>(items: &[T]) -> u64 {
    let mut set = foldhash::HashSet::default();
    items.iter().filter(|&item| set.insert(item)).count() as u64
}

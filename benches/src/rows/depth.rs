//! A REPL that freezes and forks after every line, against the same names frozen once.

use anyhow::{Result, ensure};
use symtide::{FrozenSession, Schema};

use crate::corpus::{Corpus, Stream, generated};
use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::{check, work};

const DEPTH: usize = 3000;
const NAMES: usize = 4 * DEPTH;

const DEEP: &str = "symtide, depth 3,000";
const FLAT: &str = "symtide, depth 1";

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(2 * NAMES);
    let names: Vec<&str> = names.tokens().collect();
    let (old, new) = names.split_at(NAMES);
    let flat = &super::session_of(old, options).freeze();
    let mut lines = old.chunks(NAMES / DEPTH);
    let first = super::session_of(lines.next().expect("there are names"), options).freeze();
    let deep = &lines.fold(first, |base, line| {
        let fork = base.fork();
        for name in line {
            fork.intern(name);
        }
        fork.freeze()
    });

    let mut rng = fastrand::Rng::with_seed(9);
    let order: &Vec<u32> = &(0..4 * NAMES).map(|_| rng.u32(..NAMES as u32)).collect();
    let mut shuffled = old.to_vec();
    rng.shuffle(&mut shuffled);
    let (known, new) = (Corpus::of_words(shuffled), Corpus::of_words(new));
    let (known, new) = (&known.stream(), &new.stream());
    let mut saved = Vec::new();
    Schema::new().save(flat, &mut saved)?;

    let mut races: [Race<'_>; 4] = Default::default();
    for (name, base) in [(DEEP, deep), (FLAT, flat)] {
        races[0].add(name, Role::Ours, work::resolver(base.fork(), old, order));
        races[1].add(name, Role::Ours, || intern(base, known));
        races[2].add(name, Role::Ours, || intern(base, new));
        races[3].add(name, Role::Ours, || save(base, &saved));
    }
    let row = |(race, call): (Race<'_>, &str)| {
        let work = format!("{call} at depth 3,000");
        let mut table = super::run_generated(race, &work, "ns a name", options)?;
        table.compare(&work, DEEP, FLAT, Target::Within(5.0));
        Ok(table)
    };
    let calls = ["resolve", "intern of known names", "intern of new names", "save"];
    races.into_iter().zip(calls).map(row).collect()
}

/// Each name once on a new fork, so that no cache hides the chain.
fn intern(base: &FrozenSession, names: &Stream<'_>) -> Result<f64> {
    let (fork, mut symbols) = (base.fork(), work::output(NAMES));
    let ((), nanos) = work::timed(|| symbols.extend(names.tokens.iter().map(|n| fork.intern(n))));
    check::symbols(names, &symbols, |symbol, text| fork.resolve(symbol) == text)?;
    Ok(nanos / NAMES as f64)
}

fn save(base: &FrozenSession, expected: &[u8]) -> Result<f64> {
    let mut bytes = work::output(expected.len());
    let (result, nanos) = work::timed(|| Schema::new().save(base, &mut bytes));
    result?;
    ensure!(bytes == expected, "the snapshot's bytes depend on the depth");
    Ok(nanos / NAMES as f64)
}

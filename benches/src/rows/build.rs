//! A parallel build: forks that are merged in order, against one table that all threads share.

use std::iter;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use symtide::{FrozenSession, Session, Symbol};

use super::{Setting, Sizes, threads};
use crate::corpus::{Keywords, Stream};
use crate::interners::{Interner, WithWorkers};
use crate::results::{Role, Table, Target};
use crate::work::Split;
use crate::{check, work};

const MERGED: &str = "symtide, forks that are reset, and import";
const ANEW: &str = "symtide, new forks, and import";

/// So many files are imported while as many more are parsed.
const BATCH: usize = 16;

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let sizes = &Sizes::of(stream);
    let mut race = threads::shared_peers(sizes, Split::Files, options);
    race.add(MERGED, Role::Ours, || merged(stream, |fork, _| fork.reset()));
    race.add(ANEW, Role::Ours, || merged(stream, |fork, base| *fork = base.fork()));
    let shared = "symtide, shared, with a worker for each file (not reproducible)";
    race.add(shared, Role::Reference, || work::build::<WithWorkers>(stream));
    let table = setting.run(race, "parallel build, merge included", "ns a token")?;
    let mut table = table.judged(MERGED, Target::Times(1.5));
    table.judge("parallel build, with no fork reused", ANEW, Target::None);
    Ok(vec![table])
}

type File<'a> = (&'a [&'a str], Vec<Symbol>);

/// `empty` readies a fork for its next file.
fn build(
    keywords: Keywords,
    files: &mut [File<'_>],
    empty: impl Fn(&mut Session, &FrozenSession) + Sync,
) -> Session {
    let base = Session::with_keywords(keywords).freeze();
    let forks = || Vec::from_iter((0..BATCH).map(|_| base.fork()));
    let (mut whole, mut filled, mut spare) = (base.fork(), forks(), forks());
    let mut last: &mut [File<'_>] = &mut [];
    for next in files.chunks_mut(BATCH).chain([&mut [][..]]) {
        let (whole, parsed) = (&mut whole, iter::zip(last, &mut filled));
        let import = move || parsed.for_each(|((_, symbols), fork)| whole.import(fork, symbols));
        let parse = |((tokens, symbols), fork): (&mut File<'_>, &mut Session)| {
            empty(fork, &base);
            fork.intern_all(tokens, symbols);
        };
        rayon::join(import, || next.par_iter_mut().zip(&mut spare).for_each(parse));
        (last, filled, spare) = (next, spare, filled);
    }
    whole
}

fn merged(stream: &Stream<'_>, empty: fn(&mut Session, &FrozenSession)) -> Result<f64> {
    let (pool, mut files) = (work::pool()?, work::files::<Symbol>(stream));
    let (whole, nanos) = work::timed(|| pool.install(|| build(stream.keywords, &mut files, empty)));
    let symbols: Vec<Symbol> = files.into_iter().flat_map(|(_, symbols)| symbols).collect();
    check::symbols(stream, &symbols, |symbol, text| whole.resolve(symbol) == text)?;
    let names = whole.table::<str>().iter().skip(stream.keywords.len()).map(|(_, name)| name);
    let in_order = stream.names.iter().copied().filter(|name| !stream.keywords.contains(name));
    ensure!(names.eq(in_order), "the numbers are not those that one thread gives");
    Ok((nanos + work::timed_drop(whole)) / stream.tokens.len() as f64)
}

//! A parallel build: forks that are merged in order, against one table that all threads share.

use std::mem;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use symtide::{FrozenSession, Session, Symbol};

use super::{Setting, Sizes, threads};
use crate::corpus::Stream;
use crate::interners::{Interner, WithWorkers};
use crate::results::{Role, Table, Target};
use crate::work::Split;
use crate::{check, work};

const MERGED: &str = "symtide, forks and import";

/// So many files are imported while as many more are parsed.
const BATCH: usize = 32;

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let sizes = &Sizes::of(stream);
    let mut race = threads::shared_peers(sizes, Split::Files, options);
    race.add(MERGED, Role::Ours, || merged(stream));
    let shared = "symtide, shared, with a worker for each file (not reproducible)";
    race.add(shared, Role::Reference, || work::build::<WithWorkers>(stream));
    let table = setting.run(race, "parallel build, merge included", "ns a token")?;
    Ok(vec![table.judged(MERGED, Target::Times(1.5))])
}

type Parsed<'a> = (Session, &'a mut Vec<Symbol>);

fn parse<'a>(base: &FrozenSession, (tokens, out): &'a mut (&[&str], Vec<Symbol>)) -> Parsed<'a> {
    let mut fork = base.fork();
    fork.intern_all(tokens, out);
    (fork, out)
}

fn merged(stream: &Stream<'_>) -> Result<f64> {
    let (pool, mut files) = (work::pool()?, work::files::<Symbol>(stream));
    let (whole, nanos) = work::timed(|| {
        let base = Session::with_keywords(stream.keywords).freeze();
        let (mut whole, mut parsed) = (base.fork(), Vec::new());
        let mut batches = files.chunks_mut(BATCH);
        pool.install(|| {
            while batches.len() + parsed.len() > 0 {
                let (next, last, whole) = (batches.next(), mem::take(&mut parsed), &mut whole);
                let import = move |(fork, symbols): Parsed<'_>| whole.import(&fork, symbols);
                ((), parsed) = rayon::join(
                    || last.into_iter().for_each(import),
                    || {
                        next.unwrap_or_default()
                            .par_iter_mut()
                            .map(|file| parse(&base, file))
                            .collect()
                    },
                );
            }
        });
        whole
    });
    let symbols: Vec<Symbol> = files.into_iter().flat_map(|(_, symbols)| symbols).collect();
    check::symbols(stream, &symbols, |symbol, text| whole.resolve(symbol) == text)?;
    let names = whole.table::<str>().iter().skip(stream.keywords.len()).map(|(_, name)| name);
    let in_order = stream.names.iter().copied().filter(|name| !stream.keywords.contains(name));
    ensure!(names.eq(in_order), "the numbers are not those that one thread gives");
    Ok((nanos + work::timed_drop(whole)) / stream.tokens.len() as f64)
}

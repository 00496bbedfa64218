//! Whole small sessions, as a server or a test suite makes them.

use std::hint::black_box;

use anyhow::Result;
use lasso::{Rodeo, Spur};
use rustc_hash::FxBuildHasher;
use symtide::Session;

use super::Setting;
use crate::corpus::Corpus;
use crate::interners::{self, Entry, Interner, OURS, Visitor};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::{check, work};

pub const NAMES: usize = 200;
/// Enough different sets that no branch predictor can learn them.
pub const SETS: usize = 1024;

const RESET: &str = "symtide, with reset";
const CLEAR: &str = "lasso, FxHash, with clear";

struct Lineup<'a>(Race<'a>, &'a [&'a str]);

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        let names = self.1;
        self.0.add(&entry.name, Role::Peer, || sessions(names, I::new));
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { corpus, stream, options } = setting;
    let (mut pool, mut rng) = (stream.names.clone(), fastrand::Rng::with_seed(4));
    let mut names = Vec::new();
    for _ in 0..SETS {
        for drawn in 0..NAMES {
            let other = rng.usize(drawn..pool.len());
            pool.swap(drawn, other);
        }
        names.extend_from_slice(&pool[..NAMES]);
    }
    let names = Corpus::of_words(names);
    let names: &Vec<&str> = &names.tokens().collect();

    let mut lineup = Lineup(Race::default(), names);
    interners::each_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    race.add(OURS, Role::Ours, || sessions(names, Session::new));
    race.add(RESET, Role::Ours, || reused(names, Session::reset));
    if interners::selected(&options.peers, CLEAR) {
        race.add(CLEAR, Role::Reference, || reused(names, Rodeo::<Spur, FxBuildHasher>::clear));
    }

    let work = "small session";
    let table = race.run(work, corpus, "ns a session", Rounds::USUAL.unless_given(options))?;
    let mut table = table.judged(OURS, Target::Times(1.0));
    table.judge("small session with reset", RESET, Target::Times(2.0));
    if let Some(clear) = table.figure(CLEAR).cloned() {
        table.judge_against("small session, both reusing memory", RESET, Some(clear), Target::None);
    }
    Ok(vec![table])
}

/// Nanoseconds to make an interner, intern one set of `names` and drop it.
pub fn sessions<I: Interner>(names: &[&str], new: impl Fn() -> I) -> Result<f64> {
    each_set(names, |set, out, inspect: Inspect<'_, I>| {
        let mut interner = new();
        interner.intern_all(set, out);
        inspect(&interner, out);
    })
}

fn reused<I: Interner>(names: &[&str], empty: impl Fn(&mut I)) -> Result<f64> {
    let mut interner = I::new();
    each_set(names, |set, out, inspect: Inspect<'_, I>| {
        interner.intern_all(set, out);
        inspect(&interner, out);
        empty(&mut interner);
    })
}

type Inspect<'a, I> = &'a mut dyn FnMut(&I, &[<I as Interner>::Symbol]);

/// A session is gone before the clock stops, so the sets run twice: checked, and then timed.
fn each_set<I: Interner>(
    names: &[&str],
    mut session: impl FnMut(&[&str], &mut Vec<I::Symbol>, Inspect<'_, I>),
) -> Result<f64> {
    let mut out = Vec::with_capacity(NAMES);
    let mut right = 0;
    for set in names.chunks(NAMES) {
        out.clear();
        session(set, &mut out, &mut |interner, symbols| {
            let pairs = symbols.iter().zip(set);
            right += pairs.filter(|&(&symbol, &name)| interner.resolve(symbol) == name).count();
        });
    }
    check::sum(right as u64, names.len() as u64)?;

    let ((), nanos) = work::timed(|| {
        for set in names.chunks(NAMES) {
            out.clear();
            session(set, &mut out, &mut |interner, symbols| {
                black_box((interner, symbols));
            });
        }
    });
    Ok(nanos / names.chunks(NAMES).len() as f64)
}

//! The empty text, which a parser interns for each name that is missing.

use std::hint::black_box;

use anyhow::Result;
use symtide::{Session, Symbol, SyncSession};

use crate::corpus::generated;
use crate::interners::{Interner, Shared};
use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const CALLS: usize = 500_000;

const EMPTY: &str = "symtide, \"\"";
const LETTER: &str = "symtide, \"x\"";

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let keywords = generated::keywords(options.keywords);
    let (plain, shared) = (Session::with_keywords(keywords), SyncSession::with_keywords(keywords));
    let worker = shared.worker();
    Ok(vec![
        row("Session", |text| plain.intern(text), options)?,
        row("SyncSession", |text| shared.intern(text), options)?,
        row("Worker", |text| worker.intern(text), options)?,
    ])
}

fn row(kind: &str, intern: impl Fn(&str) -> Symbol + Copy, options: &Options) -> Result<Table> {
    // Known names and new ones in turn, so that whatever cache there is has been made.
    for name in generated::distinct_names(1000).tokens().flat_map(|name| [name; 20]) {
        intern(name);
    }
    let mut race = Race::default();
    for (name, text) in [(EMPTY, ""), (LETTER, "x")] {
        let expected = intern(text);
        race.add(name, Role::Ours, move || {
            let calls = || (0..CALLS).filter(|_| intern(black_box(text)) == expected).count();
            let (right, nanos) = work::timed(calls);
            work::per_step((right as u64, nanos), CALLS as u64, CALLS)
        });
    }
    let work = format!("{kind}::intern of the empty text");
    let mut table = super::run_generated(race, &work, "ns a call", options)?;
    table.compare(&work, EMPTY, LETTER, Target::Times(0.7));
    Ok(table)
}

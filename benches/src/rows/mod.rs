//! The rows of the results, one kind of work to a module.

mod bytes;
mod consing;
mod fork;
mod map;
mod registry;
mod resolve;
mod scopes;
mod small;
mod snapshot;
mod stream;
mod threads;

use anyhow::Result;

use crate::corpus::Stream;
use crate::options::{Options, Row};
use crate::race::{Race, Rounds};
use crate::results::Table;

/// The most tokens for a row whose cost per token does not depend on the stream's length.
const SAMPLE: usize = 2_000_000;

/// A row's input, and what the user asked for.
#[derive(Clone, Copy)]
struct Setting<'a> {
    corpus: &'a str,
    stream: &'a Stream<'a>,
    options: &'a Options,
}

impl Setting<'_> {
    /// Runs a race for as many rounds as suit the size of the input.
    fn run(&self, race: Race<'_>, work: &str, unit: &'static str) -> Result<Table> {
        let huge = self.stream.tokens.len() > 30_000_000 || self.stream.names.len() > 2_000_000;
        let rounds = if huge { Rounds::FEW } else { Rounds::USUAL };
        race.run(work, self.corpus, unit, rounds.unless_given(self.options))
    }
}

type Measure = fn(Setting<'_>) -> Result<Vec<Table>>;
type Generate = fn(&Options) -> Result<Vec<Table>>;

const ON_STREAM: [(&[Row], Measure); 6] = [
    (&[Row::Intern, Row::Ranges, Row::Scaling], stream::identifiers),
    (&[Row::Threads], threads::measure),
    (&[Row::New], stream::new_names),
    (&[Row::Resolve], resolve::measure),
    (&[Row::Small], small::measure),
    (&[Row::Bytes], bytes::measure),
];

const ON_SAMPLE: [(&[Row], Measure); 4] = [
    (&[Row::Map], map::measure),
    (&[Row::Scopes], scopes::measure),
    (&[Row::Consing], consing::measure),
    (&[Row::Registry], registry::measure),
];

const GENERATED: [(&[Row], Generate); 3] = [
    (&[Row::Keys], stream::other_keys),
    (&[Row::Fork], fork::measure),
    (&[Row::Snapshot], snapshot::measure),
];

fn wanted<F: Copy>(rows: &[(&[Row], F)], options: &Options) -> Vec<F> {
    let wanted = rows.iter().filter(|(rows, _)| rows.iter().any(|&row| options.wants(row)));
    wanted.map(|&(_, measure)| measure).collect()
}

pub fn need_corpus(options: &Options) -> bool {
    !wanted(&ON_STREAM, options).is_empty() || !wanted(&ON_SAMPLE, options).is_empty()
}

pub fn on_corpus(corpus: &str, stream: &Stream<'_>, options: &Options) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for measure in wanted(&ON_STREAM, options) {
        tables.extend(measure(Setting { corpus, stream, options })?);
    }
    for measure in wanted(&ON_SAMPLE, options) {
        tables.extend(measure(Setting { corpus, stream: &stream.sample(SAMPLE), options })?);
    }
    Ok(tables)
}

/// The rows that need no corpus.
pub fn generated(options: &Options) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for measure in wanted(&GENERATED, options) {
        tables.extend(measure(options)?);
    }
    Ok(tables)
}

//! The rows of the results, one kind of work to a module.

mod ambient;
mod batches;
mod build;
mod bytes;
mod compact;
mod consing;
mod depth;
mod described;
mod empty;
mod fork;
mod map;
mod programs;
mod registry;
mod request;
mod resolve;
mod runs;
mod scopes;
mod small;
mod snapshot;
mod stream;
mod threads;
mod types;
mod values;
pub mod weight;

use anyhow::Result;
use symtide::Session;

use crate::corpus::{Stream, generated};
use crate::interners::Interner;
use crate::isolated::{Isolated, Job, Subject};
use crate::options::{Options, Row};
use crate::race::{Race, Rounds};
use crate::results::{GENERATED, Size, Table};

/// The most tokens for a row whose cost per token does not depend on the stream's length.
const SAMPLE: usize = 2_000_000;

/// The most tokens for a row that needs a long stream, but is too slow for the longest.
const LONG_SAMPLE: usize = 6_000_000;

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

/// A stream, and the sample of it that the heats take.
struct Sizes<'a> {
    whole: &'a Stream<'a>,
    short: Stream<'a>,
}

impl<'a> Sizes<'a> {
    fn of(whole: &'a Stream<'a>) -> Self {
        Self { whole, short: whole.sample(SAMPLE.max(whole.tokens.len() / 8)) }
    }

    fn at(&self, size: Size) -> &Stream<'a> {
        if size == Size::Short { &self.short } else { self.whole }
    }

    /// A round of ustr.
    fn ustr(&self, job: Job) -> impl Fn(Size) -> Result<f64> {
        let at = |size| Isolated::new(Subject::Ustr, job.clone(), self.at(size));
        let (short, whole) = (at(Size::Short), at(Size::Whole));
        move |size| if size == Size::Short { short.round() } else { whole.round() }
    }
}

/// Runs a race that needs no corpus.
fn run_generated(
    race: Race<'_>,
    work: &str,
    unit: &'static str,
    options: &Options,
) -> Result<Table> {
    race.run(work, GENERATED, unit, Rounds::USUAL.unless_given(options))
}

/// A session with made-up keywords that holds `names`.
fn session_of(names: &[&str], options: &Options) -> Session {
    let mut session = Session::with_keywords(generated::keywords(options.keywords));
    session.intern_all(names, &mut Vec::new());
    session
}

type Measure = fn(Setting<'_>) -> Result<Vec<Table>>;
type Generate = fn(&Options) -> Result<Vec<Table>>;

const ON_STREAM: [(&[Row], Measure); 9] = [
    (&[Row::Programs], programs::on_source),
    (&[Row::Intern, Row::Ranges, Row::Scaling], stream::identifiers),
    (&[Row::Threads], threads::measure),
    (&[Row::Runs], runs::measure),
    (&[Row::New], stream::new_names),
    (&[Row::Resolve], resolve::measure),
    (&[Row::Small], small::measure),
    (&[Row::Files], small::for_each_file),
    (&[Row::Bytes], bytes::measure),
];

const ON_LONG_SAMPLE: [(&[Row], Measure); 4] = [
    (&[Row::Batches], batches::measure),
    (&[Row::Global], ambient::global),
    (&[Row::Entered], ambient::entered),
    (&[Row::Build], build::measure),
];

const ON_SAMPLE: [(&[Row], Measure); 4] = [
    (&[Row::Map], map::measure),
    (&[Row::Scopes], scopes::measure),
    (&[Row::Consing], consing::measure),
    (&[Row::Registry], registry::measure),
];

const WITHOUT_CORPUS: [(&[Row], Generate); 13] = [
    (&[Row::Programs], programs::generated),
    (&[Row::Keys], stream::other_keys),
    (&[Row::Empty], empty::measure),
    (&[Row::Values], values::measure),
    (&[Row::Types], types::measure),
    (&[Row::Request], request::measure),
    (&[Row::Depth], depth::measure),
    (&[Row::Fork], fork::measure),
    (&[Row::Compact], compact::measure),
    (&[Row::Registry], registry::edits),
    (&[Row::Snapshot], snapshot::measure),
    (&[Row::Snapshot], described::measure),
    (&[Row::Weight], weight::measure),
];

fn wanted<F: Copy>(rows: &[(&[Row], F)], options: &Options) -> Vec<F> {
    let wanted = rows.iter().filter(|(rows, _)| rows.iter().any(|&row| options.wants(row)));
    wanted.map(|&(_, measure)| measure).collect()
}

pub fn need_corpus(options: &Options) -> bool {
    [&ON_STREAM[..], &ON_LONG_SAMPLE, &ON_SAMPLE]
        .iter()
        .any(|rows| !wanted(rows, options).is_empty())
}

pub fn on_corpus(corpus: &str, stream: &Stream<'_>, options: &Options) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for measure in wanted(&ON_STREAM, options) {
        tables.extend(measure(Setting { corpus, stream, options })?);
    }
    for (rows, tokens) in [(&ON_LONG_SAMPLE[..], LONG_SAMPLE), (&ON_SAMPLE, SAMPLE)] {
        let sample = std::cell::LazyCell::new(|| stream.sample(tokens));
        for measure in wanted(rows, options) {
            tables.extend(measure(Setting { corpus, stream: &sample, options })?);
        }
    }
    Ok(tables)
}

/// The rows that need no corpus.
pub fn generated(options: &Options) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for measure in wanted(&WITHOUT_CORPUS, options) {
        tables.extend(measure(options)?);
    }
    Ok(tables)
}

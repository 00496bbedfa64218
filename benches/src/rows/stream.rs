//! A stream of keys into a new interner, on one thread.

use std::hash::BuildHasher;
use std::hint::black_box;

use anyhow::Result;
use symtide::Session;

use super::Setting;
use crate::corpus::{Corpus, Stream, generated};
use crate::interners::{self, Entry, Interner, OURS, USTR, Visitor};
use crate::isolated::{self, Job};
use crate::options::{Options, Row};
use crate::race::Race;
use crate::results::{Figure, Role, Table, Target};
use crate::work;

const RANGES: &str = "symtide, intern_ranges";
const UNIT: &str = "ns a token";

/// Tokens to a call of `intern_ranges`: about what a source file has.
const BATCH: usize = 2048;

/// Three rows that share one race, so that the peers run the whole stream only once a round.
pub fn identifiers(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let mut race = lineup(stream, options);
    if options.wants(Row::Ranges) {
        race.add(RANGES, Role::Ours, || in_batches(stream));
    }
    race.add("hashing alone, foldhash", Role::Reference, || {
        Ok(hash_only(stream, foldhash::fast::RandomState::default()))
    });
    race.add("hashing alone, FxHash", Role::Reference, || {
        Ok(hash_only(stream, rustc_hash::FxBuildHasher))
    });
    let mut table = setting.run(race, "identifier stream", UNIT)?;
    if options.wants(Row::Intern) {
        table.judge("identifier stream, intern", OURS, Target::Times(1.5));
    }
    if options.wants(Row::Ranges) {
        table.judge("identifier stream, intern_ranges", RANGES, Target::Times(2.0));
    }
    let scaling = if options.wants(Row::Scaling) { scaling(setting, &table)? } else { Vec::new() };
    Ok([table].into_iter().chain(scaling).collect())
}

pub fn new_names(setting: Setting<'_>) -> Result<Vec<Table>> {
    let names = Corpus::of_words(&setting.stream.names);
    let table = measure(Setting { stream: &names.stream(), ..setting }, "every name new")?;
    Ok(vec![table.judged(OURS, Target::Times(1.0))])
}

pub fn other_keys(options: &Options) -> Result<Vec<Table>> {
    let row = |(work, keys): (&str, Corpus)| {
        let setting = Setting { corpus: "generated", stream: &keys.stream(), options };
        Ok(measure(setting, work)?.judged(OURS, Target::Times(1.0)))
    };
    [("long paths", generated::long_paths()), ("random 32-byte ids", generated::random_ids())]
        .into_iter()
        .map(row)
        .collect()
}

/// The time per token on the whole stream over that on its start, up to a tenth of the names.
fn scaling(setting: Setting<'_>, whole: &Table) -> Result<Vec<Table>> {
    let stream = &setting.stream.up_to_names(setting.stream.names.len() / 10);
    let tenth = measure(Setting { stream, ..setting }, "identifier stream, a tenth of the names")?;
    let growth = |small: &Figure| {
        let large = whole.figure(&small.name)?;
        let (value, rounds) = (large.value / small.value, large.rounds.min(small.rounds));
        Some(Figure { value, rounds, ..small.clone() })
    };
    let work = "ten times the distinct names";
    let mut table = Table {
        work: work.to_owned(),
        corpus: setting.corpus.to_owned(),
        unit: "× the time a token",
        figures: tenth.figures.iter().filter_map(growth).collect(),
        verdicts: Vec::new(),
    };
    // The fastest peer, not the flattest: a slow hasher alone would flatten any curve.
    let rival = whole.best_peer().and_then(|peer| table.figure(&peer.name)).cloned();
    table.judge_against(work, OURS, rival, Target::Times(1.0));
    Ok(vec![tenth, table])
}

fn measure(setting: Setting<'_>, work: &str) -> Result<Table> {
    setting.run(lineup(setting.stream, setting.options), work, UNIT)
}

fn lineup<'a>(stream: &'a Stream<'a>, options: &Options) -> Race<'a> {
    struct Lineup<'a>(Race<'a>, &'a Stream<'a>);

    impl Visitor for Lineup<'_> {
        fn visit<I: Interner>(&mut self, entry: &Entry) {
            let stream = self.1;
            self.0.add(&entry.name, Role::Peer, || work::intern::<I>(stream));
        }
    }

    let mut lineup = Lineup(Race::default(), stream);
    interners::each_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add(USTR, Role::Peer, || isolated::round(&Job::Intern, stream));
    }
    race.add(OURS, Role::Ours, || work::intern::<Session>(stream));
    race
}

fn in_batches(stream: &Stream<'_>) -> Result<f64> {
    work::intern_by(stream, |session: &mut Session, out| {
        for batch in stream.tokens.chunks(BATCH) {
            session.intern_ranges(stream.text, batch.iter().map(|token| stream.range(token)), out);
        }
    })
}

fn hash_only(stream: &Stream<'_>, hasher: impl BuildHasher) -> f64 {
    let tokens = black_box(&stream.tokens);
    let (_, nanos) =
        work::timed(|| tokens.iter().fold(0, |all, token| all ^ hasher.hash_one(token)));
    nanos / tokens.len() as f64
}

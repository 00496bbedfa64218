//! A stream of keys into a new interner, on one thread.

use std::hash::BuildHasher;
use std::hint::black_box;

use anyhow::Result;
use symtide::Session;

use super::batches::in_batches;
use super::{Setting, Sizes};
use crate::corpus::{Corpus, Stream, generated};
use crate::interners::{self, Entry, Interner, OURS, USTR, Visitor};
use crate::isolated::Job;
use crate::options::{Options, Row};
use crate::race::{Race, Rounds};
use crate::results::{Figure, GENERATED, Role, Table, Target};
use crate::work;

const RANGES: &str = "symtide, intern_ranges";
const UNIT: &str = "ns a token";

/// Three rows that share one race, so that the peers run the whole stream only once a round.
pub fn identifiers(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let sizes = Sizes::of(stream);
    let mut race = lineup(&sizes, options);
    if options.wants(Row::Ranges) {
        race.add(RANGES, Role::Ours, || in_batches(stream, work::FILE));
    }
    race.add("hashing alone, foldhash", Role::Reference, || {
        Ok(hash_only(stream, foldhash::fast::RandomState::default()))
    });
    race.add("hashing alone, FxHash", Role::Reference, || {
        Ok(hash_only(stream, rustc_hash::FxBuildHasher))
    });
    let mut table = setting.run(race, "identifier stream", UNIT)?;
    if options.wants(Row::Intern) {
        table.judge("intern", OURS, Target::Times(1.7));
    }
    if options.wants(Row::Ranges) {
        table.judge("intern_ranges, 2,048 to a call", RANGES, Target::Times(2.2));
    }
    let scaling = if options.wants(Row::Scaling) { scaling(setting, &table)? } else { Vec::new() };
    Ok([table].into_iter().chain(scaling).collect())
}

pub fn new_names(setting: Setting<'_>) -> Result<Vec<Table>> {
    let names = Corpus::of_words(&setting.stream.names);
    let stream = &names.stream().with_keywords(setting.stream.keywords);
    let sizes = Sizes::of(stream);
    let race = lineup(&sizes, setting.options);
    let table = Setting { stream, ..setting }.run(race, "every name new", UNIT)?;
    Ok(vec![table.judged(OURS, Target::Times(1.0))])
}

pub fn other_keys(options: &Options) -> Result<Vec<Table>> {
    let row = |(work, keys): (&str, Corpus)| {
        let stream = &keys.stream().with_commonest(options.keywords);
        let sizes = Sizes::of(stream);
        let mut race = lineup(&sizes, options);
        race.add(RANGES, Role::Ours, || in_batches(stream, work::FILE));
        let table = Setting { corpus: GENERATED, stream, options }.run(race, work, UNIT)?;
        let mut table = table.judged(OURS, Target::Times(0.9));
        table.judge(&format!("{work}, in batches"), RANGES, Target::Times(1.3));
        Ok(table)
    };
    [("long paths", generated::long_paths()), ("random 32-byte ids", generated::random_ids())]
        .into_iter()
        .map(row)
        .collect()
}

/// The time per token on the whole stream over that on its start, up to a tenth of the names.
fn scaling(setting: Setting<'_>, whole: &Table) -> Result<Vec<Table>> {
    let stream = &setting.stream.up_to_names(setting.stream.names.len() / 10);
    let sizes = Sizes::of(stream);
    let mut race = lineup(&sizes, setting.options);
    // The fastest peer, not the flattest: a slow hasher alone would flatten any curve.
    race.keep_best_peer_of(whole);
    let pairs = whole.figure(OURS).expect("our contenders always run").samples.len();
    let work = "identifier stream, a tenth of the names";
    let tenth = race.run(work, setting.corpus, UNIT, Rounds::USUAL.with_finals(pairs))?;

    let growth = |small: &Figure| {
        Some(Figure { samples: whole.figure(&small.name)?.over(small), ..small.clone() })
    };
    let table = Table {
        work: "ten times the distinct names".to_owned(),
        corpus: setting.corpus.to_owned(),
        unit: "× the time a token",
        figures: tenth.figures.iter().filter_map(growth).collect(),
        best_peer: whole.best_peer.clone(),
        verdicts: Vec::new(),
    };
    Ok(vec![tenth, table.judged(OURS, Target::Times(1.0))])
}

fn lineup<'a>(sizes: &'a Sizes<'a>, options: &Options) -> Race<'a> {
    struct Lineup<'a>(Race<'a>, &'a Sizes<'a>);

    impl Visitor for Lineup<'_> {
        fn visit<I: Interner>(&mut self, entry: &Entry) {
            let sizes = self.1;
            self.0.add_sized_peer(&entry.name, |size| work::intern::<I>(sizes.at(size)));
        }
    }

    let mut lineup = Lineup(Race::default(), sizes);
    interners::each_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add_sized_peer(USTR, sizes.ustr(Job::Intern));
    }
    race.add(OURS, Role::Ours, || work::intern::<Session>(sizes.whole));
    race
}

fn hash_only(stream: &Stream<'_>, hasher: impl BuildHasher) -> f64 {
    let tokens = black_box(&stream.tokens);
    let (_, nanos) =
        work::timed(|| tokens.iter().fold(0, |all, token| all ^ hasher.hash_one(token)));
    nanos / tokens.len() as f64
}

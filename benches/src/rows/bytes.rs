//! The memory that a symbol costs beyond its text.

use anyhow::Result;
use symtide::Session;

use super::Setting;
use crate::corpus::{Corpus, Stream};
use crate::interners::{self, Entry, Interner, OURS, OneHasher, USTR, Visitor};
use crate::isolated::{Isolated, Job, Subject};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::work;

const WORST: &str = "symtide, at its worst";

struct Lineup<'a>(Race<'a>, &'a Stream<'a>);

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        let names = self.1;
        let round = || Ok(work::overhead::<I>(names)?.at_end);
        if entry.dense {
            self.0.add(entry.peer, Role::Peer, round);
        } else {
            self.0.add(&format!("{} (ids not dense)", entry.peer), Role::Reference, round);
        }
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { corpus, stream, options } = setting;
    // Repeats cost the peers no memory. Ours gets the real stream, since they may grow its cache.
    let names = Corpus::of_words(&stream.names);
    let names = &names.stream().with_keywords(stream.keywords);
    let ours = work::overhead::<Session>(stream)?;

    let mut lineup = Lineup(Race::default(), names);
    interners::each_peer(&options.peers, &mut OneHasher::new(&mut lineup));
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        let ustr = Isolated::new(Subject::Ustr, Job::Overhead, names);
        race.add("ustr (no ids)", Role::Reference, move || ustr.round());
    }
    race.add(OURS, Role::Ours, || Ok(ours.at_end));
    race.add(WORST, Role::Ours, || Ok(ours.worst.unwrap_or(ours.at_end)));

    let table = race.run("memory beyond the text", corpus, "bytes a symbol", Rounds::ONE)?;
    let mut table = table.judged(OURS, Target::Better);
    table.judge_against("memory at its worst", WORST, None, Target::AtMost(20.0));
    Ok(vec![table])
}

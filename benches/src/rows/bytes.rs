//! The memory that a symbol costs beyond its text.

use anyhow::Result;
use symtide::Session;

use super::Setting;
use crate::corpus::{Corpus, Stream};
use crate::interners::{self, Entry, Interner, OURS, OneHasher, USTR, Visitor};
use crate::isolated::{self, Job};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::work;

const WORST: &str = "symtide, worst from 100,000 up";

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
    let names = &names.stream();
    let ours = work::overhead::<Session>(stream)?;

    let mut lineup = Lineup(Race::default(), names);
    interners::each_peer(&options.peers, &mut OneHasher::new(&mut lineup));
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add("ustr (no ids)", Role::Reference, || isolated::round(&Job::Overhead, names));
    }
    race.add(OURS, Role::Ours, || Ok(ours.at_end));
    if let Some(worst) = ours.worst {
        race.add(WORST, Role::Ours, move || Ok(worst));
    }

    let table = race.run("memory beyond the text", corpus, "bytes a symbol", Rounds::ONE)?;
    if ours.worst.is_none() {
        return Ok(vec![table.judged(OURS, Target::None)]);
    }
    let mut table = table.judged(OURS, Target::Better);
    table.judge_against("memory, worst from 100,000 up", WORST, None, Target::AtMost(20.0));
    Ok(vec![table])
}

//! From symbols back to text.

use anyhow::Result;
use symtide::Session;

use super::{SAMPLE, Setting};
use crate::corpus::{self, Corpus};
use crate::interners::{self, Entry, Interner, OURS, OneHasher, USTR, Visitor};
use crate::isolated::{self, Job};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::work;

struct Lineup<'a> {
    race: Race<'a>,
    names: &'a [&'a str],
    order: &'a [u32],
}

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        self.race.add(entry.peer, Role::Peer, work::resolver::<I>(self.names, self.order));
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { corpus, stream, options } = setting;
    let names = Corpus::of_words(&stream.names);
    let names = &names.stream();
    let mut rng = fastrand::Rng::with_seed(3);
    let at_random = (0..SAMPLE).map(|_| rng.u32(..names.names.len() as u32)).collect();

    let row = |(work, order): (&str, Vec<u32>)| {
        let mut lineup = Lineup { race: Race::default(), names: &names.names, order: &order };
        interners::each_peer(&options.peers, &mut OneHasher::new(&mut lineup));
        let mut race = lineup.race;
        race.add(OURS, Role::Ours, work::resolver::<Session>(&names.names, &order));
        if interners::selected(&options.peers, USTR) {
            let job = Job::Resolve { order: order.clone() };
            let name = "ustr (a pointer, so no bounds check)";
            race.add(name, Role::Reference, move || isolated::round(&job, names));
        }
        let table = race.run(work, corpus, "ns a call", Rounds::USUAL.unless_given(options))?;
        Ok(table.judged(OURS, Target::Times(1.0)))
    };
    [
        ("resolve in stream order", corpus::spread(&stream.ids, SAMPLE)),
        ("resolve at random", at_random),
    ]
    .into_iter()
    .map(row)
    .collect()
}

//! From symbols back to text.

use anyhow::Result;
use symtide::Session;

use super::{SAMPLE, Setting};
use crate::corpus::{self, Corpus, Stream};
use crate::interners::{self, Entry, Interner, OURS, OneHasher, USTR, Visitor};
use crate::isolated::{Isolated, Job, Subject};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::work;

const BARE: &str = "symtide, no keywords";
const FORK: &str = "symtide, half of the names in a base";

struct Lineup<'a> {
    race: Race<'a>,
    names: &'a Stream<'a>,
    order: &'a [u32],
}

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        self.add(entry.peer, Role::Peer, I::with_keywords(self.names.keywords));
    }
}

impl Lineup<'_> {
    fn add(&mut self, name: &str, role: Role, interner: impl Interner) {
        self.race.add(name, role, work::resolver(interner, &self.names.names, self.order));
    }

    fn run(mut self, work: &str, Setting { corpus, options, .. }: Setting<'_>) -> Result<Table> {
        interners::each_peer(&options.peers, &mut OneHasher::new(&mut self));
        self.add(OURS, Role::Ours, Session::with_keywords(self.names.keywords));
        if interners::selected(&options.peers, USTR) {
            let job = Job::Resolve { order: self.order.to_vec() };
            let ustr = Isolated::new(Subject::Ustr, job, self.names);
            let name = "ustr (a pointer, so no bounds check)";
            self.race.add(name, Role::Reference, move || ustr.round());
        }
        let table =
            self.race.run(work, corpus, "ns a call", Rounds::USUAL.unless_given(options))?;
        Ok(table.judged(OURS, Target::None))
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let stream = setting.stream;
    let names = Corpus::of_words(&stream.names);
    let names = &names.stream().with_keywords(stream.keywords);

    let order = &corpus::spread(&stream.ids, SAMPLE);
    let mut lineup = Lineup { race: Race::default(), names, order };
    lineup.add(BARE, Role::Ours, Session::new());
    // Every second name, so that no branch predictor can tell which layer comes next.
    let base = Session::with_keywords(stream.keywords);
    for name in names.names.iter().step_by(2) {
        base.intern(name);
    }
    lineup.add(FORK, Role::Ours, base.freeze().fork());
    let mut in_order = lineup.run("resolve in stream order", setting)?;
    in_order.judge("resolve without keywords", BARE, Target::None);
    in_order.compare("resolve with keywords, against without", OURS, BARE, Target::Within(1.15));
    in_order.compare("resolve on a fork, against a bare session", FORK, BARE, Target::Within(1.4));

    let mut rng = fastrand::Rng::with_seed(3);
    let order: &Vec<u32> = &(0..SAMPLE).map(|_| rng.u32(..names.names.len() as u32)).collect();
    let at_random = Lineup { race: Race::default(), names, order };
    Ok(vec![in_order, at_random.run("resolve at random", setting)?])
}

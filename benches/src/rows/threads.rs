//! The identifier stream on two threads.

use anyhow::Result;
use symtide::{Session, SyncSession};

use super::{Setting, Sizes};
use crate::interners::{self, Entry, Shared, SharedVisitor, USTR, WithWorkers};
use crate::isolated::Job;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const WORKERS: &str = "symtide, with workers";
const DIRECT: &str = "symtide, without workers";
const PLAIN: &str = "symtide, plain session on 1 thread";

struct Lineup<'a>(Race<'a>, &'a Sizes<'a>);

impl SharedVisitor for Lineup<'_> {
    fn visit<S: Shared>(&mut self, entry: &Entry) {
        let sizes = self.1;
        self.0.add_sized_peer(&entry.name, |size| work::intern_on_two_threads::<S>(sizes.at(size)));
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let sizes = &Sizes::of(stream);
    let mut lineup = Lineup(Race::default(), sizes);
    interners::each_shared_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add_sized_peer(USTR, sizes.ustr(Job::InternOnTwoThreads));
    }
    race.add(WORKERS, Role::Ours, || work::intern_on_two_threads::<WithWorkers>(stream));
    race.add(DIRECT, Role::Ours, || work::intern_on_two_threads::<SyncSession>(stream));
    race.add(PLAIN, Role::Ours, || work::intern::<Session>(stream));

    let mut table = setting.run(race, "identifier stream, 2 threads", "ns a token")?;
    table.judge("2 threads with workers", WORKERS, Target::Times(2.5));
    table.judge("2 threads without workers", DIRECT, Target::Times(1.0));
    table.compare("2 threads with workers, against 1", WORKERS, PLAIN, Target::Better);
    Ok(vec![table])
}

//! The identifier stream on two threads.

use anyhow::Result;
use symtide::{Session, SyncSession};

use super::Setting;
use crate::corpus::Stream;
use crate::interners::{self, Entry, Shared, SharedVisitor, USTR, WithWorkers};
use crate::isolated::{self, Job};
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const WORKERS: &str = "symtide, with workers";
const DIRECT: &str = "symtide, without workers";
const PLAIN: &str = "symtide, plain session on 1 thread";

struct Lineup<'a>(Race<'a>, &'a Stream<'a>);

impl SharedVisitor for Lineup<'_> {
    fn visit<S: Shared>(&mut self, entry: &Entry) {
        let stream = self.1;
        self.0.add(&entry.name, Role::Peer, || work::intern_on_two_threads::<S>(stream));
    }
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let mut lineup = Lineup(Race::default(), stream);
    interners::each_shared_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add(USTR, Role::Peer, || isolated::round(&Job::InternOnTwoThreads, stream));
    }
    race.add(WORKERS, Role::Ours, || work::intern_on_two_threads::<WithWorkers>(stream));
    race.add(DIRECT, Role::Ours, || work::intern_on_two_threads::<SyncSession>(stream));
    race.add(PLAIN, Role::Ours, || work::intern::<Session>(stream));

    let mut table = setting.run(race, "identifier stream, 2 threads", "ns a token")?;
    table.judge("2 threads with workers", WORKERS, Target::Times(2.0));
    table.judge("2 threads without workers", DIRECT, Target::Times(1.0));
    let plain = table.figure(PLAIN).cloned();
    table.judge_against("2 threads with workers, against 1", WORKERS, plain, Target::Better);
    Ok(vec![table])
}

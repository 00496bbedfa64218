//! The identifier stream on two threads.

use anyhow::Result;
use symtide::{Session, SyncSession};

use super::{Setting, Sizes};
use crate::interners::{self, Entry, Shared, SharedVisitor, USTR, WithWorkers};
use crate::isolated::Job;
use crate::options::Options;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work::{self, Split};

const WORKERS: &str = "symtide, with workers";
const DIRECT: &str = "symtide, without workers";
const PLAIN: &str = "symtide, plain session on 1 thread";

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let sizes = &Sizes::of(stream);
    let mut race = shared_peers(sizes, Split::Halves, options);
    race.add(WORKERS, Role::Ours, || work::intern_on_two_threads::<WithWorkers>(stream));
    race.add(DIRECT, Role::Ours, || work::intern_on_two_threads::<SyncSession>(stream));
    race.add(PLAIN, Role::Ours, || work::intern::<Session>(stream));

    let mut table = setting.run(race, "identifier stream, 2 threads", "ns a token")?;
    table.judge("2 threads with workers", WORKERS, Target::Times(2.5));
    table.judge("2 threads without workers", DIRECT, Target::Times(2.0));
    table.compare("2 threads with workers, against 1", WORKERS, PLAIN, Target::Better);
    Ok(vec![table])
}

/// The concurrent peers, with the work split so.
pub fn shared_peers<'a>(sizes: &'a Sizes<'a>, split: Split, options: &Options) -> Race<'a> {
    struct Lineup<'a>(Race<'a>, &'a Sizes<'a>, Split);

    impl SharedVisitor for Lineup<'_> {
        fn visit<S: Shared>(&mut self, entry: &Entry) {
            let (sizes, split) = (self.1, self.2);
            self.0.add_sized_peer(&entry.name, move |size| split.run::<S>(sizes.at(size)));
        }
    }

    let mut lineup = Lineup(Race::default(), sizes, split);
    interners::each_shared_peer(&options.peers, &mut lineup);
    let mut race = lineup.0;
    if interners::selected(&options.peers, USTR) {
        race.add_sized_peer(USTR, sizes.ustr(Job::Threads(split)));
    }
    race
}

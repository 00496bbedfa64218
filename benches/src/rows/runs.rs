//! The calls that a port makes first, on runs as short as one compilation.

use anyhow::Result;
use symtide::{Session, SyncSession};

use super::Setting;
use crate::corpus::Stream;
use crate::interners::{self, Entry, Interner, OURS, Shared, SharedVisitor, Visitor, WithWorkers};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target};
use crate::work;

const TOKENS: usize = 30_000;
const RUNS: usize = 32;
/// The tokens that a short-lived worker sees.
const SMALL_FILE: usize = 200;

const DIRECT: &str = "symtide, without a worker";
const MANY_WORKERS: &str = "symtide, a worker for each 200 tokens";
const ONE_WORKER: &str = "symtide, one worker";

pub fn measure(Setting { corpus, stream, options }: Setting<'_>) -> Result<Vec<Table>> {
    let runs = &stream.runs(RUNS, TOKENS);
    let run = |lineup: Lineup<'_>, work| {
        lineup.race.run(work, corpus, "ns a token", Rounds::USUAL.unless_given(options))
    };

    let mut shared = Lineup { race: Race::default(), runs, peer: "inturn sync" };
    interners::each_shared_peer(&options.peers, &mut shared);
    shared.add(DIRECT, Role::Ours, |run| work::intern_shared::<SyncSession>(run, TOKENS));
    shared.add(MANY_WORKERS, Role::Ours, |run| work::intern_shared::<WithWorkers>(run, SMALL_FILE));
    shared.add(ONE_WORKER, Role::Ours, |run| work::intern_shared::<WithWorkers>(run, TOKENS));
    let mut shared = run(shared, "short runs, in a shared session")?;
    shared.judge("short runs, SyncSession::intern", DIRECT, Target::Times(1.3));
    shared.judge("short runs, a worker for each 200 tokens", MANY_WORKERS, Target::Times(1.3));
    shared.judge("short runs, one worker", ONE_WORKER, Target::Times(1.4));

    let mut plain = Lineup { race: Race::default(), runs, peer: "lasso" };
    interners::each_peer(&options.peers, &mut plain);
    plain.add(OURS, Role::Ours, work::intern::<Session>);
    let plain = run(plain, "short runs, Session::intern")?;
    Ok(vec![shared, plain.judged(OURS, Target::Times(1.35))])
}

struct Lineup<'a> {
    race: Race<'a>,
    runs: &'a [Stream<'a>],
    /// The library that such a port leaves. It runs with each of its hashers.
    peer: &'static str,
}

impl Lineup<'_> {
    /// Enters a contender whose figure is the mean of `each_run` over the runs.
    fn add(&mut self, name: &str, role: Role, each_run: fn(&Stream<'_>) -> Result<f64>) {
        let runs = self.runs;
        let mean = move || Ok(runs.iter().map(each_run).sum::<Result<f64>>()? / runs.len() as f64);
        self.race.add(name, role, mean);
    }
}

impl Visitor for Lineup<'_> {
    fn visit<I: Interner>(&mut self, entry: &Entry) {
        if entry.peer == self.peer {
            self.add(&entry.name, Role::Peer, work::intern::<I>);
        }
    }
}

impl SharedVisitor for Lineup<'_> {
    fn visit<S: Shared>(&mut self, entry: &Entry) {
        if entry.peer == self.peer {
            self.add(&entry.name, Role::Peer, |run| work::intern_shared::<S>(run, TOKENS));
        }
    }
}

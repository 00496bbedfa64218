//! Symbols without a session at hand: a global name, and an entered session.

use anyhow::Result;
use symtide::{Session, Symbol};

use super::{SAMPLE, Setting};
use crate::corpus::{self, Corpus};
use crate::interners::{self, OURS, USTR};
use crate::isolated::{Isolated, Job, Subject};
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work::{self, Split};

const NAME: &str = "symtide, global_symbol!";
const ENTERED: &str = "symtide, entered";

pub fn global(setting: Setting<'_>) -> Result<Vec<Table>> {
    let Setting { stream, options, .. } = setting;
    let row = |work: &str, job: Job| -> Result<Table> {
        let mut race = Race::default();
        let ours = Isolated::new(Subject::Name, job.clone(), stream);
        race.add(NAME, Role::Ours, move || ours.round());
        if interners::selected(&options.peers, USTR) {
            let ustr = Isolated::new(Subject::Ustr, job, stream);
            race.add(USTR, Role::Peer, move || ustr.round());
        }
        Ok(setting.run(race, work, "ns a token")?.judged(NAME, Target::Times(2.0)))
    };
    Ok(vec![
        row("Name::new", Job::Intern)?,
        row("Name::new, 2 threads", Job::Threads(Split::Halves))?,
        as_str(setting)?,
    ])
}

/// Both sides get a new process, so that both find the caches and the heap alike.
fn as_str(setting: Setting<'_>) -> Result<Table> {
    let stream = setting.stream;
    let names = Corpus::of_words(&stream.names);
    let names = &names.stream().with_keywords(stream.keywords);
    let order = corpus::spread(&stream.ids, SAMPLE);
    let mut race = Race::default();
    for (name, subject) in [(NAME, Subject::Name), (OURS, Subject::Session)] {
        let process = Isolated::new(subject, Job::Resolve { order: order.clone() }, names);
        race.add(name, Role::Ours, move || process.round());
    }
    let work = "Name::as_str, against resolve";
    let mut table = setting.run(race, work, "ns a call")?;
    table.compare(work, NAME, OURS, Target::Within(1.3));
    Ok(table)
}

pub fn entered(setting: Setting<'_>) -> Result<Vec<Table>> {
    let stream = setting.stream;
    let mut race = Race::default();
    race.add(OURS, Role::Ours, || work::intern::<Session>(stream));
    race.add(ENTERED, Role::Ours, || {
        work::intern_by(stream, |session: &mut Session, out| {
            session.enter(|| out.extend(stream.tokens.iter().map(|token| Symbol::intern(token))));
        })
    });
    let work = "Symbol::intern, against intern";
    let mut table = setting.run(race, work, "ns a token")?;
    table.compare(work, ENTERED, OURS, Target::Within(1.2));
    Ok(vec![table])
}

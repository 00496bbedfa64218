//! Whether a fork's cost depends on the size of its base.

use anyhow::Result;
use symtide::Session;

use super::small::{self, NAMES, SETS};
use crate::corpus::generated;
use crate::options::Options;
use crate::race::{Race, Rounds};
use crate::results::{ABOUT_THE_SAME, Role, Table, Target};

const SMALL: &str = "symtide, base of 1,000";
const LARGE: &str = "symtide, base of 1,000,000";

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(NAMES * SETS + 1_000_000);
    let names: Vec<&str> = names.tokens().collect();
    let (new, old) = names.split_at(NAMES * SETS);

    let mut race = Race::default();
    for (name, old) in [(SMALL, &old[..1000]), (LARGE, old)] {
        let session = Session::new();
        for name in old {
            session.intern(name);
        }
        let base = session.freeze();
        race.add(name, Role::Ours, move || small::sessions(new, || base.fork()));
    }
    let (work, rounds) = ("fork, 200 new names, drop", Rounds::USUAL.unless_given(options));
    let mut table = race.run(work, "generated", "ns a fork", rounds)?;
    let (rival, target) = (table.figure(SMALL).cloned(), Target::Within(ABOUT_THE_SAME));
    table.judge_against("fork of a base of 1,000,000", LARGE, rival, target);
    Ok(vec![table])
}

//! Whether a fork's cost depends on the size of its base.

use anyhow::Result;

use super::small::{self, NAMES, SETS};
use crate::corpus::generated;
use crate::options::Options;
use crate::race::Race;
use crate::results::{ABOUT_THE_SAME, Role, Table, Target};

const SMALL: &str = "symtide, base of 1,000";
const LARGE: &str = "symtide, base of 1,000,000";

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(NAMES * SETS + 1_000_000);
    let names: Vec<&str> = names.tokens().collect();
    let (new, old) = names.split_at(NAMES * SETS);

    let mut race = Race::default();
    for (name, old) in [(SMALL, &old[..1000]), (LARGE, old)] {
        let base = super::session_of(old, options).freeze();
        race.add(name, Role::Ours, move || small::sessions(new, NAMES, || base.fork()));
    }
    let mut table = super::run_generated(race, "fork, 200 new names, drop", "ns a fork", options)?;
    table.compare("fork of a base of 1,000,000", LARGE, SMALL, Target::Within(ABOUT_THE_SAME));
    Ok(vec![table])
}

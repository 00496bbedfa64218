//! What depending on Symtide costs in code and in compile time.

use anyhow::{Result, ensure};
use weight::{Clock, Cost, Description, Scales, Side};

use crate::cargo;
use crate::interners::OURS;
use crate::options::{Options, Row};
use crate::race::{Race, Rounds};
use crate::results::{Role, Table, Target, WEIGHT};

/// How often a build is timed. Each takes seconds.
const BUILDS: usize = 3;

/// Fails now if the manual would lose a row for want of valgrind.
pub fn check_tools(options: &Options) -> Result<()> {
    let needs_all = options.write_docs && options.wants(Row::Weight);
    ensure!(!needs_all || has_valgrind(), "install valgrind, which counts a row's instructions");
    Ok(())
}

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let checkout = cargo::workspace_root();
    let scales = &Scales { dir: checkout.join("target/weight"), checkout, clock: Clock::Wall };
    let mut tables = Vec::new();
    for cost in Cost::ALL {
        let Description { title, unit, peer, most, .. } = cost.description();
        if cost == Cost::DebugInstructions && !has_valgrind() {
            eprintln!("{WEIGHT}: {title} is left out, because valgrind is not installed");
            continue;
        }
        let mut race = Race::default();
        race.add(OURS, Role::Ours, || scales.measure(cost, Side::Ours));
        race.add(peer, Role::Peer, || scales.measure(cost, Side::Peer));
        let timed = Rounds::USUAL.with_finals(BUILDS).unless_given(options);
        let rounds = if cost.is_timed() { timed } else { Rounds::ONE };
        tables.push(race.run(title, WEIGHT, unit, rounds)?.judged(OURS, Target::Within(most)));
    }
    Ok(tables)
}

fn has_valgrind() -> bool {
    cargo::output("valgrind", &["--version"]).is_ok()
}

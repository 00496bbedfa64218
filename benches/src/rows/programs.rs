//! Whole programs that hash-cons, from the package `programs`: their time and their peak memory.

use anyhow::Result;
use programs::{Contender, Entry, PROGRAMS, Prepared, Tree};

use super::Setting;
use crate::options::Options;
use crate::race::{Race, Rounds};
use crate::results::{GENERATED, PEAK_MEMORY, PROGRAM, Role, Table, Target};

/// The number of terms from which the target for memory holds.
const MEMORY_TARGET_FROM: usize = 100_000;

pub fn on_source(setting: Setting<'_>) -> Result<Vec<Table>> {
    let programs = PROGRAMS.iter().filter(|program| program.needs_source());
    measure(programs, setting.corpus, setting.stream.text, setting.options)
}

pub fn generated(options: &Options) -> Result<Vec<Table>> {
    measure(PROGRAMS.iter().filter(|program| !program.needs_source()), GENERATED, "", options)
}

fn measure<'a>(
    programs: impl Iterator<Item = &'a Entry>,
    corpus: &str,
    source: &str,
    options: &Options,
) -> Result<Vec<Table>> {
    let (ours, by_hand) = (Contender::Symtide.name(), Contender::ByHand.name());
    let (tree, mut tables) = (Tree::parse([source]), Vec::new());
    for program in programs {
        let prepared = &program.prepare(|| tree.clone());
        let (work, rounds) =
            (format!("{PROGRAM}{}", program.name), Rounds::USUAL.unless_given(options));
        let time = race(prepared, Prepared::millis).run(&work, corpus, "ms", rounds)?;
        tables.push(time.judged(ours, program.target.map_or(Target::None, Target::Times)));

        let work = format!("{work}{PEAK_MEMORY}");
        let mut peak =
            race(prepared, Prepared::peak_megabytes).run(&work, corpus, "MB", Rounds::ONE)?;
        let is_large = prepared.nodes() > MEMORY_TARGET_FROM;
        peak.compare(
            &work,
            ours,
            by_hand,
            if is_large { Target::Within(1.15) } else { Target::None },
        );
        tables.push(peak);
    }
    Ok(tables)
}

fn race(program: &Prepared, figure: fn(&Prepared, Contender) -> Result<f64>) -> Race<'_> {
    let mut race = Race::default();
    for contender in Contender::ALL {
        let role = if contender == Contender::Symtide { Role::Ours } else { Role::Peer };
        race.add(contender.name(), role, move || figure(program, contender));
    }
    race
}

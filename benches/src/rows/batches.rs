//! Whether a batch ever costs more than the same ranges one to a call.

use anyhow::Result;
use symtide::Session;

use super::Setting;
use crate::corpus::{Corpus, Stream};
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

/// From a single token to a whole file.
const LENGTHS: [usize; 6] = [1, 4, 16, 64, 256, work::FILE];

const SINGLY: &str = "symtide, intern_range";

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let names = Corpus::of_words(&setting.stream.names);
    let stream = &names.stream().with_keywords(setting.stream.keywords);
    Ok(vec![
        row(setting, "tokens", &LENGTHS)?,
        row(Setting { stream, ..setting }, "new names", &[work::FILE])?,
    ])
}

fn row(setting: Setting<'_>, of: &str, lengths: &[usize]) -> Result<Table> {
    let stream = setting.stream;
    let name = |length: usize| format!("symtide, intern_ranges of {length}");
    let mut race = Race::default();
    race.add(SINGLY, Role::Ours, || singly(stream));
    for &length in lengths {
        race.add(&name(length), Role::Ours, move || in_batches(stream, length));
    }
    let mut table = setting.run(race, &format!("batches of {of}"), "ns a token")?;
    for &length in lengths {
        let work = format!("{of} in batches of {length}, against single calls");
        table.compare(&work, &name(length), SINGLY, Target::Times(0.95));
    }
    Ok(table)
}

/// Nanoseconds a token, with `length` ranges to a call.
pub fn in_batches(stream: &Stream<'_>, length: usize) -> Result<f64> {
    work::intern_by(stream, |session: &mut Session, out| {
        for batch in stream.tokens.chunks(length) {
            session.intern_ranges(stream.text, batch.iter().map(|token| stream.range(token)), out);
        }
    })
}

fn singly(stream: &Stream<'_>) -> Result<f64> {
    work::intern_by(stream, |session: &mut Session, out| {
        let ranges = stream.tokens.iter().map(|token| stream.range(token));
        out.extend(ranges.map(|range| session.intern_range(stream.text, range)));
    })
}

//! Loading saved names, against string-interner's serde form in postcard.

use std::hash::BuildHasher;

use anyhow::{Result, ensure};
use rustc_hash::FxBuildHasher as Fx;
use string_interner::backend::{Backend, BucketBackend, BufferBackend, StringBackend};
use string_interner::{DefaultHashBuilder as Fold, DefaultSymbol, StringInterner};
use symtide::{Schema, Session};

use crate::corpus::generated;
use crate::heap::Meter;
use crate::interners::{self, OURS};
use crate::options::Options;
use crate::race::{Race, Rounds};
use crate::results::{ABOUT_THE_SAME, Figure, Role, Table, Target};
use crate::work;

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(10_000_000);
    let names: Vec<&str> = names.tokens().collect();
    let [time, memory] = at_size(&names[..1_000_000], "1M", Rounds::USUAL, options)?;
    let [large_time, large_memory] = at_size(&names, "10M", Rounds::FEW, options)?;

    let linear = |large: Table, small: &Table| {
        let mut large = large.judged(OURS, Target::None);
        let name = format!("{OURS}, 1M names");
        let rival = small.figure(OURS).map(|ours| Figure { name, ..ours.clone() });
        let work = format!("{}, against 1M", large.work);
        large.judge_against(&work, OURS, rival, Target::Within(ABOUT_THE_SAME));
        large
    };
    let (large_time, large_memory) = (linear(large_time, &time), linear(large_memory, &memory));
    let (time, memory) = (time.judged(OURS, Target::Better), memory.judged(OURS, Target::None));
    Ok(vec![time, large_time, memory, large_memory])
}

/// The tables of time and of peak memory.
fn at_size(names: &[&str], size: &str, rounds: Rounds, options: &Options) -> Result<[Table; 2]> {
    let session = Session::new();
    for name in names {
        session.intern(name);
    }
    let mut ours = Vec::new();
    Schema::new().save(&session, &mut ours)?;
    drop(session);
    let theirs = &postcard::to_stdvec(&names.iter().collect::<StringInterner<StringBackend>>())?;

    let mut races = Races { time: Race::default(), memory: Race::default(), names, options };
    races.add(
        OURS,
        Role::Ours,
        || Ok(Schema::new().load(&ours[..])?),
        |session: &Session| {
            let table = session.table::<str>();
            table.iter().map(|(_, name)| name).eq(names.iter().copied())
                && findable(names, |name| Some(session.resolve(session.get(name)?)))
        },
    );
    races.add_peer::<StringBackend, Fold>("string, default", theirs);
    races.add_peer::<StringBackend, Fx>("string, FxHash", theirs);
    races.add_peer::<BucketBackend, Fold>("bucket, default", theirs);
    races.add_peer::<BucketBackend, Fx>("bucket, FxHash", theirs);
    races.add_peer::<BufferBackend, Fold>("buffer, default", theirs);
    races.add_peer::<BufferBackend, Fx>("buffer, FxHash", theirs);

    let (work, rounds) = (format!("snapshot load, {size} names"), rounds.unless_given(options));
    let time = races.time.run(&work, "generated", "ns a name", rounds)?;
    let work = format!("snapshot peak memory, {size} names");
    Ok([time, races.memory.run(&work, "generated", "bytes a name", Rounds::ONE)?])
}

/// Whether the index was rebuilt too, judged by a sample.
fn findable<'a>(names: &[&str], find: impl Fn(&str) -> Option<&'a str>) -> bool {
    names.iter().step_by(101).all(|&name| find(name) == Some(name))
}

struct Races<'a> {
    time: Race<'a>,
    memory: Race<'a>,
    names: &'a [&'a str],
    options: &'a Options,
}

impl<'a> Races<'a> {
    fn add_peer<B, H>(&mut self, variant: &str, bytes: &'a [u8])
    where
        B: Backend<Symbol = DefaultSymbol> + 'a,
        H: BuildHasher + Default + 'a,
    {
        let (name, names) = (format!("string-interner {variant}"), self.names);
        let right = move |loaded: &StringInterner<B, H>| {
            loaded.iter().map(|(_, name)| name).eq(names.iter().copied())
                && findable(names, |name| loaded.resolve(loaded.get(name)?))
        };
        if interners::selected(&self.options.peers, &name) {
            self.add(&name, Role::Peer, || Ok(postcard::from_bytes(bytes)?), right);
        }
    }

    fn add<T>(
        &mut self,
        name: &str,
        role: Role,
        load: impl Fn() -> Result<T> + Copy + 'a,
        right: impl Fn(&T) -> bool + 'a,
    ) {
        let count = self.names.len() as f64;
        self.time.add(name, role, move || {
            let (loaded, nanos) = work::timed(load);
            let loaded = loaded?;
            ensure!(right(&loaded), "the names loaded are not those saved");
            Ok((nanos + work::timed_drop(loaded)) / count)
        });
        self.memory.add(name, role, move || {
            let meter = Meter::start();
            std::hint::black_box(load()?);
            Ok(meter.peak() / count)
        });
    }
}

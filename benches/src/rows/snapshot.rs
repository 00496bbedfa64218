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
use crate::results::{ABOUT_THE_SAME, GENERATED, Role, Table, Target};
use crate::work;

const TENTH: &str = "symtide, 1M names";

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(10_000_000);
    let names: Vec<&str> = names.tokens().collect();
    let (small, large) = (Saved::of(&names[..1_000_000])?, Saved::of(&names)?);
    let [time, memory] = small.races(options).run("1M", Rounds::USUAL)?;

    let mut races = large.races(options);
    races.time.keep_best_peer_of(&time);
    races.memory.keep_best_peer_of(&memory);
    races.add_ours(TENTH, &small);
    let [large_time, large_memory] = races.run("10M", Rounds::FEW)?.map(|table| {
        let mut table = table.judged(OURS, Target::None);
        let work = format!("{}, against 1M", table.work);
        table.compare(&work, OURS, TENTH, Target::Within(ABOUT_THE_SAME));
        table
    });
    let (time, memory) = (time.judged(OURS, Target::Better), memory.judged(OURS, Target::None));
    Ok(vec![time, large_time, memory, large_memory])
}

/// Names, in our format and in the peer's.
struct Saved<'a> {
    names: &'a [&'a str],
    ours: Vec<u8>,
    theirs: Vec<u8>,
}

impl<'a> Saved<'a> {
    fn of(names: &'a [&'a str]) -> Result<Self> {
        let session = Session::new();
        for name in names {
            session.intern(name);
        }
        let mut ours = Vec::new();
        Schema::new().save(&session, &mut ours)?;
        drop(session);
        let theirs = postcard::to_stdvec(&names.iter().collect::<StringInterner<StringBackend>>())?;
        Ok(Self { names, ours, theirs })
    }

    fn races(&'a self, options: &'a Options) -> Races<'a> {
        let mut races = Races { time: Race::default(), memory: Race::default(), options };
        races.add_ours(OURS, self);
        races.add_peer::<StringBackend, Fold>("string, default", self);
        races.add_peer::<StringBackend, Fx>("string, FxHash", self);
        races.add_peer::<BucketBackend, Fold>("bucket, default", self);
        races.add_peer::<BucketBackend, Fx>("bucket, FxHash", self);
        races.add_peer::<BufferBackend, Fold>("buffer, default", self);
        races.add_peer::<BufferBackend, Fx>("buffer, FxHash", self);
        races
    }
}

/// Whether the index was rebuilt too, judged by a sample.
fn findable<'a>(names: &[&str], find: impl Fn(&str) -> Option<&'a str>) -> bool {
    names.iter().step_by(101).all(|&name| find(name) == Some(name))
}

struct Races<'a> {
    time: Race<'a>,
    memory: Race<'a>,
    options: &'a Options,
}

impl<'a> Races<'a> {
    /// The tables of time and of peak memory.
    fn run(self, size: &str, rounds: Rounds) -> Result<[Table; 2]> {
        let work = format!("snapshot load, {size} names");
        let time =
            self.time.run(&work, GENERATED, "ns a name", rounds.unless_given(self.options))?;
        let work = format!("snapshot peak memory, {size} names");
        Ok([time, self.memory.run(&work, GENERATED, "bytes a name", Rounds::ONE)?])
    }

    fn add_ours(&mut self, name: &str, Saved { names, ours, .. }: &'a Saved<'a>) {
        let right = |session: &Session| {
            let table = session.table::<str>();
            table.iter().map(|(_, name)| name).eq(names.iter().copied())
                && findable(names, |name| Some(session.resolve(session.get(name)?)))
        };
        self.add(name, Role::Ours, names.len(), || Ok(Schema::new().load(&ours[..])?), right);
    }

    fn add_peer<B, H>(&mut self, variant: &str, Saved { names, theirs, .. }: &'a Saved<'a>)
    where
        B: Backend<Symbol = DefaultSymbol> + 'a,
        H: BuildHasher + Default + 'a,
    {
        let name = format!("string-interner {variant}");
        let right = move |loaded: &StringInterner<B, H>| {
            loaded.iter().map(|(_, name)| name).eq(names.iter().copied())
                && findable(names, |name| loaded.resolve(loaded.get(name)?))
        };
        if interners::selected(&self.options.peers, &name) {
            self.add(&name, Role::Peer, names.len(), || Ok(postcard::from_bytes(theirs)?), right);
        }
    }

    fn add<T>(
        &mut self,
        name: &str,
        role: Role,
        count: usize,
        load: impl Fn() -> Result<T> + Copy + 'a,
        right: impl Fn(&T) -> bool + 'a,
    ) {
        let count = count as f64;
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

//! The registry: blocking and async hits by a borrowed key, and whether an edit's cost depends on
//! the number of keys.

use std::borrow::Borrow;
use std::hash::{BuildHasher, RandomState as Sip};

use anyhow::Result;
use foldhash::fast::RandomState as Fold;
use rustc_hash::FxBuildHasher as Fx;
use symtide_registry::{Registry, SyncRegistry};
use tokio::runtime;
use tokio::sync::OnceCell;

use super::Setting;
use crate::corpus::{Stream, generated};
use crate::options::Options;
use crate::race::Race;
use crate::results::{ABOUT_THE_SAME, Role, Table, Target};
use crate::work;

const OURS: &str = "symtide-registry";

/// The call under test: the instance for `key`, which is `value` if it has to be built.
trait Cache: Default + 'static {
    fn get_or(&self, key: &str, value: u32) -> &u32;
}

macro_rules! cache {
    ([$($generics:tt)*] $type:ty, |$this:ident, $key:ident, $value:ident| $body:expr) => {
        impl<$($generics)*> Cache for $type {
            #[inline(always)]
            fn get_or(&self, $key: &str, $value: u32) -> &u32 {
                let $this = self;
                $body
            }
        }
    };
}

// The peers need a box to keep an instance in place, and an owned key to insert, so they try `get`
// first.
type OnceMap<H> = once_map::unsync::OnceMap<String, Box<u32>, H>;
type SyncOnceMap<H> = once_map::OnceMap<String, Box<u32>, H>;
type Elsa<H> = elsa::FrozenMap<String, Box<u32>, H>;
type SyncElsa = elsa::sync::FrozenMap<String, Box<u32>>;

cache!([] Registry<String, u32>, |this, key, value| this.get_or_init(key, |_| value));
cache!([] SyncRegistry<String, u32>, |this, key, value| this.get_or_init(key, |_| value));
cache!([H: BuildHasher + Default + 'static] OnceMap<H>, |this, key, value| {
    this.get(key).unwrap_or_else(|| this.insert(key.to_owned(), |_| Box::new(value)))
});
cache!([H: BuildHasher + Default + 'static] SyncOnceMap<H>, |this, key, value| {
    this.get(key).unwrap_or_else(|| this.insert(key.to_owned(), |_| Box::new(value)))
});
cache!([H: BuildHasher + Default + 'static] Elsa<H>, |this, key, value| {
    this.get(key).unwrap_or_else(|| this.insert(key.to_owned(), Box::new(value)))
});
cache!([] SyncElsa, |this, key, value| {
    this.get(key).unwrap_or_else(|| this.insert(key.to_owned(), Box::new(value)))
});

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let stream = setting.stream;
    let mut plain = Race::default();
    plain.add(OURS, Role::Ours, local::<Registry<String, u32>>(stream));
    plain.add("once_map, default", Role::Peer, local::<OnceMap<once_map::RandomState>>(stream));
    plain.add("once_map, foldhash", Role::Peer, local::<OnceMap<Fold>>(stream));
    plain.add("once_map, FxHash", Role::Peer, local::<OnceMap<Fx>>(stream));
    plain.add("elsa, default", Role::Peer, local::<Elsa<Sip>>(stream));
    plain.add("elsa, foldhash", Role::Peer, local::<Elsa<Fold>>(stream));
    plain.add("elsa, FxHash", Role::Peer, local::<Elsa<Fx>>(stream));

    let sync = |threads: usize| {
        let mut race = Race::default();
        race.add(OURS, Role::Ours, shared::<SyncRegistry<String, u32>>(stream, threads));
        let default = shared::<SyncOnceMap<once_map::RandomState>>(stream, threads);
        race.add("once_map sync, default", Role::Peer, default);
        race.add(
            "once_map sync, foldhash",
            Role::Peer,
            shared::<SyncOnceMap<Fold>>(stream, threads),
        );
        race.add("once_map sync, FxHash", Role::Peer, shared::<SyncOnceMap<Fx>>(stream, threads));
        race.add("elsa sync (takes no hasher)", Role::Peer, shared::<SyncElsa>(stream, threads));
        race
    };
    let row = |work: &str, race: Race<'_>| -> Result<Table> {
        Ok(setting.run(race, work, "ns a hit")?.judged(OURS, Target::Times(1.0)))
    };
    Ok(vec![
        row("Registry hit", plain)?,
        row("SyncRegistry hit, 1 thread", sync(1))?,
        row("SyncRegistry hit, 2 threads", sync(2))?,
        async_hits(setting)?,
    ])
}

fn local<'a, C: Cache>(stream: &'a Stream<'a>) -> impl Fn() -> Result<f64> + 'a {
    rounds(stream, |cache: &C| hits(cache, &stream.tokens))
}

fn shared<'a, C: Cache + Sync>(
    stream: &'a Stream<'a>,
    threads: usize,
) -> impl Fn() -> Result<f64> + 'a {
    rounds(stream, move |cache: &C| {
        let shares = stream.tokens.chunks(stream.tokens.len().div_ceil(threads)).collect();
        work::in_parallel(shares, |keys| hits(cache, keys)).into_iter().sum()
    })
}

/// Builds an instance for each name, and returns a round that times `ask`.
fn rounds<'a, C: Cache>(
    stream: &'a Stream<'a>,
    ask: impl Fn(&C) -> u64 + 'a,
) -> impl Fn() -> Result<f64> + 'a {
    let cache = C::default();
    for (id, name) in (0..).zip(&stream.names) {
        cache.get_or(name, id);
    }
    move || per_hit(stream, || ask(&cache))
}

/// Times `ask`, which must add up the instances of all tokens.
fn per_hit(stream: &Stream<'_>, ask: impl FnOnce() -> u64) -> Result<f64> {
    let expected = stream.ids.iter().copied().map(u64::from).sum();
    work::per_step(work::timed(ask), expected, stream.tokens.len())
}

fn hits(cache: &impl Cache, keys: &[&str]) -> u64 {
    keys.iter().map(|key| u64::from(*cache.get_or(key, u32::MAX))).sum()
}

/// The async call under test: the instance for `key`, which is `value` if it has to be built.
trait AsyncCache: 'static {
    fn await_or(&self, key: &str, value: u32) -> impl Future<Output: Borrow<u32>>;
}

impl AsyncCache for SyncRegistry<String, u32> {
    #[inline(always)]
    fn await_or(&self, key: &str, value: u32) -> impl Future<Output: Borrow<u32>> {
        self.get_or_init_async(key, async move { value })
    }
}

/// What a user can make of the blocking call alone: a cell for each key.
type Cells = SyncRegistry<String, OnceCell<u32>>;

impl AsyncCache for Cells {
    #[inline(always)]
    fn await_or(&self, key: &str, value: u32) -> impl Future<Output: Borrow<u32>> {
        self.get_or_init(key, |_| OnceCell::new()).get_or_init(move || async move { value })
    }
}

type Moka<H> = moka::future::Cache<String, u32, H>;

impl<H: BuildHasher + Clone + Send + Sync + 'static> AsyncCache for Moka<H> {
    #[inline(always)]
    fn await_or(&self, key: &str, value: u32) -> impl Future<Output: Borrow<u32>> {
        self.get_with_by_ref(key, async move { value })
    }
}

/// With no bound on its size and no expiry, so that it does the least work for a hit.
fn moka<H: BuildHasher + Clone + Default + Send + Sync + 'static>() -> Moka<H> {
    moka::future::Cache::builder().build_with_hasher(H::default())
}

async fn awaited_hits(cache: &impl AsyncCache, keys: &[&str]) -> u64 {
    let mut sum = 0;
    for key in keys {
        sum += u64::from(*cache.await_or(key, u32::MAX).await.borrow());
    }
    sum
}

/// Builds an instance for each name, and returns a round that times the hits of one tokio task.
fn in_a_task<'a>(
    stream: &'a Stream<'a>,
    cache: impl AsyncCache,
) -> Result<impl Fn() -> Result<f64> + 'a> {
    let runtime = runtime::Builder::new_current_thread().build()?;
    for (id, name) in (0..).zip(&stream.names) {
        runtime.block_on(cache.await_or(name, id));
    }
    Ok(move || per_hit(stream, || runtime.block_on(awaited_hits(&cache, &stream.tokens))))
}

fn async_hits(setting: Setting<'_>) -> Result<Table> {
    const BLOCKING: &str = "symtide-registry, the blocking call";
    const CELLS: &str = "symtide-registry, a tokio OnceCell for each key";
    let stream = setting.stream;
    let mut race = Race::default();
    race.add(OURS, Role::Ours, in_a_task(stream, SyncRegistry::<String, u32>::new())?);
    race.add(BLOCKING, Role::Reference, local::<SyncRegistry<String, u32>>(stream));
    race.add(CELLS, Role::Reference, in_a_task(stream, Cells::new())?);
    race.add("moka, default", Role::Peer, in_a_task(stream, moka::<Sip>())?);
    race.add("moka, foldhash", Role::Peer, in_a_task(stream, moka::<Fold>())?);
    race.add("moka, FxHash", Role::Peer, in_a_task(stream, moka::<Fx>())?);
    let work = "SyncRegistry async hit";
    let mut table = setting.run(race, work, "ns a hit")?.judged(OURS, Target::Times(1.0));
    table.compare(&format!("{work}, against blocking"), OURS, BLOCKING, Target::Within(1.5));
    table.compare(&format!("{work}, against a OnceCell"), OURS, CELLS, Target::None);
    Ok(table)
}

const FEW: &str = "symtide-registry, 1,000 keys";
const MANY: &str = "symtide-registry, 1,000,000 keys";
const SCATTERED: &str = "symtide-registry, 1,000,000 keys, any of them edited";
const EDITS: usize = 100_000;

/// Removes and rebuilds the same 1,000 keys, alone and among a million. Edits all over the million
/// are shown too; they also pay for the processor's cache misses.
pub fn edits(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(1_000_000);
    let all: Vec<&str> = names.tokens().collect();
    let few: Vec<&str> = all.iter().copied().step_by(1000).collect();

    macro_rules! row {
        ($Registry:ident) => {{
            let mut race = Race::default();
            for (name, role, keys, edited) in [
                (FEW, Role::Ours, &few, &few),
                (MANY, Role::Ours, &all, &few),
                (SCATTERED, Role::Reference, &all, &all),
            ] {
                let mut registry: $Registry<String, u32> = $Registry::new();
                keys.iter().for_each(|key| _ = registry.get_or(key, 1));
                let mut rng = fastrand::Rng::with_seed(0);
                race.add(name, role, move || {
                    let order: Vec<&str> =
                        (0..EDITS).map(|_| edited[rng.usize(..edited.len())]).collect();
                    let edit = |key: &&str| {
                        u64::from(registry.remove(*key).unwrap_or(0) * registry.get_or(key, 1))
                    };
                    let run = work::timed(|| order.iter().map(edit).sum());
                    work::per_step(run, EDITS as u64, EDITS)
                });
            }
            let work = concat!(stringify!($Registry), " remove and rebuild");
            let mut table = super::run_generated(race, work, "ns an edit", options)?;
            let verdict = format!("{work} among 1,000,000");
            table.compare(&verdict, MANY, FEW, Target::Within(ABOUT_THE_SAME));
            table
        }};
    }
    Ok(vec![row!(Registry), row!(SyncRegistry)])
}

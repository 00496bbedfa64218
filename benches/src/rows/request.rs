//! A server's request: a fork of a large base, with side tables of its own.

use anyhow::Result;
use rustc_hash::{FxBuildHasher, FxHashMap};
use symtide::{FrozenSession, Scopes, Symbol, SymbolMap};

use super::scopes::{Environment, Stack, Step};
use super::small::NAMES;
use crate::corpus::{Corpus, generated};
use crate::heap::Meter;
use crate::options::Options;
use crate::race::{Race, Rounds};
use crate::results::{GENERATED, Role, Table, Target};
use crate::work;

const BASE: usize = 1_000_000;
const REQUESTS: usize = 256;
/// A request opens four scopes, one inside the other.
const NAMES_IN_A_SCOPE: usize = NAMES / 4;

const OURS: &str = "symtide, Scopes and SymbolMap";
const HASHED: &str = "symtide with FxHashMaps";

type Pass = fn(&[Symbol]) -> u64;

pub fn measure(options: &Options) -> Result<Vec<Table>> {
    let names = generated::distinct_names(BASE + NAMES * REQUESTS);
    let names: Vec<&str> = names.tokens().collect();
    let (old, new) = names.split_at(BASE);
    let base = &super::session_of(old, options).freeze();
    // Half of a request's names are the base's, from all over it.
    let mut rng = fastrand::Rng::with_seed(8);
    let either = |&new| if rng.bool() { new } else { old[rng.usize(..BASE)] };
    let requests = Corpus::of_words(new.iter().map(either));
    let requests: &Vec<&str> = &requests.tokens().collect();

    let ours: Pass = pass::<Scopes<u32>, SymbolMap<str, u32>>;
    let hashed: Pass = pass::<Stack<FxBuildHasher>, FxHashMap<Symbol, u32>>;
    let expected = serve(base, requests, hashed);
    let (mut time, mut memory) = (Race::default(), Race::default());
    for (name, role, pass) in [(OURS, Role::Ours, ours), (HASHED, Role::Peer, hashed)] {
        time.add(name, role, move || {
            work::per_step(work::timed(|| serve(base, requests, pass)), expected, REQUESTS)
        });
        memory.add(name, role, move || {
            let mut most = 0f64;
            serve(base, requests, |symbols| {
                let meter = Meter::start();
                let sum = std::hint::black_box(pass(symbols));
                most = most.max(meter.peak());
                sum
            });
            Ok(most / 1024.0)
        });
    }
    let time = super::run_generated(time, "a request on a fork of 1M", "ns a request", options)?;
    let memory = memory.run("a request's side tables", GENERATED, "KiB at peak", Rounds::ONE)?;
    Ok(vec![time.judged(OURS, Target::Within(1.4)), memory.judged(OURS, Target::AtMost(64.0))])
}

fn serve(base: &FrozenSession, requests: &[&str], mut pass: impl FnMut(&[Symbol]) -> u64) -> u64 {
    let mut symbols = Vec::with_capacity(NAMES);
    let request = |names: &[&str]| {
        let fork = base.fork();
        symbols.clear();
        symbols.extend(names.iter().map(|name| fork.intern(name)));
        pass(&symbols)
    };
    requests.chunks(NAMES).map(request).sum()
}

/// Defines each name, and after each looks up an earlier one and counts that use and this.
fn pass<E: Environment, C: Counts>(symbols: &[Symbol]) -> u64 {
    let (mut scopes, mut uses, mut sum) = (E::default(), C::default(), 0);
    for (at, &name) in symbols.iter().enumerate() {
        if at % NAMES_IN_A_SCOPE == 0 {
            scopes.step(Step::Push, 0);
        }
        scopes.step(Step::Define(name), at as u32);
        let earlier = symbols[at / 2];
        sum += scopes.step(Step::Lookup(earlier), 0).unwrap_or(0);
        sum += uses.add(name) + uses.add(earlier);
    }
    sum.into()
}

trait Counts: Default {
    /// Counts a use, and returns how many there are now.
    fn add(&mut self, name: Symbol) -> u32;
}

macro_rules! counts {
    ($($map:ty),*) => {$(
        impl Counts for $map {
            #[inline(always)]
            fn add(&mut self, name: Symbol) -> u32 {
                let count = self.entry(name).or_insert(0);
                *count += 1;
                *count
            }
        }
    )*};
}

counts!(SymbolMap<str, u32>, FxHashMap<Symbol, u32>);

//! Name resolution: scopes that open and close over the identifier stream.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use anyhow::Result;
use symtide::{Scopes, Session, Symbol};

use super::Setting;
use crate::interners::Interner;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const OURS: &str = "symtide Scopes";
const MAX_DEPTH: usize = 8;

#[derive(Clone, Copy)]
pub enum Step {
    Push,
    Pop,
    Define(Symbol),
    Lookup(Symbol),
}

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let session = Session::with_keywords(setting.stream.keywords);
    let steps = &script(setting.stream.tokens.iter().map(|token| session.intern(token)));
    let expected = walk::<Stack<RandomState>>(steps);
    let round = |walk: fn(&[Step]) -> u64| {
        move || work::per_step(work::timed(|| walk(steps)), expected, steps.len())
    };

    let mut race = Race::default();
    race.add(OURS, Role::Ours, round(walk::<Scopes<u32>>));
    let foldhash = round(walk::<Stack<foldhash::fast::RandomState>>);
    race.add("stack of HashMaps, foldhash", Role::Peer, foldhash);
    let fx = round(walk::<Stack<rustc_hash::FxBuildHasher>>);
    race.add("stack of HashMaps, FxHash", Role::Peer, fx);
    Ok(vec![setting.run(race, "Scopes", "ns a step")?.judged(OURS, Target::Times(2.0))])
}

/// A fifth of the tokens define their name and the rest look it up. About every tenth token a
/// scope opens or closes.
fn script(symbols: impl Iterator<Item = Symbol>) -> Vec<Step> {
    let (mut rng, mut depth, mut steps) = (fastrand::Rng::with_seed(5), 0, Vec::new());
    for symbol in symbols {
        match rng.u8(..20) {
            0 if depth < MAX_DEPTH => {
                depth += 1;
                steps.push(Step::Push);
            }
            1 if depth > 0 => {
                depth -= 1;
                steps.push(Step::Pop);
            }
            _ => {}
        }
        steps.push(if rng.u8(..5) == 0 { Step::Define(symbol) } else { Step::Lookup(symbol) });
    }
    steps
}

/// The sum of the bindings found. A binding is the position of its definition.
fn walk<E: Environment>(steps: &[Step]) -> u64 {
    let mut environment = E::default();
    let found = (1..).zip(steps).filter_map(|(at, &step)| environment.step(step, at));
    found.map(u64::from).sum()
}

pub trait Environment: Default {
    /// Takes the step at position `at`, and returns the binding if it looks one up.
    fn step(&mut self, step: Step, at: u32) -> Option<u32>;
}

impl Environment for Scopes<u32> {
    #[inline(always)]
    fn step(&mut self, step: Step, at: u32) -> Option<u32> {
        match step {
            Step::Push => self.push(),
            Step::Pop => _ = self.pop(),
            Step::Define(name) => _ = self.define(name, at),
            Step::Lookup(name) => return self.lookup(name).copied(),
        }
        None
    }
}

/// Keeps the maps of closed scopes, so that opening one allocates nothing.
#[derive(Default)]
pub struct Stack<H> {
    maps: [HashMap<Symbol, u32, H>; MAX_DEPTH + 1],
    depth: usize,
}

impl<H: BuildHasher + Default> Environment for Stack<H> {
    #[inline(always)]
    fn step(&mut self, step: Step, at: u32) -> Option<u32> {
        match step {
            Step::Push => self.depth += 1,
            Step::Pop => {
                self.maps[self.depth].clear();
                self.depth -= 1;
            }
            Step::Define(name) => _ = self.maps[self.depth].insert(name, at),
            Step::Lookup(name) => {
                return self.maps[..=self.depth].iter().rev().find_map(|m| m.get(&name)).copied();
            }
        }
        None
    }
}

//! A side table: counting the uses of each name.

use std::collections::HashMap;
use std::hash::BuildHasher;

use anyhow::Result;
use symtide::{Session, Symbol, SymbolMap};

use super::Setting;
use crate::interners::Interner;
use crate::race::Race;
use crate::results::{Role, Table, Target};
use crate::work;

const OURS: &str = "symtide SymbolMap";

pub fn measure(setting: Setting<'_>) -> Result<Vec<Table>> {
    let session = Session::with_keywords(setting.stream.keywords);
    let symbols: Vec<Symbol> = setting.stream.tokens.iter().map(|t| session.intern(t)).collect();
    let input = &Input { symbols, counts: setting.stream.counts() };

    let mut race = Race::default();
    race.add(OURS, Role::Ours, || {
        input.count(
            |map: &mut SymbolMap<str, u32>, symbol| *map.entry(symbol).or_insert(0) += 1,
            |map, symbol| map[symbol],
        )
    });
    race.add("HashMap, foldhash", Role::Peer, || input.hashed::<foldhash::fast::RandomState>());
    race.add("HashMap, FxHash", Role::Peer, || input.hashed::<rustc_hash::FxBuildHasher>());
    let table = setting.run(race, "SymbolMap, update and read", "ns a token")?;
    Ok(vec![table.judged(OURS, Target::Times(2.0))])
}

struct Input {
    symbols: Vec<Symbol>,
    /// The right answer, for each name.
    counts: Vec<u64>,
}

impl Input {
    fn hashed<H: BuildHasher + Default>(&self) -> Result<f64> {
        self.count(
            |map: &mut HashMap<Symbol, u32, H>, symbol| *map.entry(symbol).or_insert(0) += 1,
            |map, symbol| map[&symbol],
        )
    }

    /// One pass that counts, and one that reads each token's count.
    fn count<M: Default>(
        &self,
        add: impl Fn(&mut M, Symbol),
        read: impl Fn(&M, Symbol) -> u32,
    ) -> Result<f64> {
        let run = work::timed(|| {
            let mut map = M::default();
            for &symbol in &self.symbols {
                add(&mut map, symbol);
            }
            self.symbols.iter().map(|&symbol| u64::from(read(&map, symbol))).sum()
        });
        work::per_step(run, self.counts.iter().map(|count| count * count).sum(), self.symbols.len())
    }
}

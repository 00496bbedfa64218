//! What side tables cost.

use std::sync::LazyLock;

use symtide::{ScopeTree, Scopes, Session, Symbol, SymbolMap, SymbolSet};

use crate::allocator::{Meter, Usage};

const BASE: usize = 1_000_000;

static SYMBOLS: LazyLock<Vec<Symbol<u32>>> = LazyLock::new(|| {
    let session = Session::new();
    (0..BASE as u32).map(|n| session.intern_value(n)).collect()
});

/// What all four tables ask for to hold `symbols`.
fn fill(symbols: &[Symbol<u32>]) -> Usage {
    let meter = Meter::start();
    let (mut map, mut set) = (SymbolMap::new(), SymbolSet::new());
    let (mut scopes, mut tree) = (Scopes::new(), ScopeTree::new());
    for &symbol in symbols {
        map.insert(symbol, 0u32);
        set.insert(symbol);
        scopes.define(symbol, 0u32);
        tree.define(tree.root(), symbol, 0u32);
    }
    meter.read()
}

#[test]
fn a_request_on_a_large_base_takes_under_64_kib() {
    let base = SYMBOLS.iter().step_by(BASE / 100);
    let names = Vec::from_iter(base.chain(&SYMBOLS[BASE - 100..]).copied());
    assert!(fill(&names).peak <= 64 << 10);
}

#[test]
fn memory_follows_the_entries_in_any_order() {
    for count in [2000, 20_000] {
        for stride in [1, 3, 49, 618_033, BASE - 1] {
            let at = |n: u64| SYMBOLS[((500_000 + n * stride as u64) % BASE as u64) as usize];
            let usage = fill(&Vec::from_iter((0..count).map(at)));
            assert!(usage.peak as u64 <= 250 * count, "{count} by {stride}: {usage:?}");
        }
    }
}

#[test]
fn a_table_that_empties_gives_its_memory_back() {
    for stride in [1, 20] {
        let symbols = Vec::from_iter(SYMBOLS.iter().step_by(stride).take(50_000).copied());
        let meter = Meter::start();
        let mut map = SymbolMap::from_iter(symbols.iter().map(|&symbol| (symbol, 0u32)));
        let mut set = SymbolSet::from_iter(symbols.iter().copied());
        for &symbol in &symbols[10..] {
            assert!(map.remove(symbol).is_some() && set.remove(symbol));
        }
        assert!(meter.read().live <= 32 << 10, "{:?}", meter.read());
    }
}

#[test]
fn adding_and_removing_one_entry_does_not_thrash_at_any_size() {
    let (mut map, far) = (SymbolMap::new(), SYMBOLS[BASE - 1]);
    for &symbol in SYMBOLS.iter().step_by(5).take(3000) {
        map.insert(symbol, 0u32);
        let meter = Meter::start();
        for _ in 0..20 {
            map.insert(far, 0);
            map.remove(far);
        }
        assert!(meter.read().calls <= 10, "{:?} at {}", meter.read(), map.len());
    }
}

#[test]
fn reserved_and_cleared_room_is_used_without_allocating() {
    let symbols = &SYMBOLS[..5000];
    let grown = SymbolMap::from_iter(symbols.iter().map(|&symbol| (symbol, 0u32)));
    for mut map in [SymbolMap::with_capacity(5000), grown] {
        let meter = Meter::start();
        map.clear();
        map.extend(symbols.iter().rev().map(|&symbol| (symbol, 1)));
        assert_eq!((map.values().sum::<u32>(), meter.read().calls), (5000, 0));
    }
}

#[test]
fn reserved_room_is_used_without_allocating_in_rounds_of_any_size() {
    const ROOM: usize = 100_000;
    let (symbols, mut map) = (&SYMBOLS[..ROOM], SymbolMap::with_capacity(ROOM));
    let counts = [1, 1, 300, 5, 1561, 1, 1563, 0, ROOM, 2, 20_000].repeat(3);
    let meter = Meter::start();
    for (round, count) in counts.iter().enumerate() {
        let keys = (0..*count).map(|n| symbols[ROOM - 1 - (round + n) * 7919 % ROOM]);
        map.extend(keys.clone().map(|key| (key, round)));
        assert!(map.len() == *count && keys.clone().all(|key| map[key] == round));
        map.clear();
    }
    assert_eq!(meter.read().calls, 0);
}

#[test]
fn a_long_walk_with_few_open_names_stays_within_2_mib() {
    let symbols = &*SYMBOLS;
    let (meter, mut scopes) = (Meter::start(), Scopes::new());
    for &name in symbols {
        scopes.push();
        scopes.define(name, ());
        scopes.pop();
    }
    assert!(meter.read().peak <= (2 << 20) + (64 << 10), "{:?}", meter.read());
}

#[test]
fn a_clone_takes_memory_for_what_is_there_and_not_for_what_was() {
    let (mut map, mut set, mut scopes) = (SymbolMap::new(), SymbolSet::new(), Scopes::new());
    scopes.push();
    for &symbol in SYMBOLS.iter().step_by(300) {
        map.insert(symbol, 0u32);
        set.insert(symbol);
        scopes.define(symbol, 0u32);
    }
    map.clear();
    set.clear();
    scopes.pop();
    let last = SYMBOLS[BASE - 1];
    map.insert(last, 1);
    set.insert(last);
    scopes.define(last, 1);

    let meter = Meter::start();
    let (map, set, scopes) = (map.clone(), set.clone(), scopes.clone());
    assert!(meter.read().peak < 2048, "{}", meter.read().peak);
    assert_eq!((map[last], set.contains(last), scopes.lookup(last)), (1, true, Some(&1)));
}

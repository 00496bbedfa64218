//! Tables that pass from sparse to dense and back, with any index, against std's collections.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use alloc::{format, vec};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Scopes, SymbolMap, SymbolSet};
use crate::symbol::{MAX_VALUES, Symbol, Tag};

std::thread_local! {
    /// How many keys this thread has looked for outside a window.
    pub(super) static LOOKUPS: core::cell::Cell<usize> = const { core::cell::Cell::new(0) };
}

/// Runs of symbols: near or far apart, up or down, anywhere up to the highest index.
fn runs() -> impl Strategy<Value = Vec<(u8, Vec<Symbol>)>> {
    let first = prop::sample::select(vec![0, 700, 5000, 1_000_000, MAX_VALUES - 1]);
    let stride = prop::sample::select(vec![1, 3, 64, 100_003, MAX_VALUES - 1, MAX_VALUES - 64]);
    let run = (first, stride, 0..1500u64).prop_map(|(first, stride, count)| {
        let index = move |n| ((first as u64 + n * stride as u64) % MAX_VALUES as u64) as usize;
        let symbol = |index| Symbol::new(Tag::from_bits([15, 1, 7][index % 3]), index);
        (0..count).map(index).map(symbol).collect()
    });
    prop::collection::vec((0..8u8, run), 1..12)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_map_agrees_with_btree_map(runs in runs(), capacity in 0..2usize) {
        let (mut map, mut model) = (SymbolMap::with_capacity(capacity * 3000), BTreeMap::new());
        for (operation, run) in runs {
            for (value, &key) in run.iter().enumerate() {
                match operation {
                    0..3 => assert_eq!(map.insert(key, value), model.insert(key, value)),
                    3 => assert_eq!(map.entry(key).or_default(), model.entry(key).or_default()),
                    4 | 5 => assert_eq!(map.remove(key), model.remove(&key)),
                    _ => assert_eq!(map.get_mut(key), model.get_mut(&key)),
                }
            }
            if operation == 6 {
                let mut asked = Vec::new();
                map.retain(|key, value| {
                    asked.push(key);
                    *value % 50 == 0
                });
                assert!(asked.iter().eq(model.keys()));
                model.retain(|_, value| *value % 50 == 0);
            } else if operation == 7 {
                map.clear();
                model.clear();
            }
            let entries = Vec::from_iter(model.clone());
            assert_eq!(Vec::from_iter(map.clone()), entries);
            assert_eq!(format!("{:?}", map.iter_mut()), format!("{entries:?}"));
            assert!(map.keys().rev().eq(model.keys().rev().copied()));
            let (mut ours, mut theirs) = (map.keys(), model.keys().copied());
            for _ in 0..=model.len() / 2 {
                assert_eq!((ours.next(), ours.next_back()), (theirs.next(), theirs.next_back()));
            }
            assert_eq!(SymbolMap::from_iter(entries), map);
        }
    }

    #[test]
    fn a_set_agrees_with_btree_set(runs in runs()) {
        let (mut set, mut model) = (SymbolSet::new(), BTreeSet::new());
        for (operation, run) in runs {
            let (other, theirs) = (SymbolSet::from_iter(run.clone()), BTreeSet::from_iter(run));
            assert_eq!(other.is_subset(&set), theirs.is_subset(&model));
            assert_eq!(set.is_disjoint(&other), model.is_disjoint(&theirs));
            match operation {
                0 | 1 => theirs.iter().for_each(|&it| assert_eq!(set.insert(it), model.insert(it))),
                2 => theirs.iter().for_each(|it| assert_eq!(set.remove(*it), model.remove(it))),
                3 | 4 => {
                    set.union_with(&other);
                    model.extend(theirs);
                }
                5 => {
                    set.intersection_with(&other);
                    model = &model & &theirs;
                }
                6 => {
                    set.difference_with(&other);
                    model = &model - &theirs;
                }
                _ => {
                    set.retain(|it| it.index() % 50 == 0);
                    model.retain(|it| it.index() % 50 == 0);
                }
            }
            assert!(set.iter().eq(model.iter().copied()));
            assert_eq!(model.iter().rev().copied().collect::<SymbolSet>(), set);
        }
    }

    #[test]
    fn scopes_agree_with_a_stack_of_maps(runs in runs()) {
        let (mut scopes, mut model) = (Scopes::new(), vec![BTreeMap::new()]);
        for (operation, run) in &runs {
            if *operation == 7 {
                scopes.clear();
                model = vec![BTreeMap::new()];
            } else if *operation < 3 {
                scopes.push();
                model.push(BTreeMap::new());
            } else if *operation < 6 && model.len() > 1 {
                assert_eq!(Some(BTreeMap::from_iter(scopes.pop())), model.pop());
            }
            for (value, &name) in run.iter().enumerate() {
                let innermost = model.last_mut().unwrap();
                assert_eq!(scopes.define(name, value), innermost.insert(name, value));
            }
            if *operation % 2 == 0 {
                scopes = scopes.clone();
            }
            for name in runs.iter().flat_map(|(_, run)| run) {
                assert_eq!(scopes.lookup(*name), model.iter().rev().find_map(|it| it.get(name)));
            }
        }
    }
}

#[test]
fn an_operation_on_a_large_set_and_a_small_one_looks_up_only_the_small_one_s_members() {
    let symbol = |n: usize| Symbol::<str>::new(Tag::from_bits(1), n * 10_007);
    let large = || SymbolSet::from_iter((1..=20_000).map(symbol));
    let small = || SymbolSet::from([symbol(500), symbol(20_001)]);
    type Operation = fn(&mut SymbolSet, &SymbolSet) -> bool;
    let operations: [(Operation, bool); 3] = [
        (SymbolSet::difference_with, true),
        (|ours, theirs| ours.is_subset(theirs), false),
        (|ours, theirs| ours.is_disjoint(theirs), false),
    ];
    for (operation, expected) in operations {
        for (mut ours, theirs) in [(large(), small()), (small(), large())] {
            LOOKUPS.set(0);
            assert_eq!(operation(&mut ours, &theirs), expected);
            assert!(LOOKUPS.get() <= 2, "{} lookups", LOOKUPS.get());
        }
    }
    let mut most = large();
    assert!(most.difference_with(&small()) && most.len() == 19_999 && !most.contains(symbol(500)));
    let all = large();
    LOOKUPS.set(0);
    assert!(most.is_disjoint(&small()) && !all.is_subset(&most) && LOOKUPS.get() <= 2);
}

#[test]
fn only_a_symbol_with_another_tag_is_told_apart() {
    let [ours, same, other] = [3, 3, 4].map(|tag| Symbol::<str>::new(Tag::from_bits(tag), 1 << 27));
    let (map, set) = (SymbolMap::from([(ours, 1)]), SymbolSet::from([ours]));
    let mut scopes = Scopes::new();
    scopes.define(ours, 1);
    assert_eq!(
        (map.get(same), scopes.lookup(same), set.contains(same)),
        (Some(&1), Some(&1), true)
    );
    assert_eq!((map.get(other), scopes.lookup(other), set.contains(other)), (None, None, false));
}

#[test]
fn tables_are_equal_and_hash_alike_only_with_the_same_entries() {
    use core::hash::BuildHasher;

    let [a, b] = [0, 1 << 20].map(|index| Symbol::<str>::new(Tag::from_bits(1), index));
    let entries: [&[_]; 5] = [&[], &[(a, 1)], &[(a, 2)], &[(b, 1)], &[(a, 1), (b, 1)]];
    let map = |entries: &[(Symbol, u8)]| SymbolMap::from_iter(entries.iter().copied());
    let set = |entries| SymbolSet::from_iter(map(entries).keys());
    let hash = |entries| foldhash::quality::FixedState::default().hash_one(set(entries));
    for ours in entries {
        assert_eq!([map(ours).is_empty(), set(ours).is_empty()], [ours.is_empty(); 2]);
        assert_eq!(map(ours).contains_key(b), ours.contains(&(b, 1)));
        let mut extended = SymbolSet::from([a]);
        extended.extend(ours.iter().map(|(key, _)| key));
        assert_eq!(extended.contains(b), set(ours).contains(b));
        for theirs in entries {
            assert_eq!(map(ours) == map(theirs), ours == theirs);
            let same_keys = map(ours).keys().eq(map(theirs).keys());
            assert_eq!([set(ours) == set(theirs), hash(ours) == hash(theirs)], [same_keys; 2]);
        }
    }
}

#[test]
fn a_window_at_the_highest_indexes_does_not_wrap_around_to_the_lowest() {
    let symbol = |index| Symbol::<str>::new(Tag::from_bits(1), index);
    for count in [700, 1001, 3333] {
        let indexes = || (MAX_VALUES - count..MAX_VALUES).chain(0..64);
        let map = SymbolMap::from_iter(indexes().map(|index| (symbol(index), index)));
        assert!(map.values().is_sorted() && map.len() == count + 64);
        assert!(indexes().all(|index| map[symbol(index)] == index));
    }
}

#[test]
fn imported_tables_have_the_new_symbols_and_the_same_scopes() {
    let (file, whole) = (crate::Session::new(), crate::Session::new());
    let [x, y] = ["x", "y"].map(|name| file.intern(name));
    let [new_y, new_x] = ["y", "x"].map(|name| whole.intern(name));
    let (mut tree, mut scopes) = (super::ScopeTree::new(), Scopes::new());
    let body = tree.add_child(tree.root());
    tree.define(body, x, y);
    scopes.define(x, x);
    scopes.push();
    scopes.define(x, y);
    let mut all =
        (SymbolMap::from([(x, body), (y, tree.root())]), SymbolSet::from([x]), tree, scopes);
    whole.import(&file, &mut all);

    let (map, set, tree, mut scopes) = all;
    assert_eq!(Vec::from_iter(map), [(new_y, tree.root()), (new_x, body)]);
    assert_eq!(Vec::from_iter(set), [new_x]);
    assert_eq!((tree.parent(body), tree.lookup(body, new_x)), (Some(tree.root()), Some(&new_y)));
    assert_eq!(Vec::from_iter(scopes.pop()), [(new_x, new_y)]);
    assert_eq!((scopes.depth(), scopes.lookup(new_x)), (0, Some(&new_x)));
}

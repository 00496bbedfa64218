//! Side tables and scopes, against std's collections.

mod equality;
#[cfg(feature = "serde")]
mod stored;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide::symbol_map::Entry;
use symtide::{ScopeTree, Scopes, Session, Symbol, SymbolMap, SymbolSet};

use crate::support::config;

symtide::keywords! { mod kw { FN = "fn", LET = "let" } }

const POOL: usize = 16;

/// Keywords and symbols of a base and its fork, over three words of a bit set. Then symbols of a
/// sibling fork and of a stranger, with the same indexes.
fn pool() -> [Symbol; POOL] {
    let fill = |session: &Session, prefix: &str| -> Vec<Symbol> {
        (0..70).map(|n| session.intern(&format!("{prefix}{n}"))).collect()
    };
    let base = Session::builder().keywords(kw::ALL).build();
    let b = fill(&base, "base");
    let base = base.freeze();
    let (f, sibling) = (fill(&base.fork(), "fork"), fill(&base.fork(), "fork"));
    let stranger = fill(&Session::new(), "stranger");
    let own = [kw::FN, kw::LET, b[0], b[1], b[61], b[62], b[69], f[0], f[1], f[56], f[69]];
    let foreign = [sibling[0], sibling[69], stranger[0], stranger[2], stranger[64]];
    [&own[..], &foreign].concat().try_into().unwrap()
}

fn clashes<'a>(mut held: impl Iterator<Item = &'a Symbol>, symbol: Symbol) -> bool {
    held.any(|&other| other != symbol && other.index() == symbol.index())
}

fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let panic = catch_unwind(AssertUnwindSafe(action)).err().expect("it should panic");
    *panic.downcast().unwrap()
}

fn owned<'a>(entries: impl Iterator<Item = (Symbol, &'a u32)>) -> Vec<(Symbol, u32)> {
    entries.map(|(symbol, &value)| (symbol, value)).collect()
}

/// Which operation, on which symbol of the pool, with which value.
fn steps(operations: u8) -> impl Strategy<Value = Vec<(u8, usize, u32)>> {
    vec((0..operations, 0..POOL, 0..1000u32), 0..60)
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn a_map_agrees_with_hash_map(steps in steps(16)) {
        let pool = pool();
        let (mut map, mut model) = (SymbolMap::new(), HashMap::new());
        for (operation, symbol, value) in steps {
            let symbol = pool[symbol];
            match operation {
                0..9 if clashes(model.keys(), symbol) => {
                    prop_assert!(panic_message(|| map.insert(symbol, value)).contains("foreign"));
                }
                0..5 => prop_assert_eq!(map.insert(symbol, value), model.insert(symbol, value)),
                5..9 => prop_assert_eq!(
                    map.entry(symbol).and_modify(|old| *old += 1).or_insert(value),
                    model.entry(symbol).and_modify(|old| *old += 1).or_insert(value)
                ),
                9..12 => prop_assert_eq!(map.remove(symbol), model.remove(&symbol)),
                12 => prop_assert_eq!(map.get_mut(symbol), model.get_mut(&symbol)),
                13 => {
                    map.retain(|_, old| *old > value / 2);
                    model.retain(|_, old| *old > value / 2);
                }
                14 => map.values_mut().chain(model.values_mut()).for_each(|old| *old += value),
                _ => {
                    map.clear();
                    model.clear();
                }
            }
            for symbol in pool {
                prop_assert_eq!(map.get(symbol), model.get(&symbol));
            }
            let sorted = Vec::from_iter(BTreeMap::from_iter(model.clone()));
            prop_assert_eq!((map.len(), map.iter().len()), (sorted.len(), sorted.len()));
            prop_assert_eq!(&owned(map.iter()), &sorted);
            prop_assert!(map.clone().into_iter().rev().eq(sorted.iter().copied().rev()));
            prop_assert_eq!(&map, &SymbolMap::from_iter(sorted));
        }
    }

    #[test]
    fn a_set_agrees_with_btree_set(steps in steps(18)) {
        let pool = pool();
        let [mut set, mut other] = [SymbolSet::new(), SymbolSet::new()];
        let [mut model, mut other_model] = [BTreeSet::new(), BTreeSet::new()];
        for (operation, symbol, _) in steps {
            let symbol = pool[symbol];
            let mut becomes = |new: fn(&BTreeSet<Symbol>, &BTreeSet<Symbol>) -> BTreeSet<Symbol>| {
                let new = new(&model, &other_model);
                std::mem::replace(&mut model, new) != model
            };
            match operation {
                0 => prop_assert_eq!(set.union_with(&other), becomes(|a, b| a | b)),
                1 => prop_assert_eq!(set.intersection_with(&other), becomes(|a, b| a & b)),
                2 => prop_assert_eq!(set.difference_with(&other), becomes(|a, b| a - b)),
                3 | 4 => (set, other, model, other_model) = (other, set, other_model, model),
                5 | 6 => prop_assert_eq!(set.remove(symbol), model.remove(&symbol)),
                7 => {
                    set.retain(|member| member > symbol);
                    model.retain(|&member| member > symbol);
                }
                8 => {
                    set.clear();
                    model.clear();
                }
                _ => prop_assert_eq!(set.insert(symbol), model.insert(symbol)),
            }
            for symbol in pool {
                prop_assert_eq!(set.contains(symbol), model.contains(&symbol));
            }
            prop_assert_eq!((set.len(), set.iter().len()), (model.len(), model.len()));
            prop_assert!(set.clone().into_iter().eq(model.iter().copied()));
            prop_assert_eq!(format!("{set:?}"), format!("{model:?}"));
            prop_assert_eq!(set.is_subset(&other), model.is_subset(&other_model));
            prop_assert_eq!(set.is_disjoint(&other), model.is_disjoint(&other_model));
            prop_assert_eq!(set == other, model == other_model);
            let (rebuilt, hasher) = (SymbolSet::from_iter(model.clone()), BuildHasherDefault::<DefaultHasher>::default());
            prop_assert_eq!(hasher.hash_one(&set), hasher.hash_one(&rebuilt));
            prop_assert_eq!(&set, &rebuilt);
        }
    }

    #[test]
    fn scopes_agree_with_a_stack_of_maps(steps in steps(24)) {
        let pool = pool();
        let mut scopes = Scopes::new();
        let mut model: Vec<HashMap<Symbol, u32>> = vec![HashMap::new()];
        for (operation, name, value) in steps {
            let name = pool[name];
            match operation {
                0..5 => {
                    scopes.push();
                    model.push(HashMap::new());
                }
                5..9 if model.len() == 1 => prop_assert!(scopes.try_pop().is_err()),
                5 | 6 => prop_assert_eq!(HashMap::from_iter(scopes.pop()), model.pop().unwrap()),
                7 => {
                    scopes.pop();
                    model.pop();
                }
                8 => {
                    // The values are plain numbers, so nothing leaks.
                    std::mem::forget(scopes.pop());
                    model.pop();
                }
                9 | 10 => {
                    let expected = model.iter_mut().rev().find_map(|scope| scope.get_mut(&name));
                    scopes.lookup_mut(name).into_iter().chain(expected).for_each(|old| *old += 1);
                }
                11 => {
                    scopes.clear();
                    model = vec![HashMap::new()];
                }
                _ if clashes(model.iter().flat_map(HashMap::keys), name) => {
                    prop_assert!(panic_message(|| scopes.define(name, value)).contains("foreign"));
                }
                _ => {
                    let earlier = model.last_mut().unwrap().insert(name, value);
                    prop_assert_eq!(scopes.define(name, value), earlier);
                }
            }
            let local = model.last().unwrap();
            let visible: HashMap<_, _> = model.iter().flatten().map(|(&k, &v)| (k, v)).collect();
            for name in pool {
                prop_assert_eq!(scopes.lookup(name), visible.get(&name));
                prop_assert_eq!(scopes.lookup_local(name), local.get(&name));
            }
            prop_assert_eq!(scopes.depth(), model.len() - 1);
            prop_assert_eq!(&HashMap::from_iter(owned(scopes.locals())), local);
            prop_assert_eq!(scopes.visible().count(), visible.len());
            prop_assert_eq!(HashMap::from_iter(owned(scopes.clone().visible())), visible);
        }
    }

    #[test]
    fn a_tree_agrees_with_a_stack_of_maps_for_each_scope(steps in steps(4)) {
        let pool = pool();
        let mut tree = ScopeTree::new();
        let mut paths = vec![vec![tree.root()]];
        let mut maps: Vec<HashMap<Symbol, u32>> = vec![HashMap::new()];
        for (operation, name, value) in steps {
            let (name, path) = (pool[name], paths[value as usize % paths.len()].clone());
            if operation == 0 {
                paths.push([vec![tree.add_child(path[0])], path].concat());
                maps.push(HashMap::new());
            } else {
                let earlier = maps[path[0].index()].insert(name, value);
                prop_assert_eq!(tree.define(path[0], name, value), earlier);
            }
        }
        for path in paths {
            let (scope, local) = (path[0], &maps[path[0].index()]);
            let stack = path.iter().rev().flat_map(|scope| maps[scope.index()].clone());
            let mut visible: HashMap<_, _> = stack.collect();
            for name in pool {
                let home = path.iter().find(|scope| maps[scope.index()].contains_key(&name));
                prop_assert_eq!(tree.defining_scope(scope, name), home.copied());
                prop_assert_eq!(tree.lookup(scope, name), visible.get(&name));
                prop_assert_eq!(tree.lookup_mut(scope, name), visible.get_mut(&name));
                prop_assert_eq!(tree.lookup_local(scope, name), local.get(&name));
            }
            prop_assert_eq!(Vec::from_iter(tree.ancestors(scope)), path);
            prop_assert_eq!(&HashMap::from_iter(owned(tree.locals(scope))), local);
            prop_assert_eq!(tree.visible(scope).count(), visible.len());
            prop_assert_eq!(HashMap::from_iter(owned(tree.clone().visible(scope))), visible);
        }
    }
}

#[test]
fn entries_and_indexing_follow_std() {
    let mut map = SymbolMap::from([(kw::LET, 1)]);
    map[kw::LET] += 1;
    assert_eq!(format!("{:?}", map.entry(kw::FN)), "VacantEntry(Symbol(0))");
    assert_eq!(*map.entry(kw::FN).or_default(), 0);
    assert_eq!(format!("{map:?}"), "{Symbol(0): 0, Symbol(1): 2}");
    let Entry::Occupied(entry) = map.entry(kw::LET) else { panic!("it has a value") };
    assert_eq!((entry.key(), *entry.get(), entry.remove()), (kw::LET, 2, 2));
    assert_eq!(Vec::from_iter(map.keys()), [kw::FN]);
    assert!(panic_message(|| map[kw::LET]).contains("Symbol(1) has no entry"));
}

#[test]
fn scopes_list_bindings_in_a_fixed_order() {
    let [a, b, c, ..] = pool();
    let mut scopes = Scopes::new();
    scopes.define(a, 0);
    scopes.define(b, 1);
    scopes.push();
    for (name, value) in [(c, 2), (a, 3), (c, 4)] {
        scopes.define(name, value);
    }
    let shown = "[{Symbol(0): 0, Symbol(1): 1}, {Symbol(2): 4, Symbol(0): 3}]";
    assert_eq!(format!("{scopes:?}"), shown);
    assert_eq!(owned(scopes.visible()), [(a, 3), (c, 4), (b, 1)]);
    assert_eq!(Vec::from_iter(scopes.pop()), [(c, 4), (a, 3)]);
}

#[test]
fn popping_the_outermost_scope_is_an_error_that_loses_nothing() {
    let mut scopes = Scopes::new();
    scopes.define(kw::FN, 1);
    let message = scopes.try_pop().unwrap_err().to_string();
    assert!(message.contains("outermost"));
    assert_eq!(panic_message(|| scopes.pop().count()), message);
    assert_eq!(scopes.lookup(kw::FN), Some(&1));
}

#[test]
fn unread_bindings_are_dropped_with_their_scope() {
    let (mut scopes, value) = (Scopes::new(), Rc::new(()));
    scopes.push();
    scopes.define(kw::FN, value.clone());
    scopes.define(kw::LET, value.clone());
    scopes.pop().next();
    assert_eq!(Rc::strong_count(&value), 1);
}

#[test]
fn a_very_deep_tree_does_not_recurse() {
    let mut tree = ScopeTree::new();
    tree.define(tree.root(), kw::FN, 1);
    let deepest = (0..100_000).fold(tree.root(), |scope, _| tree.add_child(scope));
    assert_eq!(owned(tree.visible(deepest)), [(kw::FN, 1)]);
    let stranger: ScopeTree<u32> = ScopeTree::new();
    assert!(panic_message(|| stranger.parent(deepest)).contains("another ScopeTree"));
}

#[test]
fn tables_and_iterators_may_be_dropped_after_what_they_borrow() {
    let [x, y] = [1, u32::MAX].map(|bits| Symbol::<str>::from_bits(bits.try_into().unwrap()));
    let (mut map, mut scopes) = (SymbolMap::new(), Scopes::new());
    let value = String::from("declared later, so dropped first");
    map.insert(x, &value);
    scopes.define(x, &value);
    let mut entries = map.iter_mut();
    assert_eq!(entries.next().map(|(key, _)| key), Some(x));
    map.insert(y, &value);
    assert_eq!((Vec::from_iter(map.keys()), scopes.lookup(x)), (vec![y, x], Some(&&value)));
}

#[test]
fn a_tree_knows_its_own_scopes_and_shows_them() {
    let (mut tree, mut larger) = (ScopeTree::<u32>::new(), ScopeTree::<u32>::new());
    let child = tree.add_child(tree.root());
    let scopes = [(); 3].map(|()| larger.add_child(larger.root()));
    assert_eq!(scopes.map(|scope| tree.contains(scope)), [true, false, false]);
    tree.define(child, Session::new().intern("x"), 7);
    assert_eq!(format!("{tree:?}"), "{0: (None, {}), 1: (Some(ScopeId(0)), {Symbol(0): 7})}");
}

#[test]
fn an_ended_scope_is_counted_shown_and_read_from_both_ends() {
    let (session, mut scopes) = (Session::new(), Scopes::new());
    let names = ["a", "b", "c"].map(|name| session.intern(name));
    scopes.push();
    (0..).zip(names).for_each(|(value, name)| _ = scopes.define(name, value));
    let mut ended = scopes.pop();
    assert_eq!((ended.len(), ended.next_back(), ended.len()), (3, Some((names[2], 2)), 2));
    assert_eq!(format!("{ended:?}"), "Ended({Symbol(0): 0, Symbol(1): 1})");
}

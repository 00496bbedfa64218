//! `compact_in_order`: the survivors' order, and all that `compact` promises.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use proptest::prelude::*;
use symtide::{Error, Remap, Remapper, Session, Symbol, SyncSession};

use super::{Ty, named};
use crate::support::config;

/// A reduced, ordered decision diagram. A node's variable is less than those below it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Remap)]
enum Bdd {
    Constant(bool),
    If(Symbol, Symbol<Bdd>, Symbol<Bdd>),
}

type Node = Symbol<Bdd>;

fn branch(session: &Session, variable: Symbol, high: Node, low: Node) -> Node {
    if high == low { high } else { session.intern_value(Bdd::If(variable, high, low)) }
}

fn variable(session: &Session, name: &str) -> Node {
    let [high, low] = [true, false].map(|it| session.intern_value(Bdd::Constant(it)));
    branch(session, session.intern(name), high, low)
}

fn apply(session: &Session, operator: fn(bool, bool) -> bool, a: Node, b: Node) -> Node {
    let top = match (*session.resolve(a), *session.resolve(b)) {
        (Bdd::Constant(a), Bdd::Constant(b)) => {
            return session.intern_value(Bdd::Constant(operator(a, b)));
        }
        (Bdd::If(x, ..), Bdd::If(y, ..)) => x.min(y),
        (Bdd::If(x, ..), _) | (_, Bdd::If(x, ..)) => x,
    };
    let [a, b] = [a, b].map(|node| match *session.resolve(node) {
        Bdd::If(variable, high, low) if variable == top => [high, low],
        _ => [node; 2],
    });
    let [high, low] = [0, 1].map(|side| apply(session, operator, a[side], b[side]));
    branch(session, top, high, low)
}

/// Bit `row` is the node's value when each variable `n` has bit `n` of `row`.
fn truth_table(session: &Session, node: Node) -> u64 {
    match *session.resolve(node) {
        Bdd::Constant(value) => u64::from(value).wrapping_neg(),
        Bdd::If(variable, high, low) => {
            let column = column(session.resolve(variable).parse().unwrap());
            column & truth_table(session, high) | !column & truth_table(session, low)
        }
    }
}

fn column(variable: u32) -> u64 {
    (0..64).filter(|row| row >> variable & 1 == 1).map(|row| 1 << row).sum()
}

#[test]
fn a_contradiction_is_still_false() {
    let is_false = |compact: fn(&mut Session, &mut [Node; 2])| {
        let mut session = Session::new();
        let [x, y] = ["0", "1"].map(|name| variable(&session, name));
        let mut roots = [y, apply(&session, |a, b| a & b, x, y)];
        compact(&mut session, &mut roots);
        let all = apply(&session, |a, b| a & !b, roots[1], roots[0]);
        *session.resolve(all) == Bdd::Constant(false)
    };
    assert!(is_false(|session, roots| session.compact_in_order(roots)));
    assert!(!is_false(|session, roots| session.compact(roots)));
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn a_decision_diagram_stays_canonical(
        steps in prop::collection::vec((0..4usize, 0..6u32, [0..12usize, 0..12, 0..12]), 400),
    ) {
        type Operator = (fn(bool, bool) -> bool, fn(u64, u64) -> u64);
        let operators: [Operator; 3] = [
            (|a, b| a & b, |a, b| a & b),
            (|a, b| a | !b, |a, b| a | !b),
            (|a, b| a ^ b, |a, b| a ^ b),
        ];
        let mut session = Session::new();
        let literal = |session: &Session, n: u32| (variable(session, &n.to_string()), column(n));
        let mut pool = Vec::from_iter((0..12).map(|n| literal(&session, n % 6)));

        for (step, (operator, n, [a, b, out])) in steps.into_iter().enumerate() {
            pool[out] = match operators.get(operator) {
                Some((on_nodes, on_tables)) => (
                    apply(&session, *on_nodes, pool[a].0, pool[b].0),
                    on_tables(pool[a].1, pool[b].1),
                ),
                None => literal(&session, n),
            };
            if step % 5 == 0 {
                pool.reverse();
                session.compact_in_order(&mut pool);
                assert!(pool.iter().all(|&(node, table)| truth_table(&session, node) == table));
            }
            // No function has two nodes.
            let mut nodes = HashMap::new();
            for (node, _) in session.table::<Bdd>() {
                assert_eq!(nodes.insert(truth_table(&session, node), node), None);
            }
        }
    }
}

#[test]
fn a_shared_session_keeps_its_order_and_its_keywords() {
    let mut session: SyncSession = Session::builder().keywords(&["fn"]).build_sync();
    let all = Vec::from_iter((0..3000).map(|n| session.intern(&n.to_string())));
    let mut roots = Vec::from_iter(all.into_iter().step_by(3).rev().chain([Symbol::keyword(0)]));
    session.compact_in_order(&mut roots);
    assert!(roots.iter().rev().map(|it| it.index()).eq(0..1001));
    assert_eq!([roots[0], roots[1000]].map(|it| session.resolve(it)), ["2997", "fn"]);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_long_chain_through_several_tables_needs_a_small_stack() {
    let run = || {
        let mut session = Session::new();
        let (_, mut ty) = (named(&session, "dead"), named(&session, "live"));
        for level in 0..150_000 {
            ty = session.intern_value(match level % 3 {
                0 => Ty::Pair(ty, ty),
                1 => Ty::Tuple(session.intern_slice(&[ty])),
                _ => Ty::Union(session.intern_set([ty])),
            });
        }
        session.compact_in_order(&mut ty);
        let chain = successors(Some(ty), |&ty| match *session.resolve(ty) {
            Ty::Pair(part, _) => Some(part),
            Ty::Tuple(parts) => Some(session.resolve(parts)[0]),
            Ty::Union(parts) => Some(session.resolve(parts).as_slice()[0]),
            _ => None,
        });
        assert!(chain.map(Symbol::index).eq((0..=150_000).rev()));
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn symbols_behind_a_long_chain_of_pointers_wait_their_turn() {
    #[derive(PartialEq, Eq, Hash, Remap)]
    struct List(Symbol<Ty>, Option<Arc<List>>);

    let mut session = Session::new();
    let link = |next, n: usize| Some(Arc::new(List(named(&session, &n.to_string()), next)));
    let mut head = (0..500).fold(None, link).unwrap();
    let mut interned = session.intern_value(head.clone());
    session.compact_in_order(&mut (&mut interned, &mut head));
    assert!(Arc::ptr_eq(session.resolve(interned), &head));
    let cells = successors(Some(&head), |cell| cell.1.as_ref());
    assert!(cells.map(|cell| cell.0.index()).eq((0..500).rev()));
}

/// A number, and a cache that takes no part in comparisons.
#[derive(Remap)]
#[remap(finish = "Cached::rounded")]
struct Cached(u32, OnceLock<Symbol<Cached>>);

impl Cached {
    fn rounded(self) -> Self {
        Self(self.0 / 10 * 10, self.1)
    }
}

impl Hash for Cached {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl PartialEq for Cached {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Cached {}

#[test]
fn a_cell_may_hold_a_newer_symbol_unless_a_merge_moves_that() {
    for (middle, is_merged) in [(20, false), (11, true)] {
        let mut session = Session::new();
        let [_, first, _, middle, last] =
            [0, 10, 90, middle, 30].map(|n| session.intern_value(Cached(n, OnceLock::new())));
        session.resolve(first).1.set(last).unwrap();
        let mut roots = [middle, first];
        let result = session.try_compact_in_order(&mut roots);
        let cached = *session.resolve(roots[1]).1.get().unwrap();
        assert_eq!(session.resolve(cached).0, 30);
        if is_merged {
            assert!(matches!(result, Err(Error::ForeignSymbol { .. })));
            assert_eq!(roots, [middle, first]);
        } else {
            assert_eq!([roots[1], roots[0], cached].map(Symbol::index), [0, 1, 2]);
        }
    }
}

#[test]
fn values_that_become_equal_take_the_place_of_the_first() {
    let mut session = Session::new();
    let mut roots = [10, 20, 11, 30].map(|n| session.intern_value(Cached(n, OnceLock::new())));
    session.compact_in_order(&mut roots);
    assert_eq!(roots.map(Symbol::index), [0, 1, 0, 2]);
}

#[test]
fn a_foreign_symbol_or_a_cycle_changes_nothing() {
    let (mut session, other) = (Session::new(), Session::new());
    let (good, name) = (named(&session, "a"), session.intern("a"));
    let foreign = session.intern_value(Ty::Named(other.intern("b")));
    let cyclic = session.intern_value(Cached(0, OnceLock::new()));
    session.resolve(cyclic).1.set(cyclic).unwrap();

    for before in [(name, [good, foreign], None), (name, [good, good], Some(cyclic))] {
        let mut roots = before;
        let result = session.try_compact_in_order(&mut roots);
        assert!(matches!(result, Err(Error::ForeignSymbol { .. })));
        assert!(roots == before && named(&session, "a") == good);
    }
}

#[test]
fn a_panic_in_either_pass_changes_nothing() {
    static FUSE: AtomicUsize = AtomicUsize::new(0);
    #[derive(PartialEq, Eq, Hash)]
    struct Link(Option<Symbol<Link>>);
    impl Remap for Link {
        fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
            assert_ne!(FUSE.fetch_sub(1, Relaxed), 1);
            self.0.remap(to).map(Self)
        }
    }

    let mut session = Session::new();
    let before = (0..5).fold(None, |next, _| Some(session.intern_value(Link(next))));
    for fuse in 1..=10 {
        let mut root = before;
        FUSE.store(fuse, Relaxed);
        assert!(catch_unwind(AssertUnwindSafe(|| session.compact_in_order(&mut root))).is_err());
        assert_eq!(root, before);
        assert_eq!(successors(root, |&it| session.resolve(it).0).count(), 5);
    }
}

#[test]
fn a_full_session_can_be_compacted_in_order() {
    let mut full = Session::builder().memory_limit(64 << 10).build();
    let add = |n: usize| full.try_intern_value(Ty::Named(full.try_intern(&n.to_string())?));
    let mut types = Vec::from_iter((0..).map_while(|n| add(n).ok()));
    types.reverse();
    full.compact_in_order(&mut types);
    assert!(types.iter().rev().map(|it| it.index()).eq(0..types.len()));
    full.compact_in_order(&mut types[..10]);
    assert!(full.stats().bytes_charged < 16 << 10);
}

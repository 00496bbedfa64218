//! What is copied, and in which order.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use symtide::{Resolver, Session, Symbol, SyncSession};

use super::{Ty, named};

type Step = (u8, Vec<usize>);

fn grow(session: &Session, nodes: &mut Vec<Symbol<Ty>>, steps: &[Step]) {
    for (kind, picks) in steps {
        let name = |pick: usize| session.intern(&format!("n{}", pick % 12));
        let part = |pick: &usize| nodes[pick % nodes.len()];
        let ty = match kind {
            _ if nodes.is_empty() => Ty::Named(name(picks[0])),
            0 => Ty::Named(name(picks[0])),
            1 => Ty::Pair(part(&picks[0]), part(&picks[1])),
            2 => Ty::Tuple(session.intern_iter(picks[2..].iter().map(part))),
            3 => Ty::Union(session.intern_set(picks[2..].iter().map(part))),
            _ => Ty::Record(picks.iter().map(|pick| (name(*pick), part(pick))).collect()),
        };
        nodes.push(session.intern_value(ty));
    }
}

/// Numbers structures without regard to any session, and notes those that it meets.
#[derive(Default)]
struct Model {
    ids: HashMap<String, usize>,
    met: BTreeSet<(usize, usize)>,
}

impl Model {
    fn note(&mut self, table: usize, shape: String) -> usize {
        let next = self.ids.len();
        let id = *self.ids.entry(format!("{table} {shape}")).or_insert(next);
        self.met.insert((table, id));
        id
    }

    fn id(&mut self, session: &impl Resolver, ty: Symbol<Ty>) -> usize {
        let shape = match session.resolve(ty) {
            Ty::Named(name) => format!("named {}", self.note(0, session.resolve(*name).into())),
            Ty::Pair(a, b) => format!("pair {:?}", self.ids(session, &[*a, *b])),
            Ty::Tuple(items) => {
                let items = self.ids(session, session.resolve(*items));
                format!("tuple {}", self.note(2, format!("{items:?}")))
            }
            Ty::Union(set) => {
                let set = session.resolve(*set).as_slice();
                assert!(set.is_sorted());
                let set = BTreeSet::from_iter(self.ids(session, set));
                format!("union {}", self.note(3, format!("{set:?}")))
            }
            Ty::Record(fields) => {
                let fields = fields.iter().map(|(&name, &ty)| {
                    (self.note(0, session.resolve(name).into()), self.id(session, ty))
                });
                format!("record {:?}", BTreeSet::from_iter(fields))
            }
        };
        self.note(1, shape)
    }

    fn ids(&mut self, session: &impl Resolver, types: &[Symbol<Ty>]) -> Vec<usize> {
        types.iter().map(|&ty| self.id(session, ty)).collect()
    }

    /// All of the session's values, table by table in the order of their indexes.
    fn listing(&mut self, session: &Session) -> Vec<(usize, usize)> {
        let mut all = Vec::new();
        for (_, name) in session.table::<str>() {
            all.push((0, self.note(0, name.into())));
        }
        for (ty, _) in session.table::<Ty>() {
            all.push((1, self.id(session, ty)));
        }
        for (_, items) in session.table::<[Symbol<Ty>]>() {
            let items = self.ids(session, items);
            all.push((2, self.note(2, format!("{items:?}"))));
        }
        for (_, set) in session.table::<symtide::Set<Symbol<Ty>>>() {
            let set = BTreeSet::from_iter(self.ids(session, set.as_slice()));
            all.push((3, self.note(3, format!("{set:?}"))));
        }
        all
    }
}

fn count(session: &impl Resolver) -> usize {
    session.table::<str>().len()
        + session.table::<Ty>().len()
        + session.table::<[Symbol<Ty>]>().len()
        + session.table::<symtide::Set<Symbol<Ty>>>().len()
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec((0..5u8, prop::collection::vec(0..1000usize, 2..5)), 0..14)
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(15),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn exactly_what_is_reached_is_kept(
        shared in steps(), own in steps(), other in steps(), mask: u32,
    ) {
        let (base, mut common, mut model) = (Session::new(), Vec::new(), Model::default());
        grow(&base, &mut common, &shared);
        let base = base.freeze();
        let (mut source, mut nodes) = (base.fork(), common.clone());
        grow(&source, &mut nodes, &own);
        let picked = nodes.iter().enumerate().rev().filter(|(at, _)| mask >> at & 1 == 1);
        let roots: Vec<_> = picked.map(|(_, &node)| node).collect();

        let expected = model.ids(&source, &roots);
        let (stranger, mut moved) = (SyncSession::new(), roots.clone());
        stranger.worker().import(&source, &mut moved);
        assert_eq!(count(&stranger), model.met.len());
        assert_eq!(model.ids(&stranger, &moved), expected);

        let mut moved = roots.clone();
        source.import(&source, &mut moved);
        assert_eq!(moved, roots);

        model.ids(&base, &common);
        source.compact(&mut moved);
        assert_eq!(count(&source), model.met.len());
        assert_eq!(model.ids(&source, &moved), expected);
        assert!(roots.iter().zip(&moved).all(|(old, new)| old == new || !common.contains(old)));

        let (sibling, mut there) = (base.fork(), common.clone());
        grow(&sibling, &mut there, &other);
        model.ids(&sibling, &there);
        sibling.import(&source, &mut moved);
        assert_eq!(count(&sibling), model.met.len());
        assert_eq!(model.ids(&sibling, &moved), expected);
    }

    #[test]
    fn compacting_in_order_keeps_what_is_reached_and_its_order(
        shared in steps(), own in steps(), more in steps(), mask: u64,
    ) {
        let (base, mut common, mut model) = (Session::new(), Vec::new(), Model::default());
        grow(&base, &mut common, &shared);
        let (mut session, mut nodes) = (base.freeze().fork(), common.clone());
        grow(&session, &mut nodes, &[own, more].concat());
        let picked = nodes.iter().enumerate().rev().filter(|(at, _)| mask >> at & 1 == 1);
        let mut roots: Vec<_> = picked.map(|(_, &node)| node).collect();
        let expected = model.ids(&session, &roots);
        model.ids(&session, &common);
        let live = model.met.clone();
        let mut listing = model.listing(&session);
        listing.retain(|value| live.contains(value));

        session.compact_in_order(&mut roots);
        assert_eq!(model.ids(&session, &roots), expected);
        assert_eq!(model.listing(&session), listing);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_chain_a_million_deep_needs_a_small_stack() {
    let run = || {
        let mut session = Session::new();
        let (_, name) = (named(&session, "dead"), session.intern("live"));
        let mut ty = named(&session, "live");
        for level in 0..700_000 {
            ty = session.intern_value(match level % 4 {
                0 => Ty::Pair(ty, ty),
                1 => Ty::Tuple(session.intern_slice(&[ty])),
                2 => Ty::Union(session.intern_set([ty])),
                _ => Ty::Record([(name, ty)].into()),
            });
        }
        let before = count(&session);
        session.compact(&mut ty);
        assert!(before > 1_000_000);
        assert_eq!((count(&session), ty.index()), (before - 2, 700_000));
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn numbers_follow_the_roots_at_any_depth() {
    fn tree(session: &Session, depth: usize) -> Symbol<Ty> {
        let before = named(session, &format!("before {depth}"));
        let inner = if depth == 0 { before } else { tree(session, depth - 1) };
        let after = named(session, &format!("after {depth}"));
        session.intern_value(Ty::Tuple(session.intern_slice(&[before, inner, after, before])))
    }
    let [source, whole, serial] = [(); 3].map(|()| Session::new());
    (0..500).for_each(|depth| _ = named(&source, &format!("after {}", depth * 7 % 500)));
    whole.import(&source, &mut tree(&source, 500));
    tree(&serial, 500);
    let listing = |session: &Session| {
        let names = Vec::from_iter(session.table::<str>().iter());
        format!("{names:?} {:?}", Vec::from_iter(session.table::<Ty>().iter()))
    };
    assert_eq!(listing(&whole), listing(&serial));
}

#[test]
fn a_hash_map_is_visited_by_index() {
    let (source, whole) = (Session::new(), Session::new());
    let mut map: HashMap<_, _> = (0..600).map(|n| (source.intern(&n.to_string()), n)).collect();
    whole.import(&source, &mut map);
    assert!((0..600).all(|n| map[&whole.get(&n.to_string()).unwrap()] == n));
    assert!(map.iter().all(|(name, &n)| name.index() == n));
}

#[test]
fn pointers_that_share_a_value_share_its_copy() {
    #[derive(symtide::Remap)]
    struct Node(Symbol, Option<[Arc<Node>; 2]>);

    let mut session = Session::new();
    let mut node = Arc::new(Node(session.intern("leaf"), None));
    for _ in 0..64 {
        node = Arc::new(Node(session.intern("fork"), Some([node.clone(), node])));
    }
    session.compact(&mut node);
    let [a, b] = node.1.as_ref().unwrap();
    assert!(Arc::ptr_eq(a, b));
    assert_eq!(session.resolve(a.0), "fork");
}

#[test]
fn equal_tags_are_not_taken_for_a_common_base() {
    let source = Session::new();
    let name = source.intern("source");
    for _ in 0..30 {
        let (whole, mut moved) = (Session::new(), name);
        whole.intern("whole");
        whole.import(&source, &mut moved);
        assert_eq!(whole.resolve(moved), "source");
    }
}

#[test]
fn keywords_stay_and_other_symbols_go_stale() {
    symtide::keywords! { mod kw { FN = "fn", LET = "let" } }
    for others in 0..16 {
        let mut session = Session::builder().keywords(kw::ALL).build_sync();
        let dead = session.intern("dead");
        (0..others).for_each(|_| drop(Session::new()));
        let mut roots = (kw::LET, session.intern("live"));
        session.compact(&mut roots);
        assert_eq!((roots.0, session.intern("fn")), (kw::LET, kw::FN));
        assert!(session.try_resolve(dead).is_err());

        let whole = Session::builder().keywords(kw::ALL).build();
        whole.import(&session, &mut roots);
        assert_eq!((roots.0, whole.resolve(roots.1)), (kw::LET, "live"));
    }
}

#[cfg(feature = "serde")]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_parallel_build_saves_the_bytes_of_a_serial_one() {
    use rayon::prelude::*;

    let parse = |session: &Session, file: usize| {
        session.intern_iter((0..50).map(|n| session.intern(&(file * n % 301).to_string())))
    };
    let save = |session: &Session| {
        let mut bytes = Vec::new();
        symtide::Schema::new().table::<[Symbol]>("file").save(session, &mut bytes).unwrap();
        bytes
    };
    let base = Session::new();
    parse(&base, 3);
    let base = base.freeze();
    let serial = base.fork();
    (0..40).for_each(|file| _ = parse(&serial, file));
    for threads in [1, 2, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let forks = (0..40).into_par_iter().map(|file| {
            let fork = base.fork();
            (parse(&fork, file), fork)
        });
        let whole = base.fork();
        for (mut root, fork) in pool.install(|| forks.collect::<Vec<_>>()) {
            whole.import(&fork, &mut root);
        }
        assert_eq!(save(&whole), save(&serial));
    }
}

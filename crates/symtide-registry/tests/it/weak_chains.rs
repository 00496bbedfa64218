//! A `WeakRegistry` whose keys hold its own instances, and one whose callers wait for each other.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};
use std::{ptr, thread};

use proptest::collection::vec;
use proptest::prelude::*;
use symtide_registry::WeakRegistry;

use crate::support::seeded;
use crate::threads::on_threads;

/// A hash-consed node, which is compared by address.
#[derive(Clone, Debug)]
struct Handle(Arc<Node>);

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Handle {}

impl Hash for Handle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        ptr::hash(&*self.0, state);
    }
}

/// A label and the children. It is the key, and also the instance, so both hold the children.
type Node = (usize, Vec<Handle>);
type Nodes = WeakRegistry<Node, Node>;

fn cons(nodes: &Nodes, label: usize, children: Vec<Handle>) -> Handle {
    Handle(nodes.get_or_init(&(label, children), Node::clone))
}

/// The head of a new list, and its last cell.
fn list(nodes: &Nodes, label: usize, length: usize) -> (Handle, Weak<Node>) {
    let end = cons(nodes, label, Vec::new());
    let weak = Arc::downgrade(&end.0);
    ((1..length).fold(end, |tail, _| cons(nodes, label, vec![tail])), weak)
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_purge_or_a_drop_frees_a_long_chain_on_a_small_stack() {
    let free = || {
        for (purges, recent) in [(true, 0), (false, 0), (true, 3), (false, 3), (false, 30_000)] {
            let nodes = Nodes::keeping_recent(recent);
            let (_, end) = list(&nodes, 0, 20_000);
            assert_eq!(nodes.len(), if recent == 0 { 19_999 } else { 20_000 });
            if purges {
                nodes.purge()
            } else {
                drop(nodes)
            }
            assert_eq!(end.strong_count(), 0);
        }
    };
    thread::Builder::new().stack_size(128 << 10).spawn(free).unwrap().join().unwrap();
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn dead_chains_do_not_pile_up() {
    for (length, kept, threads) in [(50, 0, 1), (50, 1000, 1), (2, 0, 1), (1000, 0, 1), (50, 0, 3)]
    {
        let nodes = Nodes::new();
        let held = Vec::from_iter((0..kept).map(|n| cons(&nodes, usize::MAX - n, Vec::new())));
        on_threads(threads, |thread| {
            for round in 0..10_000 / length {
                list(&nodes, round * threads + thread, length);
                // The others hold lists too, and stop in the middle of sweeps.
                let bound = 2 * (held.len() + length) + 4 + (threads - 1) * 50 * length;
                assert!(nodes.len() <= bound, "{} cells, with lists of {length}", nodes.len());
            }
        });
        nodes.purge();
        assert_eq!(nodes.len(), held.len());
    }
}

#[test]
fn one_purge_frees_keys_that_were_linked_afterwards_in_any_order() {
    struct Late(usize, #[expect(dead_code)] Arc<OnceLock<Arc<()>>>);
    impl PartialEq for Late {
        fn eq(&self, other: &Self) -> bool {
            self.0 == other.0
        }
    }
    impl Eq for Late {}
    impl Hash for Late {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }
    // Each key holds the instance `stride` places on: the next, or one in a scattered order.
    for (count, stride) in [(20_000, 1), (101, 37)] {
        let registry = WeakRegistry::<Late, ()>::new();
        let all = Vec::from_iter((0..count).map(|n| {
            let link = Arc::default();
            (registry.try_insert(Late(n, Arc::clone(&link)), ()).unwrap(), link)
        }));
        for n in 1..count {
            all[(n - 1) * stride % count].1.set(Arc::clone(&all[n * stride % count].0)).unwrap();
        }
        drop(all);
        assert_eq!(registry.len(), count - 1);
        registry.purge();
        assert!(registry.is_empty());
    }
}

#[test]
fn a_sweep_goes_on_after_a_destructor_has_swept_too() {
    #[derive(PartialEq, Eq, Hash)]
    struct Purging(Vec<Arc<usize>>);
    static REGISTRY: WeakRegistry<Purging, usize> = WeakRegistry::new();
    impl Drop for Purging {
        // It runs while this key still holds its tail, and moves the entries below that.
        fn drop(&mut self) {
            REGISTRY.purge();
        }
    }
    let add = |tail, n| REGISTRY.try_insert(Purging(tail), n).unwrap();
    let chains = Vec::from_iter((0..3).map(|chain| {
        (1..20).fold(add(vec![Arc::new(chain)], 100 * chain + 10), |tail, _| {
            add(vec![Arc::clone(&tail)], *tail + 1)
        })
    }));
    let kept = Arc::clone(&chains[1]);
    drop(chains);
    REGISTRY.purge();
    assert_eq!((REGISTRY.len(), *kept), (20, 129));
}

#[derive(Clone, Debug)]
enum Step {
    /// Asks for a node with this label, whose children are some of those held.
    Cons(usize, Vec<usize>),
    Release(usize),
    Purge,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        10 => (0..3_usize, vec(0..60_usize, 0..3)).prop_map(|(label, at)| Step::Cons(label, at)),
        8 => (0..60_usize).prop_map(Step::Release),
        1 => Just(Step::Purge),
    ]
}

/// The model numbers each distinct tree. It has the children of each, and its latest instance.
fn replay(steps: Vec<Step>) {
    let (nodes, mut held) = (Nodes::new(), Vec::<(usize, Handle)>::new());
    let (mut ids, mut trees) = (BTreeMap::new(), Vec::<(Vec<usize>, Weak<Node>)>::new());
    for step in steps.into_iter().chain([Step::Purge]) {
        match step {
            Step::Cons(label, picks) => {
                let picked = picks.iter().filter_map(|at| held.get(at % held.len().max(1)));
                let (children, handles): (Vec<_>, _) = picked.cloned().unzip();
                let id = *ids.entry((label, children.clone())).or_insert(trees.len());
                trees.resize(ids.len(), (children, Weak::new()));
                let node = cons(&nodes, label, handles);
                assert!(trees[id].1.upgrade().is_none_or(|known| Arc::ptr_eq(&known, &node.0)));
                trees[id].1 = Arc::downgrade(&node.0);
                held.push((id, node));
            }
            Step::Release(_) if held.is_empty() => {}
            Step::Release(at) => drop(held.remove(at % held.len())),
            Step::Purge => {
                nodes.purge();
                let mut reachable = BTreeSet::new();
                let mut work = Vec::from_iter(held.iter().map(|(id, _)| *id));
                while let Some(id) = work.pop() {
                    work.extend(reachable.insert(id).then_some(&trees[id].0).into_iter().flatten());
                }
                let alive = (0..trees.len()).filter(|&id| trees[id].1.strong_count() > 0);
                assert_eq!((nodes.len(), alive.collect()), (reachable.len(), reachable));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn after_one_purge_exactly_the_reachable_are_alive(steps in vec(step(), 0..300)) {
        replay(steps);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn all_who_wait_get_the_instance_that_they_waited_for() {
    /// A waiter compares its key with the constructor's, just before it blocks.
    #[derive(Clone, Debug)]
    struct Awaited<'c>(&'c AtomicUsize);
    impl PartialEq for Awaited<'_> {
        fn eq(&self, _: &Self) -> bool {
            self.0.fetch_add(1, Relaxed);
            true
        }
    }
    impl Eq for Awaited<'_> {}
    impl Hash for Awaited<'_> {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }
    for _ in 0..20 {
        let (waiting, built) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let registry = WeakRegistry::new();
        let build = |_: &Awaited<'_>| {
            while waiting.load(Relaxed) < 7 {
                thread::yield_now();
            }
            built.fetch_add(1, Relaxed)
        };
        assert_eq!(on_threads(8, |_| *registry.get_or_init(&Awaited(&waiting), build)), [0; 8]);
        assert!(registry.is_empty());
    }
}

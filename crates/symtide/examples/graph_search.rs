//! A search over millions of vertices that are labelled by recurring sets.
//!
//! A path-sensitive analysis visits each pair of a basic block and a set of variables that can
//! be initialised there. It runs twice, on interned sets and on owned ones, and prints the peak
//! memory of each.
//!
//! ```sh
//! cargo run --release -p symtide --example graph_search
//! ```

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::time::Instant;

use peak_alloc::PeakAlloc;
use symtide::{Session, Set};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

type Block = u32;
type Variable = u16;

const BLOCKS: Block = 4000;
/// These are initialised from the start.
const PARAMETERS: Variable = 16;
/// These are assigned and moved out of along the way.
const LOCALS: Variable = 9;

#[derive(Clone, Copy)]
enum Effect {
    Assign(Variable),
    MoveOut(Variable),
}

/// The edges out of a block of a made-up function: an `if` that assigns a local or moves out of
/// it, and then the next block.
fn edges(block: Block) -> impl Iterator<Item = (Effect, Block)> {
    let local = PARAMETERS + (block % Block::from(LOCALS)) as Variable;
    let next = (block + 1) % BLOCKS;
    [Effect::Assign(local), Effect::MoveOut(local)].into_iter().map(move |effect| (effect, next))
}

/// Every reachable vertex, with the sets in any form.
fn search<S: Clone + Eq + Hash>(entry: S, step: impl Fn(&S, Effect) -> S) -> HashSet<(Block, S)> {
    let mut seen = HashSet::from([(0, entry.clone())]);
    let mut queue = VecDeque::from([(0, entry)]);
    while let Some((block, set)) = queue.pop_front() {
        for (effect, next) in edges(block) {
            let vertex = (next, step(&set, effect));
            if !seen.contains(&vertex) {
                seen.insert(vertex.clone());
                queue.push_back(vertex);
            }
        }
    }
    seen
}

/// The number of vertices, and a sum of their hashes that does not depend on their order.
fn summary<'a>(
    vertices: impl Iterator<Item = (Block, impl IntoIterator<Item = &'a Variable>)>,
) -> (usize, u64) {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    vertices.fold((0, 0), |(count, sum), (block, set)| {
        let bits: u64 = set.into_iter().map(|variable| 1 << variable).sum();
        (count + 1, sum.wrapping_add(hasher.hash_one((block, bits))))
    })
}

fn on_interned_sets() -> (usize, u64) {
    let session = Session::new();
    let sets = session.table::<Set<Variable>>();
    let seen = search(sets.intern(0..PARAMETERS), |&set, effect| match effect {
        Effect::Assign(variable) => sets.with(set, variable),
        Effect::MoveOut(variable) => sets.without(set, &variable),
    });
    println!("{} vertices share {} distinct sets", seen.len(), sets.len());
    summary(seen.iter().map(|&(block, set)| (block, sets.resolve(set))))
}

fn on_owned_sets() -> (usize, u64) {
    let seen = search(BTreeSet::from_iter(0..PARAMETERS), |set, effect| {
        let mut set = set.clone();
        match effect {
            Effect::Assign(variable) => set.insert(variable),
            Effect::MoveOut(variable) => set.remove(&variable),
        };
        set
    });
    summary(seen.iter().map(|(block, set)| (*block, set)))
}

/// The result of `run`, and its peak memory in megabytes.
fn measure(label: &str, run: fn() -> (usize, u64)) -> ((usize, u64), f64) {
    HEAP.reset_peak_usage();
    let (before, start) = (HEAP.current_usage(), Instant::now());
    let result = run();
    let peak = (HEAP.peak_usage() - before) as f64 / 1e6;
    println!("{label:<14} {peak:>7.1} MB at peak, {:.1?}", start.elapsed());
    (result, peak)
}

fn main() {
    let (interned, small) = measure("interned sets", on_interned_sets);
    let (owned, large) = measure("owned sets", on_owned_sets);
    assert_eq!(interned, owned, "both searches reach the same vertices");
    println!("the same vertices in 1/{:.1} of the memory", large / small);
}

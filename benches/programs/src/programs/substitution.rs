//! Substitutes types into generic signatures. The table stays small, and nearly all results are known.

use fastrand::Rng;

use super::rewrite::rewrite;
use crate::round::{Clock, Outcome, Program, mix};
use crate::stores::{Handle, Node, Store, Terms};

const SIGNATURES: usize = 100;
const ARGUMENT_LISTS: usize = 24;

/// The leaves below this are type parameters, and the others name types.
const PARAMETERS: u32 = 3;
const LEAVES: u32 = 8;

pub struct Substitution {
    /// The signature and the list of arguments of each call.
    calls: Vec<(usize, usize)>,
}

impl Substitution {
    pub fn new(calls: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let call = |_| (rng.usize(..SIGNATURES), rng.usize(..ARGUMENT_LISTS));
        Self { calls: (0..calls).map(call).collect() }
    }
}

impl Program for Substitution {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        clock.time(|| {
            let (mut store, mut stack, rng) = (S::default(), Vec::new(), &mut Rng::with_seed(2));
            let terms = &mut store.terms();
            let signatures = [(); SIGNATURES].map(|()| random_type(terms, rng, 0, 3));
            let arguments = [(); ARGUMENT_LISTS].map(|()| {
                [(); PARAMETERS as usize].map(|()| random_type(terms, rng, PARAMETERS, 1))
            });
            let answer = self.calls.iter().fold(0, |answer, &(signature, list)| {
                let argument = |leaf: u32| arguments[list].get(leaf as usize).copied();
                mix(answer, rewrite(terms, &mut stack, signatures[signature], &argument).index())
            });
            Outcome { nodes: terms.count(), answer }
        })
    }
}

fn random_type<T: Terms>(terms: &mut T, rng: &mut Rng, first_leaf: u32, depth: u32) -> T::Id {
    if depth == 0 {
        return terms.intern(Node::Leaf(rng.u32(first_leaf..LEAVES)));
    }
    let (constructor, is_pair, count) = (rng.u16(..8), rng.u8(..3) > 0, rng.usize(1..4));
    let mut part = || {
        let depth = if rng.u8(..4) == 0 { 0 } else { depth - 1 };
        random_type(terms, rng, first_leaf, depth)
    };
    let node = if is_pair {
        Node::Pair(constructor, part(), part())
    } else {
        let parts: Vec<T::Id> = (0..count).map(|_| part()).collect();
        Node::Many(constructor, terms.intern_list(&parts))
    };
    terms.intern(node)
}

//! Derives facts as a Datalog engine does: `Reaches(a, c)` from `Calls(a, b)` and `Calls(b, c)`.
//!
//! All the functions are declared first. So the children of a fact are old, and each has many parents.

use fastrand::Rng;

use crate::round::{Clock, Outcome, Program, mix};
use crate::stores::{Handle, Node, Store, Terms};

const CALLS: u16 = 0;
const REACHES: u16 = 1;

const CALLEES: usize = 5;

pub struct Facts {
    /// For each function, those that it calls.
    callees: Vec<[usize; CALLEES]>,
}

impl Facts {
    pub fn new(functions: usize) -> Self {
        let mut rng = Rng::with_seed(5);
        // Half of the calls go to a neighbour, so that many facts are derived twice.
        let mut callee = |caller: usize| {
            let reach = if rng.bool() { 8 } else { functions };
            (caller + rng.usize(..reach)) % functions
        };
        let callees = (0..functions).map(|caller| [caller; CALLEES].map(&mut callee));
        Self { callees: callees.collect() }
    }
}

impl Program for Facts {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        clock.time(|| {
            let (mut store, mut answer) = (S::default(), 0);
            let mut terms = store.terms();
            let names = 0..self.callees.len() as u32;
            let functions: Vec<S::Id> = names.map(|name| terms.intern(Node::Leaf(name))).collect();
            let calls_of = |(&caller, callees): (&S::Id, &[usize; CALLEES])| {
                callees.map(|callee| terms.intern(Node::Pair(CALLS, caller, functions[callee])))
            };
            let calls: Vec<_> = functions.iter().zip(&self.callees).map(calls_of).collect();
            for &first in calls.as_flattened() {
                let (from, through) = ends(&terms, first);
                for second in calls[through.index()] {
                    let fact = Node::Pair(REACHES, from, ends(&terms, second).1);
                    answer = mix(answer, terms.intern(fact).index());
                }
            }
            Outcome { nodes: terms.count(), answer }
        })
    }
}

#[inline]
fn ends<T: Terms>(terms: &T, fact: T::Id) -> (T::Id, T::Id) {
    let Node::Pair(_, from, to) = terms.node(fact) else { unreachable!("a fact is a pair") };
    (from, to)
}

//! Two programs with no pattern that an interner could use.

use fastrand::Rng;

use crate::round::{Clock, Outcome, Program, mix};
use crate::stores::{Handle, Node, Store, Terms};

/// Builds so many terms, whose children are drawn from all earlier ones. Then builds them again.
pub struct RandomChildren(pub usize);

impl Program for RandomChildren {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        clock.time(|| {
            let (mut store, mut ids, mut answer) = (S::default(), Vec::with_capacity(self.0), 0);
            let mut terms = store.terms();
            for _ in 0..2 {
                let mut rng = Rng::with_seed(3);
                ids.clear();
                ids.extend((0..16).map(|leaf| terms.intern(Node::Leaf(leaf))));
                while ids.len() < self.0 {
                    let [left, right] = [(); 2].map(|()| ids[rng.usize(..ids.len())]);
                    let id = terms.intern(Node::Pair(rng.u16(..4), left, right));
                    answer = mix(answer, id.index());
                    ids.push(id);
                }
            }
            Outcome { nodes: terms.count(), answer }
        })
    }
}

/// Interns so many random numbers, of which about three in ten are new.
pub struct Numbers(pub u32);

impl Program for Numbers {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        clock.time(|| {
            let (mut store, mut rng) = (S::default(), Rng::with_seed(4));
            let mut terms = store.terms();
            let ids = (0..self.0).map(|_| terms.intern(Node::Leaf(rng.u32(..self.0 / 10 * 3))));
            let answer = ids.map(Handle::index).fold(0, mix);
            Outcome { nodes: terms.count(), answer }
        })
    }
}

//! A checker that gives each declaration a fork of a large base.
//!
//! It puts fresh variables into the declaration, and then reads the old term and the new one. So it
//! reads about six terms for each that it interns, and over half of them are in the base. Building
//! the base is not timed.

use super::rewrite::rewrite;
use super::syntax::{Step, Tree};
use crate::round::{Clock, Outcome, Program, mix};
use crate::stores::{Handle, Node, Store, Task, Terms};

/// A declaration is a block whose size, in terms, is in this range.
const SIZES: std::ops::Range<usize> = 100..2000;

/// The most terms that all declarations have together.
const TOTAL_SIZE: usize = 1_000_000;

pub struct Checker {
    library: Tree,
    /// For each step, whether it ends a declaration.
    is_declaration: Vec<bool>,
}

impl Checker {
    pub fn new(library: Tree) -> Self {
        let (mut sizes, mut blocks) = (Vec::new(), Vec::new());
        for (at, &step) in library.steps.iter().enumerate() {
            let parts = match step {
                Step::Leaf(_) => 0,
                Step::Pair(_) => 2,
                Step::Many(_, count) => count as usize,
            };
            let size = 1 + sizes.drain(sizes.len() - parts..).sum::<usize>();
            sizes.push(size);
            if matches!(step, Step::Many(..)) && SIZES.contains(&size) {
                blocks.push((at, size));
            }
        }
        let total: usize = blocks.iter().map(|&(_, size)| size).sum();
        let mut is_declaration = vec![false; library.steps.len()];
        for &(at, _) in blocks.iter().step_by(total.div_ceil(TOTAL_SIZE).max(1)) {
            is_declaration[at] = true;
        }
        Self { library, is_declaration }
    }
}

impl Program for Checker {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        let (mut store, mut declarations) = (S::default(), Vec::new());
        let (mut terms, mut is_declaration) = (store.terms(), self.is_declaration.iter());
        self.library.build(&mut terms, |id| {
            declarations.extend((is_declaration.next() == Some(&true)).then_some(id));
        });
        let nodes = terms.count();
        drop(terms);
        let base = store.freeze();
        let check = |&term: &S::Id| S::on_fork(&base, Declaration(term));
        let answer = clock.time(|| declarations.iter().map(check).fold(0, u64::wrapping_add));
        Outcome { nodes, answer }
    }
}

struct Declaration<Id>(Id);

impl<Id: Handle> Task<Id> for Declaration<Id> {
    fn run(self, terms: &mut impl Terms<Id = Id>) -> u64 {
        let (mut term, mut stack) = (self.0, Vec::new());
        let mut answer = read(terms, term);
        for pass in 0..2 {
            let fresh = terms.intern(Node::Leaf(u32::MAX - pass));
            term = rewrite(terms, &mut stack, term, &|word| (word % 8 == pass).then_some(fresh));
            answer = answer.wrapping_add(read(terms, term));
        }
        mix(mix(answer, term.index()), terms.count())
    }
}

/// A digest of a whole term.
fn read<T: Terms>(terms: &T, id: T::Id) -> u64 {
    match terms.node(id) {
        Node::Leaf(word) => word.into(),
        Node::Pair(operator, left, right) => {
            mix(read(terms, left), operator.into()).wrapping_add(read(terms, right))
        }
        Node::Many(operator, list) => {
            let items = terms.list(list).iter();
            items.fold(operator.into(), |digest, &item| mix(digest, read(terms, item) as usize))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::round::tests::agreed;

    #[test]
    fn the_stores_agree_on_forks() {
        let checker = Checker::new(Tree::parse([include_str!("checker.rs")]));
        assert!(checker.is_declaration.contains(&true));
        assert_ne!(agreed(checker).answer, 0);
    }
}

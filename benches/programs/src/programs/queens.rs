//! A binary decision diagram of all the ways to place queens so that none attacks another.

use std::collections::HashMap;

use crate::round::{Clock, Outcome, Program, spread};
use crate::stores::{Handle, Node, Store, Terms};

/// How many results of `apply` are remembered. A new one replaces whichever has its place.
const MEMO: usize = 1 << 15;

/// The width of the board.
pub struct Queens(pub u16);

impl Program for Queens {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        let mut store = S::default();
        let mut terms = store.terms();
        let board = clock.time(|| Diagram::new(&mut terms).board(self.0));
        let answer = paths_to_true(&terms, board, &mut HashMap::new());
        let nodes = terms.count();
        drop(terms);
        clock.time(|| drop(store));
        Outcome { nodes, answer }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    And,
    Or,
}

#[derive(Clone, Copy)]
struct Applied<Id> {
    question: (Operator, Id, Id),
    answer: Id,
}

/// A decision is `Pair(square, if it is empty, if it has a queen)`.
struct Diagram<'t, T: Terms> {
    terms: &'t mut T,
    no: T::Id,
    yes: T::Id,
    memo: Vec<Applied<T::Id>>,
}

impl<'t, T: Terms> Diagram<'t, T> {
    fn new(terms: &'t mut T) -> Self {
        let [no, yes] = [0, 1].map(|truth| terms.intern(Node::Leaf(truth)));
        let memo = vec![Applied { question: (Operator::And, no, no), answer: no }; MEMO];
        Self { terms, no, yes, memo }
    }

    fn board(&mut self, width: u16) -> T::Id {
        (0..width).fold(self.yes, |board, row| {
            let in_row = (0..width).fold(self.no, |in_row, column| {
                let queen = self.safe_queen(width, row, column);
                self.apply(Operator::Or, in_row, queen)
            });
            self.apply(Operator::And, board, in_row)
        })
    }

    /// This square has a queen, and every square that she attacks is empty.
    fn safe_queen(&mut self, width: u16, row: u16, column: u16) -> T::Id {
        (0..width * width).rev().fold(self.yes, |rest, square| {
            match (row.abs_diff(square / width), column.abs_diff(square % width)) {
                (0, 0) => self.decide(square, self.no, rest),
                (down, across) if down == 0 || across == 0 || down == across => {
                    self.decide(square, rest, self.no)
                }
                _ => rest,
            }
        })
    }

    #[inline]
    fn decide(&mut self, square: u16, empty: T::Id, taken: T::Id) -> T::Id {
        if empty == taken { empty } else { self.terms.intern(Node::Pair(square, empty, taken)) }
    }

    fn apply(&mut self, operator: Operator, a: T::Id, b: T::Id) -> T::Id {
        let (decisive, neutral) =
            if operator == Operator::And { (self.no, self.yes) } else { (self.yes, self.no) };
        if a == decisive || b == neutral || a == b {
            return a;
        }
        if b == decisive || a == neutral {
            return b;
        }
        let (question, place) = ((operator, a, b), spread((a.index(), b.index())) % MEMO);
        if self.memo[place].question == question {
            return self.memo[place].answer;
        }
        let (Node::Pair(a_square, a_empty, a_taken), Node::Pair(b_square, b_empty, b_taken)) =
            (self.terms.node(a), self.terms.node(b))
        else {
            unreachable!("only the two constants are not decisions")
        };
        let square = a_square.min(b_square);
        let (a_empty, a_taken) = if a_square == square { (a_empty, a_taken) } else { (a, a) };
        let (b_empty, b_taken) = if b_square == square { (b_empty, b_taken) } else { (b, b) };
        let empty = self.apply(operator, a_empty, b_empty);
        let taken = self.apply(operator, a_taken, b_taken);
        let answer = self.decide(square, empty, taken);
        self.memo[place] = Applied { question, answer };
        answer
    }
}

/// A solution settles every square, so each such path is one solution.
fn paths_to_true<T: Terms>(terms: &T, id: T::Id, known: &mut HashMap<T::Id, u64>) -> u64 {
    if let Some(&paths) = known.get(&id) {
        return paths;
    }
    let paths = match terms.node(id) {
        Node::Pair(_, empty, taken) => {
            paths_to_true(terms, empty, known) + paths_to_true(terms, taken, known)
        }
        leaf => u64::from(leaf == Node::Leaf(1)),
    };
    known.insert(id, paths);
    paths
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::round::tests::agreed;

    #[test]
    fn the_diagram_has_the_known_number_of_solutions() {
        assert_eq!([3, 4, 5, 6, 7].map(|width| agreed(Queens(width)).answer), [0, 2, 10, 4, 40]);
    }
}

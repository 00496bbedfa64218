//! Shares the equal subtrees of real source code.
//!
//! The parser knows no language. Brackets make a list, commas and semicolons part its items, and an
//! item is a chain of words and lists, joined from the left by the punctuation between them.

use std::collections::HashMap;
use std::mem;

use crate::round::{Clock, Outcome, Program, mix};
use crate::stores::{ByHand, Handle, Node, Store, Terms};

const ENOUGH_TERMS: usize = 1_000_000;

/// One step of building a tree on a stack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Leaf(u32),
    /// Joins the top two.
    Pair(u16),
    /// Makes a list of the top so many.
    Many(u16, u32),
}

/// Parsed source code.
#[derive(Clone, Debug)]
pub struct Tree {
    pub(super) steps: Vec<Step>,
}

impl Tree {
    /// Parses `texts`, until they end or the tree has a million distinct terms.
    pub fn parse(texts: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let (mut parser, mut store, mut stack) = (Parser::default(), ByHand::default(), Vec::new());
        let mut terms = store.terms();
        for text in texts {
            for line in text.as_ref().lines() {
                let start = parser.steps.len();
                parser.line(line);
                parser.steps[start..].iter().for_each(|step| _ = step.take(&mut terms, &mut stack));
                if terms.count() >= ENOUGH_TERMS {
                    return Self { steps: parser.steps };
                }
            }
        }
        Self { steps: parser.steps }
    }

    /// Interns the tree, and shows `visit` the term of each step.
    #[inline]
    pub(super) fn build<T: Terms>(&self, terms: &mut T, mut visit: impl FnMut(T::Id)) {
        let mut stack = Vec::new();
        self.steps.iter().for_each(|step| visit(step.take(terms, &mut stack)));
    }
}

impl Step {
    #[inline]
    fn take<T: Terms>(self, terms: &mut T, stack: &mut Vec<T::Id>) -> T::Id {
        let (node, rest) = match self {
            Self::Leaf(word) => (Node::Leaf(word), stack.len()),
            Self::Pair(operator) => {
                let rest = stack.len() - 2;
                (Node::Pair(operator, stack[rest], stack[rest + 1]), rest)
            }
            Self::Many(bracket, count) => {
                let rest = stack.len() - count as usize;
                (Node::Many(bracket, terms.intern_list(&stack[rest..])), rest)
            }
        };
        let id = terms.intern(node);
        stack.truncate(rest);
        stack.push(id);
        id
    }
}

impl Program for Tree {
    fn run<S: Store>(&self, clock: &mut Clock) -> Outcome {
        clock.time(|| {
            let (mut store, mut answer) = (S::default(), 0);
            let mut terms = store.terms();
            self.build(&mut terms, |id| answer = mix(answer, id.index()));
            Outcome { nodes: terms.count(), answer }
        })
    }
}

#[derive(Default)]
struct Parser {
    steps: Vec<Step>,
    words: HashMap<String, u32>,
    list: OpenList,
    outer: Vec<OpenList>,
}

#[derive(Default)]
struct OpenList {
    items: u32,
    /// Whether the last item can go on.
    is_in_item: bool,
    /// The last two marks since the last operand.
    operator: u16,
}

impl Parser {
    fn line(&mut self, line: &str) {
        let mut rest = line.split("//").next().unwrap_or(line);
        while let Some(first) = rest.chars().next() {
            let end = match first {
                '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
                _ => rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()),
            };
            if end > 0 {
                self.word(&rest[..end]);
            } else if first.is_ascii_punctuation() {
                self.mark(first as u8);
            }
            rest = &rest[end.max(first.len_utf8())..];
        }
    }

    fn word(&mut self, word: &str) {
        let next = self.words.len() as u32;
        let known = self.words.get(word).copied();
        let id = known.unwrap_or_else(|| *self.words.entry(word.to_owned()).or_insert(next));
        self.operand(Step::Leaf(id));
    }

    fn mark(&mut self, mark: u8) {
        match mark {
            b'(' | b'[' | b'{' => self.outer.push(mem::take(&mut self.list)),
            b')' | b']' | b'}' => {
                let Some(outer) = self.outer.pop() else { return };
                let items = mem::replace(&mut self.list, outer).items;
                self.operand(Step::Many(mark.into(), items));
                self.list.is_in_item = mark != b'}';
            }
            b',' | b';' => (self.list.is_in_item, self.list.operator) = (false, 0),
            _ => self.list.operator = self.list.operator << 8 | u16::from(mark),
        }
    }

    fn operand(&mut self, step: Step) {
        self.steps.push(step);
        let operator = mem::take(&mut self.list.operator);
        if mem::replace(&mut self.list.is_in_item, true) {
            self.steps.push(Step::Pair(operator));
        } else {
            self.list.items += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Step::{Leaf, Many, Pair};
    use super::*;
    use crate::round::tests::agreed;

    #[test]
    fn a_call_is_its_function_and_a_list() {
        let steps = Tree::parse(["f(a + f, \"a, é\") // b"]).steps;
        let (plus, round) = (b'+'.into(), b')'.into());
        assert_eq!(
            steps,
            [Leaf(0), Leaf(1), Leaf(0), Pair(plus), Leaf(2), Many(round, 2), Pair(0)]
        );
    }

    #[test]
    fn equal_subtrees_are_one_term_even_among_stray_brackets() {
        assert_eq!(agreed(Tree::parse(["a + b; } a + b; a - b; ( a + b, →"])).nodes, 4);
    }
}

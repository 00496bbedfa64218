//! The programs, one to a module.

mod checker;
mod facts;
mod queens;
mod random;
mod rewrite;
mod substitution;
mod syntax;

use self::checker::Checker;
use self::facts::Facts;
use self::queens::Queens;
use self::random::{Numbers, RandomChildren};
use self::substitution::Substitution;
pub use self::syntax::Tree;
use crate::round::Prepared;

/// A program, before its input is made.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The name in a report.
    pub name: &'static str,
    /// The speed that Symtide aims at, over that of the faster peer.
    pub target: Option<f64>,
    input: Input,
}

#[derive(Clone, Copy, Debug)]
enum Input {
    Generated(fn() -> Prepared),
    Source(fn(Tree) -> Prepared),
}

impl Entry {
    const fn generated(name: &'static str, target: Option<f64>, new: fn() -> Prepared) -> Self {
        Self { name, target, input: Input::Generated(new) }
    }

    const fn on_source(name: &'static str, target: Option<f64>, new: fn(Tree) -> Prepared) -> Self {
        Self { name, target, input: Input::Source(new) }
    }

    /// Whether the input is source code.
    pub fn needs_source(&self) -> bool {
        matches!(self.input, Input::Source(_))
    }

    /// Makes the input, and finds the right outcome. `tree` is called if that needs source code.
    pub fn prepare(&self, tree: impl FnOnce() -> Tree) -> Prepared {
        match self.input {
            Input::Generated(new) => new(),
            Input::Source(new) => new(tree()),
        }
    }
}

/// All the programs.
pub const PROGRAMS: [Entry; 9] = [
    Entry::generated("decision diagram, 11 queens", Some(2.5), || Prepared::new(Queens(11))),
    Entry::generated("decision diagram, 10 queens", Some(2.5), || Prepared::new(Queens(10))),
    Entry::generated("decision diagram, 8 queens", Some(1.1), || Prepared::new(Queens(8))),
    Entry::on_source("syntax trees", Some(2.0), Prepared::new),
    Entry::on_source("checker on forks", Some(1.0), |tree| Prepared::new(Checker::new(tree))),
    Entry::generated("substitution", Some(0.85), || Prepared::new(Substitution::new(100_000))),
    Entry::generated("random children", None, || Prepared::new(RandomChildren(500_000))),
    Entry::generated("plain numbers", None, || Prepared::new(Numbers(1_000_000))),
    Entry::generated("facts about old terms", None, || Prepared::new(Facts::new(40_000))),
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::round::tests::agreed;

    #[test]
    fn the_stores_agree_on_generated_input() {
        assert!(agreed(Substitution::new(300)).nodes > 1000);
        assert!(agreed(RandomChildren(2000)).nodes > 1900);
        assert!((550..=600).contains(&agreed(Numbers(2000)).nodes));
        assert!(agreed(Facts::new(300)).nodes > 3000);
    }
}

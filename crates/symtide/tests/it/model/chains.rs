//! Long chains with branches, in which levels share tags and have only some of the types.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::BuildHasherDefault;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide::{FrozenSession, Internable, Resolver, Session, Symbol};

use super::Constant;
use crate::support::{address, config};

/// What one table should hold, in order: a value's number, its symbol and its address.
struct Known<T: ?Sized> {
    entries: Vec<(usize, Symbol<T>, (usize, usize))>,
    symbols: HashMap<usize, Symbol<T>>,
}

impl<T: ?Sized + Internable + Debug> Known<T> {
    fn new() -> Self {
        Self { entries: Vec::new(), symbols: HashMap::new() }
    }

    fn copy(&self) -> Self {
        Self { entries: self.entries.clone(), symbols: self.symbols.clone() }
    }

    fn note(&mut self, session: &Session, n: usize, symbol: Symbol<T>) {
        let known = self.symbols.entry(n).or_insert_with(|| {
            assert_eq!(symbol.index(), self.entries.len());
            self.entries.push((n, symbol, address(session.resolve(symbol))));
            symbol
        });
        assert_eq!(*known, symbol);
    }

    fn check<V: AsRef<T>>(&self, session: &impl Resolver, value: fn(usize) -> V, other: &Self) {
        let table = session.table::<T>();
        assert!(table.iter().map(|(symbol, _)| symbol).eq(self.entries.iter().map(|it| it.1)));
        for &(n, symbol, place) in &self.entries {
            let stored = session.resolve(symbol);
            assert_eq!((stored, address(stored)), (value(n).as_ref(), place));
            assert_eq!(table.get(value(n).as_ref()), Some(symbol));
        }
        // Another branch's symbol passes only if it is one of this branch's too.
        for &(n, symbol, _) in &other.entries {
            let own = self.entries.get(symbol.index()).filter(|own| own.1 == symbol);
            assert_eq!(session.try_resolve(symbol).ok().map(address), own.map(|own| own.2));
            assert_eq!(table.get(value(n).as_ref()), self.symbols.get(&n).copied());
        }
    }
}

fn text(n: usize) -> String {
    format!("{n}{}", "-".repeat(n % 7 * (n % 11)))
}

fn list(n: usize) -> Vec<String> {
    vec![n.to_string(); 1 + n % 3]
}

struct Branch {
    base: FrozenSession,
    texts: Known<str>,
    numbers: Known<usize>,
    lists: Known<[String]>,
}

impl Branch {
    fn root(has_keywords: bool, collides: bool) -> Self {
        let mut builder = Session::builder().keywords(&["0", "7"][..2 * usize::from(has_keywords)]);
        if collides {
            builder = builder.hasher(BuildHasherDefault::<Constant>::new());
        }
        let (session, mut texts) = (builder.build(), Known::new());
        [0, 7].into_iter().for_each(|n| texts.note(&session, n, session.intern(&text(n))));
        Self { base: session.freeze(), texts, numbers: Known::new(), lists: Known::new() }
    }

    fn copy(&self) -> Self {
        let (texts, numbers, lists) = (self.texts.copy(), self.numbers.copy(), self.lists.copy());
        Self { base: self.base.clone(), texts, numbers, lists }
    }

    /// Adds a level with the types whose bits are set, and lets go of the base below it.
    fn extend(&mut self, types: u8, numbers: std::ops::Range<usize>, resets: usize) {
        let mut fork = self.base.fork();
        for _ in 0..resets {
            fork.intern("forgotten");
            fork.intern_value(usize::MAX);
            fork.reset();
        }
        for n in numbers {
            if types & 1 != 0 {
                self.texts.note(&fork, n, fork.intern(&text(n)));
            }
            if types & 2 != 0 {
                self.numbers.note(&fork, n, fork.intern_value(n));
            }
            if types & 28 == 0 {
                self.lists.note(&fork, n, fork.intern_slice(&list(n)));
            }
        }
        self.base = fork.freeze();
    }

    fn check(&self, session: &impl Resolver, other: &Self) {
        self.texts.check(session, text, &other.texts);
        self.numbers.check(session, Box::new, &other.numbers);
        self.lists.check(session, list, &other.lists);
    }
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn branches_agree_with_the_model(
        has_keywords: bool,
        collides in prop::bool::weighted(0.15),
        // With 14 resets, a level has the tag of the one before it.
        steps in vec((any::<[u8; 4]>(), prop::sample::select(&[0, 0, 0, 1, 14][..])), 50..400),
    ) {
        let mut branches = vec![Branch::root(has_keywords, collides)];
        for ([action, which, types, start], resets) in steps {
            let at = usize::from(which.leading_zeros() as u8) % branches.len();
            let start = usize::from(start) * if collides { 1 } else { 16 };
            match action {
                0..8 => branches.push(branches[at].copy()),
                8..12 if branches.len() > 1 => drop(branches.remove(at)),
                12..20 if !collides => branches[at].extend(types, start..start + 300, resets),
                _ => branches[at].extend(types, start..start + usize::from(action % 4), resets),
            }
        }
        // Each is checked after the ones that shared its levels are gone.
        while let Some(branch) = branches.pop() {
            let other = branches.first().unwrap_or(&branch);
            branch.check(&branch.base, other);
            branch.check(&branch.base.fork(), other);
        }
    }
}

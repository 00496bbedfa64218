//! Moving values between sessions.
#![cfg(all(feature = "derive", feature = "std"))]

mod by_text;
mod copies;
mod depth;
mod derive;
mod failure;
mod finish;
mod generics;
mod graphs;
mod in_order;
mod lists;
mod memos;
mod numbering;
mod pointers;

use symtide::{Remap, Set, Symbol};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Remap)]
enum Ty {
    Named(Symbol),
    Pair(Symbol<Ty>, Symbol<Ty>),
    Tuple(Symbol<[Symbol<Ty>]>),
    Union(Symbol<Set<Symbol<Ty>>>),
    Record(std::collections::BTreeMap<Symbol, Symbol<Ty>>),
}

fn named(session: &impl symtide::Interner, name: &str) -> Symbol<Ty> {
    session.intern_value(Ty::Named(session.intern(name)))
}

//! What a program needs of an interner, and the interners that provide it.

mod ours;
mod peers;

use std::hash::Hash;

pub use self::ours::Symtide;
pub use self::peers::{ByHand, Indexed};

/// A term of 12 bytes. Each program gives the `u16` its own meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node<Id, List> {
    /// A name or a number.
    Leaf(u32),
    /// An operator and its two operands.
    Pair(u16, Id, Id),
    /// An operator and any number of operands.
    Many(u16, List),
}

/// A 4-byte name for a term or a list.
pub trait Handle: Copy + Eq + Hash {
    /// How many were interned before this one.
    fn index(self) -> usize;
}

/// The calls that a program makes in its loops.
pub trait Terms {
    /// Names a term.
    type Id: Handle;
    /// Names a list of terms.
    type List: Handle;

    /// The name of `node`, which is added if it is new.
    fn intern(&mut self, node: Node<Self::Id, Self::List>) -> Self::Id;
    /// The name of `items`, which are added if they are new.
    fn intern_list(&mut self, items: &[Self::Id]) -> Self::List;
    /// The term of that name.
    fn node(&self, id: Self::Id) -> Node<Self::Id, Self::List>;
    /// The list of that name.
    fn list(&self, list: Self::List) -> &[Self::Id];
    /// How many terms there are.
    fn count(&self) -> usize;
}

/// An owner of terms.
pub trait Store: Default {
    /// Names a term.
    type Id: Handle;
    /// Names a list of terms.
    type List: Handle;
    /// A store that takes no more terms.
    type Base;

    /// What a program keeps while it runs.
    fn terms(&mut self) -> impl Terms<Id = Self::Id, List = Self::List>;
    /// Ends the interning.
    fn freeze(self) -> Self::Base;
    /// Runs `task` on a new fork of `base`, and drops the fork.
    fn on_fork(base: &Self::Base, task: impl Task<Self::Id>) -> u64;
}

/// A closure that is generic over the terms that it is given.
pub trait Task<Id> {
    fn run(self, terms: &mut impl Terms<Id = Id>) -> u64;
}

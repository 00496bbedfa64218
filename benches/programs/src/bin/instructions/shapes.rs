//! The kinds of value whose calls are counted.

use std::hash::Hash;

use fastrand::Rng;
use indexmap::IndexSet;
use programs::Node;
use symtide::{Internable, Session, Symbol, Table};

pub type Set<T> = IndexSet<T, foldhash::fast::RandomState>;

/// A symbol hashes as a `u32`, so these stand for children.
type Term = Node<u32, u32>;

/// A value that can be made before the counting, and the calls that take it.
pub trait Shape: Copy {
    type Stored: ?Sized + Internable;
    type InSet: Hash + Eq;

    fn intern(&self, session: &Session) -> Symbol<Self::Stored>;
    fn intern_in(&self, table: &Table<'_, Self::Stored>) -> Symbol<Self::Stored>;
    fn find(&self, set: &Set<Self::InSet>) -> Option<usize>;
    fn insert(&self, set: &mut Set<Self::InSet>) -> usize;
}

impl Shape for Term {
    type Stored = Self;
    type InSet = Self;

    #[inline]
    fn intern(&self, session: &Session) -> Symbol<Self> {
        session.intern_value(*self)
    }

    #[inline]
    fn intern_in(&self, table: &Table<'_, Self>) -> Symbol<Self> {
        table.intern(*self)
    }

    #[inline]
    fn find(&self, set: &Set<Self>) -> Option<usize> {
        set.get_index_of(self)
    }

    #[inline]
    fn insert(&self, set: &mut Set<Self>) -> usize {
        set.insert_full(*self).0
    }
}

/// A slice whose length the compiler does not know.
#[derive(Clone, Copy)]
pub struct Slice([u32; 4], usize);

impl Slice {
    #[inline]
    fn items(&self) -> &[u32] {
        &self.0[..self.1]
    }
}

impl Shape for Slice {
    type Stored = [u32];
    type InSet = Box<[u32]>;

    #[inline]
    fn intern(&self, session: &Session) -> Symbol<[u32]> {
        session.intern_slice(self.items())
    }

    #[inline]
    fn intern_in(&self, table: &Table<'_, [u32]>) -> Symbol<[u32]> {
        table.intern(self.items())
    }

    #[inline]
    fn find(&self, set: &Set<Box<[u32]>>) -> Option<usize> {
        set.get_index_of(self.items())
    }

    #[inline]
    fn insert(&self, set: &mut Set<Box<[u32]>>) -> usize {
        self.find(set).unwrap_or_else(|| set.insert_full(self.items().into()).0)
    }
}

/// The value at `index`, whose newest child is the value before it.
pub fn node(index: u32, rng: &mut Rng) -> Term {
    index.checked_sub(1).map_or(Node::Leaf(0), |last| Node::Pair(1, rng.u32(..=last), last))
}

/// A value whose fields say nothing of its index.
pub fn scattered(_: u32, rng: &mut Rng) -> Term {
    Node::Pair(1, rng.u32(..), rng.u32(..))
}

/// Two to four children, of which the newest grows with `index`.
pub fn slice(index: u32, rng: &mut Rng) -> Slice {
    Slice([rng.u32(..=index), index, rng.u32(..=index), rng.u32(..=index)], rng.usize(2..=4))
}

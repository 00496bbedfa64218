//! The tables that a prover's author uses in place of an interner.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Handle, Node, Store, Task, Terms};

type Term = Node<u32, u32>;
type FastSet<T> = IndexSet<T, foldhash::fast::RandomState>;

/// hashbrown's `HashTable` over a `Vec`, with FxHash.
pub type ByHand = Peer<Hashed<Vec<Term>>, Hashed<Lists>>;

/// `IndexSet`, with foldhash.
pub type Indexed = Peer<FastSet<Term>, FastSet<Box<[u32]>>>;

impl Handle for u32 {
    #[inline]
    fn index(self) -> usize {
        self as usize
    }
}

/// Values that are numbered in the order of their arrival.
pub trait Values<T: ?Sized> {
    fn at(&self, id: u32) -> &T;
    fn count(&self) -> u32;
}

/// Values with no two alike.
pub trait Distinct<T: ?Sized>: Values<T> {
    fn find(&self, value: &T) -> Option<u32>;
    fn intern(&mut self, value: &T) -> u32;
}

/// Values that anything can be added to.
pub trait Sequence<T: ?Sized>: Values<T> {
    fn append(&mut self, value: &T);
}

impl Values<Term> for Vec<Term> {
    #[inline]
    fn at(&self, id: u32) -> &Term {
        &self[id as usize]
    }

    #[inline]
    fn count(&self) -> u32 {
        self.len() as u32
    }
}

impl Sequence<Term> for Vec<Term> {
    #[inline]
    fn append(&mut self, term: &Term) {
        self.push(*term);
    }
}

/// Lists back to back, and the start and end of each.
#[derive(Default)]
pub struct Lists {
    items: Vec<u32>,
    spans: Vec<(u32, u32)>,
}

impl Values<[u32]> for Lists {
    #[inline]
    fn at(&self, id: u32) -> &[u32] {
        let (start, end) = self.spans[id as usize];
        &self.items[start as usize..end as usize]
    }

    #[inline]
    fn count(&self) -> u32 {
        self.spans.len() as u32
    }
}

impl Sequence<[u32]> for Lists {
    #[inline]
    fn append(&mut self, list: &[u32]) {
        let start = self.items.len() as u32;
        self.items.extend_from_slice(list);
        self.spans.push((start, self.items.len() as u32));
    }
}

/// A sequence, and a hash table of its ids.
#[derive(Default)]
pub struct Hashed<S> {
    values: S,
    ids: HashTable<u32>,
}

impl<T: ?Sized, S: Values<T>> Values<T> for Hashed<S> {
    #[inline]
    fn at(&self, id: u32) -> &T {
        self.values.at(id)
    }

    #[inline]
    fn count(&self) -> u32 {
        self.values.count()
    }
}

impl<T: ?Sized + Hash + Eq, S: Sequence<T>> Distinct<T> for Hashed<S> {
    #[inline]
    fn find(&self, value: &T) -> Option<u32> {
        self.ids.find(FxBuildHasher.hash_one(value), |&id| self.values.at(id) == value).copied()
    }

    #[inline]
    fn intern(&mut self, value: &T) -> u32 {
        if let Some(id) = self.find(value) {
            return id;
        }
        let (id, hash) = (self.values.count(), FxBuildHasher.hash_one(value));
        self.values.append(value);
        self.ids.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(self.values.at(id)));
        id
    }
}

impl Values<Term> for FastSet<Term> {
    #[inline]
    fn at(&self, id: u32) -> &Term {
        &self[id as usize]
    }

    #[inline]
    fn count(&self) -> u32 {
        self.len() as u32
    }
}

impl Distinct<Term> for FastSet<Term> {
    #[inline]
    fn find(&self, term: &Term) -> Option<u32> {
        self.get_index_of(term).map(|id| id as u32)
    }

    #[inline]
    fn intern(&mut self, term: &Term) -> u32 {
        self.insert_full(*term).0 as u32
    }
}

impl Values<[u32]> for FastSet<Box<[u32]>> {
    #[inline]
    fn at(&self, id: u32) -> &[u32] {
        &self[id as usize]
    }

    #[inline]
    fn count(&self) -> u32 {
        self.len() as u32
    }
}

impl Distinct<[u32]> for FastSet<Box<[u32]>> {
    #[inline]
    fn find(&self, list: &[u32]) -> Option<u32> {
        self.get_index_of(list).map(|id| id as u32)
    }

    #[inline]
    fn intern(&mut self, list: &[u32]) -> u32 {
        self.find(list).unwrap_or_else(|| self.insert_full(list.into()).0 as u32)
    }
}

/// A table of terms and a table of lists.
#[derive(Default)]
pub struct Peer<N, L> {
    terms: N,
    lists: L,
}

impl<N: Distinct<Term> + Default, L: Distinct<[u32]> + Default> Store for Peer<N, L> {
    type Id = u32;
    type List = u32;
    type Base = Self;

    fn terms(&mut self) -> impl Terms<Id = u32, List = u32> {
        self
    }

    fn freeze(self) -> Self {
        self
    }

    fn on_fork(base: &Self, task: impl Task<u32>) -> u64 {
        let mut fork = Peer { terms: Layered::on(&base.terms), lists: Layered::on(&base.lists) };
        task.run(&mut &mut fork)
    }
}

impl<N: Distinct<Term>, L: Distinct<[u32]>> Terms for &mut Peer<N, L> {
    type Id = u32;
    type List = u32;

    #[inline]
    fn intern(&mut self, node: Term) -> u32 {
        self.terms.intern(&node)
    }

    #[inline]
    fn intern_list(&mut self, items: &[u32]) -> u32 {
        self.lists.intern(items)
    }

    #[inline]
    fn node(&self, id: u32) -> Term {
        *self.terms.at(id)
    }

    #[inline]
    fn list(&self, list: u32) -> &[u32] {
        self.lists.at(list)
    }

    fn count(&self) -> usize {
        self.terms.count() as usize
    }
}

/// A table whose ids go on where those of a base end. It asks the base first.
struct Layered<'b, D> {
    base: &'b D,
    first: u32,
    own: D,
}

impl<'b, D: Default> Layered<'b, D> {
    fn on<T: ?Sized>(base: &'b D) -> Self
    where
        D: Values<T>,
    {
        Self { base, first: base.count(), own: D::default() }
    }
}

impl<T: ?Sized, D: Values<T>> Values<T> for Layered<'_, D> {
    #[inline]
    fn at(&self, id: u32) -> &T {
        if id < self.first { self.base.at(id) } else { self.own.at(id - self.first) }
    }

    fn count(&self) -> u32 {
        self.first + self.own.count()
    }
}

impl<T: ?Sized, D: Distinct<T>> Distinct<T> for Layered<'_, D> {
    fn find(&self, value: &T) -> Option<u32> {
        self.base.find(value).or_else(|| Some(self.first + self.own.find(value)?))
    }

    #[inline]
    fn intern(&mut self, value: &T) -> u32 {
        self.base.find(value).unwrap_or_else(|| self.first + self.own.intern(value))
    }
}

//! Symtide, used as its manual advises: the program keeps a `Table` for each type.

use symtide::{FrozenSession, Session, Symbol, Table};

use super::{Handle, Node, Store, Task, Terms};

type Id = Symbol<Term>;
type List = Symbol<[Id]>;

#[derive(PartialEq, Eq, Hash)]
pub struct Term(Node<Id, List>);

const _: () = assert!(size_of::<Term>() == 12);

#[derive(Default)]
pub struct Symtide(Session);

struct Tables<'s> {
    terms: Table<'s, Term>,
    lists: Table<'s, [Id]>,
}

impl<T: ?Sized + Eq> Handle for Symbol<T> {
    #[inline]
    fn index(self) -> usize {
        Symbol::index(self)
    }
}

impl Store for Symtide {
    type Id = Id;
    type List = List;
    type Base = FrozenSession;

    fn terms(&mut self) -> impl Terms<Id = Id, List = List> {
        Tables { terms: self.0.table(), lists: self.0.table() }
    }

    fn freeze(self) -> FrozenSession {
        self.0.freeze()
    }

    fn on_fork(base: &FrozenSession, task: impl Task<Id>) -> u64 {
        task.run(&mut Self(base.fork()).terms())
    }
}

impl Terms for Tables<'_> {
    type Id = Id;
    type List = List;

    #[inline]
    fn intern(&mut self, node: Node<Id, List>) -> Id {
        self.terms.intern(Term(node))
    }

    #[inline]
    fn intern_list(&mut self, items: &[Id]) -> List {
        self.lists.intern(items)
    }

    #[inline]
    fn node(&self, id: Id) -> Node<Id, List> {
        self.terms.resolve(id).0
    }

    #[inline]
    fn list(&self, list: List) -> &[Id] {
        self.lists.resolve(list)
    }

    fn count(&self) -> usize {
        self.terms.len()
    }
}

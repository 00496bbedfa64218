//! `#[remap(finish)]`, which mends what a value derived from its symbols' numbers.

use std::cell::Cell;
use std::hash::BuildHasher;

use symtide::{Entered, Interner, Remap, Session, Symbol, SyncSession};

use crate::support::fixed_sip;

#[derive(Debug, PartialEq, Eq, Hash, Remap)]
#[remap(finish = "Term::mended")]
enum Term {
    /// With the hash of the symbol.
    Var(Symbol, u64),
    /// Sorted.
    Sum(Symbol<Term>, Symbol<Term>),
    Negated(Symbol<Term>),
}

thread_local!(static MENDED: Cell<usize> = const { Cell::new(0) });

impl Term {
    fn mended(self) -> Self {
        MENDED.set(MENDED.get() + 1);
        match self {
            Self::Var(name, _) => Self::Var(name, fixed_sip().hash_one(name)),
            Self::Sum(a, b) => Self::Sum(a.min(b), a.max(b)),
            Self::Negated(_) => self,
        }
    }
}

fn var(session: &impl Interner, name: &str) -> Symbol<Term> {
    session.intern_value(Term::Var(session.intern(name), 0).mended())
}

/// The sum of all, from the left.
fn sum(session: &impl Interner, names: &[String]) -> Symbol<Term> {
    let vars = names.iter().map(|name| var(session, name));
    vars.reduce(|a, b| session.intern_value(Term::Sum(a, b).mended())).unwrap()
}

#[test]
fn a_sum_has_one_symbol_after_each_kind_of_move_at_any_depth() {
    for length in [2, 1000] {
        let names = Vec::from_iter((0..length).map(|n| n.to_string()));
        let (mut file, whole) = (Session::new(), SyncSession::new());
        var(&file, "dead");
        names.iter().rev().for_each(|name| _ = var(&whole, name));
        let mut roots = [var(&file, "1"), sum(&file, &names)];

        let mut imported = roots[1];
        MENDED.set(0);
        whole.import(&file, &mut imported);
        assert_eq!(MENDED.get(), 2 * length - 1);
        assert_eq!(imported, sum(&whole, &names));

        MENDED.set(0);
        file.compact_in_order(&mut roots);
        assert_eq!(MENDED.get(), 2 * length - 1);
        assert_eq!(roots[1], sum(&file, &names));

        file.compact(&mut roots);
        assert_eq!(roots[1], sum(&file, &names));
    }
}

#[test]
fn it_reads_and_interns_in_the_new_session_and_mends_roots_too() {
    #[derive(PartialEq, Eq, Hash, Remap)]
    #[remap(finish = "Self::with_key")]
    struct Name {
        spelling: Symbol,
        key: Option<Symbol>,
    }

    impl Name {
        fn with_key(self) -> Self {
            let key =
                self.spelling.with(|text| Entered::with(|it| it.intern(&text.to_lowercase())));
            Self { key: Some(key), ..self }
        }
    }

    let (mut session, bystander) = (Session::new(), Session::new());
    for is_in_order in [false, true] {
        let name = |text| Name { spelling: session.intern(text), key: None };
        let mut roots = (name("Ab"), session.intern_slice(&[session.intern_value(name("Cd"))]));
        bystander.enter(|| match is_in_order {
            true => session.compact_in_order(&mut roots),
            false => session.compact(&mut roots),
        });
        let keys = [&roots.0, session.resolve(session.resolve(roots.1)[0])].map(|it| it.key);
        assert_eq!(keys.map(|key| session.resolve(key.unwrap())), ["ab", "cd"]);
    }
    assert_eq!(bystander.table::<str>().len(), 0);
}

#[test]
#[forbid(unused)]
fn generic_borrowing_and_empty_types_take_it() {
    #[derive(Remap)]
    #[remap(finish = "reversed")]
    struct List<'a, T>(&'a str, Vec<T>);

    fn reversed<T>(mut list: List<'_, T>) -> List<'_, T> {
        list.1.reverse();
        list
    }

    #[derive(Remap)]
    #[remap(finish = "std::convert::identity")]
    enum Never {}

    let mut roots = (List("numbers", vec![1, 2]), None::<Never>);
    Session::new().compact(&mut roots);
    assert_eq!((roots.0.0, roots.0.1), ("numbers", vec![2, 1]));
}

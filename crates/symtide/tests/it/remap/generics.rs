//! The bounds that the derive infers, and the syntax that it reads.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Debug;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use symtide::{Error, Remap, Remapper, ScopeTree, Session, Set, Symbol, SymbolMap};

use super::{Ty, named};

/// Expects an import of what `make` makes to equal what it makes in the destination.
#[track_caller]
fn moves<T: Remap + PartialEq + Debug>(make: impl Fn(&Session) -> T) {
    let (source, whole) = (Session::new(), Session::new());
    named(&source, "dead");
    let mut value = make(&source);
    whole.import(&source, &mut value);
    assert_eq!(value, make(&whole));
}

/// Does not compile unless `T` is `Remap`.
fn derives<T: Remap>() {}

type FixedHashMap<K, V> = HashMap<K, V, BuildHasherDefault<DefaultHasher>>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Remap)]
struct Spanned<T>(T, u32);

trait Phase {
    type Note;
}

/// It is not `Remap` itself.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Parsed;

impl Phase for Parsed {
    type Note = Symbol;
}

#[test]
fn a_parameter_beside_a_symbol_need_not_be_internable() {
    #[derive(Debug, PartialEq, Remap)]
    struct Tables<K: Ord, V> {
        hashed: HashMap<Symbol<Ty>, V>,
        aliased: FixedHashMap<Symbol<Ty>, Vec<V>>,
        sorted: BTreeSet<(Symbol<Ty>, K)>,
        pair: (Symbol<str>, Option<Rc<V>>),
    }
    moves(|session| {
        let ty = named(session, "a");
        Tables {
            hashed: [(ty, 0.5)].into(),
            aliased: FixedHashMap::from_iter([(ty, vec![1.5])]),
            sorted: [(ty, Rc::new(7))].into(),
            pair: (session.intern("b"), Some(Rc::new(2.5))),
        }
    });

    #[derive(Remap)]
    struct Undeclared<K, V, S>(BTreeSet<(Symbol<Ty>, K)>, HashMap<(Symbol<Ty>, K), V, S>);
    derives::<Undeclared<u8, f64, std::hash::RandomState>>();
}

#[test]
fn an_associated_type_is_bounded_and_its_parameter_is_not() {
    #[derive(Remap)]
    enum Expr<P: Phase> {
        Leaf(P::Note),
        Typed((Symbol<Ty>, <P as Phase>::Note)),
        Call(Vec<(P::Note, Spanned<Expr<P>>)>, Option<Box<Self>>),
    }
    derives::<Expr<Parsed>>();

    #[derive(Debug, PartialEq, Eq, Hash, Remap)]
    enum Interned<P: Phase<Note = N> + PartialEq, N> {
        Leaf(N, PhantomData<P>),
        Negated(Symbol<Interned<P, N>>),
        Block(Symbol<[Symbol<Self>]>),
    }
    moves(|session| {
        let leaf = Interned::<Parsed, _>::Leaf(session.intern("x"), PhantomData);
        let negated = session.intern_value(Interned::Negated(session.intern_value(leaf)));
        Interned::Block(session.intern_slice(&[negated]))
    });
}

#[test]
fn a_type_may_contain_itself_in_any_container() {
    #[derive(Debug, PartialEq, Remap)]
    struct List<T>(T, Option<Rc<List<T>>>);
    moves(|it| List((0.5, it.intern("a")), Some(Rc::new(List((1.5, it.intern("b")), None)))));

    #[derive(Clone, Remap)]
    enum Tree<'a, K: Clone + 'a, V: Clone + 'a, const N: usize> {
        Leaf(V),
        Sorted(BTreeMap<K, Self>),
        Hashed(HashMap<K, Tree<'a, K, V, N>>),
        Aliased(FixedHashMap<K, [Box<Self>; N]>),
        Borrowed(Box<(Cow<'a, [V]>, Self)>),
        Keyed(SymbolMap<Ty, Self>, ScopeTree<Self>),
    }
    derives::<Tree<'_, String, f64, 2>>();

    #[derive(PartialEq, Eq, PartialOrd, Ord, Hash, Remap)]
    struct Nested<T: PartialEq>(T, Arc<[Self]>, BTreeSet<Self>, Symbol<Set<Self>>);
    derives::<Nested<u8>>();
}

#[test]
fn types_that_lead_back_beside_a_symbol_need_no_attribute() {
    #[derive(Remap)]
    struct Module<T>(HashMap<Symbol<Ty>, Item<T>>);
    #[derive(Remap)]
    enum Item<T> {
        Value(Symbol<T>),
        Module(Module<T>),
    }
    derives::<Module<u8>>();

    // One field's bound is what another field's type needs.
    #[derive(PartialEq, Eq, Hash, Remap)]
    struct Expr<T: PartialEq>(Symbol<Set<T>>, Symbol<Stmt<T>>);
    #[derive(PartialEq, Eq, Hash, Remap)]
    struct Stmt<T: PartialEq>(BTreeSet<T>, Box<Expr<T>>);
    derives::<Stmt<u8>>();

    #[derive(PartialEq, Eq, Hash, Remap)]
    struct Id<T: PartialEq>(Symbol<T>);
    #[derive(PartialEq, Eq, Hash, Remap)]
    struct Node<T: PartialEq>(Symbol<[T]>, Id<Self>);
    derives::<Node<u8>>();

    #[derive(Remap)]
    struct Swapped<A, B>(A, Option<Box<Swapped<B, A>>>);
    derives::<Swapped<u8, f64>>();
}

#[test]
fn fragments_raw_names_and_expressions_are_read_as_the_compiler_reads_them() {
    macro_rules! declare {
        ($name:ident<$parameter:ident>, $t:ty, $set:ty) => {
            #[derive(Debug, PartialEq, Remap)]
            struct $name<$parameter: PartialEq>(Symbol<Set<$t>>, Option<(Symbol<$set>, Box<Self>)>);
        };
    }
    declare!(Sets<T>, T, Set<T>);
    moves(|session| Sets(session.intern_set([session.intern("a")]), None));

    macro_rules! many {
        ($t:ty) => { Vec<$t> };
    }
    #[derive(Remap)]
    struct Odd<r#T, U>(Vec<T>, many!(r#U), many!(Self), [u8; if cfg!(unix) { 8 } else { 4 }]);
    derives::<Odd<Symbol, f64>>();
}

#[test]
fn a_packed_struct_is_copied() {
    #[derive(Clone, Copy, Debug, PartialEq, Remap)]
    struct Span(u32, u32);

    #[derive(Clone, Copy, Debug, PartialEq, Remap)]
    #[repr(C, packed)]
    struct Token(u8, Symbol, Span, #[remap(skip)] u64);
    moves(|session| Token(1, session.intern("a"), Span(2, 3), 4));

    #[derive(Clone, Copy, Debug, PartialEq, Remap)]
    #[repr(C, packed(2))]
    struct Tagged<T>(u8, T);
    moves(|session| Tagged(1, session.intern("a")));

    // Fields that are aligned anyway need not be `Copy`.
    #[derive(Remap)]
    struct Byte(u8);
    #[derive(Remap)]
    #[repr(C, packed)]
    struct Bytes(u8, Byte);
    #[derive(Remap)]
    #[repr(C, packed(8))]
    struct Words(Symbol, String);
    derives::<(Bytes, Words)>();
}

#[test]
fn a_function_copies_a_foreign_type_and_its_error_is_returned() {
    mod locked {
        use super::*;

        pub fn copy<T: Remap>(old: &Mutex<T>, to: &mut Remapper<'_>) -> Result<Mutex<T>, Error> {
            old.lock().unwrap().remap(to).map(Mutex::new)
        }
    }

    #[derive(Remap)]
    #[remap(bound = "T: Remap")]
    struct Shared<T>(#[remap(with = "locked::copy::<T>")] Mutex<T>);

    let (mut session, other) = (Session::new(), Session::new());
    let mut shared = Shared(Mutex::new(session.intern("a")));
    session.compact(&mut shared);
    assert_eq!(session.resolve(*shared.0.lock().unwrap()), "a");
    assert!(matches!(other.try_import(&other, &mut shared), Err(Error::ForeignSymbol { .. })));
}

#[test]
fn a_function_keeps_a_spent_range_spent() {
    type Range = std::ops::RangeInclusive<u8>;

    fn keep(old: &Range, _: &mut Remapper<'_>) -> Result<Range, Error> {
        Ok(old.clone())
    }

    #[derive(Remap)]
    struct Ranges(Range, #[remap(with = "keep")] Range);

    let mut spent = 1..=2;
    spent.by_ref().for_each(drop);
    let mut ranges = Ranges(spent.clone(), spent);
    Session::new().compact(&mut ranges);
    assert_eq!((ranges.0.next(), ranges.1.next()), (Some(2), None));
}

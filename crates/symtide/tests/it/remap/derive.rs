//! The shapes that the derive accepts.

use std::collections::HashMap;
use std::marker::PhantomData;

use symtide::{Remap, Session, Set, Symbol};

#[derive(PartialEq, Eq, Hash, Remap)]
enum Expr<T> {
    Leaf(T),
    Boxed(Box<Self>),
    Block { body: Symbol<[Symbol<Stmt<T>>]> },
}

#[derive(PartialEq, Eq, Hash, Remap)]
struct Stmt<T>(Expr<T>);

#[derive(Remap)]
struct Unit;

#[derive(Remap)]
enum Never {}

#[derive(Remap)]
struct Tables<'a, K: ?Sized + PartialEq, V, M, const N: usize> {
    label: &'a str,
    map: HashMap<Symbol<K>, [V; N]>,
    set: Symbol<Set<V>>,
    marker: (PhantomData<M>, Unit, Option<Never>),
    #[remap(skip)]
    skipped: Symbol,
}

#[derive(Remap)]
#[remap(bound = "T: Remap", crate = "symtide")]
struct Even<T>(T, Option<Box<Odd<T>>>);

#[derive(Remap)]
struct Odd<T>(Even<T>);

#[test]
fn generic_types_may_contain_each_other() {
    let mut session = Session::new();
    let name = session.intern("x");
    let statement = session.intern_value(Stmt(Expr::Boxed(Box::new(Expr::Leaf(name)))));
    let block = Expr::Block { body: session.intern_slice(&[statement]) };
    let mut roots = (block, Odd(Even(name, None)));
    session.compact(&mut roots);

    let (Expr::Block { body }, Odd(Even(name, _))) = roots else { panic!("another variant") };
    let statement = session.resolve(session.resolve(body)[0]);
    assert!(statement.0 == Expr::Boxed(Box::new(Expr::Leaf(name))));
    assert_eq!(session.resolve(name), "x");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs files")]
fn a_skipped_field_is_neither_kept_nor_rewritten() {
    let mut session = Session::new();
    let skipped = session.intern("skipped");
    let mut tables = Tables::<str, u8, std::fs::File, 2> {
        label: "label",
        map: [(session.intern("key"), [1, 2])].into(),
        set: session.intern_set([4, 3]),
        marker: (PhantomData, Unit, None),
        skipped,
    };
    session.compact(&mut tables);
    assert_eq!((tables.label, tables.map[&session.intern("key")]), ("label", [1, 2]));
    assert_eq!(session.resolve(tables.set).as_slice(), [3, 4]);
    assert_eq!((tables.skipped, session.get("skipped")), (skipped, None));
}

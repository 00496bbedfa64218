//! `Rc` and `Arc`, at any depth and in cycles.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use symtide::{Error, Remap, Session, Symbol};

#[derive(Remap)]
struct List(Symbol, Option<Rc<List>>);

impl Drop for List {
    fn drop(&mut self) {
        while let Some(mut next) = self.1.take().and_then(Rc::into_inner) {
            self.1 = next.1.take();
        }
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_long_chain_of_pointers_needs_a_small_stack_and_keeps_its_order_and_sharing() {
    let run = || {
        let (mut session, mut head, mut marks) = (Session::new(), None, Vec::new());
        for n in 0..20_000 {
            head = Some(Rc::new(List(session.intern(&n.to_string()), head)));
            marks.extend(head.clone().filter(|_| n % 1000 == 0));
        }
        session.compact(&mut (&mut head, &mut marks));
        let cells = Vec::from_iter(successors(head.as_ref(), |cell| cell.1.as_ref()));
        assert_eq!(cells.len(), 20_000);
        for (at, (cell, n)) in cells.into_iter().zip((0..20_000).rev()).enumerate() {
            assert_eq!((cell.0.index(), session.resolve(cell.0)), (at, &*n.to_string()));
            assert_eq!(Rc::strong_count(cell), if n % 1000 == 0 { 2 } else { 1 });
        }
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_cycle_of_pointers_is_an_error_and_changes_nothing() {
    #[derive(Remap)]
    struct Ring(Symbol, RefCell<Option<Rc<Ring>>>);

    for (length, lead) in [(1, 0), (2, 0), (7, 300), (300, 1)] {
        let mut session = Session::new();
        let name = session.intern("x");
        let link = |next, _| Rc::new(Ring(name, RefCell::new(Some(next))));
        let last = Rc::new(Ring(name, RefCell::new(None)));
        let first = (1..length).fold(last.clone(), link);
        last.1.replace(Some(first.clone()));
        let mut root = (0..lead).fold(first, link);

        let error = session.try_compact(&mut root).unwrap_err();
        assert!(matches!(error, Error::PointerCycle { .. }));
        assert!(error.to_string().contains("Ring>` leads back to itself"), "{error}");
        assert_eq!(session.resolve(root.0), "x");
        last.1.take();
        session.compact(&mut root);
    }
}

#[test]
fn a_cycle_through_a_symbol_blames_the_symbol() {
    #[derive(Remap)]
    struct Late(Arc<OnceLock<Symbol<Late>>>);
    impl Hash for Late {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }
    impl PartialEq for Late {
        fn eq(&self, other: &Self) -> bool {
            Arc::ptr_eq(&self.0, &other.0)
        }
    }
    impl Eq for Late {}

    let (mut session, mut cell) = (Session::new(), Arc::new(OnceLock::new()));
    let mut symbol = session.intern_value(Late(cell.clone()));
    cell.set(symbol).unwrap();
    assert!(matches!(session.try_compact(&mut symbol), Err(Error::ForeignSymbol { .. })));
    assert!(matches!(session.try_compact(&mut cell), Err(Error::ForeignSymbol { .. })));
}

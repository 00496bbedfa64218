//! Printing inside `enter`.

use std::fmt;
use std::panic::catch_unwind;

use symtide::{Session, Symbol, debug_values};

#[derive(Debug, PartialEq, Eq, Hash)]
enum Tree {
    Leaf(Symbol),
    Pair(Symbol<Tree>, Symbol<Tree>),
}

#[test]
fn a_symbol_without_text_says_why() {
    let name = Session::new().intern("x");
    assert_eq!(name.to_string(), "<symbol 0: no session is entered>");
    assert_eq!(
        Session::new().enter(|| format!("{name} {name:?}")),
        "<symbol 0: foreign to the entered session, or stale> Symbol(0)"
    );
}

#[test]
fn values_slices_and_sets_show() {
    debug_values::<Tree>();
    let session = Session::new();
    let x = session.intern("x");
    let leaf = session.intern_value(Tree::Leaf(x));
    let all = (session.intern_slice(&[leaf]), session.intern_set([x]), session.intern_value(1i8));
    session.enter(|| {
        assert_eq!(format!("{all:?}"), r#"([Leaf("x")], {"x"}, Symbol(0))"#);
        assert_eq!(format!("{leaf:#?}"), "Leaf(\n    \"x\",\n)");
    });
}

#[test]
fn shared_cyclic_and_long_values_are_cut_short() {
    debug_values::<Tree>();
    let session = Session::new();
    let mut shared = session.intern_value(Tree::Leaf(session.intern("x")));
    for _ in 0..10_000 {
        shared = session.intern_value(Tree::Pair(shared, shared));
    }
    // Indexes are stored inverted, so this names the next value.
    let next = Symbol::from_bits((shared.to_bits().get() - 1).try_into().unwrap());
    assert_eq!(session.intern_value(Tree::Pair(next, next)), next);
    let long = session.intern_slice(&[session.intern(&"é".repeat(1000)); 1000]);
    session.enter(|| {
        for tree in [shared, next] {
            let text = format!("{tree:?}");
            assert_eq!(text.matches("Pair").count(), 1000);
            assert!(text.starts_with(&("Pair(".repeat(32) + "Symbol(")));
        }
        let text = format!("{long:?}");
        assert!(text.ends_with("é...") && text.len() <= (64 << 10) + 3);
    });
}

#[test]
fn a_panic_in_debug_leaves_the_bounds_as_they_were() {
    #[derive(PartialEq, Eq, Hash)]
    struct Touchy(bool);

    impl fmt::Debug for Touchy {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            if self.0 { std::panic::resume_unwind(Box::new(())) } else { f.write_str("calm") }
        }
    }

    debug_values::<Touchy>();
    let session = Session::new();
    let show = |panics| session.enter(|| format!("{:?}", session.intern_value(Touchy(panics))));
    for _ in 0..40 {
        assert!(catch_unwind(|| show(true)).is_err());
    }
    assert_eq!(show(false), "calm");
}

#[test]
fn types_of_one_name_show_their_index() {
    let session = Session::new();
    macro_rules! twin {
        () => {{
            #[derive(Debug, PartialEq, Eq, Hash)]
            struct Twin;
            debug_values::<Twin>();
            session.intern_value(Twin)
        }};
    }
    let twins = (twin!(), twin!());
    assert_eq!(session.enter(|| format!("{twins:?}")), "(Symbol(0), Symbol(0))");
}

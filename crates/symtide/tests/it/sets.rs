//! Sets against `BTreeSet`, and their laws as equality of symbols.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide::{Session, Set};

use crate::support::{config, fixed_sip};

fn elements() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![vec(0..5u8, 0..6), vec(0..40u8, 0..60)]
}

proptest! {
    #![proptest_config(config(256))]

    #[test]
    fn operations_agree_with_btree_set(a in elements(), b in elements(), x in 0..8u8) {
        let session = Session::new();
        let sets = session.table::<Set<u8>>();
        let (p, q) = (sets.intern(a.clone()), sets.intern(b.clone()));
        let (a, b, one) = (BTreeSet::from_iter(a), BTreeSet::from_iter(b), BTreeSet::from([x]));
        for (symbol, model) in [
            (p, a.clone()),
            (sets.with(p, x), &a | &one),
            (sets.without(p, &x), &a - &one),
            (sets.union(p, q), &a | &b),
            (sets.intersection(p, q), &a & &b),
            (sets.difference(p, q), &a - &b),
        ] {
            let set = sets.resolve(symbol);
            assert!(set.iter().eq(&model));
            assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
            assert_eq!(set.contains(&x), model.contains(&x));
            assert_eq!(set.is_subset(sets.resolve(q)), model.is_subset(&b));
            assert_eq!(format!("{set:?}"), format!("{model:?}"));
            assert_eq!(sets.intern(model), symbol);
        }
    }

    #[test]
    fn the_laws_hold_as_symbol_equality(lists in [elements(), elements(), elements()], sip: bool) {
        let builder = Session::builder();
        let session = if sip { builder.hasher(fixed_sip()) } else { builder };
        let session = session.build();
        let sets = session.table::<Set<String>>();
        let [a, b, c] = lists.each_ref().map(|list| sets.intern(list.iter().map(u8::to_string)));
        let (or, and) = (|a, b| sets.union(a, b), |a, b| sets.intersection(a, b));
        let (minus, empty) = (|a, b| sets.difference(a, b), sets.intern([]));

        assert_eq!((or(a, b), and(a, b)), (or(b, a), and(b, a)));
        assert_eq!((or(or(a, b), c), and(and(a, b), c)), (or(a, or(b, c)), and(a, and(b, c))));
        assert_eq!([or(a, a), and(a, a), or(a, empty), or(a, and(a, b)), and(a, or(a, b))], [a; 5]);
        assert_eq!([minus(a, a), and(a, empty), and(minus(a, b), b)], [empty; 3]);
        assert_eq!(and(a, or(b, c)), or(and(a, b), and(a, c)));
        assert_eq!(minus(a, or(b, c)), and(minus(a, b), minus(a, c)));
        assert_eq!(lists[0].iter().fold(empty, |set, n| sets.with(set, n.to_string())), a);
        assert_eq!(lists[1].iter().fold(a, |set, n| sets.without(set, &n.to_string())), minus(a, b));
    }

    #[test]
    fn sets_of_sets_are_canonical(families in [(); 2].map(|()| vec(vec(0..2u8, 0..3), 0..5))) {
        let session = Session::new();
        let [a, b] = families.clone().map(|family| {
            session.intern_set(family.into_iter().map(|set| session.intern_set(set)))
        });
        let [p, q] = families.map(|f| BTreeSet::from_iter(f.into_iter().map(BTreeSet::from_iter)));
        assert_eq!(a == b, p == q);
        assert_eq!(session.resolve(a).len(), p.len());
        assert_eq!(session.resolve(a).is_subset(session.resolve(b)), p.is_subset(&q));
    }
}

#[test]
fn order_and_repeats_make_no_difference() {
    let session = Session::new();
    let (a, b) = (session.intern("a"), session.intern("b"));
    assert_eq!(session.intern_set([a, b]), session.intern_set([b, a, a]));
}

#[test]
fn only_strictly_ascending_elements_are_a_set() {
    assert!(Set::from_sorted(&[1, 2]).is_some());
    assert!(Set::from_sorted(&[2, 1]).is_none());
    assert!(Set::from_sorted(&[1, 1]).is_none());
}

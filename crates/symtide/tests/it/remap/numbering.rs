//! The new numbers follow from the source's indexes and the keys' text, and from nothing else.

use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use proptest::prelude::*;
use symtide::{Remap, Session, Symbol, SymbolMap, SymbolSet};

use crate::support::config;

const KEYS: usize = 24;

/// Some are prefixes of others, and some differ only in separators, which a path's hash leaves out.
fn text(n: usize) -> String {
    let name = ["a", "a\0", "ab", "é", "src/a.rs", &"long/".repeat(80)][n / 4].to_owned();
    format!("{}{name}{}", ["", "/"][n % 2], ["", "x"][n / 2 % 2])
}

/// Imports what `make` makes of the entries `(n, symbol n)`, which it gets in the order `filling`.
/// Returns the `n`s in the order of their new indexes.
fn numbering<T: Remap>(filling: &[usize], make: impl Fn(Vec<(usize, Symbol)>) -> T) -> Vec<usize> {
    let (source, whole) = (Session::new(), Session::new());
    let symbols = Vec::from_iter((0..KEYS).map(|n| source.intern(&n.to_string())));
    whole.import(&source, &mut make(filling.iter().map(|&n| (n, symbols[n])).collect()));
    whole.table::<str>().iter().map(|(_, n)| n.parse().unwrap()).collect()
}

fn by_key<K: Remap + Hash + Eq>(filling: &[usize], key: impl Fn(String) -> K) -> Vec<usize> {
    numbering(filling, |all| {
        HashMap::<_, _>::from_iter(all.iter().map(|it| (key(text(it.0)), it.1)))
    })
}

fn shuffled() -> impl Strategy<Value = Vec<usize>> {
    Just(Vec::from_iter(0..KEYS)).prop_shuffle()
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn collections_of_symbols_go_by_index(filling in shuffled()) {
        let symbols = |all: Vec<(usize, Symbol)>| all.into_iter().map(|it| it.1);
        let pairs = |all| symbols(all).map(|symbol| (symbol, ()));
        let numberings = [
            numbering(&filling, |all| symbols(all).collect::<HashSet<_>>()),
            numbering(&filling, |all| symbols(all).collect::<BinaryHeap<_>>()),
            numbering(&filling, |all| symbols(all).collect::<SymbolSet<str>>()),
            numbering(&filling, |all| pairs(all).collect::<HashMap<_, _>>()),
            numbering(&filling, |all| pairs(all).collect::<BTreeMap<_, _>>()),
            numbering(&filling, |all| pairs(all).collect::<SymbolMap<str, _>>()),
        ];
        assert!(numberings.iter().all(|it| it.iter().copied().eq(0..KEYS)), "{numberings:?}");
    }

    #[test]
    fn texts_and_paths_go_the_same_way_for_any_seed_and_filling(a in shuffled(), b in shuffled()) {
        #[derive(PartialEq, Eq, Hash, Remap)]
        struct Place(u8, Arc<Vec<Box<Path>>>);

        let place = |text| Place(1, Arc::new(vec![PathBuf::from(text).into()]));
        let shared = |text| Arc::<Path>::from(PathBuf::from(text));
        assert_eq!(by_key(&a, String::from), by_key(&b, String::from));
        assert_eq!(by_key(&a, PathBuf::from), by_key(&b, PathBuf::from));
        assert_eq!(by_key(&a, shared), by_key(&b, shared));
        assert_eq!(by_key(&a, place), by_key(&b, place));
    }

    #[test]
    fn global_names_go_by_text_whenever_they_were_made(a in shuffled(), b in shuffled()) {
        symtide::global_symbol! { struct Early; }
        symtide::global_symbol! { struct Late, order = index; }

        #[derive(PartialEq, Eq, Hash, Remap)]
        struct Skipped(#[remap(skip)] Vec<Late>);

        // Each case has new names, which each type makes in an order of its own.
        let case = format!("{a:?}{b:?}");
        let early = |text| Early::new(&format!("{text} {case}"));
        let late = |text| Late::new(&format!("{text} {case}"));
        let numbers = by_key(&a, early);
        assert_eq!(numbers, by_key(&b, late));
        assert_eq!(by_key(&a, |it| (7, vec![early(it)])), by_key(&b, |it| (7, Skipped(vec![late(it)]))));

        let is_short = |n: &&usize| text(**n).len() < 20;
        assert!(numbers.iter().filter(is_short).is_sorted_by_key(|&n| early(text(n))));
        let sorted = |all: Vec<(usize, _)>| BTreeMap::from_iter(all.iter().map(|it| (early(text(it.0)), it.1)));
        assert_eq!(numbering(&a, sorted), numbering(&b, sorted));
    }
}

#[test]
fn import_orders_values_that_hold_symbols_where_sort_by_value_cannot() {
    let output = |schedule: [&str; 2], imports: bool| {
        let (source, whole) = (Session::new(), Session::new());
        schedule.iter().for_each(|name| _ = source.intern(name));
        let mut lists = ["a", "b"].map(|name| source.intern_slice(&[source.intern(name)]));
        let session = if imports { &whole } else { &source };
        session.import(&source, &mut lists);
        session.sort_by_value(&mut lists);
        session.display(&lists[..]).to_string()
    };
    assert_ne!(output(["a", "b"], false), output(["b", "a"], false));
    assert_eq!(output(["a", "b"], true), output(["b", "a"], true));
}

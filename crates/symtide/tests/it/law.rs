//! Equal values, the same symbol and the same address go together, for every kind of value.

use std::collections::BTreeSet;
use std::fmt::Debug;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide::{Internable, Session, Set, Symbol};

use crate::support::{address, config, fixed_sip};

/// Interns all `values`, twice, and checks the law on every pair.
fn check<T: ?Sized + Internable + Debug>(
    values: &[&T],
    intern: impl Fn(&Session, &T) -> Symbol<T>,
) {
    let session = Session::new();
    let table = session.table::<T>();
    let mut distinct = Vec::new();
    let mut interned = Vec::new();
    for &value in values.iter().chain(values) {
        let known = table.get(value);
        let symbol = intern(&session, value);
        let first = distinct.iter().position(|&(_, seen)| seen == value);
        assert_eq!(known, first.map(|_| symbol));
        assert_eq!(symbol.index(), first.unwrap_or(distinct.len()));
        if first.is_none() {
            distinct.push((symbol, value));
        }
        interned.push((value, symbol, session.resolve(symbol)));
    }
    assert_eq!(table.iter().collect::<Vec<_>>(), distinct);
    for &(a, symbol, stored) in &interned {
        assert_eq!(stored, a);
        assert_eq!(address(stored).0 % align_of_val(stored), 0);
        for &(b, other, _) in &interned {
            assert_eq!(symbol == other, a == b);
            assert_eq!(std::ptr::eq(stored, session.resolve(other)), a == b);
        }
    }
}

fn check_sized<T: Internable + Clone + Debug>(values: &[T]) {
    let values: Vec<&T> = values.iter().collect();
    check(&values, |session, value| session.intern_value(value.clone()));
    check(&values, |session, value| session.table::<T>().intern_ref(value));
}

fn check_sequences<T: Internable + Ord + Clone + Debug>(lists: &[Vec<T>]) {
    let slices: Vec<&[T]> = lists.iter().map(Vec::as_slice).collect();
    check(&slices, |session, items| session.intern_slice(items));
    check(&slices, |session, items| session.intern_iter(items.iter().cloned()));

    let sort = |list: &Vec<T>| Vec::from_iter(BTreeSet::from_iter(list.clone()));
    let sorted: Vec<Vec<T>> = lists.iter().map(sort).collect();
    let sets: Vec<&Set<T>> = sorted.iter().map(|list| Set::from_sorted(list).unwrap()).collect();
    check(&sets, |session, set| session.intern_set(set.iter().rev().chain(set).cloned()));
}

/// Runs of one character with another among them, so that near misses are common.
fn text() -> impl Strategy<Value = String> {
    let letter = || prop::sample::select(vec!['a', '\0', 'é', '語', '🦀']);
    let run = || prop_oneof![8 => 0..3usize, 8 => 0..20usize, 1 => 0..9000usize];
    (letter(), run(), prop::option::of(letter()), run()).prop_map(|(fill, before, odd, after)| {
        let fill = fill.to_string();
        fill.repeat(before) + &String::from_iter(odd) + &fill.repeat(after)
    })
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(align(8192))]
struct Aligned<T>(T);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Nothing;

impl Drop for Nothing {
    fn drop(&mut self) {}
}

#[derive(Clone, Debug, PartialEq)]
enum Tree {
    Leaf(String),
    Branch(Vec<Tree>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Node {
    Leaf(Symbol),
    Branch(Symbol<[Symbol<Node>]>),
}

fn cons(session: &Session, tree: &Tree) -> Symbol<Node> {
    session.intern_value(match tree {
        Tree::Leaf(name) => Node::Leaf(session.intern(name)),
        Tree::Branch(trees) => {
            Node::Branch(session.intern_iter(trees.iter().map(|tree| cons(session, tree))))
        }
    })
}

fn expand(session: &Session, node: Symbol<Node>) -> Tree {
    match *session.resolve(node) {
        Node::Leaf(name) => Tree::Leaf(session.resolve(name).to_owned()),
        Node::Branch(nodes) => {
            Tree::Branch(session.resolve(nodes).iter().map(|&node| expand(session, node)).collect())
        }
    }
}

fn tree() -> impl Strategy<Value = Tree> {
    let leaf = "[ab]".prop_map(Tree::Leaf);
    leaf.prop_recursive(4, 16, 2, |inner| vec(inner, 0..3).prop_map(Tree::Branch))
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn for_text(texts in vec(text(), 0..80)) {
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        check(&texts, |session, text| session.intern(text));
        let bytes: Vec<&[u8]> = texts.iter().map(|text| text.as_bytes()).collect();
        check(&bytes, |session, bytes| session.intern_bytes(bytes));
    }

    #[test]
    fn for_static_text_among_copies(ranges in vec((0..4usize, 0..40usize), 0..80)) {
        const TEXT: &str = "abababababababababababababababababababababababab";
        let texts: Vec<&str> = ranges.iter().map(|&(start, len)| &TEXT[start..][..len]).collect();
        let turn = std::cell::Cell::new(0);
        check(&texts, |session, text| match turn.replace(turn.get() + 1) % 3 {
            0 => session.intern(text),
            _ => session.intern_static(&TEXT[TEXT.find(text).unwrap()..][..text.len()]),
        });
    }

    #[cfg(feature = "std")]
    #[test]
    fn for_paths(paths in vec("[a/.é]{0,5}", 0..60)) {
        let paths: Vec<_> = paths.iter().map(std::path::Path::new).collect();
        check(&paths, |session, path| session.intern_path(path));
    }

    #[test]
    fn for_sized_values(values in vec((0..4u8, 0..4u64), 0..40), owned in vec("[ab]{0,3}", 0..40)) {
        check_sized(&values);
        check_sized(&owned);
    }

    #[test]
    fn for_slices_and_sets(
        plain in vec(vec(0..3u16, 0..20), 0..30),
        owned in vec(vec("[ab]?", 0..4), 0..30),
    ) {
        check_sequences(&plain);
        check_sequences(&owned);
    }

    #[test]
    fn for_zero_sized_values(lens in vec(0..5usize, 0..10)) {
        check_sized(&vec![(); lens.len()]);
        check_sized(&vec![Nothing; lens.len()]);
        check_sized(&vec![Aligned(()); lens.len()]);
        check_sequences(&Vec::from_iter(lens.iter().map(|&len| vec![(); len])));
        check_sequences(&Vec::from_iter(lens.iter().map(|&len| vec![Nothing; len])));
    }

    #[test]
    fn for_over_aligned_values(values in vec(0..6u8, 0..8)) {
        let plain = Vec::from_iter(values.iter().copied().map(Aligned));
        let owned = Vec::from_iter(values.iter().copied().map(Box::new).map(Aligned));
        check_sized(&plain);
        check_sized(&owned);
        let slices = Vec::from_iter(plain.chunks(3).chain([&[][..]]));
        check(&slices, |session, items| session.intern_slice(items));
        let slices = Vec::from_iter(owned.chunks(3).chain([&[][..]]));
        check(&slices, |session, items| session.intern_slice(items));
    }

    #[test]
    fn for_recursive_values(trees in vec(tree(), 0..30)) {
        let session = Session::new();
        let nodes = Vec::from_iter(trees.iter().map(|tree| cons(&session, tree)));
        for (a, &node) in trees.iter().zip(&nodes) {
            assert_eq!(&expand(&session, node), a);
            for (b, &other) in trees.iter().zip(&nodes) {
                assert_eq!(node == other, a == b);
                assert_eq!(std::ptr::eq(session.resolve(node), session.resolve(other)), a == b);
            }
        }
    }
}

#[test]
fn for_text_of_every_short_length_that_differs_in_one_byte() {
    for len in 0..70 {
        let with_one =
            |at| String::from_iter((0..len).map(|i| if i == at { '\u{1}' } else { '\0' }));
        let texts = Vec::from_iter((0..=len).map(with_one));
        check(&Vec::from_iter(texts.iter().map(String::as_str)), |session, text| {
            session.intern(text)
        });
    }
}

#[test]
fn for_very_large_text_between_small_text() {
    let lens = (12..=21).flat_map(|bits| [(1 << bits) - 1, bits, 1 << bits, (1 << bits) + 1]);
    let texts = Vec::from_iter(lens.map(|len| "x".repeat(len)));
    for room in [0, 32 << 20] {
        let session = Session::builder().capacity(0, room).build();
        let symbols = Vec::from_iter(texts.iter().map(|text| session.intern(text)));
        for (index, (text, &symbol)) in texts.iter().zip(&symbols).enumerate() {
            assert_eq!((symbol.index(), session.get(text)), (index, Some(symbol)));
            assert!(session.resolve(symbol) == text, "text of {} bytes", text.len());
        }
    }
}

#[test]
fn for_a_fork_of_a_base_large_enough_to_have_a_filter() {
    let custom = Session::builder().hasher(fixed_sip()).build();
    for session in [Session::new(), custom] {
        let intern = |session: &Session, n: usize| {
            (session.intern(&format!("{n:0width$}", width = n % 60)), session.intern_value(n))
        };
        let symbols = Vec::from_iter((0..1 << 14).map(|n| intern(&session, n)));
        let fork = session.freeze().fork();
        for (n, &known) in symbols.iter().enumerate() {
            assert_eq!(intern(&fork, n), known);
        }
    }
}

#[test]
fn long_static_text_is_not_copied() {
    static TEXT: &str = "more than sixteen bytes";
    let session = Session::new();
    assert_eq!(address(session.resolve(session.intern_static(TEXT))), address(TEXT));
}

#[test]
fn a_deep_value_drops_without_recursion() {
    #[derive(PartialEq, Eq, Hash)]
    struct List(String, Option<Symbol<List>>);

    let session = Session::new();
    let head = (0..50_000).fold(None, |tail, _| Some(session.intern_value(List("x".into(), tail))));
    assert_eq!(std::iter::successors(head, |&list| session.resolve(list).1).count(), 50_000);
}

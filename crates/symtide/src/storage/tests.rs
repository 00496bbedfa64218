//! A shortcut that is never taken gives right answers too, so only these tests can tell.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::any::TypeId;

use super::budget::Budget;
use super::hash::Hashing;
use super::raw::lock::Context;
use super::{Key, Keywords, Layer, SharedLayer};
use crate::symbol::{Symbol, Tag};

fn over_keywords() -> Layer {
    let keywords = Keywords::new(["fn", "let"].into_iter(), Hashing::fixed(None), usize::MAX);
    keywords.unwrap().into_layer(Budget::UNLIMITED)
}

/// Adds a new name, and says whether that took the shortcut.
fn add<const LOCKS: bool>(layer: &Layer, number: usize) -> (Symbol, bool) {
    let text = &*number.to_string();
    let first = layer.first_text(layer.hashing().text(text));
    let miss = layer.find_text(first, text, |stored| stored == text).unwrap_err();
    let is_quick = layer.text.try_insert::<LOCKS>(&layer.context, miss, text).is_some();
    (layer.intern(text).unwrap(), is_quick)
}

fn is_in_view(layer: &Layer, symbol: Symbol) -> bool {
    let viewed = layer.text.resolve(symbol);
    viewed.inspect(|&text| assert_eq!(layer.get(text), Some(symbol))).is_some()
}

#[test]
fn most_new_names_take_the_shortcut_and_all_are_in_view_at_once() {
    let layer = over_keywords();
    let quick = (0..5000).filter(|&number| {
        let (symbol, is_quick) = add::<false>(&layer, number);
        assert!(is_in_view(&layer, symbol), "{number}");
        is_quick
    });
    // The first of each block of 32 does not.
    assert!(quick.count() > 4800);
    assert!(is_in_view(&layer, Symbol::keyword(1)));
}

#[test]
fn a_shared_layer_takes_no_shortcut_without_its_lock() {
    let layer = over_keywords();
    add::<false>(&layer, 0);
    let shared = SharedLayer::new(layer);
    let (layer, text) = (shared.get(), "new");
    let miss = layer.first_text(layer.hashing().text(text)).unwrap_err();
    assert_eq!(layer.text.try_insert::<false>(&layer.context, miss, text), None);
}

#[cfg(feature = "std")]
#[test]
fn the_view_of_a_shared_layer_trails_by_at_most_64_names() {
    let shared = SharedLayer::new(over_keywords());
    let (layer, mut added) = (shared.get(), Vec::new());
    for number in 0..5000usize {
        added.push(add::<true>(layer, number));
        assert!(is_in_view(layer, added[number.saturating_sub(64)].0), "{number}");
    }
    assert!(added.iter().filter(|(_, is_quick)| *is_quick).count() > 4800);
}

#[test]
fn of_frozen_layers_with_one_tag_the_largest_is_in_view() {
    let (mut layer, mut firsts) = (over_keywords().freeze(), Vec::new());
    for numbers in [0..2, 10..15, 20..23] {
        let context = Context::new(Budget::UNLIMITED, layer.hashing().clone());
        let fork = Layer::over(layer.base.clone(), Tag::from_bits(7), context, 0);
        firsts.push(Vec::from_iter(numbers.map(|number| add::<false>(&fork, number).0))[0]);
        layer = fork.freeze();
    }
    let in_view = Vec::from_iter(firsts.iter().map(|&symbol| is_in_view(&layer, symbol)));
    assert_eq!(in_view, [false, true, false]);
    assert!(is_in_view(&layer, Symbol::keyword(0)));
}

#[test]
fn a_key_knows_its_own_text() {
    let key = Key::of(b"name").unwrap();
    assert_eq!(["name", "nams", "names"].map(|text| key.is_of(text)), [true, false, false]);
}

#[test]
fn the_first_guess_finds_most_values_and_rules_out_most_others() {
    let layer = over_keywords();
    let symbols = Vec::from_iter((0..1000u32).map(|n| layer.intern_moved(n).unwrap()));
    let digest = |n: u32| layer.hashing().value(&n);
    let right = (0..1000).filter(|&n| layer.guess(digest(n)) == Some((symbols[n as usize], &n)));
    assert!(right.count() > 950);
    let absent = (1000..2000).filter_map(|n| layer.plain_miss(TypeId::of::<u32>(), digest(n)));
    assert!(absent.count() > 990);
}

#[test]
fn digests_are_kept_for_values_and_not_for_text() {
    let layer = over_keywords();
    add::<false>(&layer, 0);
    layer.intern_moved(7u8).unwrap();
    let store = &layer.segments.iter().next().unwrap().store;
    assert_eq!([0, 1].map(|at| store.digest(at)), [Some(layer.hashing().value(&7u8)), None]);
    assert_eq!(layer.text.segment().store.digest(0), None);
}

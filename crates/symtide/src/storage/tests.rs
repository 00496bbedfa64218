//! A shortcut that is never taken gives right answers too, so only these tests can tell.

use alloc::string::ToString;
use alloc::vec::Vec;

use super::budget::Budget;
use super::hash::Hashing;
use super::raw::incoming::Pending;
use super::raw::index::Place;
use super::raw::lock::Context;
use super::raw::segment::cast;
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
    let is_quick = layer
        .text
        .get()
        .try_insert::<LOCKS>(&layer.context, miss.into(), &mut text.incoming())
        .is_some();
    (layer.intern(text).unwrap(), is_quick)
}

fn is_in_view(layer: &Layer, symbol: Symbol) -> bool {
    let viewed = layer.text.typed::<str>().unwrap().in_view(cast(symbol));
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
    let new = &mut text.incoming();
    assert_eq!(layer.text.get().try_insert::<false>(&layer.context, miss.into(), new), None);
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

/// What the quickest lookup makes of a number.
fn candidate(layer: &Layer, n: u32) -> Result<Symbol<u32>, Place> {
    let (shelf, hashed) = (layer.shelves.typed::<u32>().unwrap(), layer.hashing().value(&n));
    shelf.candidate(hashed.digest, Some(hashed.anchor)).map(|(symbol, _)| symbol)
}

#[test]
fn the_first_guess_finds_most_values_and_rules_out_most_others() {
    // The first numbers go to the index, and the others to near slots.
    for numbers in [0..1000, 30_000..31_000] {
        let layer = over_keywords();
        let symbols = Vec::from_iter((0..numbers.end).map(|n| layer.intern_moved(n).unwrap()));
        let shelf = layer.shelves.typed::<u32>().unwrap().untyped();
        assert_eq!(shelf.uses_anchors(), numbers.start > 0);
        let right = numbers.clone().filter(|&n| candidate(&layer, n) == Ok(symbols[n as usize]));
        assert!(right.count() > 950);
        let absent = numbers.map(|n| candidate(&layer, n + 1000));
        assert!(absent.filter(|found| found.is_err_and(Place::is_known)).count() > 850);
    }
}

#[test]
fn a_value_that_is_newer_than_the_base_is_not_looked_for_there() {
    let base = over_keywords();
    (0..100u32).for_each(|n| _ = base.intern_moved(n));
    let fork = base.freeze().fork(Budget::UNLIMITED);
    assert_eq!(candidate(&fork, 99).ok().map(Symbol::index), Some(99));
    assert!(candidate(&fork, 100) == Err(Place::NOWHERE));
}

#[test]
fn values_of_every_layer_are_in_view_and_a_pin_follows_the_shelf() {
    let (mut layer, mut symbols) = (over_keywords(), Vec::new());
    for n in 0..5u32 {
        layer = layer.freeze().fork(Budget::UNLIMITED);
        let pin = layer.pin::<u32>();
        assert_eq!(pin.get().map(|shelf| shelf.untyped().is_open()), (n > 0).then_some(false));
        symbols.push(layer.intern_moved(n).unwrap());
        let viewed =
            symbols.iter().map(|&symbol| pin.get().unwrap().in_view(cast(symbol)).copied());
        assert!(viewed.eq((0..=n).map(Some)));
    }
}

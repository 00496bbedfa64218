//! The three ways to intern text, against string-interner and against slicing.

use std::hash::BuildHasherDefault;
use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use string_interner::{DefaultStringInterner, Symbol as _};
use symtide::{Error, Interner, Session};

use crate::model::Constant;
use crate::support::{config, panic_message};

/// A source of `count` words out of `distinct`, the early ones far more often, and their ranges.
fn stream(mut seed: u64, count: usize, distinct: u64) -> (String, Vec<Range<usize>>) {
    let (mut source, mut ranges) = (String::new(), Vec::new());
    for _ in 0..count {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let word = ((seed >> 32) % distinct) >> ((seed >> 24) % 8);
        let start = source.len();
        if word != 1 {
            let padding = ["_", "\0", "é"][word as usize % 3].repeat(word as usize % 29);
            source += &format!("{padding}{word}");
        }
        ranges.push(start..source.len());
        source += ["", " ", "→"][(seed >> 16) as usize % 3];
    }
    (source, ranges)
}

/// Interns the ranges in runs, each in one of the three ways.
fn agrees(session: &impl Interner, source: &str, ranges: &[Range<usize>], runs: &[(u8, usize)]) {
    let (mut rest, mut symbols) = (ranges, Vec::new());
    for &(way, len) in runs.iter().cycle() {
        let run;
        (run, rest) = rest.split_at(len.min(rest.len()));
        let run = run.iter().cloned();
        match way {
            0 => symbols.extend(run.map(|range| session.intern(&source[range]))),
            1 => symbols.extend(run.map(|range| session.intern_range(source, range))),
            _ => session.intern_ranges(source, run, &mut symbols),
        }
        if rest.is_empty() {
            break;
        }
    }
    let mut oracle: DefaultStringInterner = DefaultStringInterner::new();
    assert_eq!(symbols.len(), ranges.len());
    for (range, symbol) in ranges.iter().zip(symbols) {
        let text = &source[range.clone()];
        assert_eq!(symbol.index(), oracle.get_or_intern(text).to_usize());
        assert_eq!(session.resolve(symbol), text);
    }
    assert_eq!(session.table::<str>().len(), oracle.len());
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn ids_agree_with_string_interner(
        seed: u64,
        distinct in prop_oneof![1..50u64, 1..20_000u64],
        runs in vec((0..3u8, 1..400usize), 1..8),
    ) {
        let (source, ranges) = stream(seed, 10_000, distinct);
        let mut session = Session::new();
        agrees(&session, &source, &ranges, &runs);
        // The warm cache must forget, for the same words now get other ids.
        session.reset();
        agrees(&session, &source, &ranges[5000..], &runs);
        #[cfg(feature = "std")]
        agrees(&symtide::SyncSession::new().worker(), &source, &ranges, &runs);
    }
}

#[test]
fn ids_agree_over_a_long_stream() {
    let (source, ranges) = stream(1, 200_000, 400_000);
    agrees(&Session::new(), &source, &ranges, &[(0, 100), (1, 100), (2, 1000)]);
}

const SOURCE: &str = "let größe = \"語🦀\0\"; // naïve façade, 語 and then a tail of plain text";

fn refuses_as_slicing_does(session: &impl Interner) {
    let edges = || (0..SOURCE.len() + 3).chain([usize::MAX / 2, usize::MAX - 8, usize::MAX]);
    for range in edges().flat_map(|start| edges().map(move |end| start..end)) {
        let single = session.try_intern_range(SOURCE, range.clone());
        let mut out = Vec::new();
        let batch = session.try_intern_ranges(SOURCE, [range.clone()], &mut out);
        assert_eq!(batch.map(|()| out[0]), single, "{range:?}");
        let text = single.clone().ok().map(|symbol| session.resolve(symbol));
        assert_eq!(text, SOURCE.get(range.clone()), "{range:?}");
        match single {
            Ok(_) => {}
            Err(Error::NotCharBoundary { index, .. }) => {
                assert!([range.start, range.end].contains(&index) && index < SOURCE.len());
                assert!(!SOURCE.is_char_boundary(index));
            }
            Err(Error::RangeOutOfBounds { start, end, len, .. }) => {
                assert_eq!((start..end, len), (range, SOURCE.len()));
                assert!(start > end || end > len);
            }
            Err(other) => panic!("{range:?}: {other}"),
        }
    }
}

#[test]
fn ranges_are_refused_as_slicing_refuses_them_with_a_cold_or_warm_cache() {
    let session = Session::new();
    (0..4).for_each(|_| refuses_as_slicing_does(&session));
    let stats = session.stats();
    assert!(stats.bytes_reserved > stats.tables[0].bytes_reserved, "there is a cache");
    #[cfg(feature = "std")]
    refuses_as_slicing_does(&symtide::SyncSession::new());
}

#[test]
fn a_batch_stops_at_its_first_bad_range() {
    let source = String::from_iter((0..400).map(|n| format!("{n:03}")));
    for bad in [0, 1, 127, 128, 129, 300, 399] {
        let session = Session::new();
        let mut out = vec![session.intern("earlier")];
        let ranges = (0..400).map(|n| n * 3..if n == bad { 9999 } else { n * 3 + 3 });
        let error = session.try_intern_ranges(&source, ranges, &mut out).unwrap_err();
        assert!(matches!(error, Error::RangeOutOfBounds { end: 9999, .. }));
        assert_eq!(Vec::from_iter(out.iter().map(|s| s.index())), Vec::from_iter(0..=bad));
        assert_eq!(session.table::<str>().len(), bad + 1);
    }
}

#[test]
fn a_bad_range_panics_with_the_error() {
    let session = Session::new();
    let message = "byte index 1 is not a char boundary of the source";
    assert_eq!(panic_message(|| session.intern_range("é", 0..1)), message);
    let batch = || session.intern_ranges("é", [0..2, 1..2], &mut Vec::new());
    assert_eq!(panic_message(batch), message);
}

#[test]
fn text_at_the_longest_length_of_a_span_resolves_whole() {
    for len in (1 << 15) - 1..=(1 << 15) + 1 {
        let (session, text) = (Session::builder().capacity(0, 1 << 20).build(), "x".repeat(len));
        assert!(session.resolve(session.intern(&text)) == text, "{len} bytes");
    }
}

#[test]
fn a_custom_hasher_is_asked_once_for_each_new_text_and_never_by_growth() {
    use std::hash::{BuildHasher, DefaultHasher};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static CALLS: AtomicUsize = AtomicUsize::new(0);
    struct Counting;

    impl BuildHasher for Counting {
        type Hasher = DefaultHasher;

        fn build_hasher(&self) -> DefaultHasher {
            CALLS.fetch_add(1, Relaxed);
            DefaultHasher::new()
        }
    }

    let session = Session::builder().hasher(Counting).build();
    for n in 0..2000 {
        let text = format!("{n:0width$}", width = n % 61);
        match n % 3 {
            0 => _ = session.intern(&text),
            1 => _ = session.intern_range(&text, 0..text.len()),
            _ => session.intern_ranges(&text, std::iter::once(0..text.len()), &mut Vec::new()),
        }
    }
    assert_eq!(CALLS.load(Relaxed), 2000);
}

#[test]
fn a_batch_does_not_take_a_candidate_for_its_text() {
    let session = Session::builder().hasher(BuildHasherDefault::<Constant>::new()).build();
    let (first, mut out) = (session.intern("ab"), Vec::new());
    session.intern_ranges("abc", [1..3, 0..2, 0..1], &mut out);
    assert_eq!(
        Vec::from_iter(out.iter().map(|&symbol| session.resolve(symbol))),
        ["bc", "ab", "a"]
    );
    assert_eq!(out[1], first);
}

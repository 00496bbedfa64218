//! A cache that is never hit gives right answers too, so only these tests can tell.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::cache::{Cache, SharedCache, next_size};
use super::single::TextInterner;
use crate::storage::budget::Budget;
use crate::storage::hash::Hashing;
use crate::storage::lines::{CacheKey, SharedLines, Window};
use crate::storage::{Key, Layer};
use crate::symbol::Tag;

const LINE: usize = 32;

struct Fixture {
    layer: Layer,
    cache: Cache,
    source: String,
    ranges: Vec<Range<usize>>,
}

impl Fixture {
    /// So many names of 5 to 24 bytes, with the number that tells them apart in any place.
    fn new(names: usize, limit: usize) -> Self {
        let (mut source, mut ranges) = (String::new(), Vec::new());
        for n in 0..names {
            let (start, extra) = (source.len(), "_".repeat(n % 20));
            let (before, after) = extra.split_at(extra.len() * (n / 20 % 3) / 2);
            source += &format!("{before}{n:05x}{after}");
            ranges.push(start..source.len());
        }
        source += &" ".repeat(LINE);
        let layer = Layer::new(Tag::next(), Hashing::fixed(None), limit);
        Self { layer, cache: Cache::default(), source, ranges }
    }

    fn text_interner(&self) -> TextInterner<'_> {
        TextInterner { layer: &self.layer, cache: Some(&self.cache), shared: None }
    }

    fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.ranges.iter().cloned()
    }

    fn intern(&self, rounds: usize) {
        for range in (0..rounds).flat_map(|_| self.ranges()) {
            self.text_interner().intern(&self.source[range]).unwrap();
        }
    }

    fn percent_cached<K: CacheKey>(&self, key: impl Fn(Range<usize>) -> Option<K>) -> usize {
        let hits = self.ranges().filter_map(|range| self.cache.get(None, &key(range)?));
        hits.count() * 100 / self.ranges.len()
    }

    fn lines(mut self) -> usize {
        let before = self.layer.budget().reserved();
        self.cache.free(self.layer.budget());
        (before - self.layer.budget().reserved()) / LINE
    }
}

#[test]
fn recurring_names_are_cached_by_each_way_of_interning() {
    let [text, range, batch] = [(); 3].map(|()| Fixture::new(600, Budget::UNLIMITED));
    text.intern(8);
    assert!(text.percent_cached(|range| Key::of(text.source[range].as_bytes())) > 85);
    for _ in 0..8 {
        range
            .ranges()
            .for_each(|at| _ = range.text_interner().intern_range(&range.source, at).unwrap());
        batch
            .text_interner()
            .intern_ranges(&batch.source, batch.ranges(), &mut Vec::new())
            .unwrap();
    }
    for fixture in [range, batch] {
        assert!(fixture.percent_cached(|range| Window::of(&fixture.source, &range)) > 85);
    }
}

#[test]
fn a_hit_does_not_reach_the_table() {
    let fixture = Fixture::new(300, Budget::UNLIMITED);
    fixture.intern(2);
    let Fixture { source, ranges, .. } = &fixture;
    let (range, interner) = (ranges[299].clone(), fixture.text_interner());
    let symbol = interner.intern_range(source, range.clone()).unwrap();
    assert_eq!(interner.intern(&source[range.clone()]), Ok(symbol));

    let full = Layer::new(Tag::next(), Hashing::fixed(None), 0);
    let (interner, mut out) = (TextInterner { layer: &full, ..interner }, Vec::new());
    assert_eq!(interner.intern(&source[range.clone()]), Ok(symbol));
    assert_eq!(interner.intern_range(source, range.clone()), Ok(symbol));
    interner.intern_ranges(source, core::iter::repeat_n(range, 300), &mut out).unwrap();
    assert_eq!(out, [symbol; 300]);
}

#[test]
fn the_cache_grows_with_recurring_names_and_keeps_clear_of_a_limit() {
    let lines = |names, rounds, limit| {
        let fixture = Fixture::new(names, limit);
        fixture.intern(rounds);
        fixture.lines()
    };
    assert_eq!(lines(5000, 1, Budget::UNLIMITED), 0);
    assert_eq!(lines(200, 2, Budget::UNLIMITED), 0);
    assert_eq!(lines(300, 2, Budget::UNLIMITED), 512);
    assert_eq!(lines(600, 12, Budget::UNLIMITED), 4096);
    assert_eq!(lines(8000, 4, Budget::UNLIMITED), 1 << 14);
    assert_eq!(lines(600, 12, 200_000), 0);
    assert_eq!(lines(600, 12, 400_000), 512);
}

#[test]
fn a_large_table_gets_four_bytes_of_cache_a_name_up_to_a_cap() {
    let sizes = [100_000, (1 << 18) - 1, 1 << 18, 1 << 28].map(|names| next_size(1 << 15, names));
    assert_eq!(sizes, [1 << 14, 1 << 14, 1 << 15, 1 << 16]);
}

/// A layer's names, each followed by one of the first hundred, as a shared session would see them.
fn share(fixture: &Fixture, shared: &SharedCache, cache: Option<&Cache>, by_range: bool) {
    let interner = TextInterner { layer: &fixture.layer, cache, shared: Some(shared) };
    for at in (0..fixture.ranges.len()).flat_map(|at| [at, at % 100]) {
        let range = fixture.ranges[at].clone();
        match by_range {
            true => interner.intern_range(&fixture.source, range).unwrap(),
            false => interner.intern(&fixture.source[range]).unwrap(),
        };
    }
}

#[test]
fn a_shared_cache_keeps_its_names_as_it_grows_and_serves_a_new_worker() {
    for by_range in [false, true] {
        let (fixture, shared) = (Fixture::new(1500, Budget::UNLIMITED), SharedCache::new(None));
        share(&fixture, &shared, None, by_range);
        assert_eq!(shared.lines().len(), 8192);

        let (full, worker) = (Layer::new(Tag::next(), Hashing::fixed(None), 0), Cache::default());
        let interner = TextInterner { layer: &full, cache: Some(&worker), shared: Some(&shared) };
        let hits = fixture.ranges().skip(300).filter(|range| match by_range {
            true => interner.intern_range(&fixture.source, range.clone()).is_ok(),
            false => interner.intern(&fixture.source[range.clone()]).is_ok(),
        });
        // The first were entered among 512 lines, and those that came later often found theirs taken.
        assert!(hits.count() > 900);
    }
}

#[test]
fn a_worker_that_keeps_missing_gets_lines_of_its_own_with_the_shared_names() {
    let (fixture, shared) = (Fixture::new(600, Budget::UNLIMITED), SharedCache::new(None));
    share(&fixture, &shared, None, false);
    let key = |range: Range<usize>| Key::of(fixture.source[range].as_bytes());
    let known = fixture.ranges().filter_map(|range| shared.lines().get(&key(range)?)).count();
    for _ in 0..20 {
        if !fixture.cache.is_warm() {
            share(&fixture, &shared, Some(&fixture.cache), false);
        }
    }
    assert!(fixture.cache.is_warm());
    assert!(fixture.percent_cached(key) >= known * 90 / 600);
}

#[test]
fn a_shared_layer_over_a_large_base_grows_its_cache_for_the_names_of_the_base() {
    let Fixture { layer, source, ranges, .. } = {
        let fixture = Fixture::new(5000, Budget::UNLIMITED);
        fixture.intern(1);
        fixture
    };
    let (fork, shared) = (layer.freeze().fork(Budget::UNLIMITED), SharedCache::new(None));
    let interner = TextInterner { layer: &fork, cache: None, shared: Some(&shared) };
    for round in 0..5 {
        ranges.iter().for_each(|range| _ = interner.intern(&source[range.clone()]).unwrap());
        interner.intern(&format!("new {round}")).unwrap();
    }
    assert!(shared.lines().len() >= 8192);
}

#[test]
fn empty_text_is_cached_however_late_it_comes() {
    let fixture = Fixture::new(300, Budget::UNLIMITED);
    fixture.intern(2);
    let symbol = fixture.text_interner().intern("").unwrap();
    assert_eq!(fixture.cache.get(None, &Key::of(b"").unwrap()), Some(symbol));

    for names in [500, 1000, 4000, 30_000] {
        let (crowded, shared) = (Fixture::new(names, Budget::UNLIMITED), SharedCache::new(None));
        share(&crowded, &shared, None, false);
        let interner = TextInterner { layer: &crowded.layer, cache: None, shared: Some(&shared) };
        let symbol = interner.intern("").unwrap();
        assert_eq!(shared.lines().get(&Key::of(b"").unwrap()), Some(symbol));
    }
}

#[test]
fn a_batch_of_separate_names_fills_the_cache() {
    let fixture = Fixture::new(600, Budget::UNLIMITED);
    let names = Vec::from_iter(fixture.ranges().map(|range| &fixture.source[range]));
    let mut out = Vec::new();
    fixture.text_interner().intern_all(&names.repeat(8), &mut out).unwrap();
    assert!(out.iter().map(|symbol| symbol.index()).eq((0..8).flat_map(|_| 0..600)));
    assert!(fixture.percent_cached(|range| Key::of(fixture.source[range].as_bytes())) > 85);
}

#[cfg(feature = "std")]
#[test]
fn keywords_are_cached_from_the_start_in_every_session_that_has_them() {
    use crate::session::{Parts, Session, SyncSession};
    use crate::symbol::Symbol;

    fn has_keywords(session: &impl Parts) -> bool {
        let empty = Layer::new(Tag::next(), Hashing::fixed(None), 0);
        let interner = TextInterner { layer: &empty, ..session.text_interner() };
        let source = format!("fn let{:LINE$}", "");
        [interner.intern("let"), interner.intern_range(&source, 3..6)]
            == [Ok(Symbol::keyword(1)), Ok(Symbol::keyword(1))]
    }

    let session = Session::builder().keywords(&["fn", "let"]).build();
    assert!(has_keywords(&session));
    let fork = session.freeze().fork();
    assert!(has_keywords(&fork));
    let shared = SyncSession::from(fork);
    assert!(has_keywords(&shared) && has_keywords(&shared.worker()));
    assert!(has_keywords(&shared.freeze().fork()));
}

#[test]
fn outgrown_lines_of_the_shared_cache_stay_for_their_readers() {
    let (lines, budget) = (SharedLines::new(None), Budget::new(Budget::UNLIMITED));
    [512, 2048].into_iter().for_each(|len| lines.grow(&budget, len));
    assert!(budget.reserved() >= (512 + 2048) * LINE);
}

//! All that lies below a layer: its keywords, and every layer that was frozen.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::TypeId;

use super::budget::{Budget, arc_size};
use super::frozen::FrozenSegment;
use super::frozen_table::FrozenTable;
use super::hash::Digest;
use super::raw::kind::Wanted;
use super::raw::lock::Context;
use super::raw::type_map::hash;
use super::segment::{OpenSegment, cast};
use super::stats::TableStats;
use super::text::FrozenViews;
use crate::symbol::{Symbol, Tag};

const SIEVE_WORDS: usize = 128;

/// A base is whole by itself: it shares the segments of the base before it, but not that base.
/// So nothing is a chain, neither to look through nor to drop.
pub(crate) struct Base<T: ?Sized = dyn AnyTables> {
    /// A bit for each string's digest. Over keywords alone, it spares most new names the lookup.
    sieve: [u64; SIEVE_WORDS],
    pub(super) views: Option<Arc<FrozenViews>>,
    /// How many strings it has, and how many of the first are keywords.
    pub(super) names: usize,
    pub(super) keywords: usize,
    /// How many layers it was made of.
    pub(super) depth: usize,
    pub(super) tables: T,
}

/// [`Tables`] as a trait object, so that a program that has no base has none of their code.
pub(crate) trait AnyTables: Send + Sync {
    fn all(&self) -> &Tables;

    fn find_text(&self, digest: Digest, text: &str) -> Option<Symbol>;

    fn resolve_text(&self, symbol: Symbol) -> Option<&str>;
}

#[derive(Clone, Default)]
pub(crate) struct Tables {
    text: Option<FrozenTable>,
    others: Vec<FrozenTable>,
    /// A power of two of places in `others`, by the hash of the type. Most are vacant.
    slots: Vec<Option<u32>>,
}

impl Base {
    /// The memory of a base of keywords, besides what their segment allocates.
    pub(super) const OVERHEAD: usize =
        arc_size::<Base<Tables>>() + FrozenViews::SIZE + FrozenTable::OVERHEAD;

    /// `below`, and on top of it the segments of a layer with this tag and context.
    pub(super) fn new(
        below: Option<&Self>,
        tag: Tag,
        context: &Context,
        segments: impl Iterator<Item = OpenSegment>,
    ) -> Arc<Self> {
        // A freeze cannot fail, so the limit does not apply to its bookkeeping.
        let unlimited = &Context::new(Budget::UNLIMITED, context.hashing.clone());
        let mut base = Base {
            sieve: below.map_or([0; SIEVE_WORDS], |below| below.sieve),
            views: below.and_then(|below| below.views.clone()),
            names: below.map_or(0, |below| below.names),
            keywords: below.map_or(0, |below| below.keywords),
            depth: below.map_or(0, |below| below.depth) + 1,
            tables: below.map(|below| below.tables.all().clone()).unwrap_or_default(),
        };
        for segment in segments.filter(|segment| segment.len() > 0) {
            let segment = Arc::new(FrozenSegment::new(segment, context));
            if segment.stats.type_id == TypeId::of::<str>() {
                base.note_text(&segment, tag, context);
            }
            base.tables.add(segment, unlimited);
        }
        base.tables.index();
        Arc::new(base)
    }

    /// False only if no string here has this digest.
    #[inline(always)]
    pub(super) fn may_have_text(&self, digest: Digest) -> bool {
        let (word, bit) = place(digest);
        self.sieve[word] & bit != 0
    }

    pub(super) fn table_stats(&self) -> impl Iterator<Item = TableStats> {
        let Tables { text, others, .. } = self.tables.all();
        text.iter().chain(others).map(|table| table.stats)
    }

    /// The memory of the tables, and of the keywords' bookkeeping, which a limit counts.
    pub(super) fn bytes(&self) -> usize {
        let tables: usize = self.table_stats().map(|table| table.bytes_reserved).sum();
        tables + if self.keywords > 0 { Self::OVERHEAD } else { 0 }
    }
}

impl Base<Tables> {
    fn note_text(&mut self, segment: &Arc<FrozenSegment>, tag: Tag, context: &Context) {
        self.names += segment.stats.count;
        if tag == Tag::KEYWORD {
            self.keywords = self.names;
        }
        if segment.stats.count > SIEVE_WORDS * 64 {
            self.sieve.fill(u64::MAX);
        } else {
            for (word, bit) in segment.digests(&context.hashing).map(place) {
                self.sieve[word] |= bit;
            }
        }
        self.views = Some(FrozenViews::with(self.views.as_ref(), segment));
    }
}

#[inline(always)]
fn place(digest: Digest) -> (usize, u64) {
    (digest.0 as usize >> 25, 1 << (digest.0 % 64))
}

impl Tables {
    /// Puts a segment on top of its table. A new table is found only after [`index`](Self::index).
    fn add(&mut self, segment: Arc<FrozenSegment>, context: &Context) {
        let type_id = segment.stats.type_id;
        let table = FrozenTable::new(self.table(type_id), segment, context);
        match self.place_of(type_id) {
            Some(place) => self.others[place] = table,
            None if type_id == TypeId::of::<str>() => self.text = Some(table),
            None => self.others.push(table),
        }
    }

    fn index(&mut self) {
        if self.slots.iter().flatten().count() < self.others.len() {
            self.slots = alloc::vec![None; (4 * self.others.len()).next_power_of_two()];
            for (place, table) in (0..).zip(&self.others) {
                let slot = self.slot_of(table.stats.type_id);
                self.slots[slot] = Some(place);
            }
        }
    }

    /// The slot that has this type, or else a vacant one.
    #[inline(always)]
    fn slot_of(&self, type_id: TypeId) -> usize {
        let mut slot = hash(type_id) as usize;
        loop {
            slot &= self.slots.len().wrapping_sub(1);
            match self.slots.get(slot) {
                Some(&Some(at)) if self.others[at as usize].stats.type_id != type_id => slot += 1,
                _ => return slot,
            }
        }
    }

    #[inline(always)]
    fn place_of(&self, type_id: TypeId) -> Option<usize> {
        Some((*self.slots.get(self.slot_of(type_id))?)? as usize)
    }

    #[inline(always)]
    pub(super) fn table(&self, type_id: TypeId) -> Option<&FrozenTable> {
        match self.place_of(type_id) {
            Some(place) => self.others.get(place),
            None => self.text.as_ref().filter(|text| text.stats.type_id == type_id),
        }
    }
}

impl AnyTables for Tables {
    fn all(&self) -> &Tables {
        self
    }

    fn find_text(&self, digest: Digest, text: &str) -> Option<Symbol> {
        self.text.as_ref()?.find(digest, &Wanted(text)).map(cast)
    }

    fn resolve_text(&self, symbol: Symbol) -> Option<&str> {
        self.text.as_ref()?.part_with(symbol.index())?.resolve(symbol)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use alloc::string::ToString;

    use crate::session::{Parts, Session};

    #[test]
    fn keywords_have_a_view_and_a_sieve_that_stops_most_other_names() {
        let session = Session::builder().keywords(&["fn", "let", "if"]).build();
        let (hashing, base) = (session.layer().hashing(), session.layer().base.as_ref().unwrap());
        let passes = |text: &str| base.may_have_text(hashing.text(text));
        assert!(passes("fn") && passes("let") && passes("if"));
        assert!((0..1000).filter(|n| passes(&n.to_string())).count() < 20);
        assert!(base.tables.all().table(core::any::TypeId::of::<u32>()).is_none());
        assert_eq!((base.views.is_some(), base.keywords), (true, 3));
    }

    #[test]
    fn a_base_counts_its_layers_and_all_their_memory() {
        for keywords in [&[][..], &["fn"]] {
            let first = Session::builder().keywords(keywords).build();
            let mut charged = first.stats().bytes_charged;
            assert_eq!(first.stats().bytes_reserved, charged);
            let mut frozen = first.freeze();
            for depth in keywords.len() + 1..=5 {
                let fork = frozen.fork();
                (0..100).for_each(|n| _ = fork.intern(&(depth * 100 + n).to_string()));
                frozen = fork.freeze();
                charged += frozen.stats().bytes_charged;
                let base = frozen.layer().base.as_ref().unwrap();
                assert_eq!(base.depth, depth);
                // The fifth layer brings a merged index, which no limit counts.
                let merged = base.bytes() - charged;
                assert!(if depth < 5 { merged == 0 } else { merged > 400 * 12 }, "{merged}");
            }
        }
    }
}

//! All that lies below a layer: its keywords, and every layer that was frozen.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::TypeId;

use super::budget::{Budget, arc_size};
use super::frozen::FrozenSegment;
use super::frozen_table::FrozenTable;
use super::hash::Digest;
use super::kept::Kept;
use super::raw::kind::Query;
use super::raw::lock::Context;
use super::raw::type_map::hash;
use super::segment::{AnySymbol, OpenSegment};
use super::stats::TableStats;
use super::text::FrozenViews;
use crate::symbol::Tag;

const SIEVE_WORDS: usize = 128;

/// A base is whole by itself: it shares the segments of the base before it, but not that base.
/// So nothing is a chain, neither to look through nor to drop.
#[derive(Clone)]
pub(crate) struct Base {
    pub(super) text: Option<FrozenTable>,
    /// [`FrozenTable::find`]. As a pointer, it is not in a program that makes no base.
    pub(super) find: fn(&FrozenTable, Digest, &dyn Query) -> Option<AnySymbol>,
    /// A bit for each string's digest. Over keywords alone, it spares most new names the lookup.
    sieve: [u64; SIEVE_WORDS],
    pub(super) views: Kept<FrozenViews>,
    /// The tables of all other types, by the hash of the type. At least half the slots are vacant.
    others: Vec<Option<FrozenTable>>,
    /// How many of the first strings are keywords.
    pub(super) keywords: usize,
    /// How many layers it was made of.
    pub(super) depth: usize,
}

impl Base {
    /// The memory of a base of keywords, besides what their segment allocates.
    pub(super) const OVERHEAD: usize =
        arc_size::<Self>() + arc_size::<FrozenViews>() + FrozenTable::OVERHEAD;

    /// `below`, and on top of it the segments of a layer with this tag and context.
    pub(super) fn new(
        below: Option<&Self>,
        tag: Tag,
        context: &Context,
        segments: impl Iterator<Item = OpenSegment>,
    ) -> Self {
        // A freeze cannot fail, so the limit does not apply to its bookkeeping.
        let unlimited = &Context::new(Budget::UNLIMITED, context.hashing.clone());
        let mut base = below.cloned().unwrap_or_else(|| {
            let (find, sieve, others) = (FrozenTable::find, [0; SIEVE_WORDS], Vec::new());
            Self { text: None, find, sieve, views: Kept::NONE, others, keywords: 0, depth: 0 }
        });
        base.depth += 1;
        let mut types = base.others.iter().flatten().count();
        for segment in segments.filter(|segment| segment.len() > 0) {
            let segment = Arc::new(FrozenSegment::new(segment, context));
            let (type_id, lower) = (segment.stats.type_id, base.table(segment.stats.type_id));
            let (is_new, table) =
                (lower.is_none(), FrozenTable::new(lower, Arc::clone(&segment), unlimited));
            if type_id == TypeId::of::<str>() {
                base.keywords += if tag == Tag::KEYWORD { segment.stats.count } else { 0 };
                base.put_text(table, &segment, context);
                continue;
            }
            types += usize::from(is_new);
            if 2 * types > base.others.len() {
                let larger = alloc::vec![None; (2 * types).next_power_of_two()];
                let old = core::mem::replace(&mut base.others, larger);
                old.into_iter().flatten().for_each(|table| base.put(table));
            }
            base.put(table);
        }
        base
    }

    fn put_text(&mut self, table: FrozenTable, top: &Arc<FrozenSegment>, context: &Context) {
        if top.stats.count > SIEVE_WORDS * 64 {
            self.sieve.fill(u64::MAX);
        } else {
            top.digests(&context.hashing)
                .map(place)
                .for_each(|(word, bit)| self.sieve[word] |= bit);
        }
        FrozenViews::add(&mut self.views, top);
        self.text = Some(table);
    }

    fn put(&mut self, table: FrozenTable) {
        let slot = self.slot_of(table.stats.type_id);
        self.others[slot] = Some(table);
    }

    /// The slot that has this type, or else a vacant one.
    #[inline(always)]
    fn slot_of(&self, type_id: TypeId) -> usize {
        let mask = self.others.len().wrapping_sub(1);
        let mut slot = hash(type_id) as usize & mask;
        while matches!(self.others.get(slot), Some(Some(table)) if table.stats.type_id != type_id) {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[inline(always)]
    pub(super) fn table(&self, type_id: TypeId) -> Option<&FrozenTable> {
        let is_text = type_id == TypeId::of::<str>();
        if is_text { &self.text } else { self.others.get(self.slot_of(type_id))? }.as_ref()
    }

    /// False only if no string here has this digest.
    #[inline(always)]
    pub(super) fn may_have_text(&self, digest: Digest) -> bool {
        let (word, bit) = place(digest);
        self.sieve[word] & bit != 0
    }

    pub(super) fn table_stats(&self) -> impl Iterator<Item = TableStats> {
        self.text.iter().chain(self.others.iter().flatten()).map(|table| table.stats)
    }

    /// The memory of the tables, and of the keywords' bookkeeping, which a limit counts.
    pub(super) fn bytes(&self) -> usize {
        let tables: usize = self.table_stats().map(|table| table.bytes_reserved).sum();
        tables + if self.keywords > 0 { Self::OVERHEAD } else { 0 }
    }
}

#[inline(always)]
fn place(digest: Digest) -> (usize, u64) {
    (digest.0 as usize >> 25, 1 << (digest.0 % 64))
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::string::ToString;

    use crate::session::{Parts, Session};

    #[test]
    fn keywords_have_a_view_and_a_sieve_that_stops_most_other_names() {
        let session = Session::builder().keywords(&["fn", "let", "if"]).build();
        let (hashing, base) = (session.layer().hashing(), session.layer().base.get().unwrap());
        let passes = |text: &str| base.may_have_text(hashing.text(text));
        assert!(passes("fn") && passes("let") && passes("if"));
        assert!((0..1000).filter(|n| passes(&n.to_string())).count() < 20);
        assert!(base.table(core::any::TypeId::of::<u32>()).is_none());
        assert_eq!((base.views.get().is_some(), base.keywords), (true, 3));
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
                let base = frozen.layer().base.get().unwrap();
                assert_eq!(base.depth, depth);
                // The fifth layer brings a merged index, which no limit counts.
                let merged = base.bytes() - charged;
                assert!(if depth < 5 { merged == 0 } else { merged > 400 * 12 }, "{merged}");
            }
        }
    }
}

//! All that lies below a layer: its keywords, and every layer that was frozen.

use alloc::sync::Arc;
use core::any::Any;

use super::budget::Budget;
use super::frozen_table::{AnyFrozenTable, FrozenTable};
use super::hash::Digest;
use super::kind::Kind;
use super::lock::Context;
use super::raw::shared::FrozenSegment;
use super::raw::text::FrozenViews;
use super::raw::type_map::{FrozenMap, TypeMap};
use super::segment::{AnySegment, Segment};
use super::stats::TableStats;
use crate::symbol::Tag;

const SIEVE_WORDS: usize = 128;

/// A base is whole by itself: it shares the segments of the base before it, but not that base.
/// So nothing is a chain, neither to look through nor to drop.
pub(crate) struct Base {
    text: Option<FrozenTable<str>>,
    /// A bit for each string's digest. Over keywords alone, it spares most new names the lookup.
    sieve: [u64; SIEVE_WORDS],
    views: Option<Arc<FrozenViews>>,
    tables: FrozenMap<dyn AnyFrozenTable>,
    keywords: usize,
    /// How many layers it was made of.
    depth: usize,
}

impl Base {
    /// The memory of a base of keywords, besides what their segment allocates.
    pub(super) const OVERHEAD: usize =
        super::arc_size::<Self>() + super::arc_size::<FrozenViews>() + FrozenTable::<str>::OVERHEAD;

    /// `below`, and on top of it the segments of a layer with this tag and context.
    pub(super) fn new(
        below: Option<&Self>,
        tag: Tag,
        context: &Context,
        text: Segment<str>,
        segments: &mut TypeMap<dyn AnySegment>,
    ) -> Self {
        // A freeze cannot fail, so the limit does not apply to its bookkeeping.
        let unlimited = &Context::new(Budget::UNLIMITED, context.hashing.clone());
        let tables = TypeMap::default();
        for segment in segments.iter_mut() {
            segment.freeze(context, unlimited, below, &tables);
        }
        for table in below.iter().flat_map(|below| below.tables.iter()) {
            table.carry_over(&tables, unlimited);
        }
        let mut base = Self {
            text: below.and_then(|below| below.text.clone()),
            sieve: below.map_or([0; SIEVE_WORDS], |below| below.sieve),
            views: below.and_then(|below| below.views.clone()),
            tables: FrozenMap::new(tables),
            keywords: below.map_or(0, Self::keywords),
            depth: below.map_or(0, Self::depth) + 1,
        };
        if text.stats().count > 0 {
            if tag == Tag::KEYWORD {
                base.keywords = text.end();
            }
            base.add_text(FrozenSegment::new(text.without_views(), context), unlimited);
        }
        base
    }

    fn add_text(&mut self, segment: FrozenSegment<str>, context: &Context) {
        if segment.stats().count > SIEVE_WORDS * 64 {
            self.sieve.fill(u64::MAX);
        } else {
            for (_, _, digest) in segment.entries(&context.hashing) {
                let (word, bit) = place(digest);
                self.sieve[word] |= bit;
            }
        }
        let segment = Arc::new(segment);
        self.views = Some(FrozenViews::with(self.views.as_ref(), &segment));
        self.text = Some(FrozenTable::new(self.text.as_ref(), segment, context));
    }

    #[inline(always)]
    pub(super) fn table<T: ?Sized + Kind>(&self) -> Option<&FrozenTable<T>> {
        match (&self.text as &dyn Any).downcast_ref::<Option<FrozenTable<T>>>() {
            Some(text) => text.as_ref(),
            None => self.tables.get(),
        }
    }

    /// False only if no value here has this digest.
    #[inline(always)]
    pub(super) fn may_have<T: ?Sized + Kind>(&self, digest: Digest) -> bool {
        let (word, bit) = place(digest);
        if super::is_text::<T>() {
            self.sieve[word] & bit != 0
        } else {
            self.table::<T>().is_some()
        }
    }

    pub(super) fn views(&self) -> Option<&Arc<FrozenViews>> {
        self.views.as_ref()
    }

    /// How many of the first strings are keywords.
    pub(super) fn keywords(&self) -> usize {
        self.keywords
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    pub(super) fn table_stats(&self) -> impl Iterator<Item = TableStats> {
        let text = self.text.iter().map(AnyFrozenTable::stats);
        text.chain(self.tables.iter().map(AnyFrozenTable::stats))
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

#[cfg(all(test, not(loom)))]
mod tests {
    use alloc::string::ToString;

    use crate::session::{Parts, Session};

    #[test]
    fn keywords_have_a_view_and_a_sieve_that_stops_most_other_names() {
        let session = Session::builder().keywords(&["fn", "let", "if"]).build();
        let (hashing, base) = (session.layer().hashing(), session.layer().base().unwrap());
        let passes = |text: &str| base.may_have::<str>(hashing.text(text));
        assert!(passes("fn") && passes("let") && passes("if"));
        assert!((0..1000).filter(|n| passes(&n.to_string())).count() < 20);
        assert!(!base.may_have::<u32>(hashing.value(&0u32)));
        assert_eq!((base.views().is_some(), base.keywords()), (true, 3));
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
                let base = frozen.layer().base().unwrap();
                assert_eq!(base.depth(), depth);
                // The fifth layer brings a merged index, which no limit counts.
                let merged = base.bytes() - charged;
                assert!(if depth < 5 { merged == 0 } else { merged > 400 * 12 }, "{merged}");
            }
        }
    }
}

//! All that lies below a layer: its keywords, and every layer that was frozen.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::TypeId;

use super::budget::{Budget, arc_size};
use super::hash::{Digest, Hashed};
use super::kept::Kept;
use super::raw::directory::FrozenDirectory;
use super::raw::frozen::FrozenSegment;
use super::raw::frozen_table::FrozenTable;
use super::raw::kind::Query;
use super::raw::lock::Context;
use super::raw::segment::{AnySymbol, OpenSegment};
use super::raw::shelf::FrozenShelf;
use super::stats::TableStats;
use crate::symbol::Tag;

const SIEVE_WORDS: usize = 128;

/// A base is whole by itself: it shares the segments of the base before it, but not that base.
/// So nothing is a chain, neither to look through nor to drop.
#[derive(Clone)]
pub(crate) struct Base {
    pub(super) text: Kept<FrozenTable>,
    /// [`FrozenTable::find`]. As a pointer, it is not in a program that makes no base.
    pub(super) find: fn(&FrozenTable, Hashed, &dyn Query) -> Option<AnySymbol>,
    /// A bit for each string's digest. Over keywords alone, it spares most new names the lookup.
    sieve: [u64; SIEVE_WORDS],
    /// The values of all other types.
    pub(super) others: Kept<FrozenDirectory>,
    /// How many of the first strings are keywords.
    pub(super) keywords: usize,
    /// How many layers it was made of.
    pub(super) depth: usize,
}

impl Base {
    /// The memory of a base of keywords, besides what their segment allocates.
    pub(super) const OVERHEAD: usize = arc_size::<Self>() + FrozenTable::OVERHEAD;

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
            let (text, find, sieve) = (Kept::NONE, FrozenTable::find, [0; SIEVE_WORDS]);
            Self { text, find, sieve, others: Kept::NONE, keywords: 0, depth: 0 }
        });
        base.depth += 1;
        let mut shelves = Vec::new();
        for segment in segments.filter(|segment| segment.len() > 0) {
            let (ty, segment) = (segment.ty(), Arc::new(FrozenSegment::new(segment, context)));
            let table = FrozenTable::new(base.table(ty.id()), Arc::clone(&segment), unlimited);
            if ty.id() == TypeId::of::<str>() {
                base.keywords += if tag == Tag::KEYWORD { segment.stats.count } else { 0 };
                base.sift(&segment, context);
                base.text = Kept::new(table);
            } else {
                shelves.push(FrozenShelf::new(ty, &context.hashing, table));
            }
        }
        if !shelves.is_empty() {
            base.others = Kept::new(FrozenDirectory::new(base.others.get(), shelves));
        }
        base
    }

    /// Adds the strings of `top` to the sieve.
    fn sift(&mut self, top: &FrozenSegment, context: &Context) {
        if top.stats.count > SIEVE_WORDS * 64 {
            self.sieve.fill(u64::MAX);
        } else {
            top.digests(&context.hashing)
                .map(place)
                .for_each(|(word, bit)| self.sieve[word] |= bit);
        }
    }

    fn table(&self, type_id: TypeId) -> Option<&FrozenTable> {
        if type_id == TypeId::of::<str>() {
            return self.text.get();
        }
        self.others.get()?.get(type_id)?.frozen().get()
    }

    /// False only if no string here has this digest.
    #[inline]
    pub(super) fn may_have_text(&self, digest: Digest) -> bool {
        let (word, bit) = place(digest);
        self.sieve[word] & bit != 0
    }

    pub(super) fn table_stats(&self) -> impl Iterator<Item = TableStats> {
        let shelves = self.others.get().into_iter().flat_map(FrozenDirectory::iter);
        let others = shelves.filter_map(|shelf| shelf.frozen().get());
        self.text.get().into_iter().chain(others).map(|table| *table.stats())
    }

    /// The memory of the tables, and of the keywords' bookkeeping, which a limit counts.
    pub(super) fn bytes(&self) -> usize {
        let tables: usize = self.table_stats().map(|table| table.bytes_reserved).sum();
        tables + if self.keywords > 0 { Self::OVERHEAD } else { 0 }
    }
}

#[inline]
fn place(digest: Digest) -> (usize, u64) {
    (digest.0 as usize >> 25, 1 << (digest.0 % 64))
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::string::ToString;

    use crate::session::{Parts, Session};

    #[test]
    fn keywords_have_a_sieve_that_stops_most_other_names() {
        let session = Session::builder().keywords(&["fn", "let", "if"]).build();
        let (hashing, base) = (session.layer().hashing(), session.layer().base.get().unwrap());
        let passes = |text: &str| base.may_have_text(hashing.text(text));
        assert!(passes("fn") && passes("let") && passes("if"));
        assert!((0..1000).filter(|n| passes(&n.to_string())).count() < 20);
        assert!(base.table(core::any::TypeId::of::<u32>()).is_none());
        assert_eq!(base.keywords, 3);
    }

    #[test]
    fn a_base_counts_its_layers_and_all_their_memory() {
        for keywords in [&[][..], &["fn"]] {
            let first = Session::builder().keywords(keywords).build();
            let mut charged = first.stats().bytes_charged;
            assert_eq!(first.stats().bytes_reserved, charged);
            let mut frozen = first.freeze();
            for depth in keywords.len() + 1..=6 {
                let fork = frozen.fork();
                (0..100).for_each(|n| _ = fork.intern(&(depth * 100 + n).to_string()));
                frozen = fork.freeze();
                charged += frozen.stats().bytes_charged;
                let base = frozen.layer().base.get().unwrap();
                assert_eq!(base.depth, depth);
                // The sixth layer brings a merged index, which no limit counts.
                let merged = base.bytes() - charged;
                assert!(if depth < 6 { merged == 0 } else { merged > 400 * 12 }, "{merged}");
            }
        }
    }
}

//! The values of one type in all the frozen layers of a session.
//!
//! Each freeze adds a segment. A lookup that visited them all would slow down with every freeze,
//! so small segments are merged under one index, which leaves a logarithmic number of parts.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::iter;

use super::hash::Digest;
use super::kind::Kind;
use super::lock::Context;
use super::raw::shared::{FrozenSegment, Merged, Part};
use super::raw::type_map::TypeMap;
use super::stats::TableStats;
use crate::error::or_panic;
use crate::symbol::Symbol;

/// So many parts are left as they are: keywords, a library, a project and a file.
const UNMERGED: usize = 4;

/// A part stays out of a merge if it has this many times the values of those above it. So a value
/// is merged again only when its part grows by a quarter.
const RATIO: usize = 4;

pub(crate) struct FrozenTable<T: ?Sized + Kind> {
    /// Oldest first, each after the index at which it ends.
    parts: Arc<[(usize, Part<T>)]>,
    stats: TableStats,
}

impl<T: ?Sized + Kind> FrozenTable<T> {
    /// The memory of a table with one part, besides what its segment allocates.
    pub(super) const OVERHEAD: usize =
        super::arc_size::<(usize, Part<T>)>() + super::arc_size::<FrozenSegment<T>>();

    /// The values of `below`, then those of `segment`. A merge is charged to `context`.
    pub(super) fn new(
        below: Option<&Self>,
        segment: Arc<FrozenSegment<T>>,
        context: &Context,
    ) -> Self {
        let mut stats = segment.stats();
        let lower = below.map_or(&[][..], |below| &below.parts);
        below.inspect(|below| stats.add(&below.stats));
        let (end, top) = (stats.count, Part::Segment(segment));

        let start_of = |at: usize| at.checked_sub(1).map_or(0, |before| lower[before].0);
        let mut kept = lower.len();
        while lower.len() >= UNMERGED
            && kept > 0
            && start_of(kept) - start_of(kept - 1) < RATIO * (end - start_of(kept))
        {
            kept -= 1;
        }
        let (start, small) = (start_of(kept), lower[kept..].iter().map(|(_, part)| part));
        let merge = || Merged::new(context, start, end - start, small.clone().chain([&top])).ok();
        // Without memory for a merge, the parts still serve.
        let (kept, top) = match (kept < lower.len()).then(merge).flatten() {
            Some(merged) => {
                stats.bytes_reserved += merged.bytes();
                for part in small {
                    if let Part::Merged(replaced) = part {
                        stats.bytes_reserved -= replaced.bytes();
                    }
                }
                (kept, Part::Merged(Arc::new(merged)))
            }
            None => (lower.len(), top),
        };
        Self { parts: lower[..kept].iter().cloned().chain(iter::once((end, top))).collect(), stats }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.stats.count
    }

    /// By index and not by tag, since two segments can have the same tag. Most values are in
    /// the first parts, so a search in order beats a binary one.
    #[inline(always)]
    fn part_with(&self, index: usize) -> Option<&Part<T>> {
        self.parts.iter().find(|&&(end, _)| index < end).map(|(_, part)| part)
    }

    #[inline(always)]
    pub(super) fn resolve(&self, symbol: Symbol<T>) -> Option<&T> {
        match self.part_with(symbol.index())? {
            Part::Segment(segment) => segment.resolve(symbol),
            Part::Merged(merged) => merged.resolve(symbol),
        }
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        match self.part_with(index)? {
            Part::Segment(segment) => segment.symbol_at(index),
            Part::Merged(merged) => merged.symbol_at(index),
        }
    }

    #[inline(always)]
    pub(super) fn find(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Option<Symbol<T>> {
        for (_, part) in &*self.parts {
            let found = match part {
                Part::Segment(segment) => segment.find(digest, matches),
                Part::Merged(merged) => merged.find(digest, matches),
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// Adds the table to a map that lacks its type.
    pub(super) fn add_to(self, tables: &TypeMap<dyn AnyFrozenTable>, context: &Context) {
        or_panic(tables.get_or_add(context, self, |entry: Box<_>| entry));
    }
}

impl<T: ?Sized + Kind> Clone for FrozenTable<T> {
    fn clone(&self) -> Self {
        Self { parts: Arc::clone(&self.parts), stats: self.stats }
    }
}

/// What can be done with a frozen table without knowing its type.
pub(crate) trait AnyFrozenTable: Send + Sync {
    fn stats(&self) -> TableStats;

    /// Adds a clone to `tables`, unless that has a table of this type.
    fn carry_over(&self, tables: &TypeMap<dyn AnyFrozenTable>, context: &Context);
}

impl<T: ?Sized + Kind> AnyFrozenTable for FrozenTable<T> {
    fn stats(&self) -> TableStats {
        self.stats
    }

    fn carry_over(&self, tables: &TypeMap<dyn AnyFrozenTable>, context: &Context) {
        self.clone().add_to(tables, context);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::session::{Parts, Session};

    #[test]
    fn a_chain_has_few_parts_and_leaves_a_large_base_alone() {
        for (first, step) in [(1, 1), (50_000, 1), (1, 7)] {
            let session = Session::new();
            (0..first).for_each(|n: usize| _ = session.intern_value(n));
            let (mut base, mut next, mut copied) = (session.freeze(), first, 0);
            for depth in 0..2000 {
                let fork = base.fork();
                for _ in 0..=depth * depth % step {
                    next = fork.intern_value(next).index() + 1;
                }
                base = fork.freeze();
                let parts = &base.layer().base().unwrap().table::<usize>().unwrap().parts;
                assert!(parts.len() <= UNMERGED + next.ilog(RATIO) as usize, "{}", parts.len());
                assert!(first == 1 || matches!(parts[0], (50_000, Part::Segment(_))));
                copied += next - parts.len().checked_sub(2).map_or(0, |below| parts[below].0);
            }
            let added = next - first;
            assert!(copied < 2 * added * added.ilog2() as usize, "{copied} for {added}");
        }
    }
}

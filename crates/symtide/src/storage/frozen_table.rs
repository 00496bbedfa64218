//! The values of one type in all the frozen layers of a session.
//!
//! Each freeze adds a segment. A lookup that visited them all would slow down with every freeze,
//! so small segments are merged under one index, which leaves a logarithmic number of parts.

use alloc::sync::Arc;
use core::iter;

use super::budget::arc_size;
use super::frozen::{FrozenSegment, Merged, Part};
use super::hash::Digest;
use super::raw::kind::Query;
use super::raw::lock::Context;
use super::segment::AnySymbol;
use super::stats::TableStats;

/// So many parts are left as they are: keywords, a library, a project and a file.
const UNMERGED: usize = 4;

/// A part stays out of a merge if it has this many times the values of those above it. So a value
/// is merged again only when its part grows by a quarter.
const RATIO: usize = 4;

#[derive(Clone)]
pub(crate) struct FrozenTable {
    /// Oldest first, each after the index at which it ends.
    parts: Arc<[(usize, Part)]>,
    pub(super) stats: TableStats,
}

impl FrozenTable {
    /// The memory of a table with one part, besides what its segment allocates.
    pub(super) const OVERHEAD: usize = arc_size::<(usize, Part)>() + arc_size::<FrozenSegment>();

    /// The values of `below`, then those of `segment`. A merge is charged to `context`.
    pub(super) fn new(
        below: Option<&Self>,
        segment: Arc<FrozenSegment>,
        context: &Context,
    ) -> Self {
        let mut stats = segment.stats;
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
        let merge = || Merged::new(context, (start, end - start), small.clone(), &top).ok();
        // Without memory for a merge, the parts still serve.
        let (kept, top) = match (kept < lower.len()).then(merge).flatten() {
            Some(merged) => {
                stats.bytes_reserved += merged.bytes;
                for part in small {
                    if let Part::Merged(replaced) = part {
                        stats.bytes_reserved -= replaced.bytes;
                    }
                }
                (kept, Part::Merged(Arc::new(merged)))
            }
            None => (lower.len(), top),
        };
        Self { parts: lower[..kept].iter().cloned().chain(iter::once((end, top))).collect(), stats }
    }

    /// By index and not by tag, since two segments can have the same tag. Most values are in the
    /// first parts, so a search in order beats a binary one.
    #[inline(always)]
    pub(super) fn part_with(&self, index: usize) -> Option<&Part> {
        self.parts.iter().find(|&&(end, _)| index < end).map(|(_, part)| part)
    }

    pub(super) fn find(&self, digest: Digest, query: &dyn Query) -> Option<AnySymbol> {
        self.parts.iter().find_map(
            #[inline(always)]
            |(_, part)| part.find(digest, query),
        )
    }
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use core::any::TypeId;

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
                let table = base.layer().base.get().unwrap().table(TypeId::of::<usize>());
                let parts = &table.unwrap().parts;
                assert!(parts.len() <= UNMERGED + next.ilog(RATIO) as usize, "{}", parts.len());
                assert!(first == 1 || matches!(parts[0], (50_000, Part::Segment(_))));
                copied += next - parts.len().checked_sub(2).map_or(0, |below| parts[below].0);
            }
            let added = next - first;
            assert!(copied < 2 * added * added.ilog2() as usize, "{copied} for {added}");
        }
    }
}

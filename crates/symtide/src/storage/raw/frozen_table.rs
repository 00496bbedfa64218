//! The values of one type in all the frozen layers of a session.
//!
//! Each freeze adds a segment. A lookup that visited them all would slow down with every freeze,
//! so small segments are merged under one index, which leaves a logarithmic number of parts.
//!
//! Invariant: all parts have values of one type, and `views` is of segments that they keep alive.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::frozen::{FrozenSegment, Merged, Part};
use super::kind::Query;
use super::lock::Context;
use super::once::Once;
use super::segment::AnySymbol;
use super::views::Views;
use crate::storage::budget::arc_size;
use crate::storage::filter::Probe;
use crate::storage::hash::Hashed;
use crate::storage::stats::TableStats;

/// So many parts are left as they are: keywords, a library, a project and a file.
const UNMERGED: usize = 4;

/// A part stays out of a merge if it has this many times the values of those above it. So a value
/// is merged again only when its part grows by a quarter.
const RATIO: usize = 4;

/// A part, with what a lookup needs to pass over it.
#[derive(Clone)]
struct Stretch {
    part: Part,
    /// The index at which it ends.
    end: usize,
    /// No value in it has this anchor or a larger one.
    newer_from: u32,
}

impl Stretch {
    fn new(part: Part, end: usize) -> Self {
        Self { end, newer_from: part.newer_from(), part }
    }
}

pub(crate) struct FrozenTable {
    /// Oldest first.
    parts: Vec<Stretch>,
    views: Views,
    stats: TableStats,
    newer_from: u32,
    /// How many segments it has.
    levels: usize,
    /// The newest parts under one index, for the tables that are frozen on top of this one. So the
    /// first of those pays for the merge, and the others only for what they add.
    merged: Once<Arc<Merged>>,
}

impl FrozenTable {
    /// The memory of a table with one part, besides what its segment allocates.
    pub(crate) const OVERHEAD: usize =
        arc_size::<Self>() + size_of::<Stretch>() + arc_size::<FrozenSegment>();

    /// The values of `below`, then those of `top`. A merge is charged to `context`.
    pub(crate) fn new(below: Option<&Self>, top: Arc<FrozenSegment>, context: &Context) -> Self {
        let (mut stats, mut views) = (top.stats, Views::new(below.map(Self::views)));
        let (mut parts, levels) = (Vec::new(), below.map_or(0, |below| below.levels));
        if let Some(below) = below {
            assert!(below.stats.type_id == stats.type_id, "a table has values of one type");
            stats.add(&below.stats);
            parts = below.merged_parts(context);
            stats.bytes_reserved += merged_bytes(&parts);
            stats.bytes_reserved -= merged_bytes(&below.parts);
        }
        // SAFETY: the segment is frozen. This table and those above it keep it, as a part or in a merge.
        unsafe { views.add_frozen(&top.segment, levels) };
        parts.reserve_exact(1);
        parts.push(Stretch::new(Part::Segment(top), stats.count));
        let newer_from = parts.iter().map(|it| it.newer_from).fold(0, u32::max);
        Self { parts, views, stats, newer_from, levels: levels + 1, merged: Once::new() }
    }

    /// The parts, with the newest merged if they are too many and too much alike in size.
    fn merged_parts(&self, context: &Context) -> Vec<Stretch> {
        let (parts, end) = (&self.parts[..], self.stats.count);
        let start_of = |at: usize| at.checked_sub(1).map_or(0, |before| parts[before].end);
        let mut kept = parts.len() - 1;
        while parts.len() > UNMERGED
            && kept > 0
            && start_of(kept) - start_of(kept - 1) < RATIO * (end - start_of(kept))
        {
            kept -= 1;
        }
        let (start, small) = (start_of(kept), parts[kept..].iter().map(|it| &it.part));
        let merge = || Merged::new(context, (start, end - start), small).ok().map(Arc::new);
        let mut result = Vec::with_capacity(parts.len() + 1);
        // Without memory for a merge, the parts still serve.
        match (kept + 1 < parts.len()).then(|| self.merged.get_or_try(merge)).flatten() {
            Some(merged) => {
                result.extend_from_slice(&parts[..kept]);
                result.push(Stretch::new(Part::Merged(Arc::clone(merged)), end));
            }
            None => result.extend_from_slice(parts),
        }
        result
    }

    #[inline]
    pub(crate) fn stats(&self) -> &TableStats {
        &self.stats
    }

    /// No value here has this anchor or a larger one.
    #[inline]
    pub(super) fn newer_from(&self) -> u32 {
        self.newer_from
    }

    #[inline]
    pub(super) fn views(&self) -> &Views {
        &self.views
    }

    /// By index and not by tag, since two segments can have the same tag. Most values are in the
    /// first parts, so a search in order beats a binary one.
    #[inline]
    pub(super) fn part_with(&self, index: usize) -> Option<&Part> {
        self.parts.iter().find(|it| index < it.end).map(|it| &it.part)
    }

    /// The parts that may have a value with this anchor.
    #[inline]
    fn parts_for(&self, anchor: u32) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |it| anchor < it.newer_from).map(|it| &it.part)
    }

    /// The first value that may be the one.
    #[inline]
    pub(super) fn guess(&self, hashed: Hashed) -> Option<AnySymbol> {
        let probe = Probe::new(hashed.digest);
        for part in self.parts_for(hashed.anchor) {
            if let Some(symbol) = part.guess(hashed, probe) {
                return Some(symbol);
            }
        }
        None
    }

    /// The value that `query` matches, among all that may be the one.
    pub(crate) fn find(&self, hashed: Hashed, query: &dyn Query) -> Option<AnySymbol> {
        self.parts_for(hashed.anchor).find_map(|part| part.find(hashed, query))
    }
}

fn merged_bytes(parts: &[Stretch]) -> usize {
    let bytes = |part: &Part| if let Part::Merged(merged) = part { merged.bytes } else { 0 };
    parts.iter().map(|it| bytes(&it.part)).sum()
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
                let parts = &base.layer().frozen(TypeId::of::<usize>()).unwrap().parts;
                assert!(parts.len() <= UNMERGED + 1 + next.ilog(RATIO) as usize, "{}", parts.len());
                assert!(
                    first == 1
                        || matches!(parts[0], Stretch { end: 50_000, part: Part::Segment(_), .. })
                );
                if let [.., Stretch { end, part: Part::Merged(_), .. }, _] = parts[..] {
                    copied += end - parts.len().checked_sub(3).map_or(0, |below| parts[below].end);
                }
            }
            let added = next - first;
            assert!(copied < 2 * added * added.ilog2() as usize, "{copied} for {added}");
        }
    }
}

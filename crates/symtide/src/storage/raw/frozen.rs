//! Segments that nobody writes to, and so any thread may read, alone or under one index.
//!
//! Invariant: a [`Segment`] that is not open gives nobody its write guard. Each entry
//! of a [`Merged`] points into one of its `owners`, which are all of one type.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::index::{Index, Which};
use super::kind::{Query, Raw, Type, Value};
use super::lock::{Context, WriteLock};
use super::segment::{AnySymbol, OpenSegment, Segment, digests_of};
use crate::storage::budget::{Refusable, arc_size};
use crate::storage::filter::{Filter, Probe};
use crate::storage::hash::{Digest, Hashed, Hashing};
use crate::storage::stats::TableStats;

pub(crate) struct FrozenSegment {
    pub(super) segment: Segment,
    filter: Filter,
    /// No value here has this anchor or a larger one.
    newer_from: u32,
    pub(crate) stats: TableStats,
}

// SAFETY: without a write guard, no `Cell` or `RefCell` of a segment is used. Values are `Sync`.
unsafe impl Sync for FrozenSegment {}

impl FrozenSegment {
    /// The filter is charged to `context`, if there is room.
    pub(crate) fn new(open: OpenSegment, context: &Context) -> Self {
        let (stats, (segment, newer_from)) = (open.stats(), open.close());
        let mut frozen = Self { segment, filter: Filter::default(), newer_from, stats };
        frozen.filter = Filter::new(context.budget.account(), frozen.digests(&context.hashing));
        frozen.stats.bytes_reserved += frozen.filter.bytes();
        frozen
    }

    pub(crate) fn digests(&self, hashing: &Hashing) -> impl ExactSizeIterator<Item = Digest> {
        (0..self.stats.count).map(move |position| {
            let mut digest = [Digest::default()];
            digests_of(&self.segment.store, hashing, position, &mut digest);
            digest[0]
        })
    }
}

/// One index over consecutive frozen segments, whose values stay where they are.
pub(crate) struct Merged {
    ty: Type,
    /// The index of the first entry's symbol.
    start: usize,
    entries: Vec<Entry>,
    index: Index,
    filter: Filter,
    newer_from: u32,
    owners: Vec<Arc<FrozenSegment>>,
    /// The memory of all this, without what the segments allocate.
    pub(super) bytes: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    value: Raw,
    symbol: AnySymbol,
    digest: Digest,
}

// SAFETY: the entries stand for references to values, which are `Sync`.
unsafe impl Send for Merged {}
// SAFETY: as for `Send`; nothing is written after `new`.
unsafe impl Sync for Merged {}

impl Merged {
    /// The index of `parts`, which have `len` values from index `start` on.
    pub(super) fn new<'a>(
        context: &Context,
        (start, len): (usize, usize),
        parts: impl Iterator<Item = &'a Part> + Clone,
    ) -> Refusable<Self> {
        let first = parts.clone().next().expect("a merge has parts");
        let ty = *first.owners()[0].segment.store.ty();
        let newer_from = parts.clone().map(Part::newer_from).fold(0, u32::max);
        let (lock, mut entries, mut owners) = (WriteLock::default(), Vec::new(), Vec::new());
        let guard = lock.guard(context);
        guard.account().grow(&mut entries, len)?;
        guard.account().grow(&mut owners, parts.clone().map(|part| part.owners().len()).sum())?;
        for part in parts {
            assert!(part.owners()[0].stats.type_id == ty.id(), "a table has values of one type");
            owners.extend_from_slice(part.owners());
            match part {
                Part::Merged(merged) => entries.extend_from_slice(&merged.entries),
                Part::Segment(frozen) => {
                    for (at, digest) in frozen.digests(&context.hashing).enumerate() {
                        let value = frozen.segment.store.get(at).expect("it is counted").raw();
                        let symbol = frozen.segment.run.symbol(at);
                        entries.push(Entry { value, symbol, digest });
                    }
                }
            }
        }
        let index = Index::new(entries.len());
        let all = |start: usize, digests: &mut [Digest]| {
            digests.iter_mut().zip(&entries[start..]).for_each(|(to, entry)| *to = entry.digest);
        };
        index.reserve(&guard, entries.len(), (&all, Which::All))?;
        let filter = Filter::new(guard.account(), entries.iter().map(|entry| entry.digest));
        let bytes = lock.reserved() + owners.len() * arc_size::<FrozenSegment>();
        Ok(Self { ty, start, entries, index, filter, newer_from, owners, bytes })
    }

    #[inline]
    fn guess(&self, digest: Digest) -> Option<AnySymbol> {
        Some(self.entries.get(self.index.first(digest).ok()?)?.symbol)
    }

    #[inline]
    fn get(&self, position: usize) -> Option<(AnySymbol, Value<'_>)> {
        let entry = self.entries.get(position)?;
        // SAFETY: by the module's invariant, the value is of this type and `owners` keeps it alive.
        Some((entry.symbol, unsafe { Value::new(&self.ty, entry.value) }))
    }
}

/// Consecutive values of a frozen table.
#[derive(Clone)]
pub(crate) enum Part {
    Segment(Arc<FrozenSegment>),
    Merged(Arc<Merged>),
}

impl Part {
    fn owners(&self) -> &[Arc<FrozenSegment>] {
        match self {
            Self::Segment(frozen) => core::slice::from_ref(frozen),
            Self::Merged(merged) => &merged.owners,
        }
    }

    /// No value here has this anchor or a larger one.
    #[inline]
    pub(super) fn newer_from(&self) -> u32 {
        match self {
            Self::Segment(frozen) => frozen.newer_from,
            Self::Merged(merged) => merged.newer_from,
        }
    }

    #[inline]
    pub(super) fn value(&self, symbol: AnySymbol) -> Option<Value<'_>> {
        match self {
            Self::Segment(frozen) => frozen.segment.value(symbol),
            Self::Merged(merged) => {
                let (stored, value) = merged.get(symbol.index().wrapping_sub(merged.start))?;
                (stored == symbol).then_some(value)
            }
        }
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        match self {
            Self::Segment(frozen) => frozen.segment.symbol_at(index),
            Self::Merged(merged) => Some(merged.get(index.wrapping_sub(merged.start))?.0),
        }
    }

    /// The first value that may be the one.
    #[inline]
    pub(super) fn guess(&self, hashed: Hashed, probe: Probe) -> Option<AnySymbol> {
        match self {
            Self::Segment(frozen) if frozen.filter.may_have(probe) => {
                frozen.segment.guess(hashed).0
            }
            Self::Merged(merged) if merged.filter.may_have(probe) => merged.guess(hashed.digest),
            _ => None,
        }
    }

    /// The value that `query` matches, among all that may be the one.
    #[inline]
    pub(super) fn find(&self, hashed: Hashed, query: &dyn Query) -> Option<AnySymbol> {
        let first = self.guess(hashed, Probe::new(hashed.digest))?;
        if self.value(first).is_some_and(|stored| query.matches(stored)) {
            return Some(first);
        }
        match self {
            Self::Segment(frozen) => frozen.segment.search(hashed, query).ok(),
            Self::Merged(merged) => {
                let accept = |at: usize| merged.get(at).is_some_and(|it| query.matches(it.1));
                Some(merged.get(merged.index.search(hashed.digest, &accept).ok()?)?.0)
            }
        }
    }
}

//! Segments that nobody writes to, and so any thread may read, alone or under one index.
//!
//! Invariant: a [`Segment`] that is not open gives nobody its write guard. Each entry
//! of a [`Merged`] points into one of its `owners`, which are all of one type.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::budget::Refusable;
use super::filter::Filter;
use super::hash::{Digest, Hashing};
use super::raw::index::Index;
use super::raw::kind::{Kind, Query, Raw, Type, Value};
use super::raw::lock::{Context, WriteLock};
use super::segment::{AnySymbol, OpenSegment, Segment, cast, digests_of};
use super::stats::TableStats;
use crate::symbol::Symbol;

pub(crate) struct FrozenSegment {
    pub(super) segment: Segment,
    filter: Filter,
    pub(super) stats: TableStats,
}

// SAFETY: without a write guard, no `Cell` or `RefCell` of a segment is used. Values are `Sync`.
unsafe impl Sync for FrozenSegment {}

impl FrozenSegment {
    /// The filter is charged to `context`, if there is room.
    pub(super) fn new(open: OpenSegment, context: &Context) -> Self {
        let (stats, segment) = (open.stats(), open.close());
        let mut frozen = Self { segment, filter: Filter::default(), stats };
        frozen.filter = Filter::new(context.budget.account(), frozen.digests(&context.hashing));
        frozen.stats.bytes_reserved += frozen.filter.bytes();
        frozen
    }

    pub(super) fn digests(&self, hashing: &Hashing) -> impl ExactSizeIterator<Item = Digest> {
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
    owners: Vec<Arc<FrozenSegment>>,
    /// The memory of all this, without that of the segments.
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
    /// The index of the `lower` parts and then `top`, which have `len` values from index `start` on.
    pub(super) fn new<'a>(
        context: &Context,
        (start, len): (usize, usize),
        lower: impl Iterator<Item = &'a Part> + Clone,
        top: &'a Part,
    ) -> Refusable<Self> {
        let (parts, ty) = (lower.chain([top]), *top.owners()[0].segment.store.ty());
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
        index.reserve(&guard, entries.len(), &|start, digests| {
            digests.iter_mut().zip(&entries[start..]).for_each(|(to, entry)| *to = entry.digest);
        })?;
        let filter = Filter::new(guard.account(), entries.iter().map(|entry| entry.digest));
        Ok(Self { ty, start, entries, index, filter, owners, bytes: lock.reserved() })
    }

    #[inline(always)]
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

    #[inline(always)]
    pub(super) fn resolve<T: ?Sized + Kind>(&self, symbol: Symbol<T>) -> Option<&T> {
        match self {
            Self::Segment(frozen) => frozen.segment.resolve(symbol),
            Self::Merged(merged) => {
                let (stored, value) = merged.get(symbol.index().wrapping_sub(merged.start))?;
                if stored == cast(symbol) { value.downcast() } else { None }
            }
        }
    }

    pub(super) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        match self {
            Self::Segment(frozen) => frozen.segment.symbol_at(index),
            Self::Merged(merged) => Some(merged.get(index.wrapping_sub(merged.start))?.0),
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, digest: Digest, query: &dyn Query) -> Option<AnySymbol> {
        match self {
            Self::Segment(frozen) if frozen.filter.may_have(digest) => {
                frozen.segment.find(digest, query).ok()
            }
            Self::Merged(merged) if merged.filter.may_have(digest) => {
                let accept = |at: usize| merged.get(at).is_some_and(|it| query.matches(it.1));
                Some(merged.get(merged.index.find(digest, accept).ok()?)?.0)
            }
            _ => None,
        }
    }
}

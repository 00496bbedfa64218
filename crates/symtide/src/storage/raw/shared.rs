//! The storage that threads share: a layer whose writers lock, and segments that nobody writes to.
//!
//! A [`Layer`], a [`Segment`] and an [`Index`] are `!Sync`, for the `Cell`s of their writer.
//!
//! Invariant: other threads reach one only through a type of this module, which either makes its
//! writers lock or has no call that writes. Without `std` there is no lock, and asking a shared
//! layer for a write guard panics.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ptr::NonNull;

use super::index::Index;
use crate::error::Error;
use crate::storage::budget::Account;
use crate::storage::filter::Filter;
use crate::storage::hash::{Digest, Hashing};
use crate::storage::kind::Kind;
use crate::storage::layer::Layer;
use crate::storage::lock::{Context, WriteLock};
use crate::storage::segment::Segment;
use crate::symbol::Symbol;

/// A layer that many threads can use.
pub(crate) struct SharedLayer(Layer);

// SAFETY: in a shared layer, a write guard holds its segment's mutex, so the writer's `Cell`s and
// `RefCell`s are used by one thread at a time, and outgrown buffers are kept for readers. A column's
// items are written before they are published, and only read after. Values are `Send + Sync`.
unsafe impl Sync for SharedLayer {}

impl SharedLayer {
    pub(crate) fn new(mut layer: Layer) -> Self {
        layer.share();
        Self(layer)
    }

    #[inline]
    pub(crate) fn get(&self) -> &Layer {
        &self.0
    }
}

// No `&mut Layer` is handed out, through which an unshared one could take its place.
#[cfg(feature = "std")]
impl SharedLayer {
    pub(crate) fn reset(&mut self) {
        self.0.reset(0, |_| {});
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    pub(crate) fn into_inner(self) -> Layer {
        self.0
    }
}

/// A segment that takes no more values. Its values and buffers stay where they are.
pub(crate) struct FrozenSegment<T: ?Sized + Kind> {
    pub(super) segment: Segment<T>,
    filter: Filter,
}

// SAFETY: the calls below only read, and touch no `Cell` or `RefCell`. Values are `Send + Sync`.
unsafe impl<T: ?Sized + Kind> Sync for FrozenSegment<T> {}

impl<T: ?Sized + Kind> FrozenSegment<T> {
    pub(crate) fn new(mut segment: Segment<T>, context: &Context) -> Self {
        Self { filter: segment.filter(context), segment }
    }

    #[inline(always)]
    pub(crate) fn resolve(&self, symbol: Symbol<T>) -> Option<&T> {
        self.segment.resolve(symbol)
    }

    pub(crate) fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        self.segment.symbol_at(index)
    }

    #[inline(always)]
    pub(crate) fn find(
        &self,
        digest: Digest,
        matches: impl Fn(&T) -> bool + Copy,
    ) -> Option<Symbol<T>> {
        if self.filter.may_have(digest) { self.segment.find(digest, matches).ok() } else { None }
    }

    pub(crate) fn entries<'a>(
        &'a self,
        hashing: &'a Hashing,
    ) -> impl ExactSizeIterator<Item = (Symbol<T>, &'a T, Digest)> {
        self.segment.entries(hashing)
    }

    pub(crate) fn stats(&self) -> crate::storage::TableStats {
        self.segment.stats()
    }
}

/// One index over consecutive frozen segments, whose values stay where they are.
pub(crate) struct Merged<T: ?Sized + Kind> {
    /// The index of the first entry's symbol.
    start: usize,
    /// Each points into one of `owners`.
    entries: Vec<Entry<T>>,
    index: Index,
    filter: Filter,
    owners: Vec<Arc<FrozenSegment<T>>>,
    bytes: usize,
}

struct Entry<T: ?Sized> {
    value: NonNull<T>,
    symbol: Symbol<T>,
    digest: Digest,
}

// SAFETY: the entries stand for references to values, which are `Sync`.
unsafe impl<T: ?Sized + Kind> Send for Merged<T> {}
// SAFETY: as for `Send`; nothing is written after `new`.
unsafe impl<T: ?Sized + Kind> Sync for Merged<T> {}

/// Consecutive values of a frozen table.
pub(crate) enum Part<T: ?Sized + Kind> {
    Segment(Arc<FrozenSegment<T>>),
    Merged(Arc<Merged<T>>),
}

impl<T: ?Sized + Kind> Merged<T> {
    /// The index of `parts`, which have `len` values from index `start` on.
    pub(crate) fn new<'a>(
        context: &Context,
        start: usize,
        len: usize,
        parts: impl Iterator<Item = &'a Part<T>> + Clone,
    ) -> Result<Self, Error> {
        let mut lock = WriteLock::default();
        let guard = lock.sole_guard(context);
        let (mut entries, mut owners) = (Vec::new(), Vec::new());
        guard.grow(&mut entries, len)?;
        guard.grow(&mut owners, parts.clone().map(|part| part.owners().len()).sum())?;
        for part in parts {
            owners.extend_from_slice(part.owners());
            match part {
                Part::Merged(merged) => {
                    entries.extend(merged.entries.iter().map(|e| Entry { ..*e }))
                }
                Part::Segment(segment) => {
                    entries.extend(segment.entries(&context.hashing).map(
                        |(symbol, value, digest)| Entry { value: value.into(), symbol, digest },
                    ))
                }
            }
        }
        let index = Index::of(&guard, entries.len(), |position| entries[position].digest)?;
        let filter = Filter::new(&guard, entries.iter().map(|entry| entry.digest));
        guard.unlock();
        Ok(Self { start, entries, index, filter, owners, bytes: lock.reserved() })
    }

    #[inline(always)]
    fn get(&self, position: usize) -> Option<(Symbol<T>, &T)> {
        let entry = self.entries.get(position)?;
        // SAFETY: the value is in a frozen segment, which `owners` keeps alive.
        Some((entry.symbol, unsafe { entry.value.as_ref() }))
    }

    #[inline(always)]
    pub(crate) fn resolve(&self, symbol: Symbol<T>) -> Option<&T> {
        let (stored, value) = self.get(symbol.index().wrapping_sub(self.start))?;
        (stored == symbol).then_some(value)
    }

    pub(crate) fn symbol_at(&self, index: usize) -> Option<Symbol<T>> {
        Some(self.get(index.wrapping_sub(self.start))?.0)
    }

    #[inline]
    pub(crate) fn find(&self, digest: Digest, matches: impl Fn(&T) -> bool) -> Option<Symbol<T>> {
        if !self.filter.may_have(digest) {
            return None;
        }
        let accept = |at: usize| self.get(at).is_some_and(|(_, value)| matches(value));
        let mut at = self.index.first(digest).ok()?;
        if !accept(at) {
            at = self.index.find(digest, &|other| other != at && accept(other)).ok()?;
        }
        Some(self.get(at)?.0)
    }

    /// The memory of the index, without that of the segments.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T: ?Sized + Kind> Part<T> {
    fn owners(&self) -> &[Arc<FrozenSegment<T>>] {
        match self {
            Self::Segment(segment) => core::slice::from_ref(segment),
            Self::Merged(merged) => &merged.owners,
        }
    }
}

impl<T: ?Sized + Kind> Clone for Part<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Segment(segment) => Self::Segment(Arc::clone(segment)),
            Self::Merged(merged) => Self::Merged(Arc::clone(merged)),
        }
    }
}

//! A layer's text, with views that resolve the names of all layers in the same few instructions.
//!
//! A [`Views`] repeats the addresses of stores' spans and bases. Invariant: for any length that a
//! reader loads from it, the addresses that it loads afterwards lead to that many spans of `str`s,
//! and their bases. They are in a frozen segment that is kept alive beside the views, or in the
//! segment of the same [`Text`]. Only this module can write to that one, and it sets the length to
//! zero before a column is freed.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use core::any::Any;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::budget::arc_size;
use super::frozen::FrozenSegment;
use super::hash::{Digest, Hashing};
use super::raw::incoming::Incoming;
use super::raw::index::Miss;
use super::raw::kind::{Kind, Raw, Type};
use super::raw::lock::{Context, WriteGuard};
use super::raw::span::{BLOCK, Bases, Spans};
use super::raw::store::Values;
use super::segment::{AnySymbol, OpenSegment, Segment, Watcher};
use super::sync::{AtomicPtr, AtomicU32};
use crate::error::Error;
use crate::hint::cold_path;
use crate::symbol::{Run, Symbol, Tag};

/// Models have fewer, so that layers share them.
const TAGS: usize = if cfg!(loom) { 2 } else { 16 };
/// One more, that no symbol leads to, for a store without a tag.
const VIEWS: usize = TAGS + 1;

/// For each tag, where the spans of one store with that tag are. Keywords, a base's names and a
/// layer's own come in no order, so this resolves them all without a branch on which it is.
// An array for each field, so that the tag indexes it with no multiplication.
struct Views {
    runs: [Run; VIEWS],
    lens: [AtomicU32; VIEWS],
    spans: [AtomicPtr<Spans>; VIEWS],
    bases: [AtomicPtr<Bases>; VIEWS],
}

impl Views {
    #[inline]
    fn new(from: Option<&Self>) -> Self {
        fn each<V>(value: impl FnMut(usize) -> V) -> [V; VIEWS] {
            core::array::from_fn(value)
        }
        match from {
            // SAFETY: integers and pointers can be copied, and nobody writes to frozen views.
            #[cfg(not(loom))]
            Some(from) => unsafe { ptr::read(from) },
            #[cfg(loom)]
            Some(from) => Self {
                runs: from.runs,
                lens: each(|at| AtomicU32::new(from.lens[at].load(Relaxed))),
                spans: each(|at| AtomicPtr::new(from.spans[at].load(Relaxed))),
                bases: each(|at| AtomicPtr::new(from.bases[at].load(Relaxed))),
            },
            None => Self {
                runs: [Run::new(Tag::KEYWORD, 0); VIEWS],
                lens: each(|_| AtomicU32::new(0)),
                spans: each(|_| AtomicPtr::new(ptr::null_mut())),
                bases: each(|_| AtomicPtr::new(ptr::null_mut())),
            },
        }
    }

    /// Points view `at` to a segment of text. Other cores keep reading it, so it is written only if
    /// it changes.
    #[inline]
    fn set(&self, at: usize, segment: &Segment) {
        let (len, (spans, bases)) = (segment.store.floor() as u32, segment.store.spans_and_bases());
        let old = (
            self.lens[at].load(Relaxed),
            self.spans[at].load(Relaxed),
            self.bases[at].load(Relaxed),
        );
        if old != (len, spans, bases) {
            self.spans[at].store(spans, Release);
            self.bases[at].store(bases, Release);
            self.lens[at].store(len, Release);
        }
    }
}

/// The views of a base: for each tag, of the largest segment with that tag.
pub(crate) struct FrozenViews<T: ?Sized = dyn Any + Send + Sync> {
    views: Views,
    /// [`Owners`] as a trait object, so that a program that has no base has no code to drop them.
    owners: T,
}

type Owners = [Option<Arc<FrozenSegment>>; TAGS];

impl FrozenViews {
    pub(super) const SIZE: usize = arc_size::<FrozenViews<Owners>>();

    /// The views of `below`, and of `frozen` if it is the largest of its tag.
    pub(super) fn with(below: Option<&Arc<Self>>, frozen: &Arc<FrozenSegment>) -> Arc<Self> {
        let segment = &frozen.segment;
        assert!(segment.store.values::<str>().is_some(), "only text has views");
        let at = segment.run.symbol::<str>(0).tag().bits() as usize % TAGS;
        let is_larger =
            |it: &&Arc<Self>| it.views.lens[at].load(Relaxed) as usize >= segment.store.floor();
        if let Some(below) = below.filter(is_larger) {
            return Arc::clone(below);
        }
        let mut views = Views::new(below.map(|below| &below.views));
        let owners = below.map(|below| below.owners.downcast_ref().expect("this made them"));
        let mut owners: Owners = owners.cloned().unwrap_or_default();
        views.set(at, segment);
        (views.runs[at], owners[at]) = (segment.run, Some(Arc::clone(frozen)));
        Arc::new(FrozenViews { views, owners })
    }
}

#[repr(C)]
pub(crate) struct Text {
    views: Views,
    /// The view of `segment`. The others are copies of `frozen`.
    own: usize,
    frozen: Option<Arc<FrozenViews>>,
    segment: OpenSegment,
}

// For a reference, whose trait object has no destructor to bring into a program.
impl Watcher for &Text {
    fn before(&self, guard: &WriteGuard<'_>) {
        if !guard.has_readers() {
            self.views.lens[self.own].store(0, Relaxed);
        }
    }

    fn after(&self, _: &WriteGuard<'_>) {
        self.views.set(self.own, &self.segment);
    }
}

impl Text {
    /// No text, above so many names with these views. With the keywords' tag it has no view of its
    /// own, so that it hides none.
    #[inline(always)]
    pub(super) fn new(
        frozen: Option<Arc<FrozenViews>>,
        hashing: &Hashing,
        tag: Tag,
        start: usize,
    ) -> Self {
        let (views, own) = Self::views(frozen.as_deref(), tag, start);
        Self {
            views,
            own,
            frozen,
            segment: OpenSegment::new(Type::of::<str>(), hashing, tag, start),
        }
    }

    /// The views of a base, and which of them is an empty one for this tag.
    #[inline(always)]
    fn views(frozen: Option<&FrozenViews>, tag: Tag, start: usize) -> (Views, usize) {
        let mut views = Views::new(frozen.map(|frozen| &frozen.views));
        let own = if tag == Tag::KEYWORD { TAGS } else { tag.bits() as usize % TAGS };
        (views.runs[own], views.lens[own]) = (Run::new(tag, start), AtomicU32::new(0));
        (views, own)
    }

    #[inline(always)]
    pub(super) fn segment(&self) -> &Segment {
        &self.segment
    }

    #[inline(always)]
    pub(super) fn values(&self) -> Values<'_, str> {
        // SAFETY: `new` made the segment for `str`.
        unsafe { Values::new(&self.segment.store) }
    }

    /// The text of `symbol`, if it is near and its segment has a view.
    #[inline(always)]
    pub(super) fn resolve(&self, symbol: Symbol) -> Option<&str> {
        let (views, at) = (&self.views, symbol.tag().bits() as usize % TAGS);
        let position = views.runs[at].offset_of(symbol);
        if position as u32 >= views.lens[at].load(Acquire) {
            cold_path();
            return None;
        }
        // SAFETY: by the module's invariant, the view has that span and its base.
        unsafe {
            let span = (*views.spans[at].load(Acquire).wrapping_add(position)).get();
            if span.is_far() {
                cold_path();
                return None;
            }
            let base = (*views.bases[at].load(Acquire).wrapping_add(position / BLOCK)).get();
            let (start, len) = span.locate(base);
            Some(str::from_stored(Raw { start, len }))
        }
    }

    /// As [`OpenSegment::insert_quickly`].
    #[inline(always)]
    pub(super) fn insert_quickly(
        &self,
        context: &Context,
        digest: Digest,
        miss: Miss,
        mut incoming: Incoming<'_>,
    ) -> Option<AnySymbol> {
        let symbol = self.segment.insert_quickly(context, digest, miss, &mut incoming)?;
        // No column has moved since the insert that began the block, which set the whole view.
        self.views.lens[self.own].store(self.segment.store.floor() as u32, Release);
        Some(symbol)
    }

    /// As [`OpenSegment::insert`].
    #[inline]
    pub(super) fn insert(
        &self,
        context: &Context,
        digest: Digest,
        miss: Miss,
        incoming: &mut Incoming<'_>,
    ) -> Result<AnySymbol, Error> {
        self.segment.insert(context, digest, miss, incoming, &self)
    }

    /// As [`OpenSegment::reserve`].
    pub(super) fn reserve(&self, context: &Context, count: usize, bytes: usize) {
        self.segment.reserve(context, count, bytes, &self);
    }

    /// As [`OpenSegment::clear`].
    pub(super) fn clear(&mut self, context: &Context, tag: Tag) -> usize {
        (self.views, self.own) = Self::views(self.frozen.as_deref(), tag, self.segment.start);
        self.segment.clear(context, tag)
    }

    pub(super) fn shrink_to_fit(&mut self, context: &Context) {
        self.views.lens[self.own].store(0, Relaxed);
        self.segment.shrink_to_fit(context);
        self.views.set(self.own, &self.segment);
    }

    pub(super) fn into_segment(self) -> OpenSegment {
        self.segment
    }
}

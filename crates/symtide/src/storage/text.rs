//! A layer's text, with views that resolve the names of all layers in the same few instructions.
//!
//! A [`Views`] repeats the addresses of stores' spans and bases. Invariant: for any length that a
//! reader loads from it, the addresses that it loads afterwards lead to that many spans of `str`s,
//! and their bases. They are in a frozen segment that is kept alive beside the views, or in the
//! segment of the same [`Text`]. Only this module can write to that one, and it sets the length to
//! zero before a column is freed.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use core::array::from_fn;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::frozen::FrozenSegment;
use super::hash::Hashing;
use super::kept::Kept;
use super::raw::incoming::{Incoming, Pending};
use super::raw::index::Miss;
use super::raw::kind::{BLOCK, Kind, Type};
use super::raw::lock::Context;
use super::raw::store::{Span, Values};
use super::segment::{AnySymbol, Interned, OpenSegment, Segment};
use super::sync::{AtomicPtr, AtomicU32, Item};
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
    spans: [AtomicPtr<Item<Span>>; VIEWS],
    bases: [AtomicPtr<Item<NonNull<u8>>>; VIEWS],
}

impl Views {
    #[inline]
    fn new(from: Option<&Self>) -> Self {
        match from {
            // SAFETY: integers and pointers can be copied, and nobody writes to frozen views.
            #[cfg(not(loom))]
            Some(from) => unsafe { core::ptr::read(from) },
            _ => Self {
                runs: from.map_or([Run::new(Tag::KEYWORD, 0); VIEWS], |from| from.runs),
                lens: from_fn(|at| {
                    AtomicU32::new(from.map_or(0, |from| from.lens[at].load(Relaxed)))
                }),
                spans: from_fn(|at| {
                    from.map_or_else(AtomicPtr::default, |it| it.spans[at].load(Relaxed).into())
                }),
                bases: from_fn(|at| {
                    from.map_or_else(AtomicPtr::default, |it| it.bases[at].load(Relaxed).into())
                }),
            },
        }
    }

    /// Points view `at` to a segment of text. Other cores keep reading it, so it is written only if
    /// it changes.
    fn set(&self, at: usize, segment: &Segment) {
        let (len, spans, bases) = segment.store.columns();
        let old = (self.spans[at].load(Relaxed), self.bases[at].load(Relaxed));
        if old != (spans, bases) || self.lens[at].load(Relaxed) != len as u32 {
            self.spans[at].store(spans, Release);
            self.bases[at].store(bases, Release);
            self.lens[at].store(len as u32, Release);
        }
    }
}

/// The views of a base: for each tag, of the largest segment with that tag.
pub(crate) struct FrozenViews {
    views: Views,
    owners: [Option<Arc<FrozenSegment>>; TAGS],
}

impl FrozenViews {
    /// Adds the view of `frozen` to `all`, if it is the largest of its tag.
    pub(super) fn add(all: &mut Kept<Self>, frozen: &Arc<FrozenSegment>) {
        let (segment, below) = (&frozen.segment, all.get());
        assert!(segment.store.values::<str>().is_some(), "only text has views");
        let at = segment.run.symbol::<str>(0).tag().bits() as usize % TAGS;
        if below.is_none_or(|it| (it.views.lens[at].load(Relaxed) as usize) < frozen.stats.count) {
            let mut views = Views::new(below.map(|below| &below.views));
            let mut owners = below.map(|below| below.owners.clone()).unwrap_or_default();
            views.set(at, segment);
            (views.runs[at], owners[at]) = (segment.run, Some(Arc::clone(frozen)));
            *all = Kept::new(Self { views, owners });
        }
    }
}

#[repr(C)]
pub(crate) struct Text {
    views: Views,
    /// The view of `segment`. The others are copies of `frozen`.
    own: usize,
    frozen: Kept<FrozenViews>,
    segment: OpenSegment,
}

impl Text {
    /// No text, above so many names with these views. With the keywords' tag it has no view of its
    /// own, so that it hides none.
    #[inline(always)]
    pub(super) fn new(
        frozen: Kept<FrozenViews>,
        hashing: &Hashing,
        tag: Tag,
        start: usize,
    ) -> Self {
        let (views, own) = Self::views(frozen.get(), tag, start);
        let segment = OpenSegment::new(Type::of::<str>(), hashing, Run::new(tag, start), start);
        Self { views, own, frozen, segment }
    }

    /// The views of a base, and which of them is an empty one for this tag.
    #[inline(always)]
    fn views(frozen: Option<&FrozenViews>, tag: Tag, start: usize) -> (Views, usize) {
        let mut views = Views::new(frozen.map(|frozen| &frozen.views));
        let own = if tag == Tag::KEYWORD { TAGS } else { tag.bits() as usize % TAGS };
        (views.runs[own], views.lens[own]) = (Run::new(tag, start), AtomicU32::new(0));
        (views, own)
    }

    fn watch(&self, is_moving: bool) {
        match is_moving {
            true => self.views.lens[self.own].store(0, Relaxed),
            false => self.views.set(self.own, &self.segment),
        }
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
            let base = || (*views.bases[at].load(Acquire).wrapping_add(position / BLOCK)).get();
            Some(str::from_stored(span.locate(base)?))
        }
    }

    /// As [`OpenSegment::try_insert`].
    #[inline(always)]
    pub(super) fn try_insert<const LOCKS: bool>(
        &self,
        context: &Context,
        miss: Miss,
        text: &str,
    ) -> Option<AnySymbol> {
        let view = &self.views.lens[self.own];
        // No column has moved since the insert that began the block, which set the whole view.
        self.segment.try_insert::<LOCKS>(context, miss, &mut text.incoming(), Some(view))
    }

    /// As [`OpenSegment::insert`].
    pub(super) fn insert(&self, context: &Context, miss: Miss, mut new: Incoming<'_>) -> Interned {
        self.segment.insert(context, miss, &mut new, &|is_moving| self.watch(is_moving))
    }

    /// As [`OpenSegment::reserve`].
    pub(super) fn reserve(&self, context: &Context, count: usize, bytes: usize) {
        self.segment.reserve(context, count, bytes, &|is_moving| self.watch(is_moving));
    }

    /// As [`OpenSegment::clear`].
    pub(super) fn clear(&mut self, context: &Context, tag: Tag) -> usize {
        (self.views, self.own) = Self::views(self.frozen.get(), tag, self.segment.start);
        self.segment.clear(context, tag)
    }

    pub(super) fn shrink_to_fit(&mut self, context: &Context) {
        self.watch(true);
        self.segment.shrink_to_fit(context);
        self.watch(false);
    }

    pub(super) fn into_segment(self) -> OpenSegment {
        self.segment
    }
}

//! For each tag, where the values of one store are. A symbol's tag picks the view, so the values of
//! all layers resolve in the same few instructions, with no branch on where they lie.
//!
//! A view repeats the addresses of a store's columns. Invariant: for any length that a reader loads
//! from a view, the addresses that it loads afterwards lead to that many positions. Whoever
//! calls [`Views::show`] keeps that true.

#![allow(unsafe_code)]

use core::array::from_fn;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::kind::{BLOCK, Form, Info, Raw, footprint};
use super::segment::{AnySymbol, Segment};
use super::store::Span;
use crate::hint::cold_path;
use crate::storage::sync::{AtomicPtr, AtomicU32, Item};
use crate::symbol::{MAX_VALUES, Run, Tag};

/// Under loom there are fewer, so that layers share them.
const TAGS: usize = if cfg!(loom) { 2 } else { 16 };
/// One more, that no symbol leads to, for a store without a tag.
const VIEWS: usize = TAGS + 1;

/// For so many of the lowest segments, an index leads to the tag without a search.
const LEVELS: usize = 4;

/// The number of a view, which is below `VIEWS`.
#[derive(Clone, Copy)]
pub(super) struct ViewId(u8);

impl ViewId {
    #[inline]
    fn index(self) -> usize {
        // SAFETY: only this module makes a `ViewId`.
        unsafe { core::hint::assert_unchecked(usize::from(self.0) < VIEWS) };
        usize::from(self.0)
    }
}

// An array for each field, so that the tag indexes it with no multiplication.
pub(super) struct Views {
    runs: [Run; VIEWS],
    lens: [AtomicU32; VIEWS],
    spans: [AtomicPtr<Item<Span>>; VIEWS],
    bases: [AtomicPtr<Item<NonNull<u8>>>; VIEWS],
    /// The index at which each of the lowest segments ends. Where they are fewer, the last repeats.
    ends: [u32; LEVELS],
    /// For each of those segments, and for the one above them, a run of its tag from index zero.
    tags: [Run; LEVELS + 1],
}

impl Views {
    /// A copy of a frozen table's views, or else empty ones. The caller must keep that table alive.
    #[inline]
    pub(super) fn new(frozen: Option<&Self>) -> Self {
        match frozen {
            // SAFETY: integers and pointers can be copied, and nobody writes to frozen views.
            #[cfg(not(loom))]
            Some(from) => unsafe { core::ptr::read(from) },
            from => Self {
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
                ends: from.map_or([0; LEVELS], |from| from.ends),
                tags: from.map_or([Run::new(Tag::KEYWORD, 0); LEVELS + 1], |from| from.tags),
            },
        }
    }

    /// Empties a view for a segment that begins at `start`, and says which. With the keywords' tag
    /// it is one that hides no other.
    #[inline]
    pub(super) fn open(&mut self, tag: Tag, start: usize) -> ViewId {
        if tag == Tag::KEYWORD {
            return ViewId(TAGS as u8);
        }
        let at = view_of(tag);
        (self.runs[at], self.lens[at]) = (Run::new(tag, start), AtomicU32::new(0));
        self.tags[LEVELS] = Run::new(tag, 0);
        ViewId(at as u8)
    }

    /// Adds a segment that has `level` others below it. Of those with one tag, the largest is in view.
    ///
    /// # Safety
    ///
    /// The segment must outlive these views and their copies, and never be written to.
    pub(super) unsafe fn add_frozen(&mut self, segment: &Segment, level: usize) {
        let (tag, len) = (segment.run.symbol::<()>(0).tag(), segment.len());
        let at = view_of(tag);
        if (self.lens[at].load(Relaxed) as usize) < len {
            self.runs[at] = segment.run;
            // SAFETY: the caller vouches that the columns stay.
            unsafe { self.show(ViewId(at as u8), segment) };
        }
        if level <= LEVELS {
            self.ends[level..].fill((segment.start + len) as u32);
            self.tags[level] = Run::new(tag, 0);
        }
    }

    /// Points a view to a segment. Other cores keep reading it, so it is written only if it changes.
    ///
    /// # Safety
    ///
    /// Before the segment frees a column or drops a value, the view must be hidden.
    pub(super) unsafe fn show(&self, view: ViewId, segment: &Segment) {
        let (at, (len, spans, bases)) = (view.index(), segment.store.columns());
        let old = (self.spans[at].load(Relaxed), self.bases[at].load(Relaxed));
        if old != (spans, bases) || self.lens[at].load(Relaxed) != len as u32 {
            self.spans[at].store(spans, Release);
            self.bases[at].store(bases, Release);
            self.lens[at].store(len as u32, Release);
        }
    }

    /// The length of a view. The caller may raise it to its store's, if no column has moved since `show`.
    #[inline]
    pub(super) fn len(&self, view: ViewId) -> &AtomicU32 {
        &self.lens[view.index()]
    }

    pub(super) fn hide(&self, view: ViewId) {
        self.len(view).store(0, Relaxed);
    }

    /// The symbol that the value at `index` most likely has. It is right if it is in view.
    #[inline]
    pub(super) fn likely_symbol(&self, index: usize) -> Option<AnySymbol> {
        (index < MAX_VALUES).then_some(())?;
        let (index, [first, second, third, fourth]) = (index as u32, &self.ends);
        let level = match index >= *fourth {
            true => LEVELS,
            false if index < *first => 0,
            false => 1 + usize::from(index >= *second) + usize::from(index >= *third),
        };
        self.tags[level].checked_symbol(index as usize)
    }

    /// The value of `symbol`, if it is in view. A far sequence is not.
    ///
    /// # Safety
    ///
    /// `info` must be that of the segments' type. A constant one leaves a few instructions.
    #[inline(always)]
    pub(super) unsafe fn locate(&self, symbol: AnySymbol, info: &Info) -> Option<Raw> {
        let at = view_of(symbol.tag());
        let position = self.runs[at].offset_of(symbol) as u32;
        if position >= self.lens[at].load(Acquire) {
            cold_path();
            return None;
        }
        let position = position as usize;
        // SAFETY: by the module's invariant, the view has the position's base, and its span if any.
        unsafe {
            let base = |block: usize| (*self.bases[at].load(Acquire).wrapping_add(block)).get();
            if let Form::Sized = info.form {
                let place = position & ((1 << info.block_bits) - 1);
                let start = base(position >> info.block_bits).add(place * footprint(info.item, 1));
                return Some(Raw { start, len: 1 });
            }
            let span = (*self.spans[at].load(Acquire).wrapping_add(position)).get();
            span.locate(|| base(position / BLOCK))
        }
    }
}

#[inline(always)]
fn view_of(tag: Tag) -> usize {
    tag.bits() as usize % TAGS
}

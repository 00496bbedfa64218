//! The one core of every session type: a segment for each type of value, over a frozen base.
//!
//! Only a layer is written to. Its segments' indexes continue where those of the base end, and a
//! freeze makes it part of a new base.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::any::Any;
use core::iter;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::base::Base;
use super::budget::Budget;
use super::drop_all;
use super::frozen_table::FrozenTable;
use super::hash::{Digest, Hashing};
use super::kind::{Kind, Pending};
use super::lock::Context;
use super::raw::index::Miss;
use super::raw::type_map::TypeMap;
use super::raw::values::Sequence;
use super::segment::{AnySegment, Segment};
use super::stats::TableStats;
use crate::error::Error;
use crate::symbol::{MAX_VALUES, Symbol, Tag};

pub(crate) struct Layer {
    text: Segment<str>,
    segments: TypeMap<dyn AnySegment>,
    context: Context,
    tag: Tag,
    base: Option<Arc<Base>>,
    /// What the budget counts of the base's memory.
    inherited: usize,
    /// The most memory that the values between two resets have needed, or less.
    largest_round: usize,
}

/// A reset keeps this much more than the largest round, so that small ones may vary.
const SLACK: usize = 32 << 10;

/// Over a base of so many layers, a layer is likely a line of a REPL, and stays in memory.
const DEEP: usize = 8;

// The user's code never runs while a layer is being changed.
impl UnwindSafe for Layer {}
impl RefUnwindSafe for Layer {}

impl Layer {
    /// An empty layer with no base.
    #[inline]
    pub(crate) fn new(tag: Tag, hashing: Hashing, limit: usize) -> Self {
        Self::over(None, Some(tag), Context::new(limit, hashing), 0)
    }

    /// An empty layer over `base`, of which `inherited` bytes are known to fit the limit. Without
    /// a tag, it is only for reading.
    #[inline(always)]
    pub(super) fn over(
        base: Option<Arc<Base>>,
        tag: Option<Tag>,
        mut context: Context,
        inherited: usize,
    ) -> Self {
        context.budget.start_at(inherited);
        if base.as_ref().is_some_and(|base| base.depth() >= DEEP) && !context.budget.is_limited() {
            context.budget.start_small();
        }
        let start = base.as_ref().and_then(|base| base.table::<str>()).map_or(0, FrozenTable::len);
        let text = Segment::new(tag.unwrap_or(Tag::KEYWORD), start);
        let mut layer = Self {
            text,
            segments: TypeMap::default(),
            context,
            tag: tag.unwrap_or(Tag::KEYWORD),
            base,
            inherited,
            largest_round: 0,
        };
        layer.text.show(layer.base.as_ref().and_then(|base| base.views()), tag);
        layer
    }

    /// An empty layer with a new tag and this limit, over the base of this one.
    #[inline(always)]
    pub(crate) fn fork(&self, limit: usize) -> Self {
        let context = Context::new(limit, self.hashing().clone());
        Self::over(self.base.clone(), Some(Tag::next()), context, 0)
    }

    /// An empty layer with a new tag, and this one's base, keywords, hasher and limit.
    pub(crate) fn sibling(&self) -> Self {
        let context = Context::new(self.budget().limit(), self.hashing().clone());
        Self::over(self.base.clone(), Some(Tag::next()), context, self.inherited)
    }

    /// Makes writers lock from now on.
    pub(super) fn share(&mut self) {
        self.context.shared = true;
    }

    #[inline]
    pub(crate) fn hashing(&self) -> &Hashing {
        &self.context.hashing
    }

    #[inline]
    pub(crate) fn budget(&self) -> &Budget {
        &self.context.budget
    }

    #[inline]
    pub(crate) fn tag(&self) -> Tag {
        self.tag
    }

    /// Whether the layer must stay empty. It issues no symbols then, and has no tag of its own.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn is_frozen(&self) -> bool {
        self.tag == Tag::KEYWORD
    }

    #[inline]
    pub(super) fn base(&self) -> Option<&Base> {
        self.base.as_deref()
    }

    #[inline]
    pub(crate) fn text(&self) -> &Segment<str> {
        &self.text
    }

    /// This layer's own values of `T`.
    #[inline(always)]
    pub(super) fn segment<T: ?Sized + Kind>(&self) -> Option<&Segment<T>> {
        match (&self.text as &dyn Any).downcast_ref() {
            Some(text) => Some(text),
            None => self.segments.get(),
        }
    }

    /// The base's values of `T`.
    #[inline(always)]
    pub(super) fn frozen<T: ?Sized + Kind>(&self) -> Option<&FrozenTable<T>> {
        self.base()?.table()
    }

    #[inline(always)]
    fn segment_to_write<T: ?Sized + Kind>(&self) -> Result<&Segment<T>, Error> {
        match self.segment() {
            Some(segment) => Ok(segment),
            None => self.add_segment(),
        }
    }

    #[cold]
    fn add_segment<T: ?Sized + Kind>(&self) -> Result<&Segment<T>, Error> {
        let segment = Segment::new(self.tag, self.base_len::<T>());
        self.segments.get_or_add(&self.context, segment, |entry: Box<_>| entry)
    }

    /// Adds a value that neither the layer nor its base had at the time of `miss`.
    #[inline(always)]
    pub(crate) fn insert<T: ?Sized + Kind>(
        &self,
        digest: Digest,
        miss: Miss,
        pending: impl Pending<T>,
    ) -> Result<Symbol<T>, Error> {
        self.segment_to_write()?.insert(&self.context, digest, miss, pending)
    }

    /// As [`insert`](Self::insert), for the sequence of `len` items.
    #[inline]
    pub(crate) fn insert_items<T: ?Sized + Sequence>(
        &self,
        digest: Digest,
        miss: Miss,
        len: usize,
        items: impl Iterator<Item = T::Item>,
    ) -> Result<Symbol<T>, Error> {
        self.segment_to_write::<T>()?.insert_items(&self.context, digest, miss, len, items)
    }

    /// Makes room to find so many more values in an empty table, if there is room. That takes no
    /// more than the table would grow to by itself.
    pub(crate) fn reserve<T: ?Sized + Kind>(&self, count: usize) {
        if count == 0 {
            return;
        }
        if let Ok(segment) = self.segment_to_write::<T>() {
            let guard = segment.lock.guard(&self.context);
            let _ = segment.reserve(&guard, self.hashing(), count.min(MAX_VALUES));
        }
    }

    /// As [`reserve`](Self::reserve), and for so many bytes of text. Under a limit, text is laid
    /// out the same however it comes, so no room is made for it.
    pub(crate) fn reserve_text(&self, count: usize, bytes: usize) {
        self.reserve::<str>(count);
        if bytes > 0 && !self.budget().is_limited() {
            let _ = self.text.reserve_bytes(&self.text.lock.guard(&self.context), bytes);
        }
    }

    /// The figures of this layer's own segments, text first.
    pub(super) fn segment_stats(&self) -> impl Iterator<Item = TableStats> {
        iter::once(self.text.stats()).chain(self.segments.iter().map(AnySegment::stats))
    }

    /// The memory of the layer and its base.
    pub(super) fn bytes(&self) -> usize {
        self.budget().reserved() - self.inherited + self.base().map_or(0, Base::bytes)
    }

    /// Forgets this layer's values, and takes a new tag.
    ///
    /// The memory is kept unless it has piled up from unlike rounds, or a limit must be free for
    /// whatever comes next. Then all of it goes, and `free_cache` is called. `idle` is what the
    /// round has not used of the cache.
    pub(crate) fn reset(&mut self, mut idle: usize, free_cache: impl FnOnce(&Budget)) {
        struct DropCleared<'a>(&'a mut (dyn AnySegment + 'static));

        impl Drop for DropCleared<'_> {
            fn drop(&mut self) {
                self.0.drop_cleared();
            }
        }

        struct Shrink<'a>(&'a mut Layer, bool);

        impl Drop for Shrink<'_> {
            fn drop(&mut self) {
                if self.1 {
                    self.0.shrink_to_fit();
                }
            }
        }

        self.tag = Tag::next();
        idle += self.text.clear(&self.context, self.tag);
        self.show_text();
        for segment in self.segments.iter_mut() {
            idle += segment.clear(&self.context, self.tag);
        }
        let held = self.budget().reserved();
        self.largest_round = self.largest_round.max(held.saturating_sub(idle));
        let frees = self.budget().is_limited() || held > self.largest_round + SLACK;
        if frees {
            free_cache(self.budget());
        }
        // Destructors come last, so that one that panics finds the reset complete.
        let layer = Shrink(self, frees);
        drop_all(layer.0.segments.iter_mut().map(DropCleared));
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit(&self.context);
        self.show_text();
        self.segments.iter_mut().for_each(|segment| segment.shrink_to_fit(&self.context));
        self.segments.shrink_to_fit(&self.context, |segment| segment.stats().count == 0);
    }

    fn show_text(&mut self) {
        self.text.show(self.base.as_ref().and_then(|base| base.views()), Some(self.tag));
    }

    /// The base that has this layer's values too.
    pub(super) fn into_base(mut self) -> (Option<Arc<Base>>, Context) {
        self.shrink_to_fit();
        let is_empty = self.segment_stats().all(|segment| segment.count == 0);
        let Self { text, mut segments, context, tag, mut base, .. } = self;
        if !is_empty {
            base = Some(Arc::new(Base::new(base.as_deref(), tag, &context, text, &mut segments)));
        }
        (base, context)
    }

    /// A layer that must stay empty, over a base that has this one's values too.
    pub(crate) fn freeze(self) -> Self {
        let (base, context) = self.into_base();
        let charged = context.budget.reserved();
        Self::over(base, None, context, charged)
    }
}

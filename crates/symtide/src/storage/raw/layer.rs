//! The one core of every session type: a segment for each type of value, over a frozen base.
//!
//! Keywords are the lowest layer, each freeze adds one, and only the top layer is written to.
//! A segment's indexes continue where those of the layers below end.
//!
//! Invariant: a [`Layer`] is `!Sync`, and other threads reach one only through a [`SharedLayer`],
//! whose `context.shared` is set. Without `std` there is no lock, and asking a shared layer for
//! a write guard panics.

#![allow(unsafe_code)]

use alloc::sync::Arc;
use core::any::Any;
use core::iter;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::index::Miss;
use super::type_map::TypeMap;
use super::values::Sequence;
use crate::error::Error;
use crate::storage::TableStats;
use crate::storage::budget::Budget;
use crate::storage::drop_all;
use crate::storage::hash::{Digest, Hashing};
use crate::storage::kind::{Kind, Pending};
use crate::storage::lock::Context;
use crate::storage::segment::{AnySegment, Segment};
use crate::symbol::Tag;
use crate::symbol::{MAX_VALUES, Symbol};

pub(crate) struct Layer {
    text: Segment<str>,
    tables: TypeMap,
    context: Context,
    tag: Tag,
    base: Option<Arc<SharedLayer>>,
}

// The user's code never runs while a layer is being changed.
impl UnwindSafe for Layer {}
impl RefUnwindSafe for Layer {}

impl Layer {
    pub(crate) fn new(
        tag: Tag,
        hashing: Hashing,
        limit: usize,
        base: Option<Arc<SharedLayer>>,
    ) -> Self {
        Self {
            text: Segment::new(tag, base.as_ref().map_or(0, |base| base.0.text.end())),
            tables: TypeMap::default(),
            context: Context { budget: Budget::new(limit), hashing, shared: false },
            tag,
            base,
        }
    }

    /// An empty layer with a new tag, and this one's base, keywords, hasher and limit.
    #[allow(dead_code)]
    pub(crate) fn sibling(&self) -> Self {
        let layer = Self::new(
            Tag::next(),
            self.hashing().clone(),
            self.budget().limit(),
            self.base.clone(),
        );
        let keywords = self.bases().next().filter(|base| base.tag == Tag::KEYWORD);
        let inherited = keywords.map_or(0, |base| base.budget().reserved());
        crate::storage::budget::Account::charge(layer.budget(), inherited)
            .expect("the keywords fitted before");
        layer
    }

    #[inline]
    pub(crate) fn hashing(&self) -> &Hashing {
        &self.context.hashing
    }

    #[inline]
    pub(crate) fn budget(&self) -> &Budget {
        &self.context.budget
    }

    pub(crate) fn tag(&self) -> Tag {
        self.tag
    }

    #[inline]
    pub(crate) fn base(&self) -> Option<&Arc<SharedLayer>> {
        self.base.as_ref()
    }

    #[inline]
    pub(crate) fn text(&self) -> &Segment<str> {
        &self.text
    }

    /// This layer's own values of `T`.
    #[inline]
    pub(crate) fn segment<T: ?Sized + Kind>(&self) -> Option<&Segment<T>> {
        (&self.text as &dyn Any).downcast_ref().or_else(|| self.tables.get())
    }

    /// The layers below this one, nearest first.
    #[inline]
    pub(crate) fn bases(&self) -> impl Iterator<Item = &Self> {
        iter::successors(self.base(), |base| base.0.base()).map(|base| &base.0)
    }

    /// The values of `T` in the layers below, nearest first.
    #[inline]
    pub(crate) fn base_segments<T: ?Sized + Kind>(&self) -> impl Iterator<Item = &Segment<T>> {
        self.bases().filter_map(|base| base.segment())
    }

    #[inline]
    fn segment_to_write<T: ?Sized + Kind>(&self) -> Result<&Segment<T>, Error> {
        match self.segment() {
            Some(segment) => Ok(segment),
            None => self.add_segment(),
        }
    }

    #[cold]
    fn add_segment<T: ?Sized + Kind>(&self) -> Result<&Segment<T>, Error> {
        let start = self.base_segments::<T>().next().map_or(0, Segment::end);
        self.tables.get_or_add(&self.context, Segment::new(self.tag, start))
    }

    /// Adds a value that no layer had at the time of `miss`.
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

    /// Makes room for `count` strings of `bytes` bytes, as far as is sensible: a hint must not use
    /// up a limit, or be the reason for an error.
    pub(crate) fn reserve_text(&self, count: usize, bytes: usize) {
        // At most a span, a digest and two and a half slots each.
        let count = self.budget().fit(count.min(MAX_VALUES), 0, 20);
        let bytes = self.budget().fit(bytes, 0, 1);
        let guard = self.text.lock.guard(&self.context);
        let _ = self.text.reserve_text(&guard, self.hashing(), count, bytes);
    }

    /// The figures of this layer's own segments, text first.
    pub(crate) fn segment_stats(&self) -> impl Iterator<Item = TableStats> {
        iter::once(self.text.stats()).chain(self.tables.iter().map(AnySegment::stats))
    }

    /// Forgets this layer's values, and takes a new tag.
    pub(crate) fn reset(&mut self) {
        struct DropCleared<'a>(&'a mut (dyn AnySegment + 'static));

        impl Drop for DropCleared<'_> {
            fn drop(&mut self) {
                self.0.drop_cleared();
            }
        }

        self.tag = Tag::next();
        self.text.clear(&self.context, self.tag);
        self.tables.iter_mut().for_each(|segment| segment.clear(&self.context, self.tag));
        // Destructors come last, so that one that panics finds the reset complete.
        drop_all(self.tables.iter_mut().map(DropCleared));
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit(&self.context);
        self.tables.shrink_to_fit(&self.context);
    }

    /// The layer as a base for others. It must take no more values, or forks would miss them.
    pub(crate) fn freeze(mut self) -> Arc<SharedLayer> {
        self.shrink_to_fit();
        self.text.freeze(&self.context);
        self.tables.iter_mut().for_each(|segment| segment.freeze(&self.context));
        Arc::new(SharedLayer::new(self))
    }
}

impl Drop for Layer {
    /// Unlinks the bases in a loop, since a long chain would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.base.take();
        drop_all(iter::from_fn(|| {
            let mut base = Arc::into_inner(next.take()?)?;
            next = base.0.base.take();
            Some(base)
        }));
    }
}

/// A layer that many threads can use.
pub(crate) struct SharedLayer(Layer);

// SAFETY: with `shared` set, a guard holds its table's mutex, so the writer's `Cell`s and `RefCell`s
// are used by one thread at a time, and outgrown buffers are kept for readers. A column's items
// are written before they are published, and only read after. Values are `Send + Sync`.
unsafe impl Sync for SharedLayer {}

impl SharedLayer {
    pub(crate) fn new(mut layer: Layer) -> Self {
        layer.context.shared = true;
        Self(layer)
    }

    #[inline]
    pub(crate) fn get(&self) -> &Layer {
        &self.0
    }
}

// No `&mut Layer` is handed out, through which `shared` could be lost.
#[cfg(feature = "std")]
impl SharedLayer {
    pub(crate) fn reset(&mut self) {
        self.0.reset();
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    pub(crate) fn into_inner(self) -> Layer {
        self.0
    }
}

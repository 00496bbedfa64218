//! All the values of one type that a layer can see: its own segment, and those of its base.
//!
//! Invariant: `segment` and `frozen` have values of one type, and every view is of one of their
//! segments. Only this module can write to `segment`, and it hides that view before a column is freed
//! or a value dropped. A shelf that is not open is never written to.

#![allow(unsafe_code)]

use core::any::TypeId;
use core::marker::PhantomData;
use core::ptr::NonNull;

use super::frozen_table::FrozenTable;
use super::incoming::Incoming;
use super::index::Place;
use super::kind::{Info, Kind, Query, Raw, Type, is_text};
use super::lock::Context;
use super::segment::{AnySymbol, Gap, Guess, Insert, Interned, New, OpenSegment, Segment, cast};
use super::store::Values;
use super::views::{ViewId, Views};
use crate::hint::cold_path;
use crate::storage::budget::Refusable;
use crate::storage::hash::{Digest, Hashed, Hashing};
use crate::storage::kept::Kept;
use crate::storage::sync::AtomicPtr;
use crate::symbol::{Run, Symbol, Tag};

#[repr(C)]
pub(crate) struct Shelf {
    /// The segment's, repeated where it shares a cache line with the views.
    type_id: TypeId,
    /// No value in the base has this anchor or a larger one.
    newer_from: u32,
    is_open: bool,
    /// The view of `segment`. The others are copies of the base's.
    own: ViewId,
    views: Views,
    /// Null, or the shelf's own address once a directory has it.
    pub(super) address: AtomicPtr<Self>,
    frozen: Kept<FrozenTable>,
    segment: OpenSegment,
}

impl Shelf {
    /// No values of its own, above those of `frozen`.
    #[inline]
    pub(super) fn new(ty: Type, hashing: &Hashing, tag: Tag, frozen: Kept<FrozenTable>) -> Self {
        let (type_id, table) = (ty.id(), frozen.get());
        assert!(table.is_none_or(|it| it.stats().type_id == type_id), "a shelf has one type");
        let (start, newer_from) = table.map_or((0, 0), |it| (it.stats().count, it.newer_from()));
        let mut views = Views::new(table.map(FrozenTable::views));
        let own = views.open(tag, start);
        let segment = OpenSegment::new(ty, hashing, Run::new(tag, start), start);
        let address = AtomicPtr::default();
        Self { type_id, newer_from, is_open: true, own, views, address, frozen, segment }
    }

    #[inline(always)]
    pub(crate) fn type_id(&self) -> TypeId {
        self.type_id
    }

    /// Whether it takes new values. Otherwise it is the base's, and stands in for the layer's own.
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.is_open
    }

    #[inline(always)]
    pub(crate) fn segment(&self) -> &Segment {
        &self.segment
    }

    #[inline]
    pub(crate) fn frozen(&self) -> &Kept<FrozenTable> {
        &self.frozen
    }

    /// How many values there are, with those of the base.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.segment.start + self.segment.len()
    }

    /// The symbol of the value at `index`, wherever it lies.
    #[inline(never)]
    pub(crate) fn symbol_at(&self, index: usize) -> Option<AnySymbol> {
        let own = self.segment.symbol_at(index);
        own.or_else(|| self.frozen.get()?.part_with(index)?.symbol_at(index))
    }

    /// A value that is not in view: it is far, too new for other threads, or hidden by its tag.
    #[cold]
    #[inline(never)]
    fn locate(&self, symbol: AnySymbol) -> Option<Raw> {
        let part = self.frozen.get().and_then(|table| table.part_with(symbol.index()));
        Some(part.map_or_else(|| self.segment.value(symbol), |part| part.value(symbol))?.raw())
    }

    /// Whether a lookup needs an anchor: for the base, or for near slots.
    #[inline(always)]
    pub(crate) fn uses_anchors(&self) -> bool {
        self.newer_from | self.segment.covered_anchors() != 0
    }

    /// The first value that may be the one, in the base or else in the layer.
    #[inline(never)]
    pub(crate) fn guess(&self, hashed: Hashed) -> Guess {
        match self.frozen.get().and_then(|table| table.guess(hashed)) {
            Some(symbol) => (Some(symbol), Place::UNKNOWN),
            None => self.segment.guess(hashed),
        }
    }

    /// The value that `query` matches, among all that may be the one.
    #[inline(never)]
    pub(crate) fn find(&self, hashed: Hashed, query: &dyn Query) -> Result<AnySymbol, Place> {
        self.segment.search(hashed, query).or_else(|place| {
            self.frozen.get().and_then(|table| table.find(hashed, query)).ok_or(place)
        })
    }
}

/// Writing.
impl Shelf {
    /// As [`OpenSegment::try_insert`].
    #[inline(always)]
    pub(crate) fn try_insert<const LOCKS: bool>(
        &self,
        context: &Context,
        gap: Gap,
        new: New<'_, '_>,
    ) -> Option<AnySymbol> {
        // After a column has moved, the next insert is a slow one, which sets the whole view.
        let view = self.views.len(self.own);
        self.is_open.then_some(())?;
        self.segment.try_insert::<LOCKS>(context, gap, new, view)
    }

    /// As [`OpenSegment::try_insert_unwritten`].
    ///
    /// # Safety
    ///
    /// As there.
    #[inline(never)]
    unsafe fn try_insert_unwritten(
        &self,
        context: &Context,
        hashed: Hashed,
        place: Place,
        size: usize,
    ) -> Option<(AnySymbol, NonNull<u8>)> {
        // A shelf that is not open has no room, which is found out by reading alone.
        (place.is_known() && !context.hashing.is_custom()).then_some(())?;
        let (gap, view) = (Gap { hashed, place }, self.views.len(self.own));
        // SAFETY: the caller vouches for it.
        unsafe { self.segment.try_insert_unwritten(context, gap, size, view) }
    }

    /// As [`OpenSegment::insert`].
    #[inline]
    pub(crate) fn insert<const IS_TEXT: bool>(
        &self,
        context: &Context,
        gap: Gap,
        new: &mut Incoming<'_>,
    ) -> Interned {
        self.open().insert::<IS_TEXT>(context, gap, new, &|is_moving| self.watch(is_moving))
    }

    /// As [`OpenSegment::lend`].
    pub(crate) fn lend(
        &self,
        context: &Context,
        len: usize,
        insert: Insert<'_>,
    ) -> Refusable<Interned> {
        self.open().lend(context, len, insert)
    }

    /// As [`OpenSegment::reserve`].
    pub(crate) fn reserve(&self, context: &Context, count: usize, bytes: usize) -> Refusable {
        self.open().reserve(context, count, bytes, &|is_moving| self.watch(is_moving))
    }

    /// As [`OpenSegment::reserve_values`].
    pub(crate) fn reserve_values(&self, context: &Context, count: usize) -> Refusable {
        self.open().reserve_values(context, count, &|is_moving| self.watch(is_moving))
    }

    /// As [`OpenSegment::free_near_slots`].
    pub(crate) fn free_near_slots(&self, context: &Context) -> bool {
        self.open().free_near_slots(context)
    }

    fn open(&self) -> &OpenSegment {
        assert!(self.is_open, "a base takes no values");
        &self.segment
    }

    fn watch(&self, is_moving: bool) {
        match is_moving {
            true => self.views.hide(self.own),
            // SAFETY: by the module's invariant.
            false => unsafe { self.views.show(self.own, &self.segment) },
        }
    }
}

/// The sole access to a shelf. Unlike a `&mut Shelf`, it cannot put one of another type in its place.
pub(crate) struct ShelfMut<'a>(pub(super) &'a mut Shelf);

impl ShelfMut<'_> {
    /// As [`OpenSegment::drop_values`].
    pub(crate) fn drop_values(self, hashing: &Hashing) {
        self.0.watch(true);
        self.0.segment.drop_values(hashing);
    }

    /// As [`OpenSegment::clear`].
    pub(crate) fn clear(self, context: &Context, tag: Tag) -> usize {
        let shelf = self.0;
        shelf.views = Views::new(shelf.frozen.get().map(FrozenTable::views));
        shelf.own = shelf.views.open(tag, shelf.segment.start);
        shelf.segment.clear(context, tag)
    }

    pub(crate) fn shrink_to_fit(self, context: &Context) {
        self.0.watch(true);
        self.0.segment.shrink_to_fit(context);
        self.0.watch(false);
    }

    /// Moves its own values out, with all their memory.
    pub(crate) fn take(self, hashing: &Hashing) -> OpenSegment {
        self.0.watch(true);
        self.0.segment.take(hashing)
    }
}

/// The shelf that a base lends to the layers that have no values of its type.
#[repr(transparent)]
pub(crate) struct FrozenShelf(Shelf);

// SAFETY: nobody writes to a `Cell` or `RefCell` of a shelf that is not open.
unsafe impl Sync for FrozenShelf {}

impl FrozenShelf {
    pub(crate) fn new(ty: Type, hashing: &Hashing, table: FrozenTable) -> Self {
        Self(Shelf { is_open: false, ..Shelf::new(ty, hashing, Tag::KEYWORD, Kept::new(table)) })
    }

    pub(crate) fn get(&self) -> &Shelf {
        &self.0
    }
}

/// A layer's shelf of text, whose type is known without a comparison.
pub(crate) struct TextShelf(Shelf);

impl TextShelf {
    #[inline]
    pub(crate) fn new(hashing: &Hashing, tag: Tag, frozen: Kept<FrozenTable>) -> Self {
        Self(Shelf::new(Type::of::<str>(), hashing, tag, frozen))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> &Shelf {
        &self.0
    }

    pub(crate) fn get_mut(&mut self) -> ShelfMut<'_> {
        ShelfMut(&mut self.0)
    }

    /// The shelf, if `T` is `str`.
    #[inline(always)]
    pub(crate) fn typed<T: ?Sized + Kind>(&self) -> Option<ShelfOf<'_, T>> {
        if const { is_text::<T>() } { Some(ShelfOf(&self.0, PhantomData)) } else { None }
    }

    #[inline(always)]
    pub(crate) fn own_values(&self) -> Values<'_, str> {
        // SAFETY: `new` made the segment for `str`.
        unsafe { Values::new(&self.0.segment.store) }
    }
}

/// A shelf whose values are known to be `T`s.
pub(crate) struct ShelfOf<'a, T: ?Sized>(&'a Shelf, PhantomData<&'a T>);

impl<'a, T: ?Sized + Kind> ShelfOf<'a, T> {
    /// # Safety
    ///
    /// The shelf must have been made for `T`.
    #[inline(always)]
    pub(super) unsafe fn new(shelf: &'a Shelf) -> Self {
        Self(shelf, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn untyped(self) -> &'a Shelf {
        self.0
    }

    /// The value of `symbol`, if it is in view.
    #[inline(always)]
    pub(crate) fn in_view(self, symbol: AnySymbol) -> Option<&'a T> {
        // SAFETY: the views are of stores of `T`s, which live as long as the shelf is borrowed.
        unsafe { Some(T::from_stored(self.0.views.locate(symbol, const { &Info::of::<T>() })?)) }
    }

    #[inline(always)]
    pub(crate) fn resolve(self, symbol: Symbol<T>) -> Option<&'a T> {
        if let Some(value) = self.in_view(cast(symbol)) {
            return Some(value);
        }
        // SAFETY: by the module's invariant, it is a `T` of one of the shelf's segments.
        Some(unsafe { T::from_stored(self.0.locate(cast(symbol))?) })
    }

    /// The first value that may be the one, which nearly always is, and its symbol. If there is none,
    /// the place at which the lookup ended. The base is asked only if the anchor allows it. That is
    /// needed if the shelf [uses anchors](Shelf::uses_anchors).
    #[inline(always)]
    pub(crate) fn candidate(
        self,
        digest: Digest,
        anchor: Option<u32>,
    ) -> Result<(Symbol<T>, &'a T), Place> {
        if let Some(anchor) = anchor {
            if anchor < self.0.newer_from {
                return self.candidate_by_call(Hashed { digest, anchor });
            }
        }
        let segment = self.0.segment();
        let position = segment.first(digest, anchor)?;
        // SAFETY: by the module's invariant, the store is of `T`s.
        let stored = unsafe { Values::<T>::new(&segment.store) }.get(position);
        segment.run.checked_symbol(position).zip(stored).ok_or(Place::UNKNOWN)
    }

    /// As [`candidate`](Self::candidate), in less code for each type.
    #[inline(always)]
    pub(crate) fn candidate_by_call(self, hashed: Hashed) -> Result<(Symbol<T>, &'a T), Place> {
        match self.0.guess(hashed) {
            (Some(symbol), _) => Ok((cast(symbol), self.in_view(symbol).ok_or(Place::UNKNOWN)?)),
            (None, place) => Err(place),
        }
    }

    /// The value at `index`, and its symbol.
    #[inline]
    pub(crate) fn entry_at(self, index: usize) -> Option<(Symbol<T>, &'a T)> {
        if let Some(symbol) = self.0.views.likely_symbol(index) {
            if let Some(value) = self.in_view(symbol) {
                return Some((cast(symbol), value));
            }
        }
        cold_path();
        let symbol = self.0.symbol_at(index)?;
        // SAFETY: as in `resolve`.
        Some((cast(symbol), unsafe { T::from_stored(self.0.locate(symbol)?) }))
    }
}

impl<T: Kind> ShelfOf<'_, T> {
    /// Adds a value for which a lookup with the default hasher had no candidate, in the usual case:
    /// one thread, and nothing to allocate. Otherwise it gives the value back.
    #[inline(always)]
    pub(crate) fn try_add(self, context: &Context, gap: Gap, value: T) -> Result<Symbol<T>, T> {
        if const { size_of::<T>() == 0 } {
            return Err(value);
        }
        // SAFETY: the shelf is of `T`s, which are sized, and the room is written at once.
        unsafe {
            match self.0.try_insert_unwritten(context, gap.hashed, gap.place, size_of::<T>()) {
                Some((symbol, room)) => Ok((room.cast().write(value), cast(symbol)).1),
                None => Err(value),
            }
        }
    }
}

impl<T: ?Sized> Clone for ShelfOf<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for ShelfOf<'_, T> {}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::session::{Parts, Session};

    #[test]
    fn an_index_leads_straight_to_its_symbol_in_four_frozen_layers_and_the_open_one() {
        let (mut session, mut symbols) = (Session::new(), Vec::new());
        for level in 0..5u32 {
            session = session.freeze().fork();
            symbols.extend((0..3).map(|n| cast(session.intern_value(level * 3 + n))));
            let views = &session.layer().shelves.find(TypeId::of::<u32>()).unwrap().views;
            let likely = (0..symbols.len()).map(|index| views.likely_symbol(index).unwrap());
            assert_eq!(Vec::from_iter(likely), symbols);
        }
    }
}

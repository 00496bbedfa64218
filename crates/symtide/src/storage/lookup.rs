//! Looking values of any type up in a layer and its base, and adding what neither has.

use core::any::TypeId;
use core::mem::MaybeUninit;

use super::frozen::Part;
use super::frozen_table::FrozenTable;
use super::hash::Digest;
use super::layer::Layer;
use super::raw::arena::LARGE;
use super::raw::incoming::Incoming;
use super::raw::index::Miss;
use super::raw::kind::{Query, Type};
use super::segment::{AnySymbol, Found, Insert, Interned, New, OpenSegment, Segment};
use super::stats::TableStats;
use crate::error::Error;
use crate::symbol::Run;

/// Writes the items of a new sequence.
type Fill<'a> = &'a mut dyn FnMut(New<'_, '_>);

impl Layer {
    #[inline]
    fn open(&self, type_id: TypeId) -> Option<&OpenSegment> {
        self.segments.find(type_id, |open| (open.store.ty().id() == type_id).then_some(open))
    }

    #[inline(always)]
    fn segment(&self, type_id: TypeId) -> Option<&Segment> {
        Some(if type_id == TypeId::of::<str>() { self.text.segment() } else { self.open(type_id)? })
    }

    #[inline(always)]
    pub(super) fn frozen(&self, type_id: TypeId) -> Option<&FrozenTable> {
        self.base.get()?.table(type_id)
    }

    /// The segment for a type other than `str`.
    #[inline]
    fn open_or_add(&self, ty: &Type) -> Result<&OpenSegment, Error> {
        self.open(ty.id()).map_or_else(|| self.add_segment(ty), Ok)
    }

    #[cold]
    fn add_segment(&self, ty: &Type) -> Result<&OpenSegment, Error> {
        let (start, id) = (self.base_len_of(ty.id()), ty.id());
        let segment = OpenSegment::new(*ty, self.hashing(), Run::new(self.tag(), start), start);
        self.segments.get_or_add(&self.context, id, segment).map_err(|it| self.budget().error(it))
    }

    /// How many values of this type the layer and its base have.
    pub(crate) fn len_of(&self, type_id: TypeId) -> usize {
        self.segment(type_id).map_or_else(|| self.base_len_of(type_id), |own| own.start + own.len())
    }

    pub(crate) fn base_len_of(&self, type_id: TypeId) -> usize {
        self.frozen(type_id).map_or(0, |table| table.stats.count)
    }

    pub(super) fn any_symbol_at(&self, type_id: TypeId, index: usize) -> Option<AnySymbol> {
        let own = self.segment(type_id).and_then(|own| own.symbol_at(index));
        own.or_else(|| self.part_with(type_id, index)?.symbol_at(index))
    }

    /// The symbol that the value at `index` has, or will have once it is interned.
    #[cfg(feature = "serde")]
    #[inline]
    pub(super) fn any_symbol_for(&self, type_id: TypeId, index: usize) -> AnySymbol {
        let frozen = self.base.get().and_then(|_| self.part_with(type_id, index)?.symbol_at(index));
        frozen.unwrap_or_else(|| AnySymbol::new(self.tag(), index))
    }

    /// The part of the base that has the value at this index.
    #[inline(never)]
    fn part_with(&self, type_id: TypeId, index: usize) -> Option<&Part> {
        self.frozen(type_id)?.part_with(index)
    }

    pub(super) fn stats_of(&self, ty: &Type) -> TableStats {
        let (type_id, type_name) = (ty.id(), (ty.info().name)());
        let mut sum = TableStats { type_id, type_name, count: 0, bytes_used: 0, bytes_reserved: 0 };
        self.segment(type_id).inspect(|segment| sum.add(&segment.stats()));
        self.frozen(type_id).inspect(|table| sum.add(&table.stats));
        sum
    }

    #[inline(never)]
    pub(super) fn find_any(&self, type_id: TypeId, digest: Digest, query: &dyn Query) -> Found {
        self.find_from(self.segment(type_id), type_id, digest, query)
    }

    /// Looks in `own`, which is the layer's segment for this type, and then in the base.
    #[inline(always)]
    fn find_from(
        &self,
        own: Option<&Segment>,
        id: TypeId,
        digest: Digest,
        query: &dyn Query,
    ) -> Found {
        let miss = match own {
            Some(own) => match own.find(digest, query) {
                Err(miss) if own.start > 0 => miss,
                settled => return settled,
            },
            None => Miss::new(digest),
        };
        self.frozen(id).and_then(|table| table.find(digest, query)).ok_or(miss)
    }

    /// A lookup that has nothing to compare: no candidate, and none of this type in the base.
    #[inline(always)]
    pub(super) fn plain_miss(&self, id: TypeId, digest: Digest) -> Option<(&OpenSegment, Miss)> {
        let own = self.open(id).filter(|own| own.start == 0)?;
        Some((own, own.index.first(digest).err()?))
    }

    /// The symbol of a value other than text, which is dropped if it is not new.
    #[inline(never)]
    pub(super) fn intern_any(&self, digest: Digest, mut new: Incoming<'_>) -> Interned {
        let (value, id) = (new.value(), new.value().ty().id());
        let own = self.open(id);
        let miss = match self.find_from(own.map(|own| &**own), id, digest, &value) {
            Ok(symbol) => return Ok(symbol),
            Err(miss) => miss,
        };
        let own = own.map_or_else(|| self.add_segment(value.ty()), Ok)?;
        self.insert_into(own, miss, &mut new)
    }

    #[inline(always)]
    fn insert_into(&self, own: &OpenSegment, miss: Miss, new: New<'_, '_>) -> Interned {
        let quick = own.try_insert::<true>(&self.context, miss, new, None);
        quick.map_or_else(|| own.insert(&self.context, miss, new, &drop), Ok)
    }

    /// Adds a sequence of `len` items that neither the layer nor its base had at the time of `miss`.
    ///
    /// Making the items runs the user's `Clone`, so `fill` comes first, without the lock. An equal
    /// sequence may win meanwhile, and an arena takes nothing back but a whole chunk. So a small
    /// one waits on the stack, and a large one in a chunk of its own.
    #[inline(never)]
    pub(super) fn insert_sequence(
        &self,
        ty: &Type,
        miss: Miss,
        len: usize,
        fill: Fill<'_>,
    ) -> Interned {
        /// Apart, so that a small sequence does not pay for the large frame.
        #[inline(never)]
        fn on_stack<const ROOM: usize>(
            ty: &Type,
            len: usize,
            insert: Insert<'_>,
        ) -> Option<Interned> {
            Some(insert(&mut Incoming::within(
                *ty,
                len,
                &mut [const { MaybeUninit::uninit() }; ROOM],
            )?))
        }

        let own = self.open_or_add(ty)?;
        let insert: Insert<'_> = &mut |new| {
            fill(new);
            self.insert_into(own, miss, new)
        };
        on_stack::<256>(ty, len, insert)
            .or_else(|| on_stack::<LARGE>(ty, len, insert))
            .unwrap_or_else(|| own.lend(&self.context, len, insert))
    }

    /// Makes room to find so many values in an empty table, if there is room. That takes no more than
    /// the table would grow to by itself.
    #[cfg(feature = "serde")]
    pub(super) fn reserve_any(&self, ty: &Type, count: usize) {
        if ty.id() == TypeId::of::<str>() {
            self.text.reserve(&self.context, count, 0);
        } else if let Some(Ok(own)) = (count > 0).then(|| self.open_or_add(ty)) {
            own.reserve(&self.context, count, 0, &drop);
        }
    }
}

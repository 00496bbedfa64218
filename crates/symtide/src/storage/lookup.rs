//! Looking values of any type up in a layer and its base, and adding what neither has.

use core::any::TypeId;
use core::mem::MaybeUninit;

use super::layer::Layer;
use super::raw::arena::LARGE;
use super::raw::frozen_table::FrozenTable;
use super::raw::incoming::Incoming;
use super::raw::index::Place;
use super::raw::kind::{Query, Type};
use super::raw::segment::{AnySymbol, Gap, Insert, Interned, New};
use super::raw::shelf::Shelf;
use super::stats::TableStats;
use super::turn::Turn;
use crate::error::Error;

/// Writes the items of a new sequence.
type Fill<'a> = &'a mut dyn FnMut(New<'_, '_>);

/// A sequence that a lookup did not find, and the turn to build it if one is needed.
pub(super) type Missing<'a> = (Place, Option<Turn<'a>>);

impl Layer {
    /// The layer's shelf for this type, or else the base's.
    #[inline]
    pub(super) fn shelf(&self, type_id: TypeId) -> Option<&Shelf> {
        if type_id == TypeId::of::<str>() {
            Some(self.text.get())
        } else {
            self.shelves.find(type_id)
        }
    }

    pub(super) fn frozen(&self, type_id: TypeId) -> Option<&FrozenTable> {
        self.shelf(type_id)?.frozen().get()
    }

    /// The layer's own shelf for this type, which is made if there is none.
    #[inline(never)]
    pub(super) fn open_shelf(&self, ty: &Type) -> Result<&Shelf, Error> {
        if let Some(own) = self.shelf(ty.id()).filter(|shelf| shelf.is_open()) {
            return Ok(own);
        }
        self.with_room(&mut || {
            let added = self.shelves.get_or_add(&self.context, ty, self.tag());
            added.map_err(|refusal| self.budget().error(refusal))
        })
    }

    /// `shelf` if it is the layer's own, which it mostly is.
    #[inline]
    fn or_open<'a>(&'a self, shelf: Option<&'a Shelf>, ty: &Type) -> Result<&'a Shelf, Error> {
        shelf.filter(|shelf| shelf.is_open()).map_or_else(|| self.open_shelf(ty), Ok)
    }

    /// How many values of this type the layer and its base have.
    pub(crate) fn len_of(&self, type_id: TypeId) -> usize {
        self.shelf(type_id).map_or(0, Shelf::len)
    }

    pub(crate) fn base_len_of(&self, type_id: TypeId) -> usize {
        self.shelf(type_id).map_or(0, |shelf| shelf.segment().start)
    }

    pub(super) fn stats_of(&self, ty: &Type) -> TableStats {
        let (type_id, type_name) = (ty.id(), (ty.info().name)());
        let mut sum = TableStats { type_id, type_name, count: 0, bytes_used: 0, bytes_reserved: 0 };
        self.shelf(type_id).inspect(|shelf| sum.add(&shelf.segment().stats()));
        self.frozen(type_id).inspect(|table| sum.add(table.stats()));
        sum
    }

    /// The symbol of a value other than text, which is dropped if it is not new.
    #[inline(never)]
    pub(super) fn intern_any(
        &self,
        shelf: Option<&Shelf>,
        gap: Gap,
        mut new: Incoming<'_>,
    ) -> Interned {
        let place = match finish_lookup(shelf, gap, &new.value()) {
            Ok(symbol) => return Ok(symbol),
            Err(place) => place,
        };
        self.insert_into(self.or_open(shelf, new.value().ty())?, Gap { place, ..gap }, &mut new)
    }

    #[inline(always)]
    fn insert_into(&self, own: &Shelf, gap: Gap, new: New<'_, '_>) -> Interned {
        match own.try_insert::<true>(&self.context, gap, new) {
            Some(symbol) => Ok(symbol),
            None => self.with_room(&mut || own.insert::<false>(&self.context, gap, new)),
        }
    }

    /// Ends the lookup of a sequence of `bytes` bytes that is to be added if it is new.
    #[inline(never)]
    pub(super) fn find_sequence(
        &self,
        (shelf, type_id): (Option<&Shelf>, TypeId),
        gap: Gap,
        query: &dyn Query,
        bytes: usize,
    ) -> Result<AnySymbol, Missing<'_>> {
        let found = finish_lookup(shelf, gap, query);
        if found.is_ok() || bytes < LARGE / 2 || !self.context.shared || !self.budget().is_limited()
        {
            return found.map_err(|place| (place, None));
        }
        let (turn, again) = (self.turnstile.wait(), Gap::unknown(gap.hashed));
        finish_lookup(self.shelf(type_id), again, query).map_err(|place| (place, turn))
    }

    /// Adds a sequence of `len` items that neither the layer nor its base had at the time of `gap`.
    ///
    /// Making the items runs the user's `Clone`, so `fill` comes first, without the lock. An equal
    /// sequence may win meanwhile, and an arena takes nothing back but a whole chunk. So a small
    /// one waits on the stack, and a large one in a chunk of its own.
    #[inline(never)]
    pub(super) fn insert_sequence(
        &self,
        (shelf, ty): (Option<&Shelf>, &Type),
        gap: Gap,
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

        let own = self.or_open(shelf, ty)?;
        let insert: Insert<'_> = &mut |new| {
            fill(new);
            self.insert_into(own, gap, new)
        };
        let small = on_stack::<256>(ty, len, insert).or_else(|| on_stack::<LARGE>(ty, len, insert));
        small.unwrap_or_else(|| {
            let mut lend =
                || own.lend(&self.context, len, insert).map_err(|it| self.budget().error(it));
            self.with_room(&mut lend)?
        })
    }
}

/// Goes on with a lookup whose first guess has failed.
#[inline]
pub(super) fn finish_lookup(
    shelf: Option<&Shelf>,
    gap: Gap,
    query: &dyn Query,
) -> Result<AnySymbol, Place> {
    match shelf {
        Some(shelf) if !gap.place.is_known() => shelf.find(gap.hashed, query),
        Some(_) => Err(gap.place),
        None => Err(Place::NOWHERE),
    }
}

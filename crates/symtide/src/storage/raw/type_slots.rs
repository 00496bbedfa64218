//! The hash table from a type to its shelf, in memory that a directory owns.
//!
//! A table is a mask, a *filler*, and as many slots as the mask allows. The filler is one of the
//! shelves, and stands in every vacant slot. So the first slot that is tried needs no test for null.
//!
//! Invariant: every slot points to a live shelf, and at least one to the filler.

#![allow(unsafe_code)]

use core::any::TypeId;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::shelf::Shelf;
use crate::storage::sync::{AtomicPtr, first_size};

/// So many that nine types in ten are in the first slot that is tried.
const SLOTS_PER_TYPE: usize = first_size(4) * 2;
const FIRST_TYPES: usize = first_size(2);

const MASK: usize = 0;
const FILLER: usize = 1;
const HEADER: usize = 2;

pub(super) type Slot = AtomicPtr<Shelf>;

#[derive(Clone, Copy)]
pub(super) struct Slots<'a>(NonNull<Slot>, PhantomData<&'a Shelf>);

impl<'a> Slots<'a> {
    /// The length of a table for so many types.
    pub(super) fn len_for(types: usize) -> usize {
        HEADER + (types.max(FIRST_TYPES) * SLOTS_PER_TYPE).next_power_of_two()
    }

    /// # Safety
    ///
    /// `table` must be null, or have been filled. It must stay while the result is used, and its
    /// shelves for `'a`.
    #[inline]
    pub(super) unsafe fn at(table: *const Slot) -> Option<Self> {
        Some(Self(NonNull::new(table.cast_mut())?, PhantomData))
    }

    /// Writes a table that has one shelf.
    ///
    /// # Safety
    ///
    /// `table` must have room for a `len` that `len_for` gave, and no readers. The rest is as for `at`.
    pub(super) unsafe fn fill(table: *mut Slot, len: usize, filler: *mut Shelf) -> Self {
        // SAFETY: the caller vouches for the room.
        unsafe {
            table.add(MASK).write(Slot::new(ptr::without_provenance_mut(len - HEADER - 1)));
            (FILLER..len).for_each(|at| table.add(at).write(Slot::new(filler)));
            Self(NonNull::new_unchecked(table), PhantomData)
        }
    }

    #[inline]
    fn slot(&self, at: u32) -> &Slot {
        // SAFETY: the table has been filled, and the mask keeps to its slots.
        unsafe {
            let mask = self.0.add(MASK).as_ref().load(Relaxed).addr() as u32;
            self.0.add(HEADER + (at & mask) as usize).as_ref()
        }
    }

    /// The shelf in the first slot that is tried for this type, which may be that of another.
    #[inline]
    pub(super) fn first_tried(self, type_id: TypeId) -> &'a Shelf {
        // SAFETY: by the module's invariant.
        unsafe { &*self.slot(hash(type_id)).load(Acquire) }
    }

    /// The slot that has this type or else is vacant, and its shelf.
    #[inline]
    fn search(&self, type_id: TypeId) -> (&Slot, &'a Shelf) {
        let mut at = hash(type_id);
        // SAFETY: by the module's invariant.
        unsafe {
            let filler = self.0.add(FILLER).as_ref().load(Relaxed);
            loop {
                let slot = self.slot(at);
                let shelf = slot.load(Acquire);
                if shelf == filler || (*shelf).type_id() == type_id {
                    return (slot, &*shelf);
                }
                at = at.wrapping_add(1);
            }
        }
    }

    #[inline]
    pub(super) fn find(self, type_id: TypeId) -> Option<&'a Shelf> {
        Some(self.search(type_id).1).filter(|shelf| shelf.type_id() == type_id)
    }

    /// Lists a shelf, in place of any other of its type but the filler.
    ///
    /// # Safety
    ///
    /// The shelf must live for `'a`, and the table must be long enough for one more type.
    pub(super) unsafe fn enter(self, shelf: *mut Shelf) {
        // SAFETY: the caller vouches for the shelf.
        self.search(unsafe { (*shelf).type_id() }).0.store(shelf, Release);
    }
}

/// A `TypeId` is a hash already.
#[inline]
fn hash(type_id: TypeId) -> u32 {
    struct Bits(u64);

    impl Hasher for Bits {
        fn write(&mut self, bytes: &[u8]) {
            bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
        }

        #[inline]
        fn write_u64(&mut self, bits: u64) {
            self.0 = self.0.rotate_left(5) ^ bits;
        }

        #[inline]
        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut bits = Bits(0);
    type_id.hash(&mut bits);
    bits.finish() as u32
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;

    #[test]
    fn types_spread_over_the_slots() {
        macro_rules! slots {
            ($($len:literal)*) => { [$(hash(TypeId::of::<[u8; $len]>()) % 1024),*] };
        }
        let used = BTreeSet::from(slots!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15));
        assert!(used.len() > 12, "{used:?}");
    }
}

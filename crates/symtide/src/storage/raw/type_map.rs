//! A map with one value of each type, that is read in constant time and without a lock.
//!
//! A type's hash is a constant in the compiled code, so a lookup is a few loads and a comparison.
//!
//! Invariant: `table` is null, or points to a mask and then that many slots and one more, not all
//! taken. A taken slot points to an [`Entry`] of the type that it names. `entries` owns those, and
//! frees them only through `&mut self`.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::TypeId;
use core::cell::RefCell;
use core::hash::{Hash, Hasher};
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::column::Column;
use crate::error::Error;
use crate::storage::budget::Account;
use crate::storage::buffers::Buffers;
use crate::storage::drop_all;
use crate::storage::lock::{Context, WriteLock};
use crate::storage::sync::{AtomicPtr, first_size};

/// So many that nine types in ten are in the first slot that is tried.
const SLOTS_PER_TYPE: usize = first_size(4) * 2;
const FIRST_TYPES: usize = first_size(4);

type Slot = AtomicPtr<TypeId>;

#[repr(C)]
pub(crate) struct Entry<V: ?Sized> {
    type_id: TypeId,
    value: V,
}

/// Values of any types that can be seen as a `D`, which is a trait object.
pub(crate) struct TypeMap<D: ?Sized> {
    table: AtomicPtr<Slot>,
    buffers: RefCell<Buffers<Slot>>,
    entries: Column<NonNull<Entry<D>>, 4>,
    lock: WriteLock,
}

// SAFETY: the map owns its entries.
unsafe impl<D: ?Sized + Send> Send for TypeMap<D> {}

impl<D: ?Sized> Default for TypeMap<D> {
    fn default() -> Self {
        Self {
            table: AtomicPtr::new(ptr::null_mut()),
            buffers: RefCell::new(Buffers::new()),
            entries: Column::default(),
            lock: WriteLock::default(),
        }
    }
}

/// A `TypeId` is a hash already.
#[inline(always)]
fn hash(type_id: TypeId) -> usize {
    struct Bits(u64);

    impl Hasher for Bits {
        fn write(&mut self, bytes: &[u8]) {
            bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
        }

        #[inline(always)]
        fn write_u64(&mut self, bits: u64) {
            self.0 = self.0.rotate_left(5) ^ bits;
        }

        #[inline(always)]
        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut bits = Bits(0);
    type_id.hash(&mut bits);
    bits.finish() as u32 as usize
}

impl<D: ?Sized> TypeMap<D> {
    #[inline(always)]
    pub(crate) fn get<V: 'static>(&self) -> Option<&V> {
        let table = NonNull::new(self.table.load(Acquire))?;
        // SAFETY: by the module's invariant. This thread frees no table meanwhile, and a table
        // that another thread outgrows is kept.
        unsafe {
            let mask = table.as_ref().load(Relaxed).addr();
            let slot = |at: usize| NonNull::new(table.add(1 + (at & mask)).as_ref().load(Acquire));
            let mut at = hash(TypeId::of::<V>());
            let mut entry = slot(at)?;
            while entry.read() != TypeId::of::<V>() {
                crate::hint::cold_path();
                at = at.wrapping_add(1);
                entry = slot(at)?;
            }
            Some(&entry.cast::<Entry<V>>().as_ref().value)
        }
    }

    /// The map's `V`, which is `value` unless it had one. `erase` is the coercion to `D`.
    #[cold]
    pub(crate) fn get_or_add<V: 'static>(
        &self,
        context: &Context,
        value: V,
        erase: fn(Box<Entry<V>>) -> Box<Entry<D>>,
    ) -> Result<&V, Error> {
        let guard = self.lock.guard(context);
        // Held throughout, so that the global allocator cannot add a type in between.
        let buffers = &mut *self.buffers.borrow_mut();
        if self.get::<V>().is_none() {
            let slots = slots_for(self.entries.len() + 1);
            if slots >= buffers.current.len() {
                buffers.replace(&guard, 1 + slots, |_, new| self.fill(new, slots))?;
            }
            self.entries.reserve_one(&guard)?;
            // A vector of one, because `Box::new` cannot report failure.
            let mut boxed = Vec::new();
            guard.grow(&mut boxed, 1)?;
            boxed.push(Entry { type_id: TypeId::of::<V>(), value });
            // SAFETY: a slice of one has the layout of its item.
            let boxed = unsafe { Box::from_raw(Box::into_raw(boxed.into_boxed_slice()).cast()) };
            // Only this module makes an `Entry`, so whichever comes back names its own type.
            let entry = NonNull::from(Box::leak(erase(boxed)));
            self.entries.push(&guard, entry);
            self.enter(&buffers.current, entry);
        }
        Ok(self.get().expect("the type is in"))
    }

    /// Makes `table` one of so many slots, with every entry, and shows it to readers.
    fn fill(&self, table: &mut Vec<Slot>, slots: usize) {
        table.clear();
        table.push(Slot::new(ptr::without_provenance_mut(slots - 1)));
        table.resize_with(1 + slots, || Slot::new(ptr::null_mut()));
        self.entries().for_each(|entry| self.enter(table, entry));
        self.table.store(table.as_mut_ptr(), Release);
    }

    fn enter(&self, table: &[Slot], entry: NonNull<Entry<D>>) {
        let (slots, type_id) = (&table[1..], entry.cast::<TypeId>());
        // SAFETY: the entry is one of the map's, and begins with its `TypeId`.
        let (before, after) = slots.split_at(hash(unsafe { type_id.read() }) % slots.len());
        let vacant = after.iter().chain(before).find(|slot| slot.load(Relaxed).is_null());
        vacant.expect("there are more slots than types").store(type_id.as_ptr(), Release);
    }

    fn entries(&self) -> impl Iterator<Item = NonNull<Entry<D>>> {
        (0..).map_while(|at| self.entries.get(at))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &D> {
        // SAFETY: by the module's invariant, the entries live as long as `self` is borrowed.
        self.entries().map(|entry| unsafe { &entry.as_ref().value })
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut D> {
        // SAFETY: as in `iter`; `self` is borrowed uniquely, and each entry comes up once.
        self.entries().map(|entry| unsafe { &mut (*entry.as_ptr()).value })
    }

    /// Frees the values that `is_empty` accepts, and all spare memory.
    pub(crate) fn shrink_to_fit(&mut self, context: &Context, is_empty: impl Fn(&D) -> bool) {
        // So that after a panic no slot is left to a freed entry.
        self.table.store(ptr::null_mut(), Relaxed);
        let (guard, buffers) = (self.lock.sole_guard(context), self.buffers.get_mut());
        self.entries.retain(|entry| {
            // SAFETY: the column owns the box, and forgets it when it is freed.
            unsafe {
                let keep = !is_empty(&entry.as_ref().value);
                if !keep {
                    guard.refund(size_of_val(&*Box::from_raw(entry.as_ptr())));
                }
                keep
            }
        });
        self.entries.shrink_to_fit(&guard);
        buffers.free_retired(&guard);
        let slots = slots_for(self.entries.len());
        buffers.current.truncate(if slots == 0 { 0 } else { 1 + slots });
        guard.shrink(&mut buffers.current);
        guard.unlock();
        if slots > 0 {
            self.fill(&mut self.buffers.borrow_mut().current, slots);
        }
    }
}

fn slots_for(types: usize) -> usize {
    if types == 0 { 0 } else { (types.max(FIRST_TYPES) * SLOTS_PER_TYPE).next_power_of_two() }
}

impl<D: ?Sized> Drop for TypeMap<D> {
    fn drop(&mut self) {
        // SAFETY: each entry owns its box, and is not used again.
        drop_all(self.entries().map(|entry| unsafe { Box::from_raw(entry.as_ptr()) }));
    }
}

/// A map that takes no more values, and so can be shared.
pub(crate) struct FrozenMap<D: ?Sized>(TypeMap<D>);

// SAFETY: `get` and `iter` touch no `Cell` or `RefCell`. What they give out is `Sync`.
unsafe impl<D: ?Sized + Sync> Sync for FrozenMap<D> {}

impl<D: ?Sized> FrozenMap<D> {
    pub(crate) fn new(map: TypeMap<D>) -> Self {
        Self(map)
    }

    #[inline(always)]
    pub(crate) fn get<V: Sync + 'static>(&self) -> Option<&V> {
        self.0.get()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &D> {
        self.0.iter()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;

    #[test]
    fn types_spread_over_the_slots() {
        macro_rules! slots {
            ($($len:literal)*) => { [$(hash(TypeId::of::<[u8; $len]>()) % slots_for(100)),*] };
        }
        let used = BTreeSet::from(slots!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15));
        assert!(used.len() > 12, "{used:?}");
    }
}

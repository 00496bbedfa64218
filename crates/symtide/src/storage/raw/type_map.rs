//! A map with one value for each `TypeId`, that is read in constant time and without a lock.
//!
//! A type's hash is a constant in the compiled code, so a lookup is a few loads and a comparison.
//!
//! Invariant: `table` is null, or has a mask and then that many slots and one more, not all taken.
//! A taken slot points to an entry in the list from `first`, which owns them, and frees them only
//! through `&mut self`.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::alloc::Layout;
use core::any::TypeId;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{iter, ptr};

use super::buffer::Buffer;
use super::lock::{Context, WriteLock};
use super::unwind::for_all;
use crate::hint::cold_path;
use crate::storage::budget::Refusable;
use crate::storage::sync::{AtomicPtr, first_size};

/// So many that nine types in ten are in the first slot that is tried.
const SLOTS_PER_TYPE: usize = first_size(4) * 2;
const FIRST_TYPES: usize = first_size(4);

type Link<V> = AtomicPtr<Entry<V>>;

#[repr(C)]
struct Entry<V> {
    value: V,
    type_id: TypeId,
    next: Link<V>,
    /// As a pointer, it is not in a program that adds no entry.
    free: unsafe fn(*mut Self),
}

pub(crate) struct TypeMap<V> {
    table: Buffer,
    first: Link<V>,
    lock: WriteLock,
    entries: PhantomData<Box<V>>,
}

/// A `TypeId` is a hash already.
#[inline]
pub(crate) fn hash(type_id: TypeId) -> u64 {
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
    bits.finish()
}

impl<V> TypeMap<V> {
    #[inline]
    pub(crate) fn new() -> Self {
        let (table, first) = (Buffer::new(Layout::new::<Link<V>>()), Link::default());
        Self { table, first, lock: WriteLock::default(), entries: PhantomData }
    }

    /// What `pick` makes of the value for this type. It is shown values for other types too, and
    /// must refuse those: a caller that needs proof of the type compares it once, not twice.
    #[inline(always)]
    pub(crate) fn find<'a, R>(
        &'a self,
        id: TypeId,
        pick: impl Fn(&'a V) -> Option<R>,
    ) -> Option<R> {
        let (table, mut at) = (self.table.start::<Link<V>>(), hash(id) as u32);
        // SAFETY: by the module's invariant. `pick` frees no table, and one that another thread
        // outgrows is kept.
        unsafe {
            let mask = table.as_ref()?.load(Relaxed).addr() as u32;
            loop {
                let entry = (*table.add(1 + (at & mask) as usize)).load(Acquire).as_ref()?;
                if let Some(found) = pick(&entry.value) {
                    return Some(found);
                }
                cold_path();
                at = at.wrapping_add(1);
            }
        }
    }

    /// The value for this type, which is `value` unless there was one.
    #[cold]
    pub(crate) fn get_or_add(&self, context: &Context, id: TypeId, value: V) -> Refusable<&V> {
        let guard = self.lock.guard(context);
        let (mut last, mut types) = (&self.first, 1);
        for entry in self.entries() {
            // SAFETY: by the module's invariant, the entries live as long as `self` is borrowed.
            let entry = unsafe { &*entry };
            if entry.type_id == id {
                return Ok(&entry.value);
            }
            (last, types) = (&entry.next, types + 1);
        }
        let slots = (types.max(FIRST_TYPES) * SLOTS_PER_TYPE).next_power_of_two();
        if slots >= self.table.capacity() {
            let new = guard.successor(&self.table, 1 + slots)?;
            let table = new.start::<Link<V>>();
            // SAFETY: the new table has that room, and more slots than entries.
            unsafe {
                table.write(Link::new(ptr::without_provenance_mut(slots - 1)));
                (1..=slots).for_each(|at| table.add(at).write(Link::default()));
                self.entries().for_each(|entry| enter(table, entry));
            }
            guard.replace(&self.table, new);
        }
        // Not `Box::new`, which cannot report failure.
        let memory = Buffer::new(Layout::new::<Entry<V>>()).another(guard.account(), 1)?;
        let entry = ManuallyDrop::new(memory).start::<Entry<V>>();
        // SAFETY: the memory is as a box's would be, and an entry is freed once.
        let free: unsafe fn(_) = |entry| drop(unsafe { Box::from_raw(entry) });
        // SAFETY: the memory is for an entry, and the table has a vacant slot besides.
        unsafe {
            entry.write(Entry { value, type_id: id, next: Link::default(), free });
            last.store(entry, Release);
            enter(self.table.start(), entry);
            Ok(&(*entry).value)
        }
    }

    /// The entries, oldest first. One may be freed as soon as it has come up.
    fn entries(&self) -> impl Iterator<Item = *mut Entry<V>> + use<V> {
        let mut next = self.first.load(Acquire);
        iter::from_fn(move || {
            let entry = next;
            // SAFETY: by the module's invariant; the callers here keep `self` borrowed.
            next = unsafe { entry.as_ref() }?.next.load(Acquire);
            Some(entry)
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &V> {
        // SAFETY: by the module's invariant, the entries live as long as `self` is borrowed.
        self.entries().map(|entry| unsafe { &(*entry).value })
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut V> {
        // SAFETY: as in `iter`; `self` is borrowed uniquely, and each entry comes up once.
        self.entries().map(|entry| unsafe { &mut (*entry).value })
    }

    /// Frees the values that `is_empty` accepts, and the table too if that is all of them.
    pub(crate) fn shrink_to_fit(&mut self, context: &Context, is_empty: impl Fn(&V) -> bool) {
        let (entries, table, mut link) =
            (self.entries(), self.table.start::<Link<V>>(), &self.first);
        let guard = self.lock.sole_guard(context);
        // SAFETY: nobody else sees the map. No slot or link is left to an entry when it is freed.
        unsafe {
            (1..self.table.capacity()).for_each(|at| table.add(at).write(Link::default()));
            for entry in entries {
                if is_empty(&(*entry).value) {
                    link.store((*entry).next.load(Relaxed), Relaxed);
                    ((*entry).free)(entry);
                    guard.account().refund(size_of::<Entry<V>>());
                } else {
                    link = &(*entry).next;
                    enter(table, entry);
                }
            }
        }
        if self.first.load(Relaxed).is_null() {
            let _ = self.table.reallocate(guard.account(), 0);
        }
    }
}

/// # Safety
///
/// `table` must be initialised and have two vacant slots, and `entry` must be live.
unsafe fn enter<V>(table: *mut Link<V>, entry: *mut Entry<V>) {
    // SAFETY: the caller vouches for both, and the mask keeps to the slots.
    unsafe {
        let (mask, mut at) = ((*table).load(Relaxed).addr(), hash((*entry).type_id) as usize);
        while !(*table.add(1 + (at & mask))).load(Relaxed).is_null() {
            at = at.wrapping_add(1);
        }
        (*table.add(1 + (at & mask))).store(entry, Release);
    }
}

impl<V> Drop for TypeMap<V> {
    fn drop(&mut self) {
        // SAFETY: the entries are live, and not used again.
        for_all(self.entries(), |entry| unsafe { ((*entry).free)(entry) });
    }
}

#[cfg(test)]
#[cfg(not(loom))]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;
    use crate::storage::hash::Hashing;

    #[test]
    fn the_table_grows_with_the_types_and_finds_each() {
        macro_rules! ids {
            ($($len:literal)*) => { [$([
                TypeId::of::<[u8; $len]>(), TypeId::of::<[u16; $len]>(), TypeId::of::<[u32; $len]>(),
                TypeId::of::<[i8; $len]>(), TypeId::of::<[i16; $len]>(), TypeId::of::<[i32; $len]>(),
            ]),*] };
        }
        let ids = ids!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15).concat();
        let (context, map) = (Context::new(usize::MAX, Hashing::fixed(None)), TypeMap::new());
        let find = |id| map.find(id, |&value| (value == id).then_some(value));
        for (count, &id) in (1..).zip(&ids) {
            assert_eq!(find(id), None);
            map.get_or_add(&context, id, id).unwrap();
            assert!(map.table.capacity() > count * SLOTS_PER_TYPE, "{count} types");
        }
        assert!(ids.iter().all(|&id| find(id) == Some(id)));
    }

    #[test]
    fn types_spread_over_the_slots() {
        macro_rules! slots {
            ($($len:literal)*) => { [$(hash(TypeId::of::<[u8; $len]>()) % 1024),*] };
        }
        let used = BTreeSet::from(slots!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15));
        assert!(used.len() > 12, "{used:?}");
    }
}

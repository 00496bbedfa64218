//! Finds the shelf of a type, in constant time and without a lock.
//!
//! A type's hash is a constant in the compiled code, so a lookup is a few loads and a comparison.
//! One table lists a layer's own shelves and, for the other types, those of its base. Until the layer
//! has a shelf, that is the base's own table.
//!
//! Invariant: `table` is null, or a [`Slots`] in `own` or in `inherited`. If `own` has any room, it is
//! `own`. A slot, a pin or a shelf's
//! `address` points to a shelf of `inherited`, or to one in the list from `first`, which owns them and
//! frees them only through `&mut self`. A pin's shelf has the pin's type.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::any::TypeId;
use core::mem::{self, ManuallyDrop};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{iter, ptr};

use super::buffer::Buffer;
use super::kind::{Kind, Type};
use super::lock::{Context, WriteLock};
use super::pins::{Pin, Pins};
use super::shelf::{FrozenShelf, Shelf, ShelfMut, ShelfOf};
use super::type_slots::{Slot, Slots};
use super::unwind::for_all;
use crate::hint::cold_path;
use crate::storage::budget::{Budget, Refusable};
use crate::storage::kept::Kept;
use crate::storage::sync::AtomicPtr;
use crate::symbol::Tag;

/// The shelves of a base, for all types but text.
pub(crate) struct FrozenDirectory {
    table: Vec<Slot>,
    shelves: Vec<Arc<FrozenShelf>>,
}

impl FrozenDirectory {
    /// `new`, which must not be empty, and the shelves of `below` for the other types.
    pub(crate) fn new(below: Option<&Self>, new: Vec<FrozenShelf>) -> Self {
        let lower = below.map_or(&[][..], |below| &below.shelves);
        let address = |shelf: &Arc<FrozenShelf>| Arc::as_ptr(shelf).cast::<Shelf>().cast_mut();
        let mut shelves = Vec::with_capacity(new.len() + lower.len());
        shelves.extend(new.into_iter().map(Arc::new));
        shelves.iter().for_each(|shelf| shelf.get().address.store(address(shelf), Relaxed));
        let is_new = |shelf: &&Arc<FrozenShelf>| {
            below.and_then(|below| below.get(shelf.get().type_id())).is_none()
        };
        let len = Slots::len_for(lower.len() + shelves.iter().filter(is_new).count());
        let mut table = Vec::<Slot>::with_capacity(len);
        // SAFETY: the table has room for all the types, and `shelves` keeps those that it lists.
        unsafe {
            let slots = Slots::fill(table.as_mut_ptr(), len, address(&shelves[0]));
            shelves.iter().for_each(|shelf| slots.enter(address(shelf)));
            for shelf in lower.iter().filter(|it| slots.find(it.get().type_id()).is_none()) {
                slots.enter(address(shelf));
                shelves.push(Arc::clone(shelf));
            }
            table.set_len(len);
        }
        Self { table, shelves }
    }

    pub(crate) fn get(&self, type_id: TypeId) -> Option<&Shelf> {
        // SAFETY: `new` filled the table, with shelves that `self` keeps.
        unsafe { Slots::at(self.table.as_ptr())?.find(type_id) }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Shelf> {
        self.shelves.iter().map(|shelf| shelf.get())
    }
}

#[repr(C)]
struct Entry {
    shelf: Shelf,
    next: AtomicPtr<Self>,
    /// As pointers, these two are not in a program that adds no entry.
    free: unsafe fn(*mut Self),
    free_near_slots: fn(&Shelf, &Context) -> bool,
}

pub(crate) struct Directory {
    table: AtomicPtr<Slot>,
    own: Buffer,
    first: AtomicPtr<Entry>,
    inherited: Kept<FrozenDirectory>,
    lock: WriteLock,
    pins: Pins,
}

impl Directory {
    #[inline]
    pub(crate) fn new(inherited: Kept<FrozenDirectory>) -> Self {
        Self {
            table: AtomicPtr::new(table_of(&inherited)),
            own: Buffer::new(Layout::new::<Slot>()),
            first: AtomicPtr::default(),
            inherited,
            lock: WriteLock::default(),
            pins: Pins::new(),
        }
    }

    #[inline]
    fn slots(&self) -> Option<Slots<'_>> {
        // SAFETY: by the module's invariant. A table that another thread outgrows is kept, and this
        // thread adds no shelf while it reads one.
        unsafe { Slots::at(self.table.load(Acquire)) }
    }

    /// The layer's shelf for `T`, or else the base's.
    #[inline]
    pub(crate) fn typed<T: ?Sized + Kind>(&self) -> Option<ShelfOf<'_, T>> {
        let mut shelf = self.slots()?.first_tried(TypeId::of::<T>());
        if shelf.type_id() != TypeId::of::<T>() {
            cold_path();
            shelf = self.find(TypeId::of::<T>())?;
        }
        // SAFETY: the type has just been compared.
        Some(unsafe { ShelfOf::new(shelf) })
    }

    /// As [`typed`](Self::typed), without the type.
    #[inline(never)]
    pub(crate) fn find(&self, type_id: TypeId) -> Option<&Shelf> {
        self.slots()?.find(type_id).or_else(|| self.inherited.get()?.get(type_id))
    }

    /// A pin that leads to the shelf for `T` for as long as it lives, or to none.
    #[inline]
    pub(crate) fn pin<T: ?Sized + Kind>(&self, context: &Context, is_frozen: bool) -> Pin<'_, T> {
        let shelf = self.typed::<T>().map(ShelfOf::untyped);
        let link = match shelf {
            Some(shelf) if shelf.is_open() || is_frozen => &shelf.address,
            _ if context.shared => self.pins.none(),
            _ => self.pins.claim(TypeId::of::<T>(), shelf),
        };
        // SAFETY: by the module's invariant, for as long as `self` is borrowed.
        unsafe { Pin::new(link) }
    }

    /// A pin that leads to no shelf.
    #[inline]
    pub(crate) fn no_pin<T: ?Sized>(&self) -> Pin<'_, T> {
        // SAFETY: the link stays null.
        unsafe { Pin::new(self.pins.none()) }
    }

    /// The layer's own shelf for this type, which is made with `tag` unless there is one.
    #[cold]
    pub(crate) fn get_or_add(&self, context: &Context, ty: &Type, tag: Tag) -> Refusable<&Shelf> {
        let (guard, type_id) = (self.lock.guard(context), ty.id());
        let frozen = match self.find(type_id) {
            Some(own) if own.is_open() => return Ok(own),
            lower => lower.map_or(Kept::NONE, |lower| lower.frozen().clone()),
        };
        let listed = self.listed_base(&context.budget);
        let is_unlisted = |type_id: &TypeId| listed.and_then(|it| it.get(*type_id)).is_none();
        let own = self.iter().map(Shelf::type_id).chain([type_id]).filter(is_unlisted).count();
        let len = Slots::len_for(own + listed.map_or(0, |base| base.shelves.len()));
        // Not `Box::new`, which cannot report failure.
        let memory = Buffer::new(Layout::new::<Entry>()).another(guard.account(), 1)?;
        let larger = (len > self.own.capacity()).then(|| guard.successor(&self.own, len));
        let larger = larger.transpose().inspect_err(|_| guard.account().refund(memory.bytes()))?;

        let entry = ManuallyDrop::new(memory).start::<Entry>();
        // SAFETY: the memory is for an entry, the list's are live, and the table has room for all.
        unsafe {
            (&raw mut (*entry).shelf).write(Shelf::new(*ty, &context.hashing, tag, frozen));
            (&raw mut (*entry).next).write(AtomicPtr::default());
            // The memory is as a box's would be.
            (&raw mut (*entry).free).write(|entry| drop(Box::from_raw(entry)));
            (&raw mut (*entry).free_near_slots).write(Shelf::free_near_slots);
            (*entry).shelf.address.store(entry.cast(), Relaxed);
            self.entries().last().map_or(&self.first, |last| &(*last).next).store(entry, Release);
            match &larger {
                Some(larger) => self.fill(larger, listed),
                None => self.slots().expect("the layer has a table").enter(entry.cast()),
            }
        }
        if !context.shared {
            self.pins.update(type_id, entry.cast());
        }
        larger.into_iter().for_each(|larger| guard.replace(&self.own, larger));
        // SAFETY: by the module's invariant.
        Ok(unsafe { &(*entry).shelf })
    }

    /// The base, if the layer's table lists its shelves too. That is too much for a small limit.
    fn listed_base(&self, budget: &Budget) -> Option<&FrozenDirectory> {
        let is_small = |bytes: usize| budget.first_step(bytes) == bytes;
        self.inherited.get().filter(|base| is_small(size_of_val(&base.table[..])))
    }

    /// Writes a table anew, and makes it the one that is read.
    ///
    /// # Safety
    ///
    /// The layer must have a shelf. `table` must have room for all types, have no readers, and be
    /// or become `own`.
    unsafe fn fill(&self, table: &Buffer, listed: Option<&FrozenDirectory>) {
        let inherited = listed.into_iter().flat_map(FrozenDirectory::iter);
        // SAFETY: the caller vouches for the room, and the shelves live as the invariant says.
        unsafe {
            let slots =
                Slots::fill(table.start(), table.capacity(), self.first.load(Relaxed).cast());
            self.entries().for_each(|entry| slots.enter(entry.cast()));
            for shelf in inherited.filter(|shelf| slots.find(shelf.type_id()).is_none()) {
                slots.enter(shelf.address.load(Relaxed));
            }
        }
        self.table.store(table.start(), Release);
    }

    /// The entries, oldest first. One may be freed as soon as it has come up.
    fn entries(&self) -> impl Iterator<Item = *mut Entry> + use<> {
        let mut next = self.first.load(Acquire);
        iter::from_fn(move || {
            let entry = next;
            // SAFETY: by the module's invariant; the callers here keep `self` borrowed.
            next = unsafe { entry.as_ref() }?.next.load(Acquire);
            Some(entry)
        })
    }

    /// The layer's own shelves.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Shelf> {
        // SAFETY: by the module's invariant, the entries live as long as `self` is borrowed.
        self.entries().map(|entry| unsafe { &(*entry).shelf })
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = ShelfMut<'_>> {
        // SAFETY: as in `iter`; `self` is borrowed uniquely, and each entry comes up once.
        self.entries().map(|entry| ShelfMut(unsafe { &mut (*entry).shelf }))
    }

    /// As [`Shelf::free_near_slots`], for all the layer's shelves.
    pub(crate) fn free_near_slots(&self, context: &Context) -> bool {
        // SAFETY: as in `iter`.
        let entries = self.entries().map(|entry| unsafe { &*entry });
        entries.fold(false, |any, entry| (entry.free_near_slots)(&entry.shelf, context) | any)
    }

    /// Frees the shelves that have no values of their own, and the table too if that is all of them.
    pub(crate) fn shrink_to_fit(&mut self, context: &Context) {
        drop(self.lock.sole_guard(context));
        self.pins = Pins::new();
        self.table.store(table_of(&self.inherited), Relaxed);
        let (guard, mut link) = (self.lock.guard(context), &self.first);
        // SAFETY: nobody else sees the directory. Nothing leads to an entry when it is freed, and the
        // table had room for more.
        unsafe {
            for entry in self.entries() {
                if (*entry).shelf.segment().len() == 0 {
                    link.store((*entry).next.load(Relaxed), Relaxed);
                    ((*entry).free)(entry);
                    guard.account().refund(size_of::<Entry>());
                } else {
                    link = &(*entry).next;
                }
            }
            match self.first.load(Relaxed).is_null() {
                true => {
                    let own = mem::replace(&mut self.own, Buffer::new(Layout::new::<Slot>()));
                    guard.account().refund(own.bytes());
                }
                false => self.fill(&self.own, self.listed_base(&context.budget)),
            }
        }
    }
}

/// The base's table, or null.
#[inline]
fn table_of(base: &Kept<FrozenDirectory>) -> *mut Slot {
    base.get().map_or(ptr::null_mut(), |base| base.table.as_ptr().cast_mut())
}

impl Drop for Directory {
    fn drop(&mut self) {
        // SAFETY: the entries are live, and not used again.
        for_all(self.entries(), |entry| unsafe { ((*entry).free)(entry) });
    }
}

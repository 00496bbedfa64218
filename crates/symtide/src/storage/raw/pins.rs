//! How a `Table` reaches its shelf without looking the type up.
//!
//! A table is usually made before its type's first value, and then the layer has no shelf for it yet.
//! Making one would allocate. So the table points to a *pin* in the layer, which is kept up to date.
//!
//! Invariant: the first `len` of `types` are initialised. The `Cell`s are used only in a layer that
//! no other thread can reach.

#![allow(unsafe_code)]

use core::any::TypeId;
use core::array::from_fn;
use core::cell::Cell;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use super::kind::Kind;
use super::shelf::{Shelf, ShelfOf};
use crate::storage::sync::AtomicPtr;

/// The tables of further types look their shelves up.
const PINS: usize = if cfg!(loom) { 1 } else { 8 };

type Link = AtomicPtr<Shelf>;

pub(super) struct Pins {
    len: Cell<usize>,
    types: [Cell<MaybeUninit<TypeId>>; PINS],
    /// The last stays null.
    links: [Link; PINS + 1],
}

impl Pins {
    #[inline]
    pub(super) fn new() -> Self {
        let types = [const { Cell::new(MaybeUninit::uninit()) }; PINS];
        Self { len: Cell::new(0), types, links: from_fn(|_| Link::default()) }
    }

    #[inline]
    pub(super) fn none(&self) -> &Link {
        &self.links[PINS]
    }

    fn position(&self, type_id: TypeId) -> Option<usize> {
        // SAFETY: by the module's invariant.
        let is_it = |it: &Cell<MaybeUninit<TypeId>>| unsafe { it.get().assume_init() } == type_id;
        self.types.iter().take(self.len.get()).position(is_it)
    }

    /// The link for a type that has this shelf so far.
    #[inline(never)]
    pub(super) fn claim(&self, type_id: TypeId, shelf: Option<&Shelf>) -> &Link {
        let at = self.position(type_id).unwrap_or(self.len.get());
        if at == self.len.get() && at < PINS {
            self.types[at].set(MaybeUninit::new(type_id));
            shelf.inspect(|shelf| self.links[at].store(shelf.address.load(Relaxed), Relaxed));
            self.len.set(at + 1);
        }
        &self.links[at]
    }

    pub(super) fn update(&self, type_id: TypeId, shelf: *mut Shelf) {
        self.position(type_id).inspect(|&at| self.links[at].store(shelf, Relaxed));
    }
}

/// Leads to the shelf of `T`, or to none. It must stay on the threads that may use its layer.
pub(crate) struct Pin<'a, T: ?Sized>(&'a Link, PhantomData<fn(&T) -> &T>);

impl<'a, T: ?Sized> Pin<'a, T> {
    /// # Safety
    ///
    /// Whenever it is not null, `link` must point to a shelf of `T`s that lives for `'a`.
    #[inline]
    pub(super) unsafe fn new(link: &'a Link) -> Self {
        Self(link, PhantomData)
    }

    #[inline]
    pub(crate) fn get(self) -> Option<ShelfOf<'a, T>>
    where
        T: Kind,
    {
        // SAFETY: the caller of `new` vouched for it. A link changes only on the layer's one thread.
        unsafe { Some(ShelfOf::new(self.0.load(Relaxed).as_ref()?)) }
    }
}

impl<T: ?Sized> Clone for Pin<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Pin<'_, T> {}

//! A value on its way into a store.
//!
//! Invariant: `raw` is a live value of `ty`, except that a sequence may still be gaining items. It
//! may be moved by copying its bytes, and `origin` says who drops it.

#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::NonNull;

use super::arena::room_for;
use super::kind::{Form, Kind, Raw, Sequence, Type, Value, footprint};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// Bytes that somebody else owns, to be copied.
    Borrowed,
    /// Text that may stay where it is for ever.
    Static,
    /// Items that go to the store, or else are dropped.
    Owned,
    /// As `Owned`, in a chunk that the store at this address has lent, and where they stay.
    Lent(usize),
    /// Nothing is left here.
    Gone,
}

pub(crate) struct Incoming<'a> {
    ty: Type,
    raw: Raw,
    /// How many more items there is room for.
    room: usize,
    origin: Origin,
    memory: PhantomData<&'a mut ()>,
}

/// Text or a path, which is copied in.
pub(crate) trait Pending<T: ?Sized> {
    fn value(&self) -> &T;

    fn incoming(&self) -> Incoming<'_>;
}

/// Text that need not be copied.
pub(crate) struct Static(pub(crate) &'static str);

impl Pending<str> for Static {
    fn value(&self) -> &str {
        self.0
    }

    fn incoming(&self) -> Incoming<'_> {
        // A copy that is no larger than the pointer is smaller, and faster to resolve.
        Incoming::of(self.0, if self.0.len() <= 16 { Origin::Borrowed } else { Origin::Static })
    }
}

impl<T: ?Sized + Kind<StoredItem = u8>> Pending<T> for &T {
    #[inline(always)]
    fn value(&self) -> &T {
        self
    }

    #[inline(always)]
    fn incoming(&self) -> Incoming<'_> {
        Incoming::of::<T>(self, Origin::Borrowed)
    }
}

impl<'a> Incoming<'a> {
    #[inline(always)]
    fn of<T: ?Sized + Kind>(value: &'a T, origin: Origin) -> Self {
        Self { ty: Type::of::<T>(), raw: value.to_stored(), room: 0, origin, memory: PhantomData }
    }

    /// Gives `body` the value, without its type.
    #[inline(always)]
    pub(crate) fn moving<T: Kind, R>(value: T, body: impl FnOnce(Incoming<'_>) -> R) -> R {
        let mut value = ManuallyDrop::new(value);
        let raw = Raw { start: NonNull::from(&mut value).cast(), len: 1 };
        body(Incoming {
            ty: Type::of::<T>(),
            raw,
            room: 0,
            origin: Origin::Owned,
            memory: PhantomData,
        })
    }

    /// An empty sequence, with room for `len` items.
    ///
    /// # Safety
    ///
    /// `start` must be aligned, and have that room for `'a`.
    pub(super) unsafe fn empty(ty: Type, start: NonNull<u8>, len: usize, origin: Origin) -> Self {
        assert!(ty.info().form != Form::Sized, "only a sequence can be empty");
        Self { ty, raw: Raw { start, len: 0 }, room: len, origin, memory: PhantomData }
    }

    /// An empty sequence in `memory`, if that has room for `len` items.
    pub(crate) fn within(ty: Type, len: usize, memory: &'a mut [MaybeUninit<u8>]) -> Option<Self> {
        let item = ty.info().item;
        (room_for(item, len) <= memory.len()).then(|| {
            let padding = memory.as_ptr().addr().wrapping_neg() & (item.align() - 1);
            // SAFETY: `room_for` allows for the padding.
            unsafe {
                Self::empty(ty, NonNull::from(&mut memory[padding..]).cast(), len, Origin::Owned)
            }
        })
    }

    /// Appends as many of `items` as there is room for.
    #[inline]
    pub(crate) fn extend<T: ?Sized + Sequence>(&mut self, items: impl Iterator<Item = T::Item>) {
        assert!(self.value().downcast::<T>().is_some(), "the items are of the sequence's type");
        let start = self.raw.start.cast::<T::Item>();
        let len = &mut self.raw.len;
        items.take(core::mem::take(&mut self.room)).for_each(|item| {
            // SAFETY: the room is for items of this type.
            unsafe { start.add(*len).write(item) };
            *len += 1;
        });
    }

    #[inline(always)]
    pub(crate) fn ty(&self) -> &Type {
        &self.ty
    }

    #[inline(always)]
    pub(crate) fn value(&self) -> Value<'_> {
        assert!(self.origin != Origin::Gone, "a value is stored once");
        // SAFETY: by the module's invariant.
        unsafe { Value::new(&self.ty, self.raw) }
    }

    #[inline(always)]
    pub(super) fn origin(&self) -> Origin {
        self.origin
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.raw.len
    }

    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.ty.info().item.size() * self.raw.len
    }

    #[inline(always)]
    pub(super) fn footprint(&self) -> usize {
        footprint(self.ty.info().item, self.raw.len)
    }

    /// Leaves the value to the caller, who has moved it or keeps it where it is.
    #[inline(always)]
    pub(super) fn give_up(&mut self) {
        self.origin = Origin::Gone;
    }
}

impl Drop for Incoming<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let (Origin::Owned | Origin::Lent(_), Some(drop)) = (self.origin, self.ty.info().drop) {
            // SAFETY: the items are of this type, and nobody has taken them.
            unsafe { drop(self.raw) };
        }
    }
}

//! A value on its way into a store.
//!
//! Invariant: `raw` is a live value of `ty`, except that a sequence may still be gaining items. It
//! may be moved by copying its bytes, and `origin` says who drops it.

#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::NonNull;

use super::arena::room_for;
use super::kind::{Form, Kind, Raw, Sequence, Type, Value};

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
    pub(super) ty: Type,
    pub(super) raw: Raw,
    /// How many more items there is room for.
    room: usize,
    pub(super) origin: Origin,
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
        let origin = if self.0.len() <= 16 { Origin::Borrowed } else { Origin::Static };
        Incoming::new(Type::of::<str>(), self.0.to_stored(), 0, origin)
    }
}

impl<T: ?Sized + Kind<StoredItem = u8>> Pending<T> for &T {
    #[inline]
    fn value(&self) -> &T {
        self
    }

    #[inline]
    fn incoming(&self) -> Incoming<'_> {
        Incoming::new(Type::of::<T>(), T::to_stored(self), 0, Origin::Borrowed)
    }
}

impl<'a> Incoming<'a> {
    #[inline]
    fn new(ty: Type, raw: Raw, room: usize, origin: Origin) -> Self {
        Self { ty, raw, room, origin, memory: PhantomData }
    }

    /// Gives `body` the value, without its type.
    #[inline]
    pub(crate) fn moving<T: Kind, R>(value: T, body: impl FnOnce(Incoming<'_>) -> R) -> R {
        let mut value = ManuallyDrop::new(value);
        let raw = Raw { start: NonNull::from(&mut value).cast(), len: 1 };
        body(Incoming::new(Type::of::<T>(), raw, 0, Origin::Owned))
    }

    /// An empty sequence, with room for `len` items.
    ///
    /// # Safety
    ///
    /// `start` must be aligned, and have that room for `'a`.
    pub(super) unsafe fn empty(ty: Type, start: NonNull<u8>, len: usize, origin: Origin) -> Self {
        assert!(ty.info().form != Form::Sized, "only a sequence can be empty");
        Self::new(ty, Raw { start, len: 0 }, len, origin)
    }

    /// An empty sequence in `memory`, if that has room for `len` items.
    pub(crate) fn within(ty: Type, len: usize, memory: &'a mut [MaybeUninit<u8>]) -> Option<Self> {
        let item = ty.info().item;
        (room_for(item, len) <= memory.len()).then(|| {
            let padding = memory.as_ptr().addr().wrapping_neg() & (item.align() - 1);
            let start = NonNull::from(&mut memory[padding..]).cast();
            // SAFETY: `room_for` allows for the padding.
            unsafe { Self::empty(ty, start, len, Origin::Owned) }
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

    #[inline]
    pub(crate) fn value(&self) -> Value<'_> {
        assert!(self.origin != Origin::Gone, "a value is stored once");
        // SAFETY: by the module's invariant.
        unsafe { Value::new(&self.ty, self.raw) }
    }
}

impl Drop for Incoming<'_> {
    #[inline]
    fn drop(&mut self) {
        if let (Origin::Owned | Origin::Lent(_), Some(drop)) = (self.origin, self.ty.info().drop) {
            // SAFETY: the items are of this type, and nobody has taken them.
            unsafe { drop(self.raw) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequence_is_aligned_and_within_its_memory_wherever_that_starts() {
        #[derive(Hash, PartialEq, Eq)]
        #[repr(align(64))]
        struct Wide(u8);

        let mut memory = [MaybeUninit::uninit(); 256];
        for skip in 0..64 {
            // Two items, and the most padding that they can need.
            let (ty, memory) = (Type::of::<[Wide]>(), &mut memory[skip..][..2 * 64 + 63]);
            assert!(Incoming::within(ty, 2, &mut memory[1..]).is_none());
            let first = memory.as_ptr().addr();
            let start = Incoming::within(ty, 2, memory).unwrap().raw.start.addr().get();
            assert_eq!(start, first.next_multiple_of(64));
        }
    }
}

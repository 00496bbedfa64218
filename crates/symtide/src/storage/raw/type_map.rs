//! A layer's segments, found by type.
//!
//! Invariant: each entry owns a boxed `Segment<T>` for the `T` of its `type_id`, which is freed
//! only through `&mut self`.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::TypeId;
use core::ptr::NonNull;

use super::column::Column;
use crate::error::Error;
use crate::storage::budget::Account;
use crate::storage::drop_all;
use crate::storage::kind::Kind;
use crate::storage::lock::{Context, WriteLock};
use crate::storage::segment::{AnySegment, Segment};

#[derive(Clone, Copy)]
struct Entry {
    type_id: TypeId,
    segment: NonNull<dyn AnySegment>,
}

#[derive(Default)]
pub(crate) struct TypeMap {
    entries: Column<Entry, 4>,
    lock: WriteLock,
}

// SAFETY: the entries own their segments, and `AnySegment` is `Send`.
unsafe impl Send for TypeMap {}

impl TypeMap {
    fn entries(&self) -> impl Iterator<Item = Entry> {
        (0..).map_while(|at| self.entries.get(at))
    }

    #[inline]
    pub(crate) fn get<T: ?Sized + Kind>(&self) -> Option<&Segment<T>> {
        let is_wanted = |entry: &Entry| entry.type_id == TypeId::of::<T>();
        let entry = self.entries().find(is_wanted)?;
        // SAFETY: by the module's invariant, this is a live `Segment<T>`.
        Some(unsafe { entry.segment.cast::<Segment<T>>().as_ref() })
    }

    /// The segment of `T`, which is `new` unless another thread was first.
    #[cold]
    pub(crate) fn get_or_add<T: ?Sized + Kind>(
        &self,
        context: &Context,
        new: Segment<T>,
    ) -> Result<&Segment<T>, Error> {
        let guard = self.lock.guard(context);
        if self.get::<T>().is_none() {
            self.entries.reserve_one(&guard)?;
            // A vector of one, because `Box::new` cannot report failure. The layouts are equal.
            let mut boxed = Vec::new();
            guard.grow(&mut boxed, 1)?;
            boxed.push(new);
            let segment = NonNull::from(Box::leak(boxed.into_boxed_slice())).cast::<Segment<T>>();
            self.entries.push(&guard, Entry { type_id: TypeId::of::<T>(), segment });
        }
        Ok(self.get().expect("the segment is in"))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &dyn AnySegment> {
        // SAFETY: by the module's invariant, the segments live as long as `self` is borrowed.
        self.entries().map(|entry| unsafe { entry.segment.as_ref() })
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut (dyn AnySegment + 'static)> {
        // SAFETY: as in `iter`; `self` is borrowed uniquely, and each segment comes up once.
        self.entries().map(|mut entry| unsafe { entry.segment.as_mut() })
    }

    /// Shrinks each segment, and frees the empty ones.
    pub(crate) fn shrink_to_fit(&mut self, context: &Context) {
        self.iter_mut().for_each(|segment| segment.shrink_to_fit(context));
        let guard = self.lock.sole_guard(context);
        self.entries.retain(|entry| {
            // SAFETY: the entry owns the box, and goes when the box is freed. An empty segment has
            // no destructor of the user's to panic in between.
            unsafe {
                let keep = entry.segment.as_ref().stats().count > 0;
                if !keep {
                    guard.refund(size_of_val(&*Box::from_raw(entry.segment.as_ptr())));
                }
                keep
            }
        });
        self.entries.shrink_to_fit(&guard);
    }
}

impl Drop for TypeMap {
    fn drop(&mut self) {
        // SAFETY: each entry owns its box, and is not used again.
        drop_all(self.entries().map(|entry| unsafe { Box::from_raw(entry.segment.as_ptr()) }));
    }
}

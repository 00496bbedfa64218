//! A layer's shelves, found by type.
//!
//! Invariant: each entry owns a boxed `Shelf<T>` for the `T` of its `type_id`, which is freed
//! only through `&mut self`.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::TypeId;
use core::ptr::NonNull;

use super::column::Column;
use super::drop_all;
use super::kind::Kind;
use super::pen::{Context, Desk};
use super::shelf::{AnyShelf, Shelf};
use crate::budget::Account;
use crate::error::Error;

/// Where to look for a shelf first. A wrong hint only costs a search.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hint(usize);

#[derive(Clone, Copy)]
struct Entry {
    type_id: TypeId,
    shelf: NonNull<dyn AnyShelf>,
}

#[derive(Default)]
pub(super) struct Tables {
    entries: Column<Entry, 4>,
    desk: Desk,
}

// SAFETY: the entries own their shelves, and `AnyShelf` is `Send`.
unsafe impl Send for Tables {}

impl Tables {
    fn entries(&self) -> impl Iterator<Item = Entry> {
        (0..).map_while(|at| self.entries.get(at))
    }

    /// Where the shelf of `T` is, or would be if it were made next.
    pub(super) fn hint<T: ?Sized + Kind>(&self) -> Hint {
        Hint(self.entries().take_while(|entry| entry.type_id != TypeId::of::<T>()).count())
    }

    #[inline]
    pub(super) fn get<T: ?Sized + Kind>(&self, hint: Hint) -> Option<&Shelf<T>> {
        let is_wanted = |entry: &Entry| entry.type_id == TypeId::of::<T>();
        let hinted = self.entries.get(hint.0).filter(is_wanted);
        let entry = hinted.or_else(|| self.entries().find(is_wanted))?;
        // SAFETY: by the module's invariant, this is a live `Shelf<T>`.
        Some(unsafe { entry.shelf.cast::<Shelf<T>>().as_ref() })
    }

    /// The shelf of `T`, which is `new` unless another thread was first.
    #[cold]
    pub(super) fn get_or_add<T: ?Sized + Kind>(
        &self,
        context: &Context,
        new: Shelf<T>,
    ) -> Result<&Shelf<T>, Error> {
        let pen = self.desk.pen(context);
        if self.get::<T>(Hint::default()).is_none() {
            self.entries.reserve_one(&pen)?;
            // A vector of one, because `Box::new` cannot report failure. The layouts are equal.
            let mut boxed = Vec::new();
            pen.grow(&mut boxed, 1)?;
            boxed.push(new);
            let shelf = NonNull::from(Box::leak(boxed.into_boxed_slice())).cast::<Shelf<T>>();
            self.entries.push(&pen, Entry { type_id: TypeId::of::<T>(), shelf });
        }
        Ok(self.get(Hint::default()).expect("the shelf is in"))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &dyn AnyShelf> {
        // SAFETY: by the module's invariant, the shelves live as long as `self` is borrowed.
        self.entries().map(|entry| unsafe { entry.shelf.as_ref() })
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut (dyn AnyShelf + 'static)> {
        // SAFETY: as in `iter`; `self` is borrowed uniquely, and each shelf comes up once.
        self.entries().map(|mut entry| unsafe { entry.shelf.as_mut() })
    }

    /// Shrinks each shelf, and frees the empty ones.
    pub(super) fn shrink_to_fit(&mut self, context: &Context) {
        self.iter_mut().for_each(|shelf| shelf.shrink_to_fit(context));
        let pen = self.desk.sole_pen(context);
        self.entries.retain(|entry| {
            // SAFETY: the entry owns the box, and goes when the box is freed. An empty shelf has
            // no destructor of the user's to panic in between.
            unsafe {
                let keep = entry.shelf.as_ref().stats().count > 0;
                if !keep {
                    pen.refund(size_of_val(&*Box::from_raw(entry.shelf.as_ptr())));
                }
                keep
            }
        });
        self.entries.shrink_to_fit(&pen);
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        // SAFETY: each entry owns its box, and is not used again.
        drop_all(self.entries().map(|entry| unsafe { Box::from_raw(entry.shelf.as_ptr()) }));
    }
}

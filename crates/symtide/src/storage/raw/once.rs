//! A value that the first thread to need it works out, without `std`.
//!
//! Invariant: the pointer is null or from a box, and changes once.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{AcqRel, Acquire};

pub(super) struct Once<T: Send + Sync>(AtomicPtr<T>, PhantomData<Box<T>>);

impl<T: Send + Sync> Once<T> {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::default(), PhantomData)
    }

    /// The value, which `make` gives unless there is one. Threads that race may each call it.
    pub(super) fn get_or_try(&self, make: impl FnOnce() -> Option<T>) -> Option<&T> {
        if self.0.load(Acquire).is_null() {
            let new = Box::into_raw(Box::new(make()?));
            if self.0.compare_exchange(ptr::null_mut(), new, AcqRel, Acquire).is_err() {
                // SAFETY: nobody else has seen the box.
                drop(unsafe { Box::from_raw(new) });
            }
        }
        // SAFETY: by the module's invariant, the box lives as long as `self`.
        unsafe { self.0.load(Acquire).as_ref() }
    }
}

impl<T: Send + Sync> Drop for Once<T> {
    fn drop(&mut self) {
        if !self.0.get_mut().is_null() {
            // SAFETY: by the module's invariant.
            drop(unsafe { Box::from_raw(*self.0.get_mut()) });
        }
    }
}

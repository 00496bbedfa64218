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

#[cfg(test)]
mod tests {
    use alloc::sync::Arc;

    use super::*;

    #[test]
    fn the_loser_of_a_race_drops_its_value_and_gets_the_winners() {
        let (once, [winner, loser]) = (Once::new(), [1, 2].map(Arc::new));
        assert_eq!(once.get_or_try(|| None), None);
        let overtaken = || {
            once.get_or_try(|| Some(Arc::clone(&winner)));
            Some(Arc::clone(&loser))
        };
        assert_eq!(once.get_or_try(overtaken), Some(&winner));
        assert_eq!([&winner, &loser].map(Arc::strong_count), [2, 1]);
        drop(once);
        assert_eq!(Arc::strong_count(&winner), 1);
    }
}

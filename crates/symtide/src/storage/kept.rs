//! A shared value whose destructor is only in the programs that make one.

use alloc::sync::Arc;
use core::mem::ManuallyDrop;

/// An `Option<Arc<T>>` that is dropped through a pointer. Every session may have a base, but a program
/// that never makes one should not carry the code that takes it apart.
pub(crate) struct Kept<T>(ManuallyDrop<Option<Arc<T>>>, fn(&mut Option<Arc<T>>));

impl<T> Kept<T> {
    pub(crate) const NONE: Self = Self(ManuallyDrop::new(None), |_| {});

    pub(super) fn new(value: T) -> Self {
        Self(ManuallyDrop::new(Some(Arc::new(value))), |arc| *arc = None)
    }

    #[inline]
    pub(super) fn get(&self) -> Option<&T> {
        self.0.as_deref()
    }
}

impl<T> Clone for Kept<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1)
    }
}

impl<T> Drop for Kept<T> {
    fn drop(&mut self) {
        (self.1)(&mut self.0);
    }
}

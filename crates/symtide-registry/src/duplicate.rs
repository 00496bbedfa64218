//! The error for inserting a known key.

use core::error::Error;
use core::fmt::{self, Debug, Display};

/// A `try_insert` was refused because the key has an instance.
///
/// `H` is the registry's handle to that instance, `&V` or `Arc<V>`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Duplicate<H, V> {
    existing: H,
    rejected: V,
}

impl<H, V> Duplicate<H, V> {
    pub(crate) fn new(existing: H, rejected: V) -> Self {
        Self { existing, rejected }
    }

    /// The instance that the key has, and keeps.
    #[must_use]
    pub fn existing(&self) -> &H {
        &self.existing
    }

    /// The value that was not inserted.
    #[must_use]
    pub fn rejected(&self) -> &V {
        &self.rejected
    }

    /// The existing instance and the rejected value.
    #[must_use]
    pub fn into_parts(self) -> (H, V) {
        (self.existing, self.rejected)
    }

    /// The existing instance. Drops the rejected value.
    pub(crate) fn into_existing(self) -> H {
        // By hand: if its destructor panicked while this returned, Rust would leak `existing`.
        drop(self.rejected);
        self.existing
    }
}

impl<H, V> Display for Duplicate<H, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key already has an instance; use that one, or choose another key")
    }
}

impl<H: Debug, V: Debug> Error for Duplicate<H, V> {}

//! What a segment needs to know of a type of value.

use core::hash::Hash;

use super::lock::WriteGuard;
use super::segment::Segment;
use crate::error::Error;
use crate::storage::hash::{Digest, Hashing};
use crate::symbol::Symbol;

/// A type that can be interned, and how it is kept.
pub(crate) trait Kind: Hash + Eq + Send + Sync + 'static {
    type Store: Store<Self>;

    #[inline]
    fn digest(&self, hashing: &Hashing) -> Digest {
        hashing.value(self)
    }

    /// Whether `digest` runs none of the user's code, so that growth may call it.
    #[inline]
    fn is_rehashed(_: &Hashing) -> bool {
        false
    }

    /// The value of `symbol`, if a layer whose segment is `own` can find it in a few instructions.
    #[inline(always)]
    fn resolve_quickly(own: &Segment<Self>, symbol: Symbol<Self>) -> Option<&Self> {
        own.resolve(symbol)
    }
}

/// Values by position.
pub(crate) trait Store<T: ?Sized>: Default + Send + 'static {
    fn get(&self, position: usize) -> Option<&T>;

    /// Makes room to find `count` values in all, but not for the values themselves.
    fn reserve(&self, guard: &WriteGuard<'_>, count: usize) -> Result<(), Error>;

    /// The size of the chunks that have held no value since the last `clear`.
    fn spare_bytes(&mut self) -> usize;

    /// Forgets all values and keeps their memory. Runs no destructor.
    fn clear(&mut self, guard: &WriteGuard<'_>);

    /// Runs the destructors of the values that `clear` forgot.
    fn drop_cleared(&mut self) {}

    fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>);
}

/// A value on its way into a store.
pub(crate) trait Pending<T: ?Sized + Kind> {
    fn value(&self) -> &T;

    /// Appends the value, or on an error changes nothing that readers see. Runs none of the
    /// user's code.
    fn push(&mut self, store: &T::Store, guard: &WriteGuard<'_>) -> Result<(), Error>;

    /// As `push`, if that takes only a few instructions. Says whether it did.
    #[inline(always)]
    fn push_quickly(&mut self, _: &T::Store, _: &WriteGuard<'_>) -> bool {
        false
    }
}

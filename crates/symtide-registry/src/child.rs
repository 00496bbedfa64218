//! The link from a child scope to its parent.
//!
//! The link has no lifetime, so that a child and a root are the same type and one function serves
//! both. [`Child`] carries the lifetime in its place.
//!
//! # The parent invariant
//!
//! A [`Parent`] that is set lies in a `Child<'p, _>` that borrows its target for `'p`. A `Child`
//! gives out only shared references, so what it holds cannot be moved or swapped out of it.
//!
//! The borrow may end before the child is dropped, which is what lets a child's instances refer to
//! each other. So no destructor in this crate may follow the link.
#![allow(unsafe_code)]

use core::fmt::{self, Debug};
use core::marker::PhantomData;
use core::ops::Deref;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// Set once, before it is shared. It is atomic so as to leave `Send` and `Sync` to [`Child`].
pub(crate) struct Parent<T>(AtomicPtr<T>);

impl<T> Parent<T> {
    pub(crate) const fn none() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the parent invariant. `self` is borrowed from a `Child<'p, _>`, so within `'p`,
        // and is on another thread than its parent only if the parent is `Sync`.
        unsafe { self.0.load(Relaxed).as_ref() }
    }
}

/// A scope that sees the instances of its parent, and drops its own when it ends.
///
/// It dereferences to the parent's type `R`, so it has the same methods, can have children itself,
/// and can be passed to any function that takes a `&R`.
///
/// ```
/// use symtide_registry::Registry;
///
/// let outer: Registry<u32, &str> = Registry::new();
/// outer.get_or_init(&1, |_| "outer");
/// let inner = outer.child();
/// assert_eq!(*inner.get_or_init(&1, |_| "inner"), "outer");
/// assert_eq!(*inner.get_or_init(&2, |_| "inner"), "inner");
/// assert_eq!(outer.get(&2), None);
/// ```
///
/// A child cannot be used once its parent is gone:
///
/// ```compile_fail,E0505
/// let outer = symtide_registry::Registry::<u32, u32>::new();
/// let inner = outer.child();
/// drop(outer);
/// inner.get(&1);
/// ```
pub struct Child<'p, R> {
    scope: R,
    parent: PhantomData<&'p R>,
}

impl<'p, R> Child<'p, R> {
    /// Makes `scope` a child of `parent`.
    ///
    /// The parent invariant rests on the caller: `part` and `link` must each select a field of
    /// their argument that cannot be moved out or replaced through a shared reference.
    pub(crate) fn new<T>(
        parent: &'p R,
        scope: R,
        part: fn(&R) -> &T,
        link: fn(&T) -> &Parent<T>,
    ) -> Self {
        link(part(&scope)).0.store(ptr::from_ref(part(parent)).cast_mut(), Relaxed);
        Self { scope, parent: PhantomData }
    }
}

impl<R> Deref for Child<'_, R> {
    type Target = R;

    #[inline]
    fn deref(&self) -> &R {
        &self.scope
    }
}

impl<R: Debug> Debug for Child<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Child").field(&self.scope).finish()
    }
}

//! A scope that borrows its parent.

use core::fmt::{self, Debug};
use core::ops::Deref;

use crate::raw::Adopted;

/// A short-lived registry that sees the instances of its parent, and keeps its own apart.
///
/// It owns the instances that it builds. When it is dropped, it drops them, newest first.
///
/// It dereferences to the parent's type `R`. So it has the same methods, can have children itself,
/// and can be passed to any function that takes a `&R`. It gives no `&mut R`, so nothing can be
/// removed from it.
///
/// A request looks in each ancestor in turn, so its cost grows with the depth. Keep a chain of
/// scopes to a few hundred. Siblings cost each other nothing.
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
    pub(crate) scope: Adopted<'p, R>,
}

impl<R> Deref for Child<'_, R> {
    type Target = R;

    #[inline]
    fn deref(&self) -> &R {
        self.scope.get()
    }
}

impl<R: Debug> Debug for Child<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Child").field(self.scope.get()).finish()
    }
}

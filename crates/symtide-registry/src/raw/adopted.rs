//! Making one scope the child of another.
//!
//! # The parent invariant
//!
//! A level that has a parent lies in an [`Adopted<'p, _>`] that borrows that parent for `'p`. The
//! `Adopted` gives out only shared references, so the level cannot be moved or swapped out of it.
//!
//! The borrow may end before the child is dropped, which is what lets a child's instances refer to
//! each other. So the link is followed only by calls that take `&self`, and a facade's destructor
//! can do no more than clear its level.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ptr;

use super::level::Level;
use crate::mode::Mode;

/// A public type that is nothing but a [`Level`].
///
/// # Safety
///
/// The level is the type's only field, and `level` returns it. If the type has a destructor, that
/// only calls [`Level::clear`]. [`facade!`] declares such types.
pub(crate) unsafe trait Facade: Sized {
    type Key;
    type Value;
    type Mode: Mode;

    fn level(&self) -> &Level<Self::Key, Self::Value, Self::Mode>;

    /// The scope at the top of this one's tree, which may be itself.
    fn root(&self) -> &Self {
        let root = self.level().root();
        assert_eq!(size_of::<Self>(), size_of_val(root));
        // SAFETY: `Adopted::new` links only facades of one type, so the root level is the field of
        // a `Self`. It is as large as that, so they have one address.
        unsafe { &*ptr::from_ref(root).cast() }
    }
}

/// Declares a struct whose one field is `level`, and makes it a [`Facade`].
///
/// With `impl Drop;` after it, the struct gets a destructor that clears the level. Either way, a
/// destructor that is written for it elsewhere does not compile.
macro_rules! facade {
    (@destructor $Name:ident [] Drop) => {
        impl Drop for $Name {
            fn drop(&mut self) {
                self.level.clear();
            }
        }
    };
    (@destructor $Name:ident [$($Parameter:ident)*]) => {
        const _: () = {
            #[allow(dead_code)]
            trait MustNotImplementDrop {}
            #[allow(drop_bounds)]
            impl<T: Drop> MustNotImplementDrop for T {}
            impl<$($Parameter),*> MustNotImplementDrop for $Name<$($Parameter),*> {}
        };
    };
    (
        $(#[$attribute:meta])*
        pub struct $Name:ident $(<$($Parameter:ident),+>)? {
            $visibility:vis level: Level<$Key:ty, $Value:ty, $Mode:ty>,
        }
        $(impl $Drop:ident;)?
    ) => {
        $(#[$attribute])*
        pub struct $Name $(<$($Parameter),+>)? {
            $visibility level: $crate::raw::Level<$Key, $Value, $Mode>,
        }

        #[allow(unsafe_code)]
        // SAFETY: the struct is the one above, and its destructor the one below.
        unsafe impl $(<$($Parameter),+>)? $crate::raw::Facade for $Name $(<$($Parameter),+>)? {
            type Key = $Key;
            type Value = $Value;
            type Mode = $Mode;

            #[inline]
            fn level(&self) -> &$crate::raw::Level<$Key, $Value, $Mode> {
                &self.level
            }
        }

        $crate::raw::facade!(@destructor $Name [$($($Parameter)+)?] $($Drop)?);
    };
}
pub(crate) use facade;

/// A scope with a parent, and the lifetime that its link lacks.
///
/// The link has no lifetime so that a child and a root can be the same type.
pub(crate) struct Adopted<'p, R> {
    scope: R,
    parent: PhantomData<&'p R>,
}

impl<'p, R> Adopted<'p, R> {
    /// Makes `scope` a child of `parent`.
    pub(crate) fn new(parent: &'p R, scope: R) -> Self
    where
        R: Facade,
    {
        // SAFETY: we own `scope`, and from here on the parent invariant holds for it. `Adopted` is
        // `Send` only if the parent is `Sync`.
        unsafe { scope.level().set_parent(parent.level()) };
        Self { scope, parent: PhantomData }
    }

    #[inline]
    pub(crate) fn get(&self) -> &R {
        &self.scope
    }
}

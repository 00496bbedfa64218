//! What can be rewritten in place: all is copied first, and swapped in once nothing can fail.

use alloc::vec::Vec;
use core::mem;

use super::{Remap, Remapper};
use crate::error::Error;

/// What [`import`](crate::Session::import) and [`compact`](crate::Session::compact) rewrite: a
/// value that is [`Remap`], a slice of such, or a tuple of up to eight `&mut` to roots.
///
/// `Shape` tells these apart, and is inferred. The trait is sealed.
///
/// ```
/// let mut session = symtide::Session::new();
/// let (mut main, mut names) = (session.intern("main"), ["a", "b"].map(|it| session.intern(it)));
/// session.compact(&mut (&mut main, &mut names[1..]));
/// assert_eq!([main, names[1]].map(|name| session.resolve(name)), ["main", "b"]);
/// assert_eq!(session.get("a"), None);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be moved between sessions",
    note = "pass `&mut` to a value that is `symtide::Remap`, to a slice, or to a tuple of `&mut`",
    note = "in such a tuple, every element is `&mut`; pass a `&mut` variable as it is"
)]
pub trait Roots<Shape>: Stage<Shape> {}

impl<Shape, R: ?Sized + Stage<Shape>> Roots<Shape> for R {}

/// Seals [`Roots`]: no other crate can name it.
pub trait Stage<Shape> {
    type Staged;

    fn stage(&self, to: &mut Remapper<'_>) -> Result<Self::Staged, Error>;

    /// Runs none of the user's code, not even a destructor.
    fn exchange(&mut self, staged: &mut Self::Staged);
}

impl<T: Remap> Stage<()> for T {
    type Staged = T;

    fn stage(&self, to: &mut Remapper<'_>) -> Result<T, Error> {
        self.remap(to)
    }

    fn exchange(&mut self, staged: &mut T) {
        mem::swap(self, staged);
    }
}

impl<T: Remap> Stage<[(); 0]> for [T] {
    type Staged = Vec<T>;

    fn stage(&self, to: &mut Remapper<'_>) -> Result<Vec<T>, Error> {
        T::remap_slice(self, to)
    }

    fn exchange(&mut self, staged: &mut Vec<T>) {
        self.swap_with_slice(staged);
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$(($R:ident $M:ident $at:tt))*] $next:tt $($rest:tt)*) => {
        tuples!(impl $(($R $M $at))* $next);
        tuples!([$(($R $M $at))* $next] $($rest)*);
    };
    (impl $(($R:ident $M:ident $at:tt))*) => {
        impl<$($M, $R: ?Sized + Stage<$M>),*> Stage<($($M,)*)> for ($(&mut $R,)*) {
            type Staged = ($($R::Staged,)*);

            fn stage(&self, to: &mut Remapper<'_>) -> Result<Self::Staged, Error> {
                Ok(($($R::stage(self.$at, to)?,)*))
            }

            fn exchange(&mut self, staged: &mut Self::Staged) {
                $($R::exchange(self.$at, &mut staged.$at);)*
            }
        }
    };
}

tuples!([] (A MA 0) (B MB 1) (C MC 2) (D MD 3) (E ME 4) (F MF 5) (G MG 6) (H MH 7));

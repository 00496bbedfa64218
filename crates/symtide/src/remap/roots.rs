//! What can be rewritten in place: all is copied first, and swapped in once nothing can fail.

use alloc::vec::Vec;
use core::mem;

use super::protocol::{Remap, remap_slice};
use super::remapper::Remapper;

/// The values that you pass to [`import`](crate::Session::import) or
/// [`compact`](crate::Session::compact), which rewrite the symbols in them.
///
/// They are called roots because the copying starts at them. Roots are one of these:
///
/// - a value whose type is [`Remap`], such as a symbol, a `Vec` of symbols, or your own struct;
/// - a slice of such values;
/// - a tuple of up to eight `&mut` references to roots, for values that lie in different places.
///
/// The compiler infers `Shape`, which tells the three apart. You cannot implement this trait.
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
    note = "`#[derive(Remap)]` needs symtide's feature `derive`",
    note = "in such a tuple, every element is `&mut`; pass a `&mut` variable as it is"
)]
pub trait Roots<Shape>: Stage<Shape> {}

impl<Shape, R: ?Sized + Stage<Shape>> Roots<Shape> for R {}

/// The copy of some roots, from when it is made until it takes their place.
pub(super) struct Staged<'r, M, R: ?Sized + Stage<M>> {
    roots: &'r mut R,
    copy: Option<R::Staged>,
}

impl<'r, M, R: ?Sized + Stage<M>> Staged<'r, M, R> {
    pub(super) fn new(roots: &'r mut R) -> Self {
        Self { roots, copy: None }
    }

    pub(super) fn copy(&mut self, to: &mut Remapper<'_>) -> Option<()> {
        // The roots may be large, and a pass of marking leaves a copy.
        self.copy = None;
        self.copy = Some(self.roots.stage(to)?);
        Some(())
    }

    /// Puts the copy in the place of the roots, whose old values are dropped with `self`.
    pub(super) fn exchange(&mut self) {
        if let Some(copy) = &mut self.copy {
            self.roots.exchange(copy);
        }
    }
}

/// Seals [`Roots`]: no other crate can name it.
pub trait Stage<Shape> {
    type Staged;

    fn stage(&self, to: &mut Remapper<'_>) -> Option<Self::Staged>;

    /// Runs none of the user's code, not even a destructor.
    fn exchange(&mut self, staged: &mut Self::Staged);
}

impl<T: Remap> Stage<()> for T {
    type Staged = T;

    fn stage(&self, to: &mut Remapper<'_>) -> Option<T> {
        self.__remap(to)
    }

    fn exchange(&mut self, staged: &mut T) {
        mem::swap(self, staged);
    }
}

impl<T: Remap> Stage<[(); 0]> for [T] {
    type Staged = Vec<T>;

    fn stage(&self, to: &mut Remapper<'_>) -> Option<Vec<T>> {
        remap_slice(self, to)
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

            fn stage(&self, to: &mut Remapper<'_>) -> Option<Self::Staged> {
                Some(($($R::stage(self.$at, to)?,)*))
            }

            fn exchange(&mut self, staged: &mut Self::Staged) {
                $($R::exchange(self.$at, &mut staged.$at);)*
            }
        }
    };
}

tuples!([] (A MA 0) (B MB 1) (C MC 2) (D MD 3) (E ME 4) (F MF 5) (G MG 6) (H MH 7));

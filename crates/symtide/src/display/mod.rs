//! Printing symbols, and values that hold them.

mod fit;

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter};

use crate::internable::Internable;
use crate::session::{Resolver, Session};
use crate::set::Set;
use crate::symbol::Symbol;

/// Like `Display`, for a type that holds symbols and so needs a session to print itself. Print such
/// a value with [`Session::display`].
///
/// A symbol prints as its value. Like `resolve`, printing panics for a symbol that it
/// [knows to be another session's](crate#what-tags-catch). A slice prints its items with commas
/// between them. A set does the same, in braces.
///
/// ```
/// use std::fmt;
/// use symtide::{DisplayWith, Resolver, Session, Symbol};
///
/// #[derive(PartialEq, Eq, Hash)]
/// enum Ty { Named(Symbol), Tuple(Symbol<[Symbol<Ty>]>) }
///
/// impl DisplayWith for Ty {
///     fn fmt_with(&self, session: &impl Resolver, f: &mut fmt::Formatter<'_>) -> fmt::Result {
///         match *self {
///             Ty::Named(name) => name.fmt_with(session, f),
///             Ty::Tuple(fields) => write!(f, "({})", session.display(fields)),
///         }
///     }
/// }
///
/// let session = Session::new();
/// let int = session.intern_value(Ty::Named(session.intern("int")));
/// let pair = session.intern_value(Ty::Tuple(session.intern_slice(&[int, int])));
/// assert_eq!(session.display(pair).to_string(), "(int, int)");
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be displayed with a session",
    note = "implement `symtide::DisplayWith` for it, or print `session.resolve(symbol)` instead; pass a list from another crate as a slice, `&list[..]`"
)]
pub trait DisplayWith {
    /// Writes `self`, resolving its symbols in `session`.
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result;
}

/// A value with its session, for `{}`. Made by [`Session::display`].
///
/// A width, as in `{:8}`, pads the value as a whole. To measure the value, it is printed up to three
/// times. A precision and the flags `+` and `#` go to each of its parts.
///
/// ```
/// let session = symtide::Session::new();
/// let names = ["a", "b"].map(|text| session.intern(text));
/// assert_eq!(format!("[{:>6}]", session.display(names)), "[  a, b]");
/// ```
pub struct Displayed<'s, D, S = Session> {
    session: &'s S,
    value: D,
    limit: usize,
}

impl<'s, D, S> Displayed<'s, D, S> {
    pub(crate) fn new(session: &'s S, value: D) -> Self {
        Self { session, value, limit: fit::UNLIMITED }
    }

    /// Prints at most `chars` characters of the value, and then `…` if there are more.
    ///
    /// Printing stops there, so its time follows `chars`. That matters for a value whose parts are
    /// shared: a few dozen such values can stand for gigabytes of text. A [`DisplayWith`] impl is
    /// stopped by an error from the formatter, which it must pass on, as `?` does.
    ///
    /// ```
    /// let session = symtide::Session::new();
    /// let names = ["first", "second"].map(|text| session.intern(text));
    /// assert_eq!(session.display(names).limit(9).to_string(), "first, se…");
    /// assert_eq!(session.display(names).limit(13).to_string(), "first, second");
    /// ```
    #[must_use]
    pub fn limit(self, chars: usize) -> Self {
        Self { limit: chars, ..self }
    }
}

impl<D: DisplayWith, S: Resolver> Display for Displayed<'_, D, S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // A recursive impl comes here at each level, so the usual case adds no frame to the stack.
        if f.width().is_none() && self.limit == fit::UNLIMITED {
            return self.value.fmt_with(self.session, f);
        }
        fit::write(&|f| self.value.fmt_with(self.session, f), self.limit, f)
    }
}

impl<D: DisplayWith, S: Resolver> fmt::Debug for Displayed<'_, D, S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl<D: Clone, S> Clone for Displayed<'_, D, S> {
    fn clone(&self) -> Self {
        Self { value: self.value.clone(), ..*self }
    }
}

impl<D: Copy, S> Copy for Displayed<'_, D, S> {}

impl<T: ?Sized + Internable + DisplayWith> DisplayWith for Symbol<T> {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        session.resolve(*self).fmt_with(session, f)
    }
}

impl<T: DisplayWith> DisplayWith for [T] {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        if f.width().is_some() && self.len() != 1 {
            return fit::write_padded(&|f| self.fmt_with(session, f), fit::UNLIMITED, f);
        }
        for (at, item) in self.iter().enumerate() {
            if at > 0 {
                f.write_str(", ")?;
            }
            item.fmt_with(session, f)?;
        }
        Ok(())
    }
}

impl<T: DisplayWith, const N: usize> DisplayWith for [T; N] {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt_with(session, f)
    }
}

/// ```
/// let session = symtide::Session::new();
/// let names = smallvec::SmallVec::from(["a", "b"].map(|text| session.intern(text)));
/// assert_eq!(session.display(&names).to_string(), "a, b");
/// ```
#[cfg(feature = "smallvec")]
impl<A: smallvec::Array<Item: DisplayWith>> DisplayWith for smallvec::SmallVec<A> {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt_with(session, f)
    }
}

impl<T: DisplayWith> DisplayWith for Set<T> {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        if f.width().is_some() {
            return fit::write_padded(&|f| self.fmt_with(session, f), fit::UNLIMITED, f);
        }
        f.write_str("{")?;
        self.as_slice().fmt_with(session, f)?;
        f.write_str("}")
    }
}

#[cfg(feature = "std")]
impl DisplayWith for std::path::Path {
    fn fmt_with(&self, _: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.display(), f)
    }
}

macro_rules! as_its_target {
    ($(<T $(: ?$sized:ident)?> $pointer:ty),*) => {$(
        impl<T: DisplayWith $(+ ?$sized)?> DisplayWith for $pointer {
            fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
                (**self).fmt_with(session, f)
            }
        }
    )*};
}

as_its_target!(<T: ?Sized> &T, <T: ?Sized> Box<T>, <T> Vec<T>);

macro_rules! as_display {
    ($($plain:ty),*) => {$(
        impl DisplayWith for $plain {
            fn fmt_with(&self, _: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
                Display::fmt(self, f)
            }
        }
    )*};
}

as_display!(str, String, char, bool);
as_display!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

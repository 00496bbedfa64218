//! Which session the user's code finds entered during a move.
//!
//! An `Ord`, `Hash` or `Eq` may read a symbol's value with `Symbol::with`, so it runs with the
//! session entered that its symbols belong to. So does a `finish` function. A `remap` or `with`
//! function holds symbols of both sessions, and sees whatever its caller entered.
//!
//! Entering the destination for each value that is interned makes a large compaction a fifth slower.
//! So it is entered for the outermost symbol or list of symbols, and left again around the user's
//! own functions. A derived type has none of those.

use super::remapper::Remapper;
#[cfg(feature = "std")]
use crate::entered::{Hidden, enter, hide};
use crate::error::Error;
use crate::text::TextInterner;

// Without `std` there is no entered session.
#[cfg(not(feature = "std"))]
struct Hidden;

#[cfg(not(feature = "std"))]
fn hide() -> Option<Hidden> {
    None
}

#[cfg(not(feature = "std"))]
fn enter<R>(_: TextInterner<'_>, body: impl FnOnce() -> R) -> R {
    body()
}

/// While this lives, the session that the caller of the move entered is the current one.
#[expect(missing_debug_implementations, reason = "no other crate can name it")]
pub struct Outside(Option<Hidden>);

impl Remapper<'_> {
    /// Runs `body` with the destination entered, which it is not yet.
    #[inline(never)]
    pub(super) fn in_destination<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        self.is_entered = true;
        let result = enter(self.destination, || body(self));
        self.is_entered = false;
        result
    }

    /// Runs `body`, which compares or hashes the old values.
    pub(super) fn in_source<R>(&self, body: impl FnOnce() -> R) -> R {
        enter(TextInterner::uncached(self.source), body)
    }

    /// Makes a collection of what `remap` has returned. Unless this is copying, those items still
    /// have their old symbols.
    // Out of line, to keep its frame out of the recursion through nested collections.
    #[inline(never)]
    pub(super) fn collect<I, C>(&self, items: I, collect: impl FnOnce(I) -> C) -> Option<C> {
        let session =
            if self.is_copying() { self.destination } else { TextInterner::uncached(self.source) };
        Some(enter(session, || collect(items)))
    }

    /// Applies the function of `#[remap(finish = "…")]`, if `value` is a copy that will be kept.
    #[doc(hidden)]
    #[inline]
    pub fn __finish<T>(&self, value: Option<T>, finish: fn(T) -> T) -> Option<T> {
        if !self.is_copying() {
            value
        } else if self.is_entered {
            value.map(finish)
        } else {
            enter(self.destination, || value.map(finish))
        }
    }

    /// Leaves the destination before a call of the user's `remap` or `with` function. This takes no
    /// closure, which would add frames to each level of their recursion.
    #[doc(hidden)]
    #[inline]
    pub fn __leave(&mut self) -> Outside {
        Outside(if core::mem::take(&mut self.is_entered) { hide() } else { None })
    }

    /// Undoes [`__leave`](Self::__leave), and takes the function's result.
    #[doc(hidden)]
    #[inline]
    pub fn __come_back<T>(&mut self, outside: Outside, result: Result<T, Error>) -> Option<T> {
        self.is_entered = outside.0.is_some();
        self.__or_none(result)
    }

    /// Clones a field with `#[remap(skip)]`.
    #[doc(hidden)]
    #[inline]
    pub fn __skip<T>(&self, clone: impl FnOnce(&T) -> T, old: &T) -> T {
        let _outside = if self.is_entered { hide() } else { None };
        clone(old)
    }
}

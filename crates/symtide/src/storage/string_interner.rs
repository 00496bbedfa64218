//! The adapter that lets the crate string-interner keep its text in one of our stores.

use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::Range;
use core::panic::{RefUnwindSafe, UnwindSafe};

use string_interner::backend::Backend;
use string_interner::{DefaultSymbol, Symbol};

use super::raw::incoming::{Pending, Static};
use super::shared::ExclusiveText;
use crate::error::or_panic;
use crate::symbol::MAX_VALUES;

/// A back end for `StringInterner` that keeps text as a session does: in bumpalo chunks that
/// never move, at about four bytes a string beyond its own. Ids are dense.
///
/// ```
/// use string_interner::StringInterner;
/// use symtide::string_interner::ArenaBackend;
///
/// let mut interner = StringInterner::<ArenaBackend>::new();
/// let id = interner.get_or_intern("len");
/// assert_eq!(interner.resolve(id), Some("len"));
/// ```
///
/// Interning panics when `S` has no more ids, at 2^28 strings, and when the allocator refuses.
/// A capacity is used by the interner's index only.
pub struct ArenaBackend<S = DefaultSymbol> {
    store: ExclusiveText,
    len: usize,
    ids: PhantomData<fn() -> S>,
}

// None of the user's code runs while the store is being changed.
impl<S> UnwindSafe for ArenaBackend<S> {}
impl<S> RefUnwindSafe for ArenaBackend<S> {}

/// The id with this number. `try_from_usize` alone truncates.
#[inline]
pub(crate) fn checked_id<S: Symbol>(number: usize) -> Option<S> {
    S::try_from_usize(number).filter(|id| id.to_usize() == number)
}

impl<S: Symbol> ArenaBackend<S> {
    #[inline]
    #[track_caller]
    fn push(&mut self, text: impl Pending<str>) -> S {
        let Some(id) = checked_id(self.len).filter(|_| self.len < MAX_VALUES) else {
            panic!("the back end has no id left after {} strings", self.len);
        };
        or_panic(self.store.push(text.incoming()));
        self.len += 1;
        id
    }
}

impl<S: Symbol> Backend for ArenaBackend<S> {
    type Symbol = S;
    type Iter<'a>
        = ArenaIter<'a, S>
    where
        Self: 'a;

    fn with_capacity(_: usize) -> Self {
        Self::default()
    }

    #[inline]
    fn intern(&mut self, text: &str) -> S {
        self.push(text)
    }

    fn intern_static(&mut self, text: &'static str) -> S {
        self.push(Static(text))
    }

    fn shrink_to_fit(&mut self) {
        self.store.shrink_to_fit();
    }

    #[inline]
    fn resolve(&self, id: S) -> Option<&str> {
        self.store.get(id.to_usize())
    }

    // Checked all the same: `S` is the user's type, and may not give back what it was given.
    #[expect(unsafe_code, reason = "the trait's signature; the body is safe")]
    #[inline]
    unsafe fn resolve_unchecked(&self, id: S) -> &str {
        self.resolve(id).expect("the id is from this back end")
    }

    fn iter(&self) -> ArenaIter<'_, S> {
        ArenaIter { backend: self, positions: 0..self.len }
    }
}

impl<S> Default for ArenaBackend<S> {
    fn default() -> Self {
        Self { store: ExclusiveText::new(), len: 0, ids: PhantomData }
    }
}

impl<S: Symbol> Clone for ArenaBackend<S> {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        for (_, text) in self {
            copy.push(text);
        }
        copy
    }
}

impl<S: Symbol> PartialEq for ArenaBackend<S> {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.iter().eq(other)
    }
}

impl<S: Symbol> Eq for ArenaBackend<S> {}

impl<S: Symbol> fmt::Debug for ArenaBackend<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ArenaBackend ")?;
        f.debug_list().entries(self.iter().map(|(_, text)| text)).finish()
    }
}

impl<'a, S: Symbol> IntoIterator for &'a ArenaBackend<S> {
    type Item = (S, &'a str);
    type IntoIter = ArenaIter<'a, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The ids and strings of an [`ArenaBackend`], by id.
#[derive(Clone)]
pub struct ArenaIter<'a, S> {
    backend: &'a ArenaBackend<S>,
    positions: Range<usize>,
}

impl<'a, S: Symbol> Iterator for ArenaIter<'a, S> {
    type Item = (S, &'a str);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let position = self.positions.next()?;
        S::try_from_usize(position).zip(self.backend.store.get(position))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl<S: Symbol> ExactSizeIterator for ArenaIter<'_, S> {}
impl<S: Symbol> FusedIterator for ArenaIter<'_, S> {}

impl<S> fmt::Debug for ArenaIter<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ArenaIter").field("positions", &self.positions).finish_non_exhaustive()
    }
}

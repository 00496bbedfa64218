//! The trait, and what its impls in this crate are written with.

use alloc::vec::Vec;

use super::remapper::Remapper;
use crate::error::Error;

/// A type that can be copied to another session, along with the values of the symbols in it.
///
/// [`import`](crate::Session::import) and [`compact`](crate::Session::compact) need this trait for
/// the values that you pass them, and for every interned value that those lead to. With the feature
/// `derive`, write `#[derive(Remap)]`. To implement it by hand, write what you would write for
/// `Clone`, and call `remap` where that calls `clone`:
///
/// ```
/// use symtide::{Error, Remap, Remapper, Session, Symbol};
///
/// struct Field {
///     name: Symbol,
///     offset: u32,
/// }
///
/// impl Remap for Field {
///     fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
///         Ok(Self { name: self.name.remap(to)?, offset: self.offset })
///     }
/// }
///
/// let (file, whole) = (Session::new(), Session::new());
/// let mut field = Field { name: file.intern("len"), offset: 8 };
/// whole.import(&file, &mut field);
/// assert_eq!(whole.resolve(field.name), "len");
/// ```
///
/// # Types that have it
///
/// | types | the copy |
/// | --- | --- |
/// | symbols | names an equal value in the new session |
/// | numbers, `bool`, `char`, strings, paths, times, [global names](crate::global_symbol) | is a clone |
/// | tuples, arrays, ranges, `Option`, `Result`, `Box`, `Reverse`, `Cell`, `RefCell`, `OnceCell`, `OnceLock` | has each part remapped |
/// | `Vec`, `VecDeque`, `LinkedList`, `Cow<[T]>`, and `SmallVec` with the feature `smallvec` | keeps its order; a borrowed `Cow<[T]>` becomes an owned one |
/// | `IndexMap` and `IndexSet`, with the feature `indexmap` | keeps its order and its hasher |
/// | `HashMap`, `HashSet`, `BTreeMap`, `BTreeSet`, `BinaryHeap`, and this crate's maps, sets and scopes | is rebuilt for its new keys |
/// | `Rc`, `Arc` | is a new pointer; pointers that shared a value share its copy, within one call |
///
/// ```
/// use std::cell::{Cell, OnceCell, RefCell};
///
/// let mut session = symtide::Session::new();
/// let name = session.intern("x");
/// let mut cells = (Cell::new(name), RefCell::new(name), OnceCell::from(name));
/// session.compact(&mut cells);
/// let name = session.intern("x");
/// assert_eq!(cells, (Cell::new(name), RefCell::new(name), OnceCell::from(name)));
/// ```
///
/// For a field of any other type, give the derive a function with `#[remap(with = "path")]`. If the
/// field holds no symbols, `#[remap(skip)]` clones it. **A skipped field's symbols are not
/// rewritten**, so they are stale afterwards.
///
/// # When the numbers matter
///
/// A copy's symbols have new numbers. Whatever a value derived from the old ones is then wrong, with
/// no error: operands that were sorted by symbol, or a stored hash of a symbol. Name a function that
/// mends each copy with the derive's `#[remap(finish = "path")]`. To keep the order of symbols in a
/// compaction, call [`compact_in_order`](crate::Session::compact_in_order).
///
/// Your `Ord`, `Hash` and `Eq` may read values with `Symbol::with`. During a move they run with the
/// session entered that their symbols belong to. Your own `remap` and `with` functions see whatever
/// their caller entered.
///
/// # Limits
///
/// - A chain of symbols, `Rc`s or `Arc`s may have any length. A chain of `Box`es or of nested
///   collections is copied by recursion, as `clone` copies it, and can overflow the stack. In a
///   debug build, a derived type goes at least half as deep as its derived `clone`. An optimised
///   `clone` can go further ahead, above all if each level holds a large array.
/// - Values must not form a cycle. A cycle of pointers fails with [`Error::PointerCycle`]. A cycle
///   through a symbol, which takes a cell or a stale symbol, fails with [`Error::ForeignSymbol`].
/// - A `HashMap` or `HashSet` is visited in the order of the bytes that its keys write to a hasher,
///   so the new symbols' numbers do not depend on its seed. Symbols write their index. Global names
///   and paths count by their text. If two unequal keys of your own type write the same bytes,
///   their order can differ from run to run. A derived `Hash` writes all the fields.
/// - A `RangeInclusive` that has been iterated to its end yields its last item again in the copy.
///   The standard library does not tell whether it has ended. To keep that state, use `with`.
/// - Copying a `RefCell` panics if it is mutably borrowed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be moved between sessions",
    note = "implement `symtide::Remap`, or derive it, which needs symtide's feature `derive`",
    note = "mark a field without symbols `#[remap(skip)]`",
    note = "for a field of another crate's type, name a function that copies it with \
            `#[remap(with = \"path\")]`",
    note = "`SmallVec` needs symtide's feature `smallvec`, and `IndexMap` and `IndexSet` its \
            feature `indexmap`",
    note = "for a `Symbol<T>`, it is `T` that needs `Remap`: do not skip a symbol"
)]
pub trait Remap: Sized {
    /// Returns a copy of `self` whose symbols belong to the new session.
    ///
    /// Call `remap` on each part that may hold symbols, in the same order each time. Have no other
    /// effect, because one value may be remapped more than once. For example, a value at the end of
    /// a long chain is first remapped only to find its symbols, and so is every value in
    /// `compact_in_order`. The symbols come back unchanged then, and the result is dropped.
    ///
    /// # Errors
    ///
    /// If the `remap` of a part fails.
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error>;

    /// As `remap`, but an error stays in `to`. A `Result` for each field would take several times
    /// the code and the stack, so the derive and this crate call only this.
    #[doc(hidden)]
    #[inline]
    fn __remap(&self, to: &mut Remapper<'_>) -> Option<Self> {
        let outside = to.__leave();
        let result = self.remap(to);
        to.__come_back(outside, result)
    }

    /// Remaps each item into `new`, which is empty. Symbols have a quicker way.
    #[doc(hidden)]
    #[inline]
    fn __remap_all(items: &[Self], to: &mut Remapper<'_>, new: &mut Vec<Self>) -> Option<()> {
        for item in items {
            new.push(part!(item, to));
        }
        Some(())
    }
}

#[inline]
pub(super) fn remap_slice<T: Remap>(items: &[T], to: &mut Remapper<'_>) -> Option<Vec<T>> {
    let mut new = Vec::with_capacity(items.len());
    T::__remap_all(items, to, &mut new)?;
    Some(new)
}

/// `old.__remap(to)?`, spelled out because `?` takes more of the stack in a debug build.
macro_rules! part {
    ($old:expr, $to:expr) => {
        match crate::Remap::__remap($old, $to) {
            Some(new) => new,
            None => return None,
        }
    };
}

/// The method `remap`, for an impl that has its own `__remap`.
macro_rules! remap_by_option {
    () => {
        #[inline]
        fn remap(&self, to: &mut crate::Remapper<'_>) -> Result<Self, crate::Error> {
            let new = self.__remap(to);
            to.__or_error(new)
        }
    };
}

/// Implements `Remap` for each type, by the body of its `__remap`.
macro_rules! remap {
    ($([$($generics:tt)*] $type:ty: |$old:ident, $to:pat_param| $new:expr;)*) => {$(
        impl<$($generics)*> crate::Remap for $type {
            crate::remap::remap_by_option!();

            #[inline]
            fn __remap(&self, $to: &mut crate::Remapper<'_>) -> Option<Self> {
                let $old = self;
                $new
            }
        }
    )*};
}

pub(crate) use {part, remap, remap_by_option};

//! The 4-byte handle.

pub(crate) mod keyword_list;
mod keywords;
mod tag;

use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use core::num::NonZeroU32;

pub(crate) use self::tag::Tag;

const INDEX_BITS: u32 = 28;
const INDEX_MASK: u32 = (1 << INDEX_BITS) - 1;

/// The most values that one table holds.
pub(crate) const MAX_VALUES: usize = 1 << INDEX_BITS;

/// The name of an interned `T`: within a session, equal values have equal symbols.
///
/// A symbol is 4 bytes, and so is an `Option` of one. It holds the value's
/// [index](Self::index) and a tag of the session that issued it, which lets a session refuse
/// the symbols of others. The tag takes no part in `Hash` or `Debug`, so output is the same
/// from run to run.
///
/// Inside a session's `enter`, `Display` and `Debug` show a symbol's text. Elsewhere `Debug` shows
/// its index, and [`Session::display`](crate::Session::display) prints its value.
///
/// It has the layout and ABI of a `NonZeroU32`, so C sees it, or an `Option` of it, as a
/// `uint32_t`.
///
/// `Ord` is the order of interning, not of the values. To sort by value, see
/// [`Session::sort_by_value`](crate::Session::sort_by_value).
// Derived, because only then can constants be patterns.
#[derive(PartialEq)]
#[repr(transparent)]
pub struct Symbol<T: ?Sized = str> {
    /// The tag, above the inverted index. Inverting leaves zero to the 2^28th keyword, which
    /// cannot exist, so the niche costs a table none of its values.
    bits: NonZeroU32,
    /// Invariant, as a subtype has a table of its own.
    value: PhantomData<fn(&T) -> &T>,
}

impl<T: ?Sized> Symbol<T> {
    /// The symbol with this tag and index, which must be below [`MAX_VALUES`].
    #[inline]
    pub(crate) const fn new(tag: Tag, index: usize) -> Self {
        assert!(index < MAX_VALUES, "a symbol's index has 28 bits");
        Run::new(tag, 0).symbol(index)
    }

    /// The value's position in its table: 0 for the first one interned, and so on without gaps.
    ///
    /// [`Table::symbol_at`](crate::Table::symbol_at) is the way back.
    #[inline]
    #[must_use]
    pub const fn index(self) -> usize {
        (!self.bits.get() & INDEX_MASK) as usize
    }

    /// The symbol as a number, tag and all, for a syntax tree, an atomic or C.
    ///
    /// Tags differ from run to run, so the number is for this process only. Store the
    /// [`index`](Self::index) instead.
    ///
    /// ```
    /// use symtide::{Session, Symbol};
    ///
    /// let session = Session::new();
    /// let again = Symbol::<str>::from_bits(session.intern("len").to_bits());
    /// assert_eq!(session.resolve(again), "len");
    /// assert!(Session::new().try_resolve(again).is_err());
    /// ```
    #[inline]
    #[must_use]
    pub const fn to_bits(self) -> NonZeroU32 {
        self.bits
    }

    /// The symbol that [`to_bits`](Self::to_bits) gave this number for.
    ///
    /// Any number is safe: a session refuses one that names none of its values. The number does
    /// not record `T`, so with another type it may name a value of that type's table.
    #[inline]
    #[must_use]
    pub const fn from_bits(bits: NonZeroU32) -> Self {
        Self { bits, value: PhantomData }
    }

    #[inline]
    pub(crate) const fn tag(self) -> Tag {
        Tag::from_bits(self.bits.get() >> INDEX_BITS)
    }

    /// `==` for any `T`. The derived one asks for `T: PartialEq`.
    #[inline]
    pub(crate) const fn is(self, other: Self) -> bool {
        self.bits.get() == other.bits.get()
    }

    /// What `Debug` shows where the value is not at hand.
    pub(crate) fn fmt_index(self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Symbol({})", self.index())
    }
}

impl Symbol {
    /// Fills a place whose symbol is never read.
    pub(crate) const PLACEHOLDER: Self = Self::new(Tag::KEYWORD, 0);

    /// The keyword at this position of the list that a session is built with.
    ///
    /// ```
    /// use symtide::{Session, Symbol};
    ///
    /// const LET: Symbol = Symbol::keyword(1);
    /// let session = Session::builder().keywords(&["fn", "let"]).build();
    /// assert!(matches!(session.intern("let"), LET));
    /// assert!(session.try_resolve(Symbol::keyword(2)).is_err());
    /// ```
    ///
    /// # Panics
    ///
    /// If `index` is 2^28 - 1 or more, as no list is that long.
    #[inline]
    #[must_use]
    #[track_caller]
    pub const fn keyword(index: usize) -> Self {
        assert!(index < MAX_VALUES - 1, "a keyword's index must be below 2^28 - 1");
        Self::new(Tag::KEYWORD, index)
    }

    /// Whether this is one of the session's [keywords](crate::keywords). One comparison.
    #[inline]
    #[must_use]
    pub const fn is_keyword(self) -> bool {
        self.bits.get() <= INDEX_MASK
    }
}

/// Consecutive symbols with one tag, known by the first of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    first: u32,
}

impl Run {
    #[inline]
    pub(crate) const fn new(tag: Tag, start: usize) -> Self {
        Self { first: (tag.bits() << INDEX_BITS | INDEX_MASK).wrapping_sub(start as u32) }
    }

    /// The symbol `offset` places into the run. Its index must be below [`MAX_VALUES`].
    #[inline]
    pub(crate) const fn symbol<T: ?Sized>(self, offset: usize) -> Symbol<T> {
        let bits = NonZeroU32::new(self.first.wrapping_sub(offset as u32));
        Symbol { bits: bits.expect("there are fewer than 2^28 keywords"), value: PhantomData }
    }

    /// How far into the run `symbol` is. With another tag or an earlier index the result is past
    /// the end of the run, so one bounds check covers all three.
    #[inline]
    pub(crate) const fn offset_of<T: ?Sized>(self, symbol: Symbol<T>) -> usize {
        self.first.wrapping_sub(symbol.bits.get()) as usize
    }
}

impl<T: ?Sized> Clone for Symbol<T> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Symbol<T> {}

impl<T: ?Sized + PartialEq> Eq for Symbol<T> {}

impl<T: ?Sized + PartialEq> PartialOrd for Symbol<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: ?Sized + PartialEq> Ord for Symbol<T> {
    /// By index. The tag only breaks ties between sessions, to agree with `==`.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |symbol: &Self| (!symbol.bits.get()).rotate_left(u32::BITS - INDEX_BITS);
        key(self).cmp(&key(other))
    }
}

impl<T: ?Sized> Hash for Symbol<T> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.index() as u32);
    }
}

// With `std`, `entered` has the impl, as it can show the value.
#[cfg(not(feature = "std"))]
impl<T: ?Sized> fmt::Debug for Symbol<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_index(f)
    }
}

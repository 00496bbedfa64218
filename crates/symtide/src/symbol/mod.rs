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

/// A 4-byte handle for a `T` that a session has interned.
///
/// Within a session, equal values have equal symbols, and unequal values have unequal ones. So
/// comparing two symbols takes the place of comparing their values. A plain `Symbol` names text.
///
/// ```
/// use symtide::{Session, Symbol};
///
/// let session = Session::new();
/// let name: Symbol = session.intern("len");
/// assert_eq!(name, session.intern("len"));
/// assert_eq!(session.resolve(name), "len");
///
/// let pair: Symbol<(u8, u8)> = session.intern_value((1, 2));
/// assert_eq!(*session.resolve(pair), (1, 2));
/// ```
///
/// A symbol is `Copy` and has no lifetime. An `Option` of one is 4 bytes too.
///
/// # Using the wrong session
///
/// A symbol holds its value's [index](Self::index), and a *tag*: one of 15 numbers that sessions take
/// in turn. A session refuses a symbol that has another tag, which
/// [catches most mix-ups](crate#what-tags-catch).
///
/// Tags can differ from run to run. `Hash` and `Debug` leave the tag out, so your output does not.
///
/// # Printing and sorting
///
/// While a session is entered with its `enter` method, `Display` and `Debug` show a symbol's text.
/// Elsewhere `Debug` shows the index, and [`Session::display`](crate::Session::display) prints the
/// value.
///
/// `Ord` is the order in which the values were interned. To sort by the values themselves, use
/// [`Session::sort_by_value`](crate::Session::sort_by_value).
///
/// # Layout
///
/// A symbol has the layout and ABI of a `NonZeroU32`. C sees it, or an `Option` of it, as a
/// `uint32_t`. A symbol may be passed to a `cdylib` plugin, but [a session may not](crate#plugins).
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

    /// The value's position among the session's values of type `T`: 0 for the first one that was
    /// interned, and so on without gaps.
    ///
    /// [`Table::symbol_at`](crate::Table::symbol_at) turns an index back into a symbol.
    #[inline]
    #[must_use]
    pub const fn index(self) -> usize {
        (!self.bits.get() & INDEX_MASK) as usize
    }

    /// The whole symbol as a number, to keep it in a syntax tree or an atomic, or to pass it to C.
    ///
    /// The number includes the session's tag, which can differ from run to run. So it is valid only
    /// in this process. In a file, store the [`index`](Self::index) instead.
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
    /// Any number is safe, because a session refuses a symbol that names none of its values. The
    /// number does not record `T`. If you choose another `T`, the symbol may name an unrelated
    /// value of that type.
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
    /// [`keywords!`](crate::keywords) declares such constants for you.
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

    /// Whether this is one of the session's [keywords](crate::keywords). It costs one comparison.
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
        match NonZeroU32::new(self.first.wrapping_sub(offset as u32)) {
            Some(bits) => Symbol { bits, value: PhantomData },
            None => too_many_keywords(),
        }
    }

    /// As [`symbol`](Self::symbol), for any offset. One past the end gives another symbol, or none.
    #[inline]
    pub(crate) fn checked_symbol<T: ?Sized>(self, offset: usize) -> Option<Symbol<T>> {
        NonZeroU32::new(self.first.wrapping_sub(offset as u32)).map(Symbol::from_bits)
    }

    /// How far into the run `symbol` is. With another tag or an earlier index the result is past
    /// the end of the run, so one bounds check covers all three.
    #[inline]
    pub(crate) const fn offset_of<T: ?Sized>(self, symbol: Symbol<T>) -> usize {
        self.first.wrapping_sub(symbol.bits.get()) as usize
    }
}

/// A function, so that the many copies of [`Run::symbol`] share one panic.
#[cold]
#[inline(never)]
const fn too_many_keywords() -> ! {
    panic!("there are fewer than 2^28 keywords")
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

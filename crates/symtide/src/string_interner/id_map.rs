//! Which symbol stands for which id.

use alloc::vec::Vec;

use string_interner::{DefaultSymbol, Symbol as Id};

use crate::symbol::Symbol;

/// Pairs the ids of a `StringInterner` with the symbols of a session. A lookup either way takes
/// logarithmic time.
///
/// ```
/// use string_interner::{StringInterner, backend::BufferBackend};
///
/// let mut interner = StringInterner::<BufferBackend>::new();
/// interner.get_or_intern("len");
/// let push = interner.get_or_intern("push");
///
/// let session = symtide::Session::new();
/// let map = symtide::string_interner::import(&interner, &session)?;
/// assert_eq!(map.symbol(push), session.get("push"));
/// assert_eq!(map.id(session.intern("push")), Some(push));
/// assert_eq!(map.id(session.intern("pop")), None);
/// # Ok::<(), symtide::string_interner::ConvertError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdMap<S = DefaultSymbol> {
    by_id: Vec<(S, Symbol)>,
    by_symbol: Vec<(S, Symbol)>,
}

impl<S: Id> IdMap<S> {
    pub(super) fn new(pairs: Vec<(S, Symbol)>) -> Self {
        let (mut by_id, mut by_symbol) = (pairs.clone(), pairs);
        by_id.sort_unstable_by_key(|&(id, _)| id.to_usize());
        by_symbol.sort_unstable_by_key(|&(_, symbol)| symbol);
        Self { by_id, by_symbol }
    }

    /// The symbol for `id`, if its string was converted.
    #[must_use]
    pub fn symbol(&self, id: S) -> Option<Symbol> {
        let at = self.by_id.binary_search_by_key(&id.to_usize(), |&(id, _)| id.to_usize());
        Some(self.by_id[at.ok()?].1)
    }

    /// The id for `symbol`, if its string was converted.
    #[must_use]
    pub fn id(&self, symbol: Symbol) -> Option<S> {
        let at = self.by_symbol.binary_search_by_key(&symbol, |&(_, symbol)| symbol);
        Some(self.by_symbol[at.ok()?].0)
    }

    /// All pairs, by id.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (S, Symbol)> {
        self.by_id.iter().copied()
    }
}

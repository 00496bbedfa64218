//! Which symbols have been copied, in memory that follows their number and the lists read.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId};
use core::ptr;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::remapper::Copier;
use crate::symbol::{MAX_VALUES, Symbol};

/// A symbol whose type is known from where it is kept.
pub(super) type Untyped = Symbol<()>;

#[inline]
pub(super) fn cast<T: ?Sized, U: ?Sized>(symbol: Symbol<T>) -> Symbol<U> {
    Symbol::from_bits(symbol.to_bits())
}

/// How many slots a memo's array may gain with each value that is copied.
const SLOTS_PER_COPY: usize = 32;
/// How many it may have from the start.
const FREE_SLOTS: usize = 1024;

/// The copies of one type's values.
///
/// An array by index is several times as fast as a map. But a few roots must not cost an array as
/// long as a large table, so copies are kept in a map until there are enough of them. The array runs
/// backwards from the table's end, and so does not span a shared base.
pub(super) struct Memo {
    id: TypeId,
    pub(super) copier: &'static Copier,
    /// No symbol from this index on is common to both sessions.
    pub(super) common: usize,
    /// The length of the table in the source.
    end: usize,
    dense: Vec<Option<(Untyped, Untyped)>>,
    sparse: HashMap<Untyped, Untyped, RandomState>,
    /// The highest slot that a copy has needed.
    furthest: usize,
    /// How many slots the array may have by now.
    allowance: usize,
    /// For a table of lists, empty vectors of their items.
    pub(super) spares: Vec<Box<dyn Any>>,
}

/// What the array alone tells of a symbol.
pub(super) enum Peek {
    Copied(Untyped),
    /// It has not been copied, and it is not common to both sessions.
    New,
    Unknown,
}

impl Memo {
    #[inline]
    fn slot(&self, symbol: Untyped) -> usize {
        self.end.wrapping_sub(symbol.index() + 1)
    }

    #[inline]
    pub(super) fn get(&self, symbol: Untyped) -> Option<Untyped> {
        match self.dense.get(self.slot(symbol)) {
            Some(&Some((from, to))) if from == symbol => Some(to),
            None if !self.sparse.is_empty() => self.get_sparse(symbol),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn peek(&self, symbol: Untyped) -> Peek {
        match self.dense.get(self.slot(symbol)) {
            Some(&Some((from, to))) if from == symbol => Peek::Copied(to),
            Some(None) if symbol.index() >= self.common => Peek::New,
            _ => Peek::Unknown,
        }
    }

    pub(super) fn keep_spare(&mut self, spare: Box<dyn Any>) {
        self.spares.push(spare);
    }

    /// Forgets the symbols that a pass of marking has noted, and returns them in ascending order.
    /// Those that are common to both sessions stay.
    pub(super) fn take_marked(&mut self) -> Vec<Untyped> {
        let is_own = |symbol: &Untyped| symbol.index() >= self.common;
        let dense = self.dense.iter_mut().rev().filter_map(|it| it.take_if(|it| is_own(&it.0)));
        let sparse = self.sparse.extract_if(|symbol, _| is_own(symbol));
        let mut marked = Vec::from_iter(dense.chain(sparse).map(|(symbol, _)| symbol));
        marked.sort_unstable();
        marked
    }

    /// Rewrites symbols up to the first that is not in the array, and returns the rest.
    #[inline]
    pub(super) fn rewrite<'a, T: ?Sized>(
        &self,
        symbols: &'a mut [Symbol<T>],
    ) -> &'a mut [Symbol<T>] {
        let (dense, end) = (self.dense.as_slice(), self.end);
        let mut done = 0;
        for symbol in &mut *symbols {
            match dense.get(end.wrapping_sub(symbol.index() + 1)) {
                Some(&Some((from, to))) if from == cast(*symbol) => *symbol = cast(to),
                _ => break,
            }
            done += 1;
        }
        &mut symbols[done..]
    }

    /// Lets the array grow by a slot for each symbol in a list that is about to be read.
    #[inline]
    pub(super) fn allow(&mut self, slots: usize) {
        self.allowance = self.allowance.saturating_add(slots);
    }

    fn allows(&self, slot: usize) -> bool {
        // A symbol that is newer than the memo has a slot past any table, and must stay out.
        slot < self.allowance.min(MAX_VALUES)
    }

    /// Notes a symbol that stays as it is, unless it lies far down in a base.
    pub(super) fn keep(&mut self, symbol: Untyped) {
        if self.allows(self.slot(symbol).max(self.furthest)) {
            self.insert(symbol, symbol);
        }
    }

    #[inline(never)]
    fn get_sparse(&self, symbol: Untyped) -> Option<Untyped> {
        self.sparse.get(&symbol).copied()
    }

    #[inline]
    pub(super) fn insert(&mut self, from: Untyped, to: Untyped) {
        self.allow(SLOTS_PER_COPY);
        let slot = self.slot(from);
        match self.dense.get_mut(slot) {
            Some(slot) => *slot = Some((from, to)),
            None => self.insert_beyond(from, to),
        }
    }

    #[inline(never)]
    fn insert_beyond(&mut self, from: Untyped, to: Untyped) {
        self.furthest = self.furthest.max(self.slot(from));
        if !self.allows(self.furthest) {
            self.sparse.insert(from, to);
            return;
        }
        self.dense.resize(self.furthest + 1, None);
        for (from, to) in self.sparse.drain().chain([(from, to)]) {
            self.dense[self.end - 1 - from.index()] = Some((from, to));
        }
        self.sparse.shrink_to_fit();
    }
}

const HINTS: usize = 64;

/// A memo for each type.
pub(super) struct Memos {
    all: Vec<Memo>,
    /// The addresses of the copiers that were last searched for, and the positions of their memos.
    /// An address is quicker to compare than a `TypeId`, but one type may have several.
    addresses: [usize; HINTS],
    positions: [u32; HINTS],
    is_compacting: bool,
}

/// The copier's address, and its place among the hints. An address's lowest bits tell little.
#[inline]
fn hint(copier: &'static Copier) -> (usize, usize) {
    let address = ptr::from_ref(copier).addr();
    (address, address / 16 % HINTS)
}

impl Memos {
    #[inline]
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), addresses: [0; HINTS], positions: [0; HINTS], is_compacting: false }
    }

    /// Uses arrays from the start, since a compaction pays for all that is not in the base anyway.
    pub(super) fn for_compaction() -> Self {
        Self { is_compacting: true, ..Self::new() }
    }

    /// The position that [`search`](Self::search) gave for `copier`, if it is remembered.
    #[inline]
    pub(super) fn recent(&self, copier: &'static Copier) -> Option<usize> {
        let (address, place) = hint(copier);
        if self.addresses[place] == address { Some(self.positions[place] as usize) } else { None }
    }

    /// The position of the memo of the copier's type. For a new memo, `lens` gives the length of the
    /// table in the source, and how much of that the destination may share.
    pub(super) fn search(
        &mut self,
        copier: &'static Copier,
        lens: impl FnOnce(TypeId) -> (usize, usize),
    ) -> usize {
        let id = (copier.id)();
        let at = self.all.iter().position(|memo| memo.id == id).unwrap_or_else(|| {
            let (end, common) = lens(id);
            let (dense, sparse, spares) = Default::default();
            let allowance = FREE_SLOTS + if self.is_compacting { end - common } else { 0 };
            self.all.push(Memo {
                id,
                copier,
                common,
                end,
                dense,
                sparse,
                furthest: 0,
                allowance,
                spares,
            });
            self.all.len() - 1
        });
        let (address, place) = hint(copier);
        (self.addresses[place], self.positions[place]) = (address, at as u32);
        at
    }

    /// The copy of a symbol of the type `id`, if one has been noted.
    pub(super) fn get(&self, id: TypeId, symbol: Untyped) -> Option<Untyped> {
        self.all.iter().find(|memo| memo.id == id)?.get(symbol)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Memo> {
        self.all.iter_mut()
    }

    #[inline]
    pub(super) fn at(&mut self, position: usize) -> &mut Memo {
        &mut self.all[position]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::remap::symbols::Movable;
    use crate::symbol::Tag;

    #[test]
    fn a_symbol_newer_than_the_memo_is_hashed_however_much_was_read() {
        let symbol = |index| Untyped::new(Tag::from_bits(1), index);
        let mut memos = Memos::new();
        let at = memos.search(str::COPIER, |_| (10, 0));
        let memo = memos.at(at);
        memo.allow(usize::MAX);
        memo.insert(symbol(11), symbol(3));
        assert_eq!((memo.get(symbol(11)), memo.dense.len()), (Some(symbol(3)), 0));
    }
}

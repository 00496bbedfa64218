//! Which symbols have been copied, in memory that follows their number and the lists read.

use alloc::vec::Vec;
use core::any::TypeId;
use core::hash::BuildHasher;

use foldhash::fast::{FixedState, RandomState};
use hashbrown::HashMap;

use crate::symbol::{MAX_VALUES, Symbol};

/// A symbol whose type is known from where it is kept.
pub(super) type Untyped = Symbol<()>;

#[inline(always)]
pub(super) fn cast<T: ?Sized, U: ?Sized>(symbol: Symbol<T>) -> Symbol<U> {
    Symbol::from_bits(symbol.to_bits())
}

/// The array may have so many slots for each copy, beyond a first few and those that lists allow.
const SLOTS_PER_COPY: usize = 32;
const FREE_SLOTS: usize = 1024;

/// The copies of one type's values.
///
/// An array is several times as fast as a map, but a few roots must not pay for a large table. So
/// copies wait in a map until the work so far pays for it. The array runs backwards from the
/// table's end, and so does not span a shared base.
pub(super) struct Memo {
    id: TypeId,
    /// No symbol from this index on is common to both sessions.
    pub(super) common: usize,
    end: usize,
    dense: Vec<Option<(Untyped, Untyped)>>,
    sparse: HashMap<Untyped, Untyped, RandomState>,
    /// The highest slot that a copy has needed.
    furthest: usize,
    allowance: usize,
}

impl Memo {
    #[inline(always)]
    fn slot(&self, symbol: Untyped) -> usize {
        self.end.wrapping_sub(symbol.index() + 1)
    }

    #[inline(always)]
    pub(super) fn get(&self, symbol: Untyped) -> Option<Untyped> {
        match self.dense.get(self.slot(symbol)) {
            Some(&Some((from, to))) if from == symbol => Some(to),
            None if !self.sparse.is_empty() => self.get_sparse(symbol),
            _ => None,
        }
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
        // A symbol that is newer than the memo has a slot past any table, and must stay out.
        self.allowance = self.allowance.saturating_add(slots).min(MAX_VALUES);
    }

    /// Notes a symbol that stays as it is, unless it lies far down in a base.
    pub(super) fn keep(&mut self, symbol: Untyped) {
        if self.slot(symbol) < self.allowance && self.furthest < self.allowance {
            self.insert(symbol, symbol);
        }
    }

    #[inline(never)]
    fn get_sparse(&self, symbol: Untyped) -> Option<Untyped> {
        self.sparse.get(&symbol).copied()
    }

    #[inline(always)]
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
        if self.furthest >= self.allowance {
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

/// A memo for each type.
pub(super) struct Memos {
    all: Vec<Memo>,
    /// Where a type with this hash was last found.
    hints: [u16; 64],
    is_compacting: bool,
}

impl Memos {
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), hints: [0; 64], is_compacting: false }
    }

    /// Uses arrays from the start, since a compaction pays for all that is not in the base anyway.
    pub(super) fn for_compaction() -> Self {
        Self { is_compacting: true, ..Self::new() }
    }

    /// The position of the memo of `T`. For a new one, `lens` gives the length of the table in the
    /// source, and how much of that the destination may share.
    #[inline(always)]
    pub(super) fn position<T: ?Sized + 'static>(
        &mut self,
        lens: impl FnOnce() -> (usize, usize),
    ) -> usize {
        let id = TypeId::of::<T>();
        let hint = FixedState::default().hash_one(id) as usize % self.hints.len();
        let at = usize::from(self.hints[hint]);
        if self.all.get(at).is_some_and(|memo| memo.id == id) {
            return at;
        }
        self.search(TypeId::of::<T>(), hint, lens)
    }

    #[cold]
    fn search(&mut self, id: TypeId, hint: usize, lens: impl FnOnce() -> (usize, usize)) -> usize {
        let at = self.all.iter().position(|memo| memo.id == id).unwrap_or_else(|| {
            let (end, common) = lens();
            let (dense, sparse) = Default::default();
            let allowance = FREE_SLOTS + if self.is_compacting { end - common } else { 0 };
            self.all.push(Memo { id, common, end, dense, sparse, furthest: 0, allowance });
            self.all.len() - 1
        });
        self.hints[hint] = at as u16;
        at
    }

    #[inline(always)]
    pub(super) fn at(&mut self, position: usize) -> &mut Memo {
        &mut self.all[position]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::symbol::Tag;

    #[test]
    fn a_symbol_newer_than_the_memo_is_hashed_however_much_was_read() {
        let symbol = |index| Untyped::new(Tag::from_bits(1), index);
        let mut memos = Memos::new();
        let at = memos.position::<str>(|| (10, 0));
        let memo = memos.at(at);
        memo.allow(usize::MAX);
        memo.insert(symbol(11), symbol(3));
        assert_eq!((memo.get(symbol(11)), memo.dense.len()), (Some(symbol(3)), 0));
    }
}

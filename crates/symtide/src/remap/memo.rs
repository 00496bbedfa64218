//! Which symbols have been copied, in memory that follows their number and the lists read.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId};

use foldhash::fast::RandomState;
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

    #[inline(always)]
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
    /// The keys that were last searched for, and the positions of their memos.
    keys: [usize; HINTS],
    positions: [u32; HINTS],
    is_compacting: bool,
}

/// A key is an address, whose lowest bits tell little.
#[inline(always)]
fn hint(key: usize) -> usize {
    key / 16 % HINTS
}

impl Memos {
    #[inline]
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), keys: [0; HINTS], positions: [0; HINTS], is_compacting: false }
    }

    /// Uses arrays from the start, since a compaction pays for all that is not in the base anyway.
    pub(super) fn for_compaction() -> Self {
        Self { is_compacting: true, ..Self::new() }
    }

    /// The position that [`search`](Self::search) gave for `key`, if it is remembered.
    #[inline(always)]
    pub(super) fn recent(&self, key: usize) -> Option<usize> {
        if self.keys[hint(key)] == key { Some(self.positions[hint(key)] as usize) } else { None }
    }

    /// The position of the memo of the type `id`. `key` is not 0, and no other type has it, but one
    /// type may have several. For a new memo, `lens` gives the length of the table in the source,
    /// and how much of that the destination may share.
    pub(super) fn search(
        &mut self,
        key: usize,
        id: TypeId,
        lens: impl FnOnce() -> (usize, usize),
    ) -> usize {
        let at = self.all.iter().position(|memo| memo.id == id).unwrap_or_else(|| {
            let (end, common) = lens();
            let (dense, sparse, spares) = Default::default();
            let allowance = FREE_SLOTS + if self.is_compacting { end - common } else { 0 };
            self.all.push(Memo { id, common, end, dense, sparse, furthest: 0, allowance, spares });
            self.all.len() - 1
        });
        (self.keys[hint(key)], self.positions[hint(key)]) = (key, at as u32);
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
        let at = memos.search(1, TypeId::of::<str>(), || (10, 0));
        let memo = memos.at(at);
        memo.allow(usize::MAX);
        memo.insert(symbol(11), symbol(3));
        assert_eq!((memo.get(symbol(11)), memo.dense.len()), (Some(symbol(3)), 0));
    }
}

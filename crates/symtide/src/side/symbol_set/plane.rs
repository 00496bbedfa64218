//! The members of a set that share a tag.

use crate::side::slots::{Slot, Slots};
use crate::symbol::Tag;

pub(super) const WORD_BITS: usize = u64::BITS as usize;

impl Slot for u64 {
    const VACANT: Self = 0;

    fn is_vacant(&self) -> bool {
        *self == 0
    }
}

/// One bit for each index.
#[derive(Clone)]
pub(super) struct Plane {
    pub(super) tag: Tag,
    pub(super) words: Slots<u64>,
    pub(super) len: usize,
}

impl Plane {
    /// The word at this position: zero if there is none.
    #[inline]
    pub(super) fn word(&self, position: usize) -> u64 {
        self.words.get(position).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn contains(&self, index: usize) -> bool {
        self.word(index / WORD_BITS) >> (index % WORD_BITS) & 1 == 1
    }

    #[inline]
    pub(super) fn insert(&mut self, index: usize) -> bool {
        let word = self.words.get_or_add(index / WORD_BITS, || self.len);
        let added = *word >> (index % WORD_BITS) & 1 == 0;
        *word |= 1 << (index % WORD_BITS);
        self.len += usize::from(added);
        added
    }

    #[inline]
    pub(super) fn remove(&mut self, index: usize) -> bool {
        let rest = self.unset(index);
        if rest == Some(0) {
            self.words.shrink(self.len);
        }
        rest.is_some()
    }

    /// Removes a member without moving any word, and returns what is left of its word.
    #[inline]
    pub(super) fn unset(&mut self, index: usize) -> Option<u64> {
        let bit = 1 << (index % WORD_BITS);
        let word = self.words.get_mut(index / WORD_BITS).filter(|word| **word & bit != 0)?;
        *word ^= bit;
        self.len -= 1;
        Some(*word)
    }

    /// Whether `test` holds for each word and the same word of `other`.
    fn all(&self, other: &Self, test: impl Fn(u64, u64) -> bool) -> bool {
        self.words.all_beside(&other.words, |&ours, theirs| test(ours, *theirs.unwrap_or(&0)))
    }

    /// Replaces each word by `merge` of it and the same word of `other`, which adds no bits. `None`
    /// stands for an empty plane.
    pub(super) fn narrow(&mut self, other: Option<&Self>, merge: impl Fn(u64, u64) -> u64) {
        self.len = self.words.change_beside(words(other), |ours, theirs| {
            *ours = merge(*ours, *theirs.unwrap_or(&0));
            ours.count_ones() as usize
        });
        self.words.shrink(self.len);
    }

    /// Removes the members of `other`, by a walk over whichever of the two has fewer words.
    pub(super) fn remove_all(&mut self, other: &Self) {
        if self.words.extent() < other.words.extent() {
            return self.narrow(Some(other), |ours, theirs| ours & !theirs);
        }
        self.len -= self.words.change_at(&other.words, |ours, theirs| {
            let common = *ours & theirs;
            *ours ^= common;
            common.count_ones() as usize
        });
        self.words.shrink(self.len);
    }

    pub(super) fn is_disjoint(&self, other: &Self) -> bool {
        let is_smaller = self.words.extent() < other.words.extent();
        let (small, large) = if is_smaller { (self, other) } else { (other, self) };
        small.all(large, |ours, theirs| ours & theirs == 0)
    }

    pub(super) fn is_subset(&self, other: &Self) -> bool {
        self.len <= other.len && self.all(other, |ours, theirs| ours & !theirs == 0)
    }

    pub(super) fn add_all(&mut self, other: &Self) {
        self.len += self.words.merge(&other.words, self.len.max(other.len), |ours, theirs| {
            let new = theirs & !*ours;
            *ours |= new;
            new.count_ones() as usize
        });
    }
}

fn words(plane: Option<&Plane>) -> &Slots<u64> {
    static NONE: Slots<u64> = Slots::new();
    plane.map_or(&NONE, |plane| &plane.words)
}

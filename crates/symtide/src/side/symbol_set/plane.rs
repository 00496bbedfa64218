//! The members of a set that share a tag.

use alloc::vec::Vec;

use crate::symbol::Tag;

pub(super) const WORD_BITS: usize = u64::BITS as usize;

/// One bit for each index.
#[derive(Clone)]
pub(super) struct Plane {
    pub(super) tag: Tag,
    pub(super) words: Vec<u64>,
    pub(super) len: usize,
}

impl Plane {
    /// The word at this position: zero past the end.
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
        let added = !self.contains(index);
        self.grow(index / WORD_BITS + 1);
        self.words[index / WORD_BITS] |= 1 << (index % WORD_BITS);
        self.len += usize::from(added);
        added
    }

    #[inline]
    pub(super) fn remove(&mut self, index: usize) -> bool {
        let present = self.contains(index);
        if present {
            self.words[index / WORD_BITS] ^= 1 << (index % WORD_BITS);
            self.len -= 1;
        }
        present
    }

    #[inline]
    pub(super) fn grow(&mut self, words: usize) {
        if words > self.words.len() {
            self.words.resize(words, 0);
        }
    }

    /// Each word, beside the same word of `other`, where no plane counts as an empty one.
    pub(super) fn beside(&self, other: Option<&Self>) -> impl Iterator<Item = (u64, u64)> {
        self.words.iter().copied().zip(padded(other))
    }

    /// Replaces each word by `merge` of it and the same word of `other`.
    pub(super) fn merge(&mut self, other: Option<&Self>, merge: impl Fn(u64, u64) -> u64) {
        self.len = 0;
        for (ours, theirs) in self.words.iter_mut().zip(padded(other)) {
            *ours = merge(*ours, theirs);
            self.len += ours.count_ones() as usize;
        }
    }
}

fn padded(plane: Option<&Plane>) -> impl Iterator<Item = u64> {
    plane.map_or(&[][..], |plane| &plane.words).iter().copied().chain(core::iter::repeat(0))
}

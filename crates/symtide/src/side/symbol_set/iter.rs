//! A set's members, in index order.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::fmt;
use core::iter::FusedIterator;

use super::SymbolSet;
use super::plane::WORD_BITS;
use super::planes::Planes;
use crate::Symbol;

/// A place in a set. Members that it has passed may be removed.
#[derive(Clone)]
pub(super) struct Cursor {
    /// The first word that has not been loaded.
    next_word: usize,
    /// The hashed words still to load, of all planes together, highest first.
    far: Vec<u32>,
    /// The indexes still to visit in the loaded word, of all planes together.
    pending: u64,
    /// The first plane that has not been asked about the lowest pending index.
    next_plane: usize,
    left: usize,
}

impl Cursor {
    pub(super) fn new(set: &Planes) -> Self {
        let mut far = Vec::from_iter(set.0.iter().flat_map(|plane| plane.words.far_keys()));
        far.sort_unstable_by_key(|&word| Reverse(word));
        far.dedup();
        Self { next_word: 0, far, pending: 0, next_plane: 0, left: set.len() }
    }

    /// Loads the next word that some plane has.
    #[inline(never)]
    fn load(&mut self, set: &Planes) -> Option<()> {
        let near = set.0.iter().filter_map(|plane| plane.words.window_from(self.next_word));
        let word = near.chain(self.far.last().map(|&word| word as usize)).min()?;
        if self.far.last() == Some(&(word as u32)) {
            self.far.pop();
        }
        self.pending = set.0.iter().fold(0, |all, plane| all | plane.word(word));
        self.next_word = word + 1;
        Some(())
    }

    #[inline]
    pub(super) fn next<T: ?Sized>(&mut self, set: &Planes) -> Option<Symbol<T>> {
        self.left = self.left.checked_sub(1)?;
        loop {
            while self.pending == 0 {
                self.load(set)?;
            }
            let index = (self.next_word - 1) * WORD_BITS + self.pending.trailing_zeros() as usize;
            if let [only] = &set.0[..] {
                self.pending &= self.pending - 1;
                return Some(Symbol::new(only.tag, index));
            }
            while let Some(plane) = set.0.get(self.next_plane) {
                self.next_plane += 1;
                if plane.contains(index) {
                    return Some(Symbol::new(plane.tag, index));
                }
            }
            self.next_plane = 0;
            self.pending &= self.pending - 1;
        }
    }
}

/// The members of a [`SymbolSet`], from [`SymbolSet::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'a, T: ?Sized = str> {
    set: &'a SymbolSet<T>,
    cursor: Cursor,
}

/// The members of a [`SymbolSet`], by value.
#[must_use = "iterators are lazy"]
pub struct IntoIter<T: ?Sized = str> {
    set: SymbolSet<T>,
    cursor: Cursor,
}

impl<T: ?Sized> SymbolSet<T> {
    /// The members, in index order.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { set: self, cursor: Cursor::new(&self.planes) }
    }
}

macro_rules! iterator {
    ($iterator:ty) => {
        impl<T: ?Sized> Iterator for $iterator {
            type Item = Symbol<T>;

            #[inline]
            fn next(&mut self) -> Option<Symbol<T>> {
                self.cursor.next(&self.set.planes)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (self.cursor.left, Some(self.cursor.left))
            }
        }

        impl<T: ?Sized> ExactSizeIterator for $iterator {}

        impl<T: ?Sized> FusedIterator for $iterator {}

        impl<T: ?Sized> fmt::Debug for $iterator {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let rest = Iter::<T> { set: &self.set, cursor: self.cursor.clone() };
                f.debug_list().entries(rest).finish()
            }
        }
    };
}

iterator!(Iter<'_, T>);
iterator!(IntoIter<T>);

impl<T: ?Sized> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self { set: self.set, cursor: self.cursor.clone() }
    }
}

impl<'a, T: ?Sized> IntoIterator for &'a SymbolSet<T> {
    type Item = Symbol<T>;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: ?Sized> IntoIterator for SymbolSet<T> {
    type Item = Symbol<T>;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter { cursor: Cursor::new(&self.planes), set: self }
    }
}

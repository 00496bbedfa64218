//! A table's slots in order of key.

use alloc::vec::{self, Vec};

use crate::hint::cold_path;

/// The slots by key, and how many are below `start`.
#[inline(never)]
fn sorted<S>(far: impl Iterator<Item = (u32, S)>, start: usize) -> (Vec<(u32, S)>, usize) {
    let mut far = Vec::from_iter(far);
    far.sort_unstable_by_key(|&(key, _)| key);
    let below = far.partition_point(|&(key, _)| (key as usize) < start);
    (far, below)
}

/// Slots in order of key: the hashed ones below the window, the window, and those above it.
#[derive(Clone)]
pub(super) struct Ordered<W, S> {
    pub(super) window: W,
    pub(super) far: vec::IntoIter<(u32, S)>,
    /// How many of `far` come before the window.
    pub(super) below: usize,
}

impl<W: DoubleEndedIterator<Item = S>, S> Ordered<W, S> {
    #[inline]
    pub(super) fn new(start: usize, window: W, far: impl Iterator<Item = (u32, S)>) -> Self {
        let (far, below) = sorted(far, start);
        Self { window, far: far.into_iter(), below }
    }

    #[inline]
    pub(super) fn for_each(mut self, mut visit: impl FnMut(S)) {
        self.far.by_ref().take(self.below).for_each(|(_, slot)| visit(slot));
        self.window.for_each(&mut visit);
        self.far.for_each(|(_, slot)| visit(slot));
    }

    /// Takes slots from the front until `entry` finds something in one.
    #[inline]
    pub(super) fn first<E>(&mut self, entry: impl Fn(S) -> Option<E>) -> Option<E> {
        loop {
            if self.below == 0 {
                for slot in &mut self.window {
                    if let Some(found) = entry(slot) {
                        return Some(found);
                    }
                }
            }
            cold_path();
            self.below = self.below.saturating_sub(1);
            if let Some(found) = entry(self.far.next()?.1) {
                return Some(found);
            }
        }
    }

    /// As [`first`](Self::first), from the back.
    #[inline]
    pub(super) fn last<E>(&mut self, entry: impl Fn(S) -> Option<E>) -> Option<E> {
        loop {
            let slot = if self.far.len() > self.below {
                self.far.next_back()?.1
            } else if let Some(found) = self.window.by_ref().rev().find_map(&entry) {
                return Some(found);
            } else {
                self.below = self.below.checked_sub(1)?;
                self.far.next_back()?.1
            };
            if let Some(found) = entry(slot) {
                return Some(found);
            }
        }
    }
}

//! A set's members without their type, so that this code is compiled once.

use alloc::vec::Vec;

use super::plane::Plane;
use crate::side::slots::Slots;
use crate::symbol::Tag;

/// One plane for each tag in use, highest tag first, which is how `Ord` breaks ties of index.
pub(super) struct Planes(pub(super) Vec<Plane>);

impl Planes {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|plane| plane.len).sum()
    }

    #[inline]
    pub(super) fn get(&self, tag: Tag) -> Option<&Plane> {
        self.0.iter().find(|plane| plane.tag == tag)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, tag: Tag) -> Option<&mut Plane> {
        self.0.iter_mut().find(|plane| plane.tag == tag)
    }

    #[inline]
    pub(super) fn get_or_add(&mut self, tag: Tag) -> &mut Plane {
        let at = self.0.iter().position(|plane| plane.tag == tag).unwrap_or_else(|| self.add(tag));
        &mut self.0[at]
    }

    /// Takes over an empty plane if there is one, so that a set which is cleared with each reset
    /// of its session does not keep a plane for every tag.
    #[cold]
    fn add(&mut self, tag: Tag) -> usize {
        let empty = self.0.iter().position(|plane| plane.len == 0);
        let words = empty.map_or_else(Slots::new, |at| self.0.remove(at).words);
        let at = self.0.partition_point(|plane| plane.tag.bits() > tag.bits());
        self.0.reserve_exact(1);
        self.0.insert(at, Plane { tag, words, len: 0 });
        at
    }

    pub(super) fn shrink(&mut self) {
        self.0.iter_mut().for_each(|plane| plane.words.shrink(plane.len));
    }

    pub(super) fn clear(&mut self) {
        for plane in &mut self.0 {
            plane.words.clear(plane.len);
            plane.len = 0;
        }
    }

    pub(super) fn union_with(&mut self, other: &Self) -> bool {
        let before = self.len();
        for theirs in other.0.iter().filter(|plane| plane.len > 0) {
            self.get_or_add(theirs.tag).add_all(theirs);
        }
        self.len() != before
    }

    pub(super) fn intersection_with(&mut self, other: &Self) -> bool {
        let before = self.len();
        for ours in &mut self.0 {
            ours.narrow(other.get(ours.tag), |ours, theirs| ours & theirs);
        }
        self.len() != before
    }

    pub(super) fn difference_with(&mut self, other: &Self) -> bool {
        let before = self.len();
        for ours in &mut self.0 {
            if let Some(theirs) = other.get(ours.tag) {
                ours.remove_all(theirs);
            }
        }
        self.len() != before
    }

    pub(super) fn is_subset(&self, other: &Self) -> bool {
        let is_within = |ours: &Plane| other.get(ours.tag).is_some_and(|it| ours.is_subset(it));
        self.0.iter().all(|ours| ours.len == 0 || is_within(ours))
    }

    pub(super) fn is_disjoint(&self, other: &Self) -> bool {
        self.0.iter().all(|ours| other.get(ours.tag).is_none_or(|theirs| ours.is_disjoint(theirs)))
    }
}

// Not derived, as that would be inlined for each type of symbol.
impl Clone for Planes {
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

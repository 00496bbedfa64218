//! Slots by number, in memory that follows how many are in use.
//!
//! One range of consecutive keys, the *window*, is a plain vector. Keys outside it are *far*, and
//! are hashed. The window grows while it has at most [`SPREAD`] slots for each entry.
//!
//! When the far keys have doubled, or most entries have gone, the table is rebuilt with its window
//! over the densest range of keys. There are many changes between two rebuilds, so the amortised
//! cost of each change is constant.
//!
//! Filling a window with vacant slots takes time for its width. So after a `clear`, a table with a
//! large reserved capacity hashes its first keys, and uses that capacity only when it has many.

use alloc::vec::{self, Vec};
use core::ops::Range;
use core::{iter, mem, slice};

use super::ordered::Ordered;
use super::positions::Positions;
use crate::hint::cold_path;
use crate::symbol::MAX_VALUES;

/// The most slots that the window has for each entry.
const SPREAD: usize = 4;
/// A window of this size is allowed however few the entries are.
const SMALL_BYTES: usize = 2048;
/// Fewer hashed keys than this are not worth moving the window for.
const FEW: usize = 256;
/// A cleared table uses its reserved capacity once it has an entry for every so many slots of that.
const RESERVED_SPREAD: usize = 64;

/// What a table keeps for one key. Its owner empties a slot by making it vacant.
pub(super) trait Slot {
    const VACANT: Self;

    fn is_vacant(&self) -> bool;
}

impl<E> Slot for Option<E> {
    const VACANT: Self = None;

    fn is_vacant(&self) -> bool {
        self.is_none()
    }
}

/// Slots for keys below 2^28. The owner counts the entries, and passes the count in.
pub(super) struct Slots<S> {
    /// The key of the window's first slot.
    start: usize,
    window: Vec<S>,
    /// The slots outside the window, in no order. They are not in the hash table, whose
    /// destructor would make borrowed values have to outlive the side table.
    far: Vec<(u32, S)>,
    /// Where in `far` each key is.
    positions: Positions,
    /// The length of `far` after the last rebuild.
    far_at_rebuild: usize,
    /// The width that the owner asked for, from key 0.
    reserved: usize,
    /// A width that the window may take even with few entries. It is the reserved width at first,
    /// and after a `clear` the width that the removed entries allowed.
    granted: usize,
}

/// Where a slot is, until a key is added or the table shrinks.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Window(usize),
    Far(usize),
}

impl<S: Slot> Slots<S> {
    const SMALL: usize = SMALL_BYTES.div_ceil(size_of::<S>());

    pub(super) const fn new() -> Self {
        Self {
            start: 0,
            window: Vec::new(),
            far: Vec::new(),
            positions: Positions::new(),
            far_at_rebuild: 0,
            reserved: 0,
            granted: 0,
        }
    }

    pub(super) fn with_capacity(keys: usize) -> Self {
        let mut slots = Self { reserved: keys, granted: keys, ..Self::new() };
        slots.window.reserve_exact(keys);
        if keys > Self::SMALL {
            // For the first keys after a `clear`. The hash table gets twice the room, as removing
            // keys from a nearly full one leaves marks that make it grow.
            slots.far.reserve_exact(slots.enough_for_reserved());
            slots.positions.reserve(2 * slots.enough_for_reserved());
        }
        slots
    }

    #[inline]
    pub(super) fn place(&self, key: usize) -> Option<Place> {
        let offset = self.offset(key);
        if offset < self.window.len() {
            return Some(Place::Window(offset));
        }
        cold_path();
        self.position(offset).map(Place::Far)
    }

    #[inline]
    pub(super) fn at(&self, place: Place) -> &S {
        match place {
            Place::Window(offset) => &self.window[offset],
            Place::Far(position) => {
                cold_path();
                &self.far[position].1
            }
        }
    }

    #[inline]
    pub(super) fn at_mut(&mut self, place: Place) -> &mut S {
        match place {
            Place::Window(offset) => &mut self.window[offset],
            Place::Far(position) => {
                cold_path();
                &mut self.far[position].1
            }
        }
    }

    #[inline]
    pub(super) fn get(&self, key: usize) -> Option<&S> {
        let offset = self.offset(key);
        if let Some(slot) = self.window.get(offset) {
            return Some(slot);
        }
        cold_path();
        Some(&self.far[self.position(offset)?].1)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: usize) -> Option<&mut S> {
        let offset = self.offset(key);
        if offset < self.window.len() {
            return Some(&mut self.window[offset]);
        }
        cold_path();
        let position = self.position(offset)?;
        Some(&mut self.far[position].1)
    }

    /// The slot of `key`, vacant if it is new. `entries` is called if it is outside the window.
    #[inline]
    pub(super) fn get_or_add(&mut self, key: usize, entries: impl FnOnce() -> usize) -> &mut S {
        let offset = self.offset(key);
        if offset < self.window.len() {
            &mut self.window[offset]
        } else {
            cold_path();
            self.outside(self.key(offset), entries())
        }
    }

    /// Gives memory back if few slots are in use.
    #[inline]
    pub(super) fn shrink(&mut self, entries: usize) {
        if self.extent().saturating_sub(FEW) / 4 > self.width(entries) {
            self.rebuild(entries);
        }
    }

    /// Drops every slot, and keeps the memory that `entries` like them would need.
    pub(super) fn clear(&mut self, entries: usize) {
        let width = if entries < self.enough_for_reserved() {
            Self::allowed(entries)
        } else {
            self.width(entries)
        };
        self.granted = self.window.len().min(width);
        // The guard empties the window even if a hashed value's destructor panics.
        let guard = Emptied(self);
        guard.0.clear_far();
    }

    /// Drops the slots outside the window.
    pub(super) fn clear_far(&mut self) {
        self.positions.clear(&mut self.far.iter().map(|&(key, _)| key));
        self.far_at_rebuild = 0;
        self.far.clear();
    }

    /// The first key of the window that is at least `key`.
    #[inline]
    pub(super) fn window_from(&self, key: usize) -> Option<usize> {
        Some(key.max(self.start)).filter(|key| key - self.start < self.window.len())
    }

    /// The keys in use outside the window, in no order.
    pub(super) fn far_keys(&self) -> impl Iterator<Item = u32> {
        self.far.iter().filter(|(_, slot)| !slot.is_vacant()).map(|&(key, _)| key)
    }

    /// Where the two windows have the same keys: the offsets in this one, and in the other.
    #[inline]
    fn overlap(&self, other: &Self) -> (Range<usize>, Range<usize>) {
        let start = self.start.max(other.start);
        let end = (self.start + self.window.len()).min(other.start + other.window.len());
        if start >= end {
            return (0..0, 0..0);
        }
        (start - self.start..end - self.start, start - other.start..end - other.start)
    }

    /// Whether `test` holds for each slot and the slot of `other` with its key, in no order.
    #[inline]
    pub(super) fn all_beside(&self, other: &Self, test: impl Fn(&S, Option<&S>) -> bool) -> bool {
        let (ours, theirs) = self.overlap(other);
        let mut rest = (0..ours.start).chain(ours.end..self.window.len());
        iter::zip(&self.window[ours], &other.window[theirs]).all(|(a, b)| test(a, Some(b)))
            && rest.all(|at| test(&self.window[at], other.get(self.start + at)))
            && self.far.iter().all(|(key, slot)| test(slot, other.get(*key as usize)))
    }

    /// Sums `change` of each slot and the slot of `other` with its key, in no order.
    #[inline]
    pub(super) fn change_beside(
        &mut self,
        other: &Self,
        change: impl Fn(&mut S, Option<&S>) -> usize,
    ) -> usize {
        let (ours, theirs) = self.overlap(other);
        let rest = (0..ours.start).chain(ours.end..self.window.len());
        let both = iter::zip(&mut self.window[ours], &other.window[theirs]);
        both.map(|(a, b)| change(a, Some(b))).sum::<usize>()
            + rest.map(|at| change(&mut self.window[at], other.get(self.start + at))).sum::<usize>()
            + self
                .far
                .iter_mut()
                .map(|(key, slot)| change(slot, other.get(*key as usize)))
                .sum::<usize>()
    }

    /// Sums `merge` of each slot of `other` into the slot with its key, which is added if need be.
    #[inline]
    pub(super) fn merge(
        &mut self,
        other: &Self,
        entries: usize,
        merge: impl Fn(&mut S, &S) -> usize,
    ) -> usize {
        // One step covers a dense `other`, so that the windows can be walked together.
        if let Some(last) = other.window.iter().rposition(|slot| !slot.is_vacant()) {
            self.get_or_add(other.start + last, || entries);
        }
        let (ours, theirs) = self.overlap(other);
        let rest = other.in_use_outside(theirs.clone());
        let both = iter::zip(&mut self.window[ours], &other.window[theirs]);
        both.map(|(a, b)| merge(a, b)).sum::<usize>()
            + rest.map(|(key, slot)| merge(self.get_or_add(key, || entries), slot)).sum::<usize>()
    }

    /// Sums `change` of each slot that has a slot of `other` with its key. It takes time for the
    /// slots of `other` alone.
    #[inline]
    pub(super) fn change_at(
        &mut self,
        other: &Self,
        change: impl Fn(&mut S, &S) -> usize,
    ) -> usize {
        let (ours, theirs) = self.overlap(other);
        let rest = other.in_use_outside(theirs.clone());
        let both = iter::zip(&mut self.window[ours], &other.window[theirs]);
        both.map(|(a, b)| change(a, b)).sum::<usize>()
            + rest.filter_map(|(key, slot)| Some(change(self.get_mut(key)?, slot))).sum::<usize>()
    }

    /// The slots in use with their keys, except for those at these offsets of the window.
    #[inline]
    fn in_use_outside(&self, offsets: Range<usize>) -> impl Iterator<Item = (usize, &S)> {
        let near = (0..offsets.start).chain(offsets.end..self.window.len());
        let near = near.map(|at| (self.start + at, &self.window[at]));
        let far = self.far.iter().map(|(key, slot)| (*key as usize, slot));
        near.chain(far).filter(|(_, slot)| !slot.is_vacant())
    }

    /// How many slots a walk over the table visits, vacant ones included.
    #[inline]
    pub(super) fn extent(&self) -> usize {
        self.window.len() + self.far.len()
    }

    #[inline]
    pub(super) fn ordered(&self) -> Ordered<slice::Iter<'_, S>, &S> {
        let far = self.far.iter().map(|(key, slot)| (*key, slot));
        Ordered::new(self.start, self.window.iter(), far)
    }

    #[inline]
    pub(super) fn ordered_mut(&mut self) -> Ordered<slice::IterMut<'_, S>, &mut S> {
        let far = self.far.iter_mut().map(|(key, slot)| (*key, slot));
        Ordered::new(self.start, self.window.iter_mut(), far)
    }

    pub(super) fn into_ordered(self) -> Ordered<vec::IntoIter<S>, S> {
        Ordered::new(self.start, self.window.into_iter(), self.far.into_iter())
    }

    /// The widest window that so many entries allow.
    #[inline]
    fn allowed(entries: usize) -> usize {
        entries.saturating_mul(SPREAD).saturating_add(Self::SMALL)
    }

    /// The widest window that is kept for `entries`.
    #[inline]
    fn width(&self, entries: usize) -> usize {
        Self::allowed(entries).max(self.reserved)
    }

    /// The number of entries from which a cleared table uses its reserved capacity.
    #[inline]
    fn enough_for_reserved(&self) -> usize {
        self.reserved / RESERVED_SPREAD
    }

    /// How far `key` is from the window's start, wrapping around. That folds into the masking of a
    /// symbol's index, so it costs no instruction.
    #[inline]
    fn offset(&self, key: usize) -> usize {
        (key as u32).wrapping_sub(self.start as u32) as usize % MAX_VALUES
    }

    /// Undoes [`offset`](Self::offset), which spares the callers a register for the key.
    #[inline]
    fn key(&self, offset: usize) -> usize {
        (self.start + offset) % MAX_VALUES
    }

    #[inline]
    fn position(&self, offset: usize) -> Option<usize> {
        self.positions.get(self.key(offset) as u32).map(|position| position as usize)
    }

    #[inline(never)]
    fn outside(&mut self, key: usize, entries: usize) -> &mut S {
        if self.far.len()
            >= 2 * self.far_at_rebuild + self.window.len() / 16 + FEW + self.enough_for_reserved()
        {
            self.rebuild(entries);
        }
        let mut last_waiting = 0;
        if self.granted < self.reserved && self.far.len().max(entries) >= self.enough_for_reserved()
        {
            self.granted = self.reserved;
            last_waiting = if self.far.is_empty() { 0 } else { self.reserved - 1 };
        }
        let width = Self::allowed(entries).max(self.granted);
        if key < self.start.min(width) && self.window.is_empty() {
            self.start = 0;
        }
        if key >= self.start && key - self.start < width {
            let offset = key - self.start;
            if offset >= self.window.len() {
                self.widen(offset.max(last_waiting));
            }
            return &mut self.window[offset];
        }
        let next = self.far.len() as u32;
        let position = *self.positions.get_or_insert(key as u32, next);
        if position == next {
            if self.far.len() == self.far.capacity() {
                self.far.reserve(if next == 0 { 4 } else { Self::SMALL.min(FEW) });
            }
            self.far.push((key as u32, S::VACANT));
        }
        &mut self.far[position as usize].1
    }

    /// Extends the window past `offset`, and takes in the hashed slots that it comes to cover.
    fn widen(&mut self, offset: usize) {
        let old = self.window.len();
        // Rounds up, because keys tend to arrive in order.
        let mut new = (offset + 1).next_multiple_of((offset + 1).min(Self::SMALL).min(64));
        if offset < self.window.capacity() {
            new = new.min(self.window.capacity());
        }
        // Slots past the last key would be those of the first.
        new = new.min(MAX_VALUES - self.start);
        self.window.resize_with(new, || S::VACANT);
        // By position or by key, whichever has fewer to try.
        if self.far.len() < new - old {
            for position in (0..self.far.len()).rev() {
                self.take_in(self.far[position].0);
            }
        } else {
            (old..new).for_each(|offset| self.take_in((self.start + offset) as u32));
        }
    }

    /// Moves the slot of `key` into the window, if it is hashed and the window covers it.
    #[inline(never)]
    fn take_in(&mut self, key: u32) {
        let offset = self.offset(key as usize);
        let Some(slot) = self.window.get_mut(offset) else { return };
        let Some(position) = self.positions.remove(key) else { return };
        mem::swap(slot, &mut self.far.swap_remove(position as usize).1);
        if let Some(&(moved, _)) = self.far.get(position as usize) {
            self.positions.moved(moved, position);
        }
    }

    /// Drops the vacant slots, and puts the window over as many of the rest as it can cover.
    #[cold]
    fn rebuild(&mut self, entries: usize) {
        let mut all = mem::take(&mut self.far);
        all.reserve_exact(self.window.iter().filter(|slot| !slot.is_vacant()).count());
        for (key, slot) in iter::zip(self.start as u32.., &mut self.window) {
            if !slot.is_vacant() {
                all.push((key, mem::replace(slot, S::VACANT)));
            }
        }
        let mut keys = Vec::with_capacity(all.len());
        keys.extend(all.iter().filter(|(_, slot)| !slot.is_vacant()).map(|&(key, _)| key));
        let (start, len) = densest(keys, self.width(entries), self.reserved > 0);
        self.start = start;
        self.window.truncate(len);
        self.window.shrink_to(len.max(self.reserved));
        self.window.resize_with(len, || S::VACANT);
        all.retain_mut(|(key, slot)| {
            if let Some(inside) = self.window.get_mut((*key as usize).wrapping_sub(start)) {
                mem::swap(inside, slot);
            }
            !slot.is_vacant()
        });
        all.shrink_to(self.enough_for_reserved());
        let keys = &mut all.iter().map(|&(key, _)| key);
        self.positions = Positions::of(keys, 2 * self.enough_for_reserved());
        (self.far_at_rebuild, self.granted, self.far) = (all.len(), 0, all);
    }
}

impl<S: Clone> Clone for Slots<S> {
    fn clone(&self) -> Self {
        let positions = self.positions.copy(&mut self.far.iter().map(|&(key, _)| key));
        Self { window: self.window.clone(), far: self.far.clone(), positions, ..*self }
    }
}

/// The start and length of the window of at most `width` slots that covers the most keys. It is
/// not generic, so that the sort is compiled once.
fn densest(mut sorted: Vec<u32>, width: usize, from_zero: bool) -> (usize, usize) {
    sorted.sort_unstable();
    let key = |at: usize| sorted[at] as usize;
    // From key 0 is best if all else is equal, for then no key can come below the window.
    let mut best = 0..sorted.partition_point(|&key| (key as usize) < width);
    if !from_zero {
        let mut first = 0;
        for last in 0..sorted.len() {
            while key(last) - key(first) >= width {
                first += 1;
            }
            if last + 1 - first > best.len() {
                best = first..last + 1;
            }
        }
    }
    if best.is_empty() || (!from_zero && best.len() < sorted.len() / 4) {
        return (0, 0);
    }
    let (low, end) = (key(best.start), key(best.end - 1) + 1);
    // The window grows only upwards, so leave room for keys that descend.
    let below = (end - low).min((width - (end - low)) / 2);
    let start = if end <= width { 0 } else { low.saturating_sub(below) };
    (start, end - start)
}

/// Empties a window when dropped.
struct Emptied<'a, S>(&'a mut Slots<S>);

impl<S> Drop for Emptied<'_, S> {
    fn drop(&mut self) {
        self.0.window.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Adds the keys, and returns how often the window moved.
    fn fill(slots: &mut Slots<u64>, keys: impl Iterator<Item = usize>) -> usize {
        let moves = keys.enumerate().filter(|&(entries, key)| {
            let start = slots.start;
            *slots.get_or_add(key, || entries) = 1;
            slots.start != start
        });
        moves.count()
    }

    #[test]
    fn a_dense_run_comes_to_lie_in_the_window_in_any_order_and_beside_strays() {
        const COUNT: usize = 20_000;
        for (first, stride) in
            [0, 5_000_000].into_iter().flat_map(|at| [1, 7919, COUNT - 1].map(|by| (at, by)))
        {
            let strays = (1..100).map(|n| n * 1_000_003);
            let mut slots = Slots::new();
            let moves =
                fill(&mut slots, strays.chain((0..COUNT).map(|n| first + n * stride % COUNT)));
            let found = (moves, slots.window.len(), slots.far.len());
            assert!(
                found.0 < 10 && found.1 < 3 * COUNT && found.2 < COUNT / 10,
                "from {first} by {stride}: {found:?}"
            );
            assert!(first > 0 || slots.start == 0);
        }
    }

    #[test]
    fn scattered_keys_get_no_window() {
        let mut slots = Slots::new();
        fill(&mut slots, (1..5000).map(|n| n * 50_021));
        assert_eq!((slots.window.len(), slots.far.len()), (0, 4999));
    }

    #[test]
    fn a_cleared_window_returns_to_the_lowest_keys() {
        let mut slots = Slots::new();
        fill(&mut slots, 1_000_000..1_002_000);
        slots.clear(2000);
        fill(&mut slots, (0..100).rev());
        assert_eq!((slots.start, slots.far.len()), (0, 0));
    }

    #[test]
    fn after_a_clear_reserved_room_is_used_only_by_many_entries() {
        const ROOM: usize = 100_000;
        let mut slots = Slots::with_capacity(ROOM);
        fill(&mut slots, [ROOM - 1].into_iter());
        assert_eq!((slots.window.len(), slots.far.len()), (ROOM, 0));
        slots.clear(1);
        for count in [1, 10, 300, 1500, 2000, ROOM, 1] {
            // The first round may still use the width of the one before.
            let widths = [(); 2].map(|()| {
                fill(&mut slots, (0..count).map(|n| ROOM - 1 - n * 7919 % ROOM));
                let width = slots.window.len();
                assert_eq!(slots.far.is_empty(), width == ROOM);
                slots.clear(count);
                width
            });
            assert!(widths[1] <= RESERVED_SPREAD * count + Slots::<u64>::SMALL, "{count}");
        }
    }

    #[test]
    fn two_windows_overlap_where_their_keys_do() {
        let window = |start, len| Slots { start, window: alloc::vec![0u64; len], ..Slots::new() };
        assert_eq!(window(10, 20).overlap(&window(15, 5)), (5..10, 0..5));
        assert_eq!(window(15, 5).overlap(&window(10, 8)), (0..3, 5..8));
        assert_eq!(window(10, 5).overlap(&window(15, 5)), (0..0, 0..0));
    }
}

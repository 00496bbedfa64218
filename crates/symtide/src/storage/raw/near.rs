//! Near slots: two places for each anchor, which a lookup tries before the hash index.
//!
//! A value's anchor is the largest number that its `Hash` writes: for a node, its newest child. A node
//! is usually built soon after that child, and has few siblings. So its slots are in the processor's
//! cache, where a bucket of a large index is not. Slots lie in pages that are indexed by the anchor.
//!
//! Invariant: the items of `pages` for the first `covered` anchors are null or point to pages in the plan's arena,
//! whose slots were all vacant when they were published. A page is freed only when no other thread can
//! see it, and a reference to a slot is not kept while the user's code runs.
//!
//! A vacant slot proves that a value is new. For that, a slot is written once, and a page is never
//! made after one of its values has gone to the index. That is a matter of right answers, not of
//! soundness: a position that comes out is only a candidate.

#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::alloc::Layout;
use core::cell::{Cell, RefCell};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::arena::{Arena, bump_chunk};
use super::buffer::Buffer;
use super::index::Vacancy;
use super::lock::Guard;
use crate::storage::budget::{Refusable, heap_size};
use crate::storage::hash::Digest;
use crate::storage::sync::{AtomicPtr, AtomicU32};
use crate::symbol::MAX_VALUES;

/// Loom tests and fuzzers have few values, and must reach the slots too.
const IS_TINY: bool = cfg!(any(loom, fuzzing));

/// So many anchors above the base have no slots, and so many values come before the first page. An
/// index of that size stays in the cache.
const SKIPPED_ANCHORS: usize = if IS_TINY { 2 } else { 1 << 14 };
const ANCHORS_PER_PAGE: usize = if IS_TINY { 2 } else { 256 };

/// Pages may take this many bytes for each value. Numbers that are no symbols would fill few slots.
const BYTES_PER_VALUE: usize = if IS_TINY { size_of::<Page>() } else { 12 };

/// The list of pages may have this length, and one more item for every eight values.
const FIRST_PAGES: usize = 64;
const VALUES_PER_ITEM: usize = 8;

/// Pages whose numbers differ by a multiple of this are ruled out together.
const MARKS: usize = 4096;

/// A slot has a position in these bits, and the digest's in the others. No page is made for the first
/// value, so zero means vacant.
const POSITION: u32 = MAX_VALUES as u32 - 1;

pub(super) const SLOTS: usize = 2;

type Page = [[AtomicU32; SLOTS]; ANCHORS_PER_PAGE];

// In this order, `plan` can lie in another cache line than what readers use.
#[repr(C)]
pub(super) struct Near {
    /// The first anchor of the first page.
    origin: u32,
    /// A multiple of the anchors in a page.
    covered: AtomicU32,
    pages: Buffer,
    /// Empty until an anchor reaches `origin`. A vector, since a box cannot report failure.
    plan: RefCell<Vec<Plan>>,
    /// Whether every page that has not been made is ruled out.
    is_closed: Cell<bool>,
}

/// What only the writer knows.
struct Plan {
    arena: Arena,
    made: usize,
    /// Until there are so many values, nothing may be allocated.
    reserved_for: usize,
    /// A bit for each page that must not be made.
    ruled_out: [u64; MARKS / 64],
}

/// The position in a slot that is not vacant, if its value may be the one.
#[inline]
pub(super) fn candidate(slot: u32, digest: Digest) -> Option<usize> {
    let position = slot ^ above_position(digest);
    (position <= POSITION).then_some(position as usize)
}

#[inline]
fn above_position(digest: Digest) -> u32 {
    digest.0 & !POSITION
}

/// The slot as the place for a value with this digest, if it is vacant.
#[inline]
pub(super) fn vacancy(slot: &AtomicU32, digest: Digest) -> Option<Vacancy<'_>> {
    (slot.load(Relaxed) == 0).then_some(Vacancy { slot, above_position: above_position(digest) })
}

impl Near {
    /// No slots yet, for the values that follow so many in the base.
    #[inline]
    pub(super) fn new(start: usize) -> Self {
        Self {
            origin: (start + SKIPPED_ANCHORS) as u32,
            covered: AtomicU32::new(0),
            pages: Buffer::new(Layout::new::<AtomicPtr<Page>>()),
            plan: RefCell::new(Vec::new()),
            is_closed: Cell::new(false),
        }
    }

    /// The number of the anchor's page. Below the origin it is one that no list has.
    #[inline]
    fn page_of(&self, anchor: u32) -> usize {
        anchor.wrapping_sub(self.origin) as usize / ANCHORS_PER_PAGE
    }

    /// The anchor's slots, if it has any. They fill from the front.
    #[inline(always)]
    pub(super) fn slots(&self, anchor: u32) -> Option<&[AtomicU32; SLOTS]> {
        let offset = anchor.wrapping_sub(self.origin);
        (offset < self.covered.load(Acquire)).then_some(())?;
        let (list, offset) = (self.pages.start::<AtomicPtr<Page>>(), offset as usize);
        // SAFETY: by the module's invariant. A list that another thread outgrows is kept.
        let page = unsafe { (*list.add(offset / ANCHORS_PER_PAGE)).load(Acquire).as_ref() }?;
        Some(&page[offset % ANCHORS_PER_PAGE])
    }

    /// How many items of the list are in use.
    fn listed(&self) -> usize {
        self.covered() as usize / ANCHORS_PER_PAGE
    }

    /// How many anchors the list of pages covers. Zero if there are no pages.
    #[inline(always)]
    pub(super) fn covered(&self) -> u32 {
        self.covered.load(Relaxed)
    }

    /// For an anchor that has no slots, in a segment of `len` values: whether it will never get any.
    /// That becomes so if its page cannot be afforded now.
    #[inline(always)]
    pub(super) fn rules_out(&self, _: Guard<'_>, anchor: u32, len: usize) -> bool {
        anchor < self.origin || self.is_closed.get() || {
            let Ok(mut plan) = self.plan.try_borrow_mut() else { return false };
            plan.first_mut().is_some_and(|plan| plan.rules_out(self.page_of(anchor), len))
        }
    }

    /// Makes the anchor's page or rules it out, in a segment of `len` values.
    pub(super) fn decide(&self, guard: Guard<'_>, anchor: u32, len: usize) {
        if self.slots(anchor).is_some() || self.rules_out(guard, anchor, len) {
            return;
        }
        // Under a limit pages must give way to values, and those that threads read cannot.
        let could_not_give_way = guard.has_readers() && guard.context.budget.is_limited();
        let plan = &mut *self.plan.borrow_mut();
        let Some(plan) = (!could_not_give_way).then(|| Plan::in_place(guard, plan).ok()).flatten()
        else {
            return self.is_closed.set(true);
        };
        let number = self.page_of(anchor);
        if !plan.rules_out(number, len) && self.add_page(guard, plan, number).is_err() {
            let (word, bit) = mark(number);
            plan.ruled_out[word] |= bit;
        }
    }

    fn add_page(&self, guard: Guard<'_>, plan: &mut Plan, number: usize) -> Refusable {
        if number >= self.pages.capacity() {
            self.grow_list(guard, (number + 1).next_power_of_two())?;
        }
        if plan.arena.room < size_of::<Page>() {
            plan.arena.open_chunk(guard, size_of::<Page>(), false)?;
        }
        let page = plan.arena.take(size_of::<Page>()).cast::<Page>().as_ptr();
        let (list, listed) = (self.pages.start::<AtomicPtr<Page>>(), self.listed());
        // SAFETY: the arena gave room for a page, and the list has room up to `number`. Readers have
        // been told of neither the page nor the items from `listed` on.
        unsafe {
            for slot in 0..ANCHORS_PER_PAGE * SLOTS {
                page.cast::<AtomicU32>().add(slot).write(AtomicU32::new(0));
            }
            (listed..=number).for_each(|at| list.add(at).write(AtomicPtr::default()));
            (*list.add(number)).store(page, Release);
        }
        self.covered.store((listed.max(number + 1) * ANCHORS_PER_PAGE) as u32, Release);
        plan.made += 1;
        Ok(())
    }

    fn grow_list(&self, guard: Guard<'_>, capacity: usize) -> Refusable {
        let new = guard.successor(&self.pages, capacity)?;
        let (from, to) = (self.pages.start::<AtomicPtr<Page>>(), new.start::<AtomicPtr<Page>>());
        for at in 0..self.listed() {
            // SAFETY: the old list has the item, and the new one is larger.
            unsafe { to.add(at).write(AtomicPtr::new((*from.add(at)).load(Relaxed))) };
        }
        guard.replace(&self.pages, new);
        Ok(())
    }

    /// Allocates all that the slots may take while the segment grows to `count` values.
    pub(super) fn reserve(&self, guard: Guard<'_>, count: usize) -> Refusable {
        let plan = &mut *self.plan.borrow_mut();
        let plan = Plan::in_place(guard, plan)?;
        let pages = count.saturating_sub(SKIPPED_ANCHORS).div_ceil(ANCHORS_PER_PAGE);
        if pages > plan.made {
            if items_for(count) > self.pages.capacity() {
                self.grow_list(guard, items_for(count).next_power_of_two())?;
            }
            plan.arena.reserve(guard, (pages - plan.made) * size_of::<Page>())?;
        }
        plan.reserved_for = plan.reserved_for.max(count);
        Ok(())
    }

    /// Whether [`free`](Self::free) would give back any memory.
    pub(super) fn has_memory(&self, _: Guard<'_>) -> bool {
        self.plan.borrow().capacity() > 0
    }

    /// Forgets all slots, frees their memory, and makes no more.
    pub(super) fn free(&self, guard: Guard<'_>) {
        assert!(!guard.has_readers(), "other threads may be reading the pages");
        self.covered.store(0, Relaxed);
        self.is_closed.set(true);
        let mut plan = self.plan.take();
        if let Some(Plan { arena, .. }) = plan.first_mut() {
            arena.clear();
            arena.shrink_to_fit(guard);
        }
        guard.account().refund(heap_size(&plan));
        let _ = self.pages.reallocate(guard.account(), 0);
    }

    /// Forgets all slots, and keeps their memory. Returns how much of that has not been used.
    pub(super) fn clear(&mut self) -> usize {
        self.covered.store(0, Relaxed);
        self.is_closed.set(false);
        let Some(plan) = self.plan.get_mut().first_mut() else { return 0 };
        (plan.made, plan.reserved_for, plan.ruled_out) = (0, 0, [0; MARKS / 64]);
        plan.arena.clear()
    }

    pub(super) fn shrink_to_fit(&mut self, guard: Guard<'_>) {
        let listed = self.listed();
        let Some(plan) = self.plan.get_mut().first_mut() else { return };
        plan.reserved_for = 0;
        if plan.made == 0 {
            plan.arena.clear();
        }
        plan.arena.shrink_to_fit(guard);
        let _ = self.pages.reallocate(guard.account(), listed);
        if plan.made == 0 && plan.ruled_out == [0; MARKS / 64] {
            guard.account().refund(heap_size(&self.plan.take()));
        }
    }
}

impl Plan {
    /// The plan in `place`, which is made if there is none.
    fn in_place<'a>(guard: Guard<'_>, place: &'a mut Vec<Self>) -> Refusable<&'a mut Self> {
        if place.is_empty() {
            guard.account().grow(place, 1)?;
            let arena = Arena::new(align_of::<Page>().max(8), bump_chunk);
            place.push(Self { arena, made: 0, reserved_for: 0, ruled_out: [0; MARKS / 64] });
        }
        Ok(&mut place[0])
    }

    /// Rules a page out unless a segment of `len` values can afford it. Says whether it is ruled out.
    #[inline(always)]
    fn rules_out(&mut self, page: usize, len: usize) -> bool {
        let is_affordable = len >= SKIPPED_ANCHORS
            && page < items_for(len)
            && (self.made + 1) * size_of::<Page>() <= len.saturating_mul(BYTES_PER_VALUE)
            && (len >= self.reserved_for || self.arena.room >= size_of::<Page>());
        let (word, bit) = mark(page);
        if !is_affordable {
            self.ruled_out[word] |= bit;
        }
        self.ruled_out[word] & bit != 0
    }
}

/// How long the list of pages may be in a segment of `len` values.
#[inline]
fn items_for(len: usize) -> usize {
    FIRST_PAGES + len / VALUES_PER_ITEM
}

/// The word and the bit of `ruled_out` for this page.
#[inline]
fn mark(page: usize) -> (usize, u64) {
    (page % MARKS / 64, 1 << (page % 64))
}

#[cfg(test)]
#[cfg(not(any(loom, miri)))]
mod tests {
    use alloc::collections::BTreeSet;
    use core::ops::Range;

    use super::*;
    use crate::storage::hash::Hashing;
    use crate::storage::raw::lock::{Context, WriteLock};

    const ANCHOR_BYTES: usize = size_of::<[AtomicU32; SLOTS]>();

    /// Runs `test` with empty slots, and with a function that tells how many bytes they hold.
    fn with_slots(test: impl FnOnce(&mut Near, Guard<'_>, &dyn Fn() -> usize)) {
        let (lock, context) =
            (WriteLock::default(), Context::new(usize::MAX, Hashing::fixed(None)));
        test(&mut Near::new(0), &lock.guard(&context), &|| lock.reserved());
    }

    /// Adds values whose anchors are their positions. Returns how many of them have slots.
    fn add(near: &Near, guard: Guard<'_>, positions: Range<usize>) -> usize {
        let has_slots = |&at: &usize| {
            near.decide(guard, at as u32, at);
            near.slots(at as u32).is_some()
        };
        positions.filter(has_slots).count()
    }

    #[test]
    fn a_reservation_has_the_pages_of_its_values_and_few_more() {
        with_slots(|near, guard, bytes| {
            add(near, guard, 0..60_000);
            let before = bytes();
            near.reserve(guard, 200_000).unwrap();
            let reserved = bytes();
            assert!(reserved - before <= 140_000 * (ANCHOR_BYTES + 3), "{before} to {reserved}");
            assert_eq!(add(near, guard, 60_000..200_000), 140_000);
            assert_eq!(bytes(), reserved);
            assert_eq!(add(near, guard, 200_000..210_000), 10_000);
        });
    }

    #[test]
    fn pages_that_a_reservation_did_not_foresee_are_not_allocated() {
        with_slots(|near, guard, bytes| {
            near.reserve(guard, 20_000).unwrap();
            let reserved = bytes();
            let made = (0..100).filter(|page| {
                let anchor = (SKIPPED_ANCHORS + page * ANCHORS_PER_PAGE) as u32;
                near.decide(guard, anchor, 19_999);
                near.slots(anchor).is_some()
            });
            assert!((15..20).contains(&made.count()));
            assert_eq!(bytes(), reserved);
        });
    }

    #[test]
    fn memory_that_a_round_did_not_use_is_reported_and_can_be_given_back() {
        with_slots(|near, guard, bytes| {
            add(near, guard, 0..100_000);
            assert_eq!(near.clear(), 0);
            assert!(near.clear() >= (100_000 - SKIPPED_ANCHORS) * ANCHOR_BYTES);
            assert!(near.has_memory(guard));
            near.shrink_to_fit(guard);
            assert_eq!((bytes(), near.has_memory(guard)), (0, false));
        });
    }

    #[test]
    fn pages_share_a_mark_only_at_a_distance() {
        assert_eq!(BTreeSet::from_iter((0..MARKS).map(mark)).len(), MARKS);
        assert_eq!(mark(MARKS + 70), mark(70));
    }

    #[test]
    fn a_page_that_is_ruled_out_stays_so_through_shrinking() {
        with_slots(|near, guard, _| {
            let anchor = SKIPPED_ANCHORS as u32;
            near.decide(guard, anchor, 0);
            near.shrink_to_fit(guard);
            near.decide(guard, anchor, 100_000);
            assert!(near.slots(anchor).is_none());
        });
    }
}

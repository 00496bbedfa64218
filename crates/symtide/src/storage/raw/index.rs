//! A hash index from digests to positions, at four bytes a slot, that is read without a lock.
//!
//! Slots come in buckets of eight that fill from the front, and a full bucket spills into the next.
//! The index counts every position, but skips those that are found in near slots.
//!
//! Invariant: `buckets` is null, or starts with a header that says how many buckets follow, so
//! readers cannot pair an address with the wrong size. Through `&self` it only ever changes to a
//! larger shape. A position that comes out is only a candidate: stores check its bounds, so a wrong
//! digest cannot be unsound.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::bucket::{Bucket, LANES, Scan, Shape, prefetch};
use super::buffer::Buffer;
use super::lock::Guard;
use crate::storage::budget::Refusable;
use crate::storage::hash::Digest;
use crate::storage::sync::{Apart, AtomicU32, AtomicUsize, first_size};
use crate::symbol::MAX_VALUES;

const FIRST_BUCKETS: usize = first_size(64);

/// Below this many buckets the index quadruples: rehashing costs more than such sizes do. With
/// many values in near slots, it fills too slowly for that.
const QUADRUPLE_BELOW: usize = 1 << 13;

/// How many of a bucket's slots are filled, on average, before the index grows.
const LOAD: usize = 7;

/// So many digests are asked for at once, and their buckets fetched together.
const BATCH: usize = 32;

/// Fills a slice with the digests of the positions from a given one on.
pub(crate) type Digests<'a> = &'a dyn Fn(usize, &mut [Digest]);

/// Which positions to enter. Its number is the [mark](Digest::marked) of those that are left out.
#[derive(Clone, Copy)]
pub(super) enum Which {
    Near = 0,
    NotNear = 1,
    All = 2,
}

type Position = Result<usize, Miss>;

/// The buckets as a reader saw them.
#[derive(Clone, Copy, PartialEq)]
struct View {
    header: *const Bucket,
    shape: Shape,
}

impl View {
    #[inline(always)]
    fn slot(self, at: u32) -> *const AtomicU32 {
        self.header
            .cast::<AtomicU32>()
            .wrapping_add(LANES + (at & (self.shape.slots() - 1)) as usize)
    }

    /// The bucket of slot `at`, wrapping around.
    #[inline(always)]
    fn bucket(self, at: u32) -> *const Bucket {
        let first = LANES + (at & self.shape.bucket_mask) as usize;
        self.header.cast::<AtomicU32>().wrapping_add(first).cast()
    }

    /// The first vacant slot from the digest's bucket on.
    ///
    /// # Safety
    ///
    /// The buckets must not have been freed.
    #[inline(always)]
    unsafe fn vacancy(self, digest: Digest) -> Miss {
        let mut at = digest.0;
        loop {
            // SAFETY: the caller vouches for the buckets.
            match self.miss(digest, at, unsafe { &*self.bucket(at) }.scan(digest, self.shape)) {
                Some(miss) => return miss,
                None => at = next_bucket(at),
            }
        }
    }

    /// The first candidate in the bucket of slot `at`, or the miss if it has a vacant slot.
    ///
    /// # Safety
    ///
    /// The buckets must not have been freed.
    #[inline(always)]
    unsafe fn first(self, digest: Digest, at: u32) -> Option<Position> {
        // SAFETY: the caller vouches for the buckets.
        let bucket = unsafe { &*self.bucket(at) };
        let scan = bucket.scan(digest, self.shape);
        match scan.first_match() {
            Some(lane) => Some(Ok(bucket.position(lane, self.shape))),
            None => self.miss(digest, at, scan).map(Err),
        }
    }

    /// The miss, if the scan of the bucket of slot `at` shows a vacant slot.
    #[inline(always)]
    fn miss(self, digest: Digest, at: u32, scan: Scan) -> Option<Miss> {
        let slot = at & self.shape.bucket_mask | scan.first_vacant()?;
        Some(Miss { digest, slot: slot + self.shape.slots() })
    }

    /// Enters the positions below `len`. It goes by position, so that `all` reads memory in order.
    ///
    /// # Safety
    ///
    /// The buckets must stay, and have room.
    unsafe fn enter(self, len: usize, all: Digests<'_>, which: Which) {
        let mut digests = [Digest::default(); BATCH];
        for start in (0..len).step_by(BATCH) {
            let digests = &mut digests[..BATCH.min(len - start)];
            all(start, digests);
            digests.iter().for_each(|digest| prefetch(self.bucket(digest.0)));
            for (position, &digest) in (start..).zip(&*digests) {
                if digest.mark() != which as u32 {
                    // SAFETY: the caller vouches for the buckets.
                    let slot = unsafe { &*self.slot(self.vacancy(digest).slot) };
                    slot.store(self.shape.entry(digest, position), Relaxed);
                }
            }
        }
    }
}

/// A slot in the bucket after that of slot `at`.
#[inline(always)]
fn next_bucket(at: u32) -> u32 {
    at.wrapping_add(LANES as u32)
}

/// A lookup that found nothing. An equal value would have gone to the vacant slot at which it ended,
/// so while that is vacant the lookup still holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Miss {
    pub(crate) digest: Digest,
    /// The slot plus the number of slots, which tells the size that it was for. A rebuild at the same
    /// size enters the same positions in the same order, and so leaves each in its slot.
    slot: u32,
}

impl Miss {
    /// For an index of no size.
    #[inline(always)]
    pub(crate) fn new(digest: Digest) -> Self {
        Self { digest, slot: 0 }
    }
}

/// Where a lookup in a segment ended: how many near slots were taken, and the slot of its [`Miss`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Place(u32);

impl Place {
    const TAKEN_SHIFT: u32 = 30;

    /// For a segment that has no values.
    pub(crate) const NOWHERE: Self = Self(0);
    /// The lookup stopped at a candidate, so the value may be anywhere.
    pub(crate) const UNKNOWN: Self = Self(3 << Self::TAKEN_SHIFT);

    /// Whether the lookup has ended, and found nothing.
    #[inline]
    pub(crate) fn is_known(self) -> bool {
        self.0 < Self::UNKNOWN.0
    }

    #[inline]
    pub(super) fn new(taken: usize, miss: Miss) -> Self {
        Self((taken as u32) << Self::TAKEN_SHIFT | miss.slot)
    }

    #[inline]
    pub(super) fn taken(self) -> usize {
        (self.0 >> Self::TAKEN_SHIFT) as usize
    }

    #[inline]
    pub(crate) fn miss(self, digest: Digest) -> Miss {
        Miss { digest, slot: self.0 & ((1 << Self::TAKEN_SHIFT) - 1) }
    }
}

/// A vacant slot, of the index or near, and what it is to hold besides a position.
#[derive(Clone, Copy)]
pub(super) struct Vacancy<'a> {
    pub(super) slot: &'a AtomicU32,
    pub(super) above_position: u32,
}

impl Vacancy<'_> {
    #[inline(always)]
    pub(super) fn fill(self, _: Guard<'_>, position: usize) {
        self.slot.store(self.above_position | position as u32, Release);
    }
}

pub(crate) struct Index {
    buckets: Apart<Buffer>,
    /// Raised after a slot is filled: a reader finds every position below a `len` that it saw.
    len: AtomicUsize,
    /// How many positions fit.
    capacity: Cell<usize>,
    /// How many positions need no slot.
    skipped: Cell<usize>,
}

fn buckets_for(capacity: usize) -> usize {
    capacity.div_ceil(LOAD).next_power_of_two()
}

impl Index {
    /// An index that counts the positions up to `len`, but has none of them before a `reserve`.
    #[inline]
    pub(crate) fn new(len: usize) -> Self {
        let buckets = Apart(Buffer::new(Layout::new::<Bucket>()));
        Self { buckets, len: AtomicUsize::new(len), capacity: Cell::new(0), skipped: Cell::new(0) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline(always)]
    fn view(&self) -> Option<View> {
        let header = self.buckets.0.start::<Bucket>().cast_const();
        // SAFETY: `header` is current, this thread frees nothing meanwhile, and no other does. It
        // was written before it was published, and is written again only through `&mut`.
        unsafe { Some(View { header, shape: Shape::from_header(header.as_ref()?) }) }
    }

    /// The first position that may have this digest, which is nearly always the right one.
    /// Calling nothing, this keeps the common lookup in registers.
    #[inline(always)]
    pub(crate) fn first(&self, digest: Digest) -> Position {
        let Some(view) = self.view() else { return Err(Miss::new(digest)) };
        let mut at = digest.0;
        loop {
            // SAFETY: as in `view`.
            match unsafe { view.first(digest, at) } {
                Some(settled) => return settled,
                None => at = next_bucket(at),
            }
        }
    }

    /// The first position that may have this digest and that `accept` takes. `accept` may insert.
    #[inline(never)]
    pub(super) fn search(&self, digest: Digest, accept: &dyn Fn(usize) -> bool) -> Position {
        'restart: loop {
            let view = self.view().ok_or(Miss::new(digest))?;
            let mut at = digest.0;
            loop {
                let bucket = view.bucket(at);
                // SAFETY: `view` was current after the last call of `accept`, so this thread has
                // not freed its buckets, and no other thread frees any.
                let mut scan = unsafe { &*bucket }.scan(digest, view.shape);
                while let Some(lane) = scan.first_match() {
                    // SAFETY: as above.
                    let position = unsafe { &*bucket }.position(lane, view.shape);
                    if accept(position) {
                        return Ok(position);
                    }
                    if self.view() != Some(view) {
                        continue 'restart;
                    }
                    scan.pass_over(lane);
                }
                if let Some(miss) = view.miss(digest, at, scan) {
                    return Err(miss);
                }
                at = next_bucket(at);
            }
        }
    }

    /// Starts to fetch the bucket that a lookup of this digest reads first.
    #[inline]
    pub(crate) fn prefetch(&self, digest: Digest) {
        if let Some(view) = self.view() {
            prefetch(view.bucket(digest.0));
        }
    }

    pub(super) fn buckets(&self) -> usize {
        self.view().map_or(0, |view| view.shape.buckets())
    }

    /// The capacity to grow to.
    pub(super) fn next_capacity(&self, guard: Guard<'_>) -> usize {
        let (buckets, len, skipped) = (self.buckets(), self.len.load(Relaxed), self.skipped.get());
        if len - skipped < buckets * LOAD {
            // There are slots left, but they have too few bits for the next position.
            return len + 1;
        }
        let wanted = match buckets {
            0 => FIRST_BUCKETS,
            1..QUADRUPLE_BELOW if skipped < len / 4 => buckets * 4,
            _ => buckets * 2,
        };
        skipped + guard.context.budget.fit(wanted, buckets * 2, size_of::<Bucket>()) * LOAD
    }

    /// Makes room for so many positions in all, which is about 2^28 at most.
    #[inline(never)]
    pub(super) fn reserve(
        &self,
        guard: Guard<'_>,
        capacity: usize,
        (all, which): (Digests<'_>, Which),
    ) -> Refusable {
        if capacity <= self.capacity.get() {
            return Ok(());
        }
        let (len, skipped) = (self.len.load(Relaxed), self.skipped.get());
        let buckets = buckets_for(capacity.max(len) - skipped).max(self.buckets());
        // Skipped positions take no slots, so positions run ahead of the number of those.
        let positions = if skipped == 0 { 0 } else { (capacity * 2).min(2 * MAX_VALUES) };
        let new = guard.successor(&self.buckets.0, 1 + buckets)?;
        let view = View { header: new.start(), shape: Shape::new(buckets, positions) };
        // SAFETY: the new buffer has room for the header and the buckets.
        unsafe {
            vacate(new.start(), view.shape);
            view.enter(len, all, which);
        }
        self.capacity.set((skipped + buckets * LOAD).min(view.shape.position_mask as usize + 1));
        guard.replace(&self.buckets.0, new);
        Ok(())
    }

    /// Enters the positions that were skipped under a limit, for which slots were kept.
    pub(super) fn enter_skipped(&self, _: Guard<'_>, all: Digests<'_>) {
        assert!(self.skipped.get() == 0, "only an index under a limit has room for all positions");
        // SAFETY: the buckets are current, and `all` does not change them.
        self.view().inspect(|view| unsafe { view.enter(self.len(), all, Which::Near) });
    }

    /// The slot at which a lookup ended, if it is still vacant. It must not be kept across growth.
    #[inline(always)]
    pub(super) fn vacancy(&self, Miss { digest, slot }: Miss) -> Option<Vacancy<'_>> {
        let view = self.view()?;
        // For another size, the number of slots in `slot` leaves too much or wraps around.
        let at = slot.wrapping_sub(view.shape.slots());
        (at < view.shape.slots()).then_some(())?;
        // SAFETY: as in `view`.
        let slot = unsafe { &*view.header.cast::<AtomicU32>().wrapping_add(LANES + at as usize) };
        (slot.load(Relaxed) == 0)
            .then(|| Vacancy { slot, above_position: view.shape.entry(digest, 0) })
    }

    /// Whether the slot at which a lookup ended is still vacant.
    #[inline(always)]
    pub(crate) fn is_vacant(&self, miss: Miss) -> bool {
        self.vacancy(miss).is_some()
    }

    /// The next position, if there is room for it.
    #[inline(always)]
    pub(super) fn next_position(&self, _: Guard<'_>) -> Option<usize> {
        Some(self.len.load(Relaxed)).filter(|&len| len < self.capacity.get())
    }

    /// Counts the next position, which has just been entered.
    #[inline(always)]
    pub(super) fn count(&self, _: Guard<'_>, position: usize) {
        self.len.store(position + 1, Release);
    }

    /// Notes that the position just counted took no slot. Under a limit it keeps one all the same, because
    /// near slots may have to give way.
    #[inline]
    pub(super) fn skip(&self, guard: Guard<'_>) {
        if let Some(view) = self.view().filter(|_| !guard.context.budget.is_limited()) {
            self.skipped.set(self.skipped.get() + 1);
            self.capacity.set(self.capacity.get().min(view.shape.position_mask as usize) + 1);
        }
    }

    /// Empties the index, in time that follows its length and not its size.
    pub(super) fn clear(&mut self, all: Digests<'_>) {
        let (len, Some(view)) = (self.len.swap(0, Relaxed), self.view()) else { return };
        self.skipped.set(0);
        self.capacity.set(view.shape.buckets() * LOAD);
        if len * LANES >= view.shape.buckets() {
            // SAFETY: the index has those buckets, and nobody else sees them.
            return unsafe { vacate(self.buckets.0.start(), view.shape) };
        }
        for position in 0..len {
            let mut digest = [Digest::default()];
            all(position, &mut digest);
            // A walk that meets an emptied bucket may stop, since the walk that emptied it went on.
            let mut at = digest[0].0;
            // SAFETY: as above.
            while unsafe { &*view.bucket(at) }.vacate() {
                at = next_bucket(at);
            }
        }
    }

    /// Without memory for a smaller index, the larger one still serves.
    pub(super) fn shrink_to_fit(&mut self, guard: Guard<'_>, all: (Digests<'_>, Which)) {
        let smaller = Self { skipped: self.skipped.clone(), ..Self::new(self.len()) };
        if buckets_for(self.len() - self.skipped.get()) < self.buckets()
            && smaller.reserve(guard, self.len(), all).is_ok()
        {
            guard.account().refund(core::mem::replace(self, smaller).buckets.0.bytes());
        }
    }
}

/// # Safety
///
/// `header` must be valid for writing a header and the buckets of this shape.
unsafe fn vacate(header: *mut Bucket, shape: Shape) {
    // SAFETY: the caller vouches for the memory.
    unsafe {
        header.write(shape.to_header());
        match cfg!(loom) {
            true => (0..shape.buckets()).for_each(|at| header.add(1 + at).write(Bucket::default())),
            false => header.add(1).write_bytes(0, shape.buckets()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_index_leaves_bits_for_the_digest() {
        assert!(buckets_for(MAX_VALUES) * LOAD >= MAX_VALUES);
        assert_eq!(
            Shape::new(buckets_for(MAX_VALUES), 2 * MAX_VALUES).position_mask,
            (1 << 29) - 1
        );
    }
}

//! A hash index from digests to positions, at four bytes a slot, that is read without a lock.
//!
//! Slots come in buckets of eight that fill from the front, and a full bucket spills into the next.
//!
//! Invariant: `buckets` is null, or starts with a header that says how many buckets follow, so
//! readers cannot pair an address with the wrong size. Through `&self` it only ever changes to a
//! larger size. A position that comes out is only a candidate: stores check its bounds, so a wrong
//! digest cannot be unsound.

#![allow(unsafe_code)]

use core::alloc::Layout;
use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::bucket::{Bucket, LANES, OCCUPIED, Scan, Shape, prefetch};
use super::buffer::Buffer;
use super::lock::Guard;
use crate::storage::budget::Refusable;
use crate::storage::hash::Digest;
use crate::storage::sync::{Apart, AtomicU32, AtomicUsize, first_size};

const FIRST_BUCKETS: usize = first_size(64);

/// Below this many buckets the index quadruples: rehashing costs more than such sizes do.
const QUADRUPLE_BELOW: usize = 1 << 13;

/// How many of a bucket's slots are filled, on average, before the index grows.
const LOAD: usize = 7;

/// Fills a slice with the digests of the positions from a given one on.
pub(crate) type Digests<'a> = &'a dyn Fn(usize, &mut [Digest]);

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
            .wrapping_add(LANES + (at & self.shape.position_mask) as usize)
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

    /// The miss, if the scan of the bucket of slot `at` shows a vacant slot.
    #[inline(always)]
    fn miss(self, digest: Digest, at: u32, scan: Scan) -> Option<Miss> {
        let slot = at & self.shape.bucket_mask | scan.first_vacant()?;
        Some(Miss { digest, slot: slot + self.shape.position_mask + 1 })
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
    /// The slot plus the number of slots, which tells the size that it was for.
    slot: u32,
}

impl Miss {
    /// For an index of no size.
    #[inline(always)]
    pub(crate) fn new(digest: Digest) -> Self {
        Self { digest, slot: 0 }
    }
}

pub(crate) struct Index {
    buckets: Apart<Buffer>,
    /// Raised after a slot is filled: a reader finds every position below a `len` that it saw.
    len: AtomicUsize,
    /// How many positions fit.
    capacity: Cell<usize>,
}

fn buckets_for(capacity: usize) -> usize {
    capacity.div_ceil(LOAD).next_power_of_two()
}

impl Index {
    /// An index that counts the positions up to `len`, but has none of them before a `resize`.
    #[inline]
    pub(crate) fn new(len: usize) -> Self {
        let buckets = Apart(Buffer::new(Layout::new::<Bucket>()));
        Self { buckets, len: AtomicUsize::new(len), capacity: Cell::new(0) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline(always)]
    fn view(&self) -> Option<View> {
        let header = self.buckets.0.start::<Bucket>().cast_const();
        // SAFETY: `header` is current, this thread frees nothing meanwhile, and no other does. It
        // was written before it was published, and is not written again.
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
            let bucket = unsafe { &*view.bucket(at) };
            let scan = bucket.scan(digest, view.shape);
            if let Some(lane) = scan.first_match() {
                return Ok(bucket.position(lane, view.shape));
            }
            if let Some(miss) = view.miss(digest, at, scan) {
                return Err(miss);
            }
            at = next_bucket(at);
        }
    }

    /// As [`first`](Self::first), but only in the digest's own bucket, which takes fewer registers.
    #[inline]
    pub(crate) fn guess(&self, digest: Digest) -> Option<usize> {
        let view = self.view()?;
        // SAFETY: as in `view`.
        let bucket = unsafe { &*view.bucket(digest.0 | OCCUPIED) };
        Some(bucket.position(bucket.scan(digest, view.shape).first_match()?, view.shape))
    }

    /// The first position that may have this digest and that `accept` takes. `accept` may insert.
    #[inline(always)]
    pub(crate) fn find(&self, digest: Digest, accept: impl Fn(usize) -> bool) -> Position {
        let first = self.first(digest)?;
        if accept(first) { Ok(first) } else { self.search(digest, &|at| at != first && accept(at)) }
    }

    /// As [`find`](Self::find), in one copy for all callers.
    #[cold]
    pub(crate) fn search(&self, digest: Digest, accept: &dyn Fn(usize) -> bool) -> Position {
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

    /// The capacity to grow to.
    pub(crate) fn next_capacity(&self, guard: Guard<'_>) -> usize {
        let buckets = self.capacity.get() / LOAD;
        let wanted = match buckets {
            0 => FIRST_BUCKETS,
            1..QUADRUPLE_BELOW => buckets * 4,
            _ => buckets * 2,
        };
        guard.context.budget.fit(wanted, buckets * 2, size_of::<Bucket>()) * LOAD
    }

    /// Makes room for so many positions in all, which is at most 2^28. It enters them anew
    /// by position, not by slot, so that `all` reads its memory in order.
    #[inline(never)]
    pub(crate) fn reserve(&self, guard: Guard<'_>, capacity: usize, all: Digests<'_>) -> Refusable {
        const BATCH: usize = 32;

        let (len, mut digests) = (self.len.load(Relaxed), [Digest::default(); BATCH]);
        let buckets = buckets_for(capacity.max(len));
        if capacity <= self.capacity.get() {
            return Ok(());
        }
        let new = guard.successor(&self.buckets.0, 1 + buckets)?;
        let view = View { header: new.start(), shape: Shape::of(buckets) };
        // SAFETY: the new buffer has room for the header and the buckets.
        unsafe { vacate(new.start(), view.shape) };
        for start in (0..len).step_by(BATCH) {
            let digests = &mut digests[..BATCH.min(len - start)];
            all(start, digests);
            digests.iter().for_each(|digest| prefetch(view.bucket(digest.0)));
            for (position, &digest) in (start..).zip(&*digests) {
                // SAFETY: the view is of the new buffer.
                let slot = unsafe { &*view.slot(view.vacancy(digest).slot) };
                slot.store(view.shape.entry(digest, position), Relaxed);
            }
        }
        self.capacity.set(buckets * LOAD);
        guard.replace(&self.buckets.0, new);
        Ok(())
    }

    /// Whether the slot at which a lookup ended is still vacant.
    #[inline(always)]
    pub(crate) fn is_vacant(&self, Miss { slot, .. }: Miss) -> bool {
        let Some(view) = self.view() else { return false };
        let is_of_this_size = slot & !view.shape.position_mask == view.shape.position_mask + 1;
        // SAFETY: as in `view`.
        is_of_this_size && unsafe { &*view.slot(slot) }.load(Relaxed) == 0
    }

    #[inline(always)]
    pub(crate) fn can_fill(&self, _: Guard<'_>, miss: Miss) -> bool {
        self.is_vacant(miss) && self.len.load(Relaxed) < self.capacity.get()
    }

    /// Where a lookup of this digest would end now, and whether it has any candidates.
    pub(crate) fn ending(&self, digest: Digest) -> (Miss, bool) {
        let has_candidates = Cell::new(false);
        let ending = self.search(digest, &|_| (has_candidates.set(true), false).1);
        (ending.err().unwrap_or(Miss::new(digest)), has_candidates.get())
    }

    /// Enters the next position where [`can_fill`](Self::can_fill) allows it, and returns it.
    #[inline(always)]
    pub(crate) fn fill(&self, _: Guard<'_>, miss: Miss) -> usize {
        let (view, position) = (self.view().expect("room was reserved"), self.len.load(Relaxed));
        // SAFETY: as in `view`.
        unsafe { &*view.slot(miss.slot) }.store(view.shape.entry(miss.digest, position), Release);
        self.len.store(position + 1, Release);
        position
    }

    pub(crate) fn clear(&mut self) {
        if self.len.swap(0, Relaxed) > 0 {
            // SAFETY: an index with positions has that many buckets, and nobody else sees them.
            unsafe { vacate(self.buckets.0.start(), Shape::of(self.capacity.get() / LOAD)) };
        }
    }

    /// Without memory for a smaller index, the larger one still serves.
    pub(crate) fn shrink_to_fit(&mut self, guard: Guard<'_>, all: Digests<'_>) {
        let smaller = Self::new(self.len());
        if buckets_for(self.len()) * LOAD < self.capacity.get()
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
        (0..shape.position_mask as usize / LANES + 1)
            .for_each(|at| header.add(1 + at).write(Bucket::default()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::symbol::MAX_VALUES;

    #[test]
    fn the_largest_index_leaves_bits_for_the_digest() {
        assert!(buckets_for(MAX_VALUES) * LOAD >= MAX_VALUES);
        assert_eq!(Shape::of(buckets_for(MAX_VALUES)).position_mask, (1 << 29) - 1);
    }
}

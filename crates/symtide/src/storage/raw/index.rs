//! A hash index from digests to positions, at four bytes a slot, that is read without a lock.
//!
//! Slots come in buckets of eight that fill from the front, and a full bucket spills into the next.
//!
//! Invariant: `buckets` is null, or starts with a header that says how many buckets follow, so
//! readers cannot pair an address with the wrong size. Through `&self` it only ever changes to a
//! larger size. A position that comes out is only a candidate: stores check its bounds, so a wrong
//! digest cannot be unsound.

#![allow(unsafe_code)]

use core::cell::Cell;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::bucket::{Bucket, LANES, OCCUPIED, Shape, prefetch};
use super::buffer::Buffer;
use super::lock::WriteGuard;
use crate::storage::budget::Refusal;
use crate::storage::hash::Digest;
use crate::storage::sync::{Apart, AtomicU32, AtomicUsize, first_size};

const FIRST_BUCKETS: usize = first_size(64);

/// Below this many buckets the index quadruples: rehashing costs more than such sizes do.
const QUADRUPLE_BELOW: usize = 1 << 13;

/// How many of a bucket's slots are filled, on average, before the index grows.
const LOAD: usize = 7;

/// Fills a slice with the digests of the positions from a given one on.
pub(crate) type Digests<'a> = &'a dyn Fn(usize, &mut [Digest]);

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

    /// A lookup that ended at this lane of the bucket of slot `at`.
    #[inline(always)]
    fn miss(self, at: u32, lane: u32) -> Miss {
        Miss((at & self.shape.bucket_mask | lane) + self.shape.position_mask + 1)
    }

    /// The first vacant slot from the digest's bucket on.
    ///
    /// # Safety
    ///
    /// The buckets must not have been freed.
    #[inline(always)]
    unsafe fn first_vacant(self, digest: Digest) -> u32 {
        let mut at = digest.0;
        loop {
            // SAFETY: the caller vouches for the buckets.
            let scan = unsafe { &*self.bucket(at) }.scan(digest, self.shape);
            if let Some(lane) = scan.first_vacant() {
                return at & self.shape.bucket_mask | lane;
            }
            at = next_bucket(at);
        }
    }
}

/// A slot in the bucket after that of slot `at`.
#[inline(always)]
fn next_bucket(at: u32) -> u32 {
    at.wrapping_add(LANES as u32)
}

/// The vacant slot at which a lookup ended, plus the number of slots, which tells the size it was
/// for. An equal value would have gone there, so while the slot is vacant the lookup still holds.
/// The default is of no size.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Miss(u32);

/// A vacant slot, for the holder of the write guard to fill.
pub(crate) struct Vacancy(u32);

#[derive(Default)]
pub(crate) struct Index {
    buckets: Apart<Buffer<Bucket>>,
    /// Raised after a slot is filled: a reader finds every position below a `len` that it saw.
    len: AtomicUsize,
    /// How many positions fit.
    capacity: Cell<usize>,
}

fn buckets_for(capacity: usize) -> usize {
    capacity.div_ceil(LOAD).next_power_of_two()
}

impl Index {
    /// An index of the positions up to `len`.
    pub(crate) fn of(
        guard: &WriteGuard<'_>,
        len: usize,
        all: Digests<'_>,
    ) -> Result<Self, Refusal> {
        let index = Self { len: AtomicUsize::new(len), ..Self::default() };
        index.rebuild(guard, buckets_for(len), all).map(|()| index)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline(always)]
    fn view(&self) -> Option<View> {
        let header = self.buckets.0.start().cast_const();
        // SAFETY: `header` is current, this thread frees nothing meanwhile, and no other does. It
        // was written before it was published, and is not written again.
        unsafe { Some(View { header, shape: Shape::from_header(header.as_ref()?) }) }
    }

    /// The first position that may have this digest, which is nearly always the right one.
    /// Calling nothing, this keeps the common lookup in registers.
    #[inline(always)]
    pub(crate) fn first(&self, digest: Digest) -> Result<usize, Miss> {
        let Some(view) = self.view() else { return Err(Miss(0)) };
        let mut at = digest.0;
        loop {
            // SAFETY: as in `view`.
            let bucket = unsafe { &*view.bucket(at) };
            let scan = bucket.scan(digest, view.shape);
            if let Some(lane) = scan.first_match() {
                return Ok(bucket.position(lane, view.shape));
            }
            if let Some(lane) = scan.first_vacant() {
                return Err(view.miss(at, lane));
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
    pub(crate) fn find(
        &self,
        digest: Digest,
        accept: impl Fn(usize) -> bool,
    ) -> Result<usize, Miss> {
        let first = self.first(digest)?;
        if accept(first) { Ok(first) } else { self.search(digest, &|at| at != first && accept(at)) }
    }

    /// As [`find`](Self::find), in one copy for all callers.
    #[cold]
    pub(crate) fn search(
        &self,
        digest: Digest,
        accept: &dyn Fn(usize) -> bool,
    ) -> Result<usize, Miss> {
        'restart: loop {
            let view = self.view().ok_or(Miss::default())?;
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
                if let Some(lane) = scan.first_vacant() {
                    return Err(view.miss(at, lane));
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

    #[inline(always)]
    fn has_room(&self, _: &WriteGuard<'_>) -> bool {
        self.len.load(Relaxed) < self.capacity.get()
    }

    /// Makes room for one more position.
    pub(crate) fn reserve_one(
        &self,
        guard: &WriteGuard<'_>,
        all: Digests<'_>,
    ) -> Result<(), Refusal> {
        if self.has_room(guard) {
            return Ok(());
        }
        let buckets = self.capacity.get() / LOAD;
        let wanted = match buckets {
            0 => FIRST_BUCKETS,
            1..QUADRUPLE_BELOW => buckets * 4,
            _ => buckets * 2,
        };
        self.rebuild(guard, guard.budget().fit(wanted, buckets * 2, size_of::<Bucket>()), all)
    }

    /// Makes room for `capacity` positions in all, which is at most 2^28.
    pub(crate) fn reserve(
        &self,
        guard: &WriteGuard<'_>,
        capacity: usize,
        all: Digests<'_>,
    ) -> Result<(), Refusal> {
        if capacity <= self.capacity.get() {
            return Ok(());
        }
        self.rebuild(guard, buckets_for(capacity), all)
    }

    /// Goes by position, not by slot, so that `all` reads its memory in order.
    #[inline(never)]
    fn rebuild(
        &self,
        guard: &WriteGuard<'_>,
        buckets: usize,
        all: Digests<'_>,
    ) -> Result<(), Refusal> {
        const BATCH: usize = 32;

        self.buckets.0.replace(guard, 1 + buckets, |header| {
            let (view, len) = (View { header, shape: Shape::of(buckets) }, self.len.load(Relaxed));
            // SAFETY: the new buffer has room for the header and the buckets.
            unsafe {
                header.write(view.shape.to_header());
                vacate(header, buckets);
            }
            let mut digests = [Digest::default(); BATCH];
            for start in (0..len).step_by(BATCH) {
                let digests = &mut digests[..BATCH.min(len - start)];
                all(start, digests);
                digests.iter().for_each(|digest| prefetch(view.bucket(digest.0)));
                for (position, &digest) in (start..).zip(&*digests) {
                    let entry = view.shape.entry(digest, position);
                    // SAFETY: the view is of the new buffer.
                    unsafe { (*view.slot(view.first_vacant(digest))).store(entry, Relaxed) };
                }
            }
            self.capacity.set(buckets * LOAD);
        })
    }

    /// The slot at which a lookup ended, if it is still vacant and there is room.
    #[inline(always)]
    pub(crate) fn vacancy_at(&self, guard: &WriteGuard<'_>, miss: Miss) -> Option<Vacancy> {
        let view = self.view()?;
        let is_of_this_size = miss.0 & !view.shape.position_mask == view.shape.position_mask + 1;
        // SAFETY: as in `view`.
        let is_vacant = is_of_this_size && unsafe { &*view.slot(miss.0) }.load(Relaxed) == 0;
        if is_vacant && self.has_room(guard) { Some(Vacancy(miss.0)) } else { None }
    }

    /// The slot for this digest, in the room that was reserved.
    pub(crate) fn vacancy_for(&self, guard: &WriteGuard<'_>, digest: Digest) -> Vacancy {
        let view = self.view().filter(|_| self.has_room(guard)).expect("room was reserved");
        // SAFETY: as in `view`.
        Vacancy(unsafe { view.first_vacant(digest) })
    }

    /// Enters the next position, and returns it.
    #[inline(always)]
    pub(crate) fn fill(&self, _: &WriteGuard<'_>, vacancy: Vacancy, digest: Digest) -> usize {
        let view = self.view().expect("a vacancy is in a bucket");
        let position = self.len.load(Relaxed);
        // SAFETY: as in `view`.
        unsafe { &*view.slot(vacancy.0) }.store(view.shape.entry(digest, position), Release);
        self.len.store(position + 1, Release);
        position
    }

    /// Whether a lookup that ended in `miss` would have no other candidate now.
    pub(crate) fn still_lacks(&self, _: &WriteGuard<'_>, digest: Digest, miss: Miss) -> bool {
        let has_candidates = Cell::new(false);
        let ending = self.search(digest, &|_| {
            has_candidates.set(true);
            false
        });
        !has_candidates.get() || ending == Err(miss)
    }

    pub(crate) fn clear(&mut self) {
        if self.len.swap(0, Relaxed) > 0 {
            // SAFETY: an index with positions has that many buckets, and nobody else sees them.
            unsafe { vacate(self.buckets.0.start(), self.capacity.get() / LOAD) };
        }
    }

    pub(crate) fn shrink_to_fit(&mut self, guard: &WriteGuard<'_>, all: Digests<'_>) {
        let wanted = buckets_for(self.len());
        if wanted < self.capacity.get() / LOAD {
            // Without memory for a smaller index, the larger one still serves.
            let _ = self.rebuild(guard, wanted, all);
        }
    }
}

/// # Safety
///
/// So many buckets after `header` must be valid for writes.
unsafe fn vacate(header: *mut Bucket, buckets: usize) {
    // SAFETY: the caller vouches for the memory.
    (1..buckets + 1).for_each(|at| unsafe { header.add(at).write(Bucket::default()) });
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

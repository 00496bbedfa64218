//! A hash index of fixed size that readers search without locking or writing.
//!
//! It holds pointers and never follows them. Entries are added by one writer at a time, and
//! removed only while there is no reader. They do not move.
//!
//! `store` follows whatever is offered here. So an index must offer only an entry that was added
//! and not removed, and only after a load that acquires it.

use alloc::vec::Vec;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{array, iter, ptr};

use crate::primitives::{AtomicPtr, AtomicUsize};

/// A bucket has this many *lanes*, each a pointer and a *tag* of one byte. Together they make a
/// cache line on a 64-bit machine.
const LANES: usize = size_of::<usize>() - 1;
/// The lowest and the highest bit of each lane's byte.
const LOW: usize = (usize::MAX / 0xff) >> 8;
const HIGH: usize = LOW << 7;
/// Set in the spare byte of a bucket's tags once an entry has found it full and gone on.
const PASSED: usize = 1 << (8 * LANES);

/// The tag that an entry would have in each lane: a byte of its hash, with the high bit set.
///
/// Each lane takes a different byte, which saves copying one byte to all of them. The low bits of
/// the hash choose the bucket, so the lanes that fill first get the high bytes.
#[inline]
fn tags_for(hash: u64) -> usize {
    hash.swap_bytes() as usize | HIGH
}

#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
struct Bucket<T> {
    /// A byte for each lane, zero while it is free, then [`PASSED`].
    tags: AtomicUsize,
    lanes: [AtomicPtr<T>; LANES],
}

impl<T> Bucket<T> {
    /// A mask with the high bit of each lane whose tag fits `hash`. The subtraction's borrow can
    /// also mark a used lane above one of those, which only costs a comparison of keys.
    #[inline]
    fn candidates(&self, hash: u64) -> usize {
        // Pairs with the store in `insert`: a tag comes with its pointer and what that points to.
        let tags = self.tags.load(Acquire);
        (tags ^ tags_for(hash)).wrapping_sub(LOW) & tags & HIGH
    }

    #[inline]
    fn first_of(&self, marks: usize) -> Option<*mut T> {
        (marks != 0).then(|| self.lanes[marks.trailing_zeros() as usize / 8].load(Relaxed))
    }

    fn was_passed(&self) -> bool {
        self.tags.load(Relaxed) & PASSED != 0
    }
}

pub(super) struct Index<T> {
    /// A power of two of them.
    buckets: Vec<Bucket<T>>,
    /// Counts each removal from a bucket that is full and [`PASSED`]. Such a bucket has a *gap*: a
    /// search goes on past it, although it has room.
    gaps: AtomicUsize,
}

impl<T> Index<T> {
    /// The smallest index with room for `entries`.
    pub(super) fn with_room_for(entries: usize) -> Self {
        let empty = || Bucket {
            tags: AtomicUsize::new(0),
            lanes: array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
        };
        let count = Self::buckets_for(entries).next_power_of_two();
        Self { buckets: iter::repeat_with(empty).take(count).collect(), gaps: AtomicUsize::new(0) }
    }

    pub(super) fn has_room_for(&self, entries: usize) -> bool {
        Self::buckets_for(entries) <= self.buckets.len()
    }

    /// Half the lanes stay free, so a search ends, and nearly always in its first bucket.
    fn buckets_for(entries: usize) -> usize {
        (2 * entries).div_ceil(LANES)
    }

    /// The bucket to try at `step`, counting from zero. Triangular steps reach every bucket.
    #[inline]
    fn probe(&self, position: &mut usize, step: usize) -> &Bucket<T> {
        *position = position.wrapping_add(step) & (self.buckets.len() - 1);
        &self.buckets[*position]
    }

    /// The first entry that `find_map` would offer, if that is in the first bucket.
    #[inline]
    pub(super) fn guess(&self, hash: u64) -> Option<*mut T> {
        let bucket = self.probe(&mut (hash as usize), 0);
        bucket.first_of(bucket.candidates(hash))
    }

    /// Offers `visit` each entry that may have this hash, until it returns something.
    pub(super) fn find_map<R>(
        &self,
        hash: u64,
        mut visit: impl FnMut(*mut T) -> Option<R>,
    ) -> Option<R> {
        let (mut position, mut step) = (hash as usize, 0);
        loop {
            let bucket = self.probe(&mut position, step);
            let mut marks = bucket.candidates(hash);
            while let Some(entry) = bucket.first_of(marks) {
                if let Some(found) = visit(entry) {
                    return Some(found);
                }
                marks &= marks - 1;
            }
            if !bucket.was_passed() {
                return None;
            }
            step += 1;
        }
    }

    /// Adds an entry. The caller is the only writer, and has checked that there is room.
    pub(super) fn insert(&self, hash: u64, entry: *mut T) {
        let mut position = hash as usize;
        for step in 0.. {
            let bucket = self.probe(&mut position, step);
            let tags = bucket.tags.load(Relaxed);
            let lane = (!tags & HIGH).trailing_zeros() as usize / 8;
            if let Some(free) = bucket.lanes.get(lane) {
                free.store(entry, Relaxed);
                bucket.tags.store(tags | (tags_for(hash) & (0xff << (8 * lane))), Release);
                return;
            }
            bucket.tags.store(tags | PASSED, Release);
        }
    }

    /// Whether removals have left so many gaps that the index must be built again before it is
    /// used.
    ///
    /// Until then at most half the buckets are full and a quarter have gaps, so a search ends soon.
    /// It takes removals in proportion to the size to get there, so on average each costs a
    /// constant.
    pub(super) fn is_worn(&self) -> bool {
        self.gaps.load(Relaxed) > self.buckets.len() / 4
    }

    /// Removes an entry that is there.
    pub(super) fn remove(&self, hash: u64, entry: *mut T) {
        let (mut position, mut step) = (hash as usize, 0);
        loop {
            let bucket = self.probe(&mut position, step);
            if let Some(lane) = bucket.lanes.iter().position(|lane| lane.load(Relaxed) == entry) {
                bucket.lanes[lane].store(ptr::null_mut(), Relaxed);
                let tags = bucket.tags.load(Relaxed);
                bucket.tags.store(tags & !(0xff << (8 * lane)), Relaxed);
                let opens_gap = tags & (HIGH | PASSED) == HIGH | PASSED;
                if opens_gap {
                    self.gaps.fetch_add(1, Relaxed);
                }
                return;
            }
            assert!(bucket.was_passed(), "a listed entry is in the index");
            step += 1;
        }
    }
}

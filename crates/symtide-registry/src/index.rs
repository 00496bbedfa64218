//! A hash index of fixed size that readers search without locking or writing.
//!
//! It holds pointers and never follows them. Entries are added by one writer at a time and are
//! never moved or removed.

use alloc::vec::Vec;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::{array, iter, ptr};

use crate::primitives::{AtomicPtr, AtomicUsize};

/// One word of tags and this many pointers make a cache line on a 64-bit machine.
const LANES: usize = size_of::<usize>() - 1;
/// The lowest and the highest bit of each lane's byte.
const LOW: usize = (usize::MAX / 0xff) >> 8;
const HIGH: usize = LOW << 7;

#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
struct Bucket<T> {
    /// A byte for each lane: zero if it is free, or else the [`tag`] of its entry.
    tags: AtomicUsize,
    lanes: [AtomicPtr<T>; LANES],
}

/// Seven bits of the hash that do not choose the bucket, under a set high bit.
#[inline]
fn tag(hash: u64) -> usize {
    (hash >> 57) as usize | 0x80
}

pub(crate) struct Index<T> {
    /// A power of two of them.
    buckets: Vec<Bucket<T>>,
}

impl<T> Index<T> {
    /// The smallest index with room for `entries`.
    pub(crate) fn with_room_for(entries: usize) -> Self {
        let empty = || Bucket {
            tags: AtomicUsize::new(0),
            lanes: array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
        };
        let count = Self::buckets_for(entries).next_power_of_two();
        Self { buckets: iter::repeat_with(empty).take(count).collect() }
    }

    pub(crate) fn has_room_for(&self, entries: usize) -> bool {
        Self::buckets_for(entries) <= self.buckets.len()
    }

    /// A third of the lanes stay free, so a search ends, and nearly always in its first bucket.
    fn buckets_for(entries: usize) -> usize {
        (entries + entries / 2 + 1).div_ceil(LANES)
    }

    /// The bucket to try at `step`. Triangular steps reach every bucket.
    #[inline]
    fn probe(&self, position: &mut usize, step: usize) -> &Bucket<T> {
        *position = position.wrapping_add(step) & (self.buckets.len() - 1);
        &self.buckets[*position]
    }

    /// Offers `visit` each entry that may have this hash, until it returns something.
    #[inline]
    pub(crate) fn find_map<R>(
        &self,
        hash: u64,
        mut visit: impl FnMut(*mut T) -> Option<R>,
    ) -> Option<R> {
        let (mut position, mut step) = (hash as usize, 0);
        loop {
            let bucket = self.probe(&mut position, step);
            // Pairs with the store in `insert`: a tag comes with its pointer and what that points to.
            let tags = bucket.tags.load(Acquire);
            // Marks the bytes that equal the tag, and at times a used lane above one of them.
            let difference = tags ^ (tag(hash) * LOW);
            let mut matches = difference.wrapping_sub(LOW) & !difference & HIGH;
            while matches != 0 {
                let lane = matches.trailing_zeros() as usize / 8;
                if let Some(found) = visit(bucket.lanes[lane].load(Relaxed)) {
                    return Some(found);
                }
                matches &= matches - 1;
            }
            if tags & HIGH != HIGH {
                return None;
            }
            step += 1;
        }
    }

    /// Adds an entry. The caller is the only writer, and has checked that there is room.
    pub(crate) fn insert(&self, hash: u64, entry: *mut T) {
        let mut position = hash as usize;
        for step in 0.. {
            let bucket = self.probe(&mut position, step);
            let tags = bucket.tags.load(Relaxed);
            let used = (tags & HIGH).count_ones() as usize;
            if let Some(lane) = bucket.lanes.get(used) {
                lane.store(entry, Relaxed);
                bucket.tags.store(tags | (tag(hash) << (8 * used)), Release);
                return;
            }
        }
    }
}

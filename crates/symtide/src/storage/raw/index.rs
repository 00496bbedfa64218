//! A hash index from digests to positions, at four bytes a slot, that is read without a lock.
//!
//! With 2^k slots a position takes the low k bits of a slot. The others hold the same bits of the
//! digest, the top one always set, so few wrong candidates come up and zero means vacant. Slots
//! come in buckets of eight that fill from the front, and a full bucket spills into the next.
//!
//! Invariant: `view` is null, or points to as many buckets as its low bits say. They are freed
//! only by the one thread that can see them, after `view` has changed; through `&self` it only
//! ever changes to a larger size, so it never returns to an earlier value. A position that
//! comes out is only a candidate: stores check its bounds, so a wrong digest cannot be unsound.

#![allow(unsafe_code)]

use core::cell::{Cell, Ref, RefCell};
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::error::Error;
use crate::storage::buffers::Buffers;
use crate::storage::hash::Digest;
use crate::storage::lock::WriteGuard;
use crate::storage::sync::{Apart, AtomicPtr, AtomicU32, AtomicUsize, first_size};

const LANES: usize = 8;
const OCCUPIED: u32 = 1 << 31;
const FULL: u32 = (1 << LANES) - 1;
const FIRST_BUCKETS: usize = first_size(64);

/// Below this many buckets the index quadruples: rehashing costs more than such sizes do.
const QUADRUPLE_BELOW: usize = 1 << 13;

#[derive(Default)]
#[repr(C, align(32))]
struct Bucket([AtomicU32; LANES]);

/// A bit for each lane of a bucket.
#[derive(Debug, PartialEq)]
struct Scan {
    /// The lanes whose bits above the position equal the digest's.
    matching: u32,
    occupied: u32,
}

impl Bucket {
    /// The position in the lowest of these lanes, which has this tag.
    #[inline(always)]
    fn position(&self, lanes: u32, tag: u32) -> usize {
        (self.0[lanes.trailing_zeros() as usize % LANES].load(Acquire) ^ tag) as usize
    }

    #[cfg_attr(all(target_arch = "x86_64", not(test)), allow(dead_code))]
    #[inline]
    fn scan_portable(&self, tag: u32, position_mask: u32) -> Scan {
        let mut scan = Scan { matching: 0, occupied: 0 };
        for (lane, slot) in self.0.iter().enumerate() {
            let slot = slot.load(Relaxed);
            scan.matching |= u32::from(slot & !position_mask == tag) << lane;
            scan.occupied |= (slot >> 31) << lane;
        }
        scan
    }

    #[cfg(not(all(
        target_arch = "x86_64",
        target_pointer_width = "64",
        target_feature = "sse2",
        not(any(loom, miri))
    )))]
    #[inline]
    fn scan(&self, tag: u32, position_mask: u32) -> Scan {
        self.scan_portable(tag, position_mask)
    }

    // A 32-bit pointer would leave half of the address register undefined.
    #[cfg(all(
        target_arch = "x86_64",
        target_pointer_width = "64",
        target_feature = "sse2",
        not(any(loom, miri))
    ))]
    #[inline]
    fn scan(&self, tag: u32, position_mask: u32) -> Scan {
        use core::arch::x86_64::*;

        // SAFETY: SSE2 is enabled, and the loads cover exactly this 32-byte aligned bucket. They
        // are assembly because Rust has no atomic vector load: the processor never tears an
        // aligned 4-byte lane, so they act as eight relaxed loads.
        unsafe {
            let (low, high): (__m128i, __m128i);
            core::arch::asm!(
                "movdqa {low}, [{bucket}]",
                "movdqa {high}, [{bucket} + 16]",
                bucket = in(reg) ptr::from_ref(self),
                low = out(xmm_reg) low,
                high = out(xmm_reg) high,
                options(nostack, preserves_flags, readonly),
            );
            let (tag, mask) = (_mm_set1_epi32(tag as i32), _mm_set1_epi32(position_mask as i32));
            let matching = |lanes| _mm_cmpeq_epi32(_mm_andnot_si128(mask, lanes), tag);
            // Saturating packs keep each lane's sign, so one mask holds both answers.
            let signs = _mm_movemask_epi8(_mm_packs_epi16(
                _mm_packs_epi32(matching(low), matching(high)),
                _mm_packs_epi32(low, high),
            )) as u32;
            Scan { matching: signs & FULL, occupied: signs >> LANES }
        }
    }
}

/// Asks the processor to fetch `address`, which need not be valid.
#[inline]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
    // SAFETY: SSE is enabled, and a prefetch accesses no memory.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    let _ = address;
}

/// The address of the buckets, with the logarithm of their number in the bits that alignment
/// leaves free. As one word, readers cannot pair an address with the wrong size.
#[derive(Clone, Copy, PartialEq)]
struct View(*mut Bucket);

impl View {
    const LOG_BITS: usize = align_of::<Bucket>() - 1;

    #[inline]
    fn bucket_mask(self) -> usize {
        self.position_mask() as usize / LANES
    }

    #[inline]
    fn position_mask(self) -> u32 {
        ((LANES as u32) << (self.0.addr() & Self::LOG_BITS)).wrapping_sub(1)
    }

    /// Bucket `at`, wrapping around.
    #[inline]
    fn bucket(self, at: usize) -> *const Bucket {
        self.0.map_addr(|address| address & !Self::LOG_BITS).wrapping_add(at & self.bucket_mask())
    }

    /// The first lane of bucket `at` that is not among the `occupied`.
    #[inline(always)]
    fn vacancy(self, at: usize, occupied: u32) -> Miss {
        let mask = self.position_mask();
        let slot = (at as u32).wrapping_mul(LANES as u32) & mask | occupied.trailing_ones();
        Miss(slot + mask + 1)
    }
}

/// The vacant slot at which a lookup ended, plus the number of slots, which tells the size it was
/// for. An equal value would have gone there, so while the slot is vacant the lookup still holds.
/// The default is of no size.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Miss(u32);

/// A vacant slot, for the holder of the write guard to fill.
pub(crate) struct Vacancy<'a> {
    slot: Ref<'a, AtomicU32>,
    slots: u32,
    len: &'a AtomicUsize,
}

impl Vacancy<'_> {
    /// Enters the next position, and returns it.
    #[inline(always)]
    pub(crate) fn fill(self, digest: Digest) -> usize {
        let position = self.len.load(Relaxed);
        self.slot.store(tag(digest, self.slots - 1) | position as u32, Release);
        self.len.store(position + 1, Release);
        position
    }
}

#[inline(always)]
fn tag(digest: Digest, position_mask: u32) -> u32 {
    (digest.0 | OCCUPIED) & !position_mask
}

/// The first vacant slot from the digest's bucket on.
#[inline(always)]
fn first_vacant(buckets: &[Bucket], digest: Digest) -> &AtomicU32 {
    let mut at = digest.0 as usize;
    loop {
        let bucket = &buckets[at & (buckets.len() - 1)];
        if let Some(slot) = bucket.0.get(bucket.scan(0, 0).occupied.trailing_ones() as usize) {
            return slot;
        }
        at = at.wrapping_add(1);
    }
}

pub(crate) struct Index {
    view: Apart<AtomicPtr<Bucket>>,
    /// Raised after a slot is filled: a reader finds every position below a `len` that it saw.
    len: AtomicUsize,
    /// How many positions fit. Read and written only with the write guard.
    capacity: Cell<usize>,
    buffers: RefCell<Buffers<Bucket>>,
}

impl Default for Index {
    fn default() -> Self {
        Self {
            view: Apart(AtomicPtr::new(ptr::null_mut())),
            len: AtomicUsize::new(0),
            capacity: Cell::new(0),
            buffers: RefCell::new(Buffers::new()),
        }
    }
}

/// How many positions fit in so many buckets: 7 slots of 8.
const fn capacity_of(buckets: usize) -> usize {
    buckets * 7
}

fn buckets_for(capacity: usize) -> usize {
    capacity.div_ceil(7).next_power_of_two()
}

impl Index {
    /// An index of the positions up to `len`.
    pub(crate) fn of(
        guard: &WriteGuard<'_>,
        len: usize,
        digest_of: impl Fn(usize) -> Digest,
    ) -> Result<Self, Error> {
        let index = Self { len: AtomicUsize::new(len), ..Self::default() };
        index.rebuild(guard, buckets_for(len), digest_of).map(|()| index)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline]
    fn view(&self) -> Option<View> {
        Some(View(self.view.0.load(Acquire))).filter(|view| !view.0.is_null())
    }

    /// The first position that may have this digest, which is nearly always the right one.
    /// Calling nothing, this keeps the common lookup in registers.
    #[inline(always)]
    pub(crate) fn first(&self, digest: Digest) -> Result<usize, Miss> {
        let view = self.view().ok_or(Miss::default())?;
        let tag = tag(digest, view.position_mask());
        let mut at = digest.0 as usize;
        loop {
            // SAFETY: `view` is current, this thread frees nothing meanwhile, and no other does.
            let bucket = unsafe { &*view.bucket(at) };
            let scan = bucket.scan(tag, view.position_mask());
            if scan.matching != 0 {
                return Ok(bucket.position(scan.matching, tag));
            }
            if scan.occupied != FULL {
                return Err(view.vacancy(at, scan.occupied));
            }
            at = at.wrapping_add(1);
        }
    }

    /// The first position that may have this digest and that `accept` takes. `accept` may insert.
    #[cold]
    pub(crate) fn find(
        &self,
        digest: Digest,
        accept: &dyn Fn(usize) -> bool,
    ) -> Result<usize, Miss> {
        'restart: loop {
            let view = self.view().ok_or(Miss::default())?;
            let tag = tag(digest, view.position_mask());
            let mut at = digest.0 as usize;
            loop {
                let bucket = view.bucket(at);
                // SAFETY: `view` was current after the last call of `accept`, so this thread has
                // not freed its buckets, and no other thread frees any.
                let mut scan = unsafe { &*bucket }.scan(tag, view.position_mask());
                while scan.matching != 0 {
                    // SAFETY: as above.
                    let position = unsafe { &*bucket }.position(scan.matching, tag);
                    if accept(position) {
                        return Ok(position);
                    }
                    if self.view() != Some(view) {
                        continue 'restart;
                    }
                    scan.matching &= scan.matching - 1;
                }
                if scan.occupied != FULL {
                    return Err(view.vacancy(at, scan.occupied));
                }
                at = at.wrapping_add(1);
            }
        }
    }

    #[inline]
    pub(crate) fn prefetch(&self, digest: Digest) {
        prefetch(View(self.view.0.load(Relaxed)).bucket(digest.0 as usize));
    }

    /// Makes room for one more position. `digest_of` gives the digest of one that is in already.
    #[inline(always)]
    pub(crate) fn reserve_one(
        &self,
        guard: &WriteGuard<'_>,
        digest_of: impl Fn(usize) -> Digest,
    ) -> Result<(), Error> {
        if self.has_room(guard) { Ok(()) } else { self.grow(guard, digest_of) }
    }

    #[inline(always)]
    fn has_room(&self, _: &WriteGuard<'_>) -> bool {
        self.len.load(Relaxed) < self.capacity.get()
    }

    #[cold]
    fn grow(
        &self,
        guard: &WriteGuard<'_>,
        digest_of: impl Fn(usize) -> Digest,
    ) -> Result<(), Error> {
        let buckets = self.buffers.borrow().current.len();
        let wanted = match buckets {
            0 => FIRST_BUCKETS,
            1..QUADRUPLE_BELOW => buckets * 4,
            _ => buckets * 2,
        };
        self.rebuild(guard, guard.budget().fit(wanted, buckets * 2, size_of::<Bucket>()), digest_of)
    }

    /// Makes room for `capacity` positions in all, which is at most 2^28.
    pub(crate) fn reserve(
        &self,
        guard: &WriteGuard<'_>,
        capacity: usize,
        digest_of: impl Fn(usize) -> Digest,
    ) -> Result<(), Error> {
        if capacity <= self.capacity.get() {
            return Ok(());
        }
        self.rebuild(guard, buckets_for(capacity), digest_of)
    }

    /// Goes by position, not by slot, so that `digest_of` reads its memory in order.
    #[cold]
    fn rebuild(
        &self,
        guard: &WriteGuard<'_>,
        buckets: usize,
        digest_of: impl Fn(usize) -> Digest,
    ) -> Result<(), Error> {
        const BATCH: usize = 32;

        self.buffers.borrow_mut().replace(guard, buckets, |_, new| {
            new.resize_with(buckets, Bucket::default);
            let view = View(new.as_mut_ptr().map_addr(|at| at | buckets.ilog2() as usize));
            let len = self.len.load(Relaxed);
            let mut digests = [Digest::default(); BATCH];
            for start in (0..len).step_by(BATCH) {
                for (position, digest) in (start..len).zip(&mut digests) {
                    *digest = digest_of(position);
                    prefetch(view.bucket(digest.0 as usize));
                }
                for (position, &digest) in (start..len).zip(&digests) {
                    let entry = tag(digest, view.position_mask()) | position as u32;
                    first_vacant(new, digest).store(entry, Relaxed);
                }
            }
            self.view.0.store(view.0, Release);
            self.capacity.set(capacity_of(buckets));
        })
    }

    /// The slot at which a lookup ended, if it is still vacant and there is room.
    #[inline(always)]
    pub(crate) fn vacancy_at<'a>(
        &'a self,
        guard: &'a WriteGuard<'_>,
        miss: Miss,
    ) -> Option<Vacancy<'a>> {
        let buffers = self.buffers.try_borrow().ok()?;
        let slots = (buffers.current.len() * LANES) as u32;
        let at = miss.0.wrapping_sub(slots) as usize;
        if at / LANES >= buffers.current.len() || !self.has_room(guard) {
            return None;
        }
        let slot = Ref::map(buffers, |all| &all.current[at / LANES].0[at % LANES]);
        (slot.load(Relaxed) == 0).then_some(Vacancy { slot, slots, len: &self.len })
    }

    /// The slot for this digest, in the room that was reserved.
    #[inline(always)]
    pub(crate) fn vacancy_for<'a>(
        &'a self,
        guard: &'a WriteGuard<'_>,
        digest: Digest,
    ) -> Vacancy<'a> {
        assert!(self.has_room(guard), "room was reserved");
        let buffers = self.buffers.borrow();
        let slots = (buffers.current.len() * LANES) as u32;
        let slot = Ref::map(buffers, |all| first_vacant(&all.current, digest));
        Vacancy { slot, slots, len: &self.len }
    }

    /// Whether a lookup that ended in `miss` would have no other candidate now.
    pub(crate) fn still_lacks(&self, _: &WriteGuard<'_>, digest: Digest, miss: Miss) -> bool {
        self.first(digest).is_err() || self.find(digest, &|_| false) == Err(miss)
    }

    pub(crate) fn clear(&mut self, guard: &WriteGuard<'_>) {
        let buffers = self.buffers.get_mut();
        buffers.free_retired(guard);
        if self.len.load(Relaxed) > 0 {
            let buckets = buffers.current.len();
            buffers.current.clear();
            buffers.current.resize_with(buckets, Bucket::default);
            self.len.store(0, Relaxed);
        }
    }

    pub(crate) fn shrink_to_fit(
        &mut self,
        guard: &WriteGuard<'_>,
        digest_of: impl Fn(usize) -> Digest,
    ) {
        let buffers = self.buffers.get_mut();
        buffers.free_retired(guard);
        let buckets = buckets_for(self.len.load(Relaxed));
        if buckets < buffers.current.len() {
            // Without memory for a smaller index, the larger one still serves.
            let _ = self.rebuild(guard, buckets, digest_of);
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::storage::hash::SPREAD;

    #[test]
    fn the_vector_scan_agrees_with_the_portable_one() {
        let mut state = 1u64;
        let mut random = move || {
            state = state.wrapping_mul(SPREAD).wrapping_add(1);
            (state >> 32) as u32
        };
        let mut matches = 0;
        for round in 0..20_000 {
            let mask = (1u32 << (3 + round % 27)) - 1;
            let tag = (random() | OCCUPIED) & !mask;
            let bucket = Bucket(core::array::from_fn(|_| {
                AtomicU32::new(match random() % 4 {
                    0 => 0,
                    1 => tag | random() & mask,
                    2 => tag ^ 1 << (random() % 31),
                    _ => random() | OCCUPIED,
                })
            }));
            let scan = bucket.scan(tag, mask);
            assert_eq!(scan, bucket.scan_portable(tag, mask));
            matches += scan.matching.count_ones();
        }
        assert!(matches > 20_000);
    }

    #[test]
    fn the_largest_index_leaves_bits_for_the_tag() {
        let buckets = buckets_for(crate::symbol::MAX_VALUES);
        assert!(capacity_of(buckets) >= crate::symbol::MAX_VALUES);
        let view = View(ptr::without_provenance_mut(buckets.ilog2() as usize));
        assert_eq!(view.position_mask(), (1 << 29) - 1);
    }
}

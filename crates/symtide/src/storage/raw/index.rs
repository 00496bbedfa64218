//! A hash index from digests to positions, at four bytes a slot, that is read without a lock.
//!
//! With 2^k slots a position takes the low k bits of a slot. The others hold the same bits of the
//! digest, the top one always set, so few wrong candidates come up and zero means vacant. Slots
//! come in buckets of eight that fill from the front, and a full bucket spills into the next.
//!
//! Invariant: `view` is null, or points to as many buckets as the header before them says. They are
//! freed only by the one thread that can see them, after `view` has changed; through `&self` it
//! only ever changes to a larger size. A position that comes out is only a candidate: stores check
//! its bounds, so a wrong digest cannot be unsound.

#![allow(unsafe_code)]

use core::cell::{Cell, RefCell};
use core::num::NonZero;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::error::Error;
use crate::storage::buffers::Buffers;
use crate::storage::hash::Digest;
use crate::storage::lock::WriteGuard;
use crate::storage::sync::{Apart, AtomicPtr, AtomicU32, AtomicUsize, first_size};

const LANES: usize = 8;
const OCCUPIED: u32 = 1 << 31;
const FIRST_BUCKETS: usize = first_size(64);

/// Below this many buckets the index quadruples: rehashing costs more than such sizes do.
const QUADRUPLE_BELOW: usize = 1 << 13;

#[derive(Default)]
#[repr(C, align(32))]
struct Bucket([AtomicU32; LANES]);

/// Two flags for each lane of a bucket. The low eight: whether its bits above the position equal the
/// digest's. The next eight: whether it is vacant.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Scan(Flags);

/// Each flag is [`FLAG_BITS`] equal bits. NEON narrows lanes to bytes, but cannot gather single bits.
#[cfg(target_arch = "aarch64")]
type Flags = u128;
#[cfg(not(target_arch = "aarch64"))]
type Flags = u32;
const FLAG_BITS: u32 = if cfg!(target_arch = "aarch64") { 8 } else { 1 };

impl Scan {
    const FIRST_VACANT_BIT: u32 = LANES as u32 * FLAG_BITS;

    #[inline(always)]
    fn flag(at: usize, is_set: bool) -> Flags {
        (Flags::from(is_set) * ((1 << FLAG_BITS) - 1)) << (at as u32 * FLAG_BITS)
    }

    #[inline(always)]
    fn first_match(self) -> Option<usize> {
        let lanes = NonZero::new(self.0 & ((1 << Self::FIRST_VACANT_BIT) - 1))?;
        Some((lanes.trailing_zeros() / FLAG_BITS) as usize)
    }

    #[inline(always)]
    fn first_vacant(self) -> Option<u32> {
        Some(NonZero::new(self.0 >> Self::FIRST_VACANT_BIT)?.trailing_zeros() / FLAG_BITS)
    }
}

impl Bucket {
    #[inline(always)]
    fn position(&self, lane: usize, shape: Shape) -> usize {
        (self.0[lane].load(Acquire) & shape.position_mask) as usize
    }

    /// Acts as eight relaxed loads, in any order.
    #[inline]
    fn scan(&self, digest: Digest, shape: Shape) -> Scan {
        // The vector loads are assembly, because Rust has no atomic one. Checkers cannot see
        // into it, and a 32-bit pointer would leave half of its address register undefined.
        if !cfg!(any(loom, miri, target_pointer_width = "32")) {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            return self.scan_sse2(digest, shape);
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            return self.scan_neon(digest, shape);
        }
        self.scan_portable(digest, shape)
    }
}

#[allow(dead_code, reason = "a build uses one of these")]
impl Bucket {
    #[inline]
    fn scan_portable(&self, digest: Digest, shape: Shape) -> Scan {
        let mut scan = Scan(0);
        for (lane, slot) in self.0.iter().enumerate() {
            let difference = slot.load(Relaxed) ^ (digest.0 | OCCUPIED);
            scan.0 |= Scan::flag(lane, difference <= shape.position_mask);
            scan.0 |= Scan::flag(LANES + lane, difference >= OCCUPIED);
        }
        scan
    }

    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    #[inline]
    fn scan_sse2(&self, digest: Digest, shape: Shape) -> Scan {
        use core::arch::x86_64::*;

        // SAFETY: SSE2 is enabled, and the loads cover exactly this 32-byte aligned bucket. The
        // processor never tears an aligned 4-byte lane.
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
            let wanted = _mm_set1_epi32((digest.0 | OCCUPIED) as i32);
            let bits = _mm_cvtsi32_si128(shape.position_bits as i32);
            let above = |lanes: __m128i| _mm_sra_epi32(_mm_xor_si128(lanes, wanted), bits);
            // Zero where a lane matches and negative where it is vacant. Saturating packs keep
            // both, so one mask holds the two answers.
            let differences = _mm_packs_epi32(above(low), above(high));
            let matching = _mm_cmpeq_epi16(differences, _mm_setzero_si128());
            Scan(_mm_movemask_epi8(_mm_packs_epi16(matching, differences)) as u32)
        }
    }

    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    #[inline]
    fn scan_neon(&self, digest: Digest, shape: Shape) -> Scan {
        use core::arch::aarch64::*;

        // SAFETY: NEON is enabled, and the load covers exactly this 32-byte aligned bucket. The
        // processor reads each aligned 8 bytes of it at once, so it never tears a lane.
        unsafe {
            let (low, high): (uint32x4_t, uint32x4_t);
            core::arch::asm!(
                "ldp {low:q}, {high:q}, [{bucket}]",
                bucket = in(reg) ptr::from_ref(self),
                low = out(vreg) low,
                high = out(vreg) high,
                options(nostack, preserves_flags, readonly),
            );
            let (wanted, mask) =
                (vdupq_n_u32(digest.0 | OCCUPIED), vdupq_n_u32(shape.position_mask));
            let (low, high) = (veorq_u32(low, wanted), veorq_u32(high, wanted));
            // Each lane's top bit, spread over a byte.
            let flags = |low, high| {
                let tops = vuzp2q_s16(vreinterpretq_s16_u32(low), vreinterpretq_s16_u32(high));
                Flags::from(vget_lane_u64::<0>(vreinterpret_u64_u8(vmovn_u16(vcltzq_s16(tops)))))
            };
            let matching = flags(vcleq_u32(low, mask), vcleq_u32(high, mask));
            Scan(matching | flags(low, high) << Scan::FIRST_VACANT_BIT)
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
    #[cfg(all(target_arch = "aarch64", target_pointer_width = "64", not(miri)))]
    // SAFETY: a prefetch accesses no memory and cannot fault. Its intrinsic is not stable.
    unsafe {
        core::arch::asm!(
            "prfm pldl1keep, [{address}]",
            address = in(reg) address.addr(),
            options(nomem, nostack, preserves_flags),
        );
    }
    let _ = address;
}

/// The size of an index, in each form that a lookup needs.
#[derive(Clone, Copy, PartialEq)]
struct Shape {
    position_bits: u32,
    position_mask: u32,
    /// Makes any number that of a bucket's first slot.
    bucket_mask: u32,
}

impl Shape {
    fn of(buckets: usize) -> Self {
        let slots = (buckets * LANES) as u32;
        let bucket_mask = slots - LANES as u32;
        Self { position_bits: slots.ilog2(), position_mask: slots - 1, bucket_mask }
    }

    /// The shape lies before the buckets, so readers cannot pair an address with the wrong size.
    fn to_header(self) -> Bucket {
        let lanes = [self.position_bits, 0, self.position_mask, 0, self.bucket_mask, 0, 0, 0];
        Bucket(lanes.map(AtomicU32::new))
    }

    /// A lookup that ended at this lane of the bucket of slot `at`.
    #[inline(always)]
    fn miss(self, at: u32, lane: u32) -> Miss {
        Miss((at & self.bucket_mask | lane) + self.position_mask + 1)
    }
}

/// A plain load, which unlike an atomic one can be part of another instruction.
///
/// # Safety
///
/// Every write to `lane` must have happened before.
#[inline(always)]
unsafe fn read_settled(lane: &AtomicU32) -> u32 {
    // SAFETY: the caller rules out a race.
    #[cfg(not(all(loom, feature = "loom")))]
    return unsafe { lane.as_ptr().read() };
    // SAFETY: as above, and loom checks it.
    #[cfg(all(loom, feature = "loom"))]
    return unsafe { lane.unsync_load() };
}

/// The buckets as a reader saw them.
#[derive(Clone, Copy, PartialEq)]
struct View {
    buckets: NonNull<Bucket>,
    shape: Shape,
}

impl View {
    /// The bucket of slot `at`, wrapping around.
    #[inline(always)]
    fn bucket(self, at: u32) -> *const Bucket {
        let slots = self.buckets.as_ptr().cast::<AtomicU32>();
        slots.wrapping_add((at & self.shape.bucket_mask) as usize).cast()
    }

    /// Slot `at`, wrapping around.
    #[inline(always)]
    fn slot(self, at: u32) -> *const AtomicU32 {
        self.bucket(0).cast::<AtomicU32>().wrapping_add((at & self.shape.position_mask) as usize)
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
            if let Some(lane) = unsafe { &*self.bucket(at) }.scan(digest, self.shape).first_vacant()
            {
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

#[inline(always)]
fn tag(digest: Digest, position_mask: u32) -> u32 {
    (digest.0 | OCCUPIED) & !position_mask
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

    #[inline(always)]
    fn view(&self) -> Option<View> {
        let buckets = NonNull::new(self.view.0.load(Acquire))?;
        // SAFETY: `buckets` is current, this thread frees nothing meanwhile, and no other does. The
        // header was written before it was published, and is not written again.
        let lane = |at: usize| unsafe { read_settled(&buckets.sub(1).as_ref().0[at]) };
        let shape = Shape { position_bits: lane(0), position_mask: lane(2), bucket_mask: lane(4) };
        Some(View { buckets, shape })
    }

    /// The first position that may have this digest, which is nearly always the right one.
    /// Calling nothing, this keeps the common lookup in registers.
    #[inline(always)]
    pub(crate) fn first(&self, digest: Digest) -> Result<usize, Miss> {
        let view = self.view().ok_or(Miss::default())?;
        let mut at = digest.0;
        loop {
            // SAFETY: as in `view`.
            let bucket = unsafe { &*view.bucket(at) };
            let scan = bucket.scan(digest, view.shape);
            if let Some(lane) = scan.first_match() {
                return Ok(bucket.position(lane, view.shape));
            }
            if let Some(lane) = scan.first_vacant() {
                return Err(view.shape.miss(at, lane));
            }
            at = next_bucket(at);
        }
    }

    /// As [`first`](Self::first), but only in the digest's own bucket, which takes fewer registers.
    #[inline(always)]
    pub(crate) fn guess(&self, digest: Digest) -> Option<usize> {
        let view = self.view()?;
        // SAFETY: as in `view`.
        let bucket = unsafe { &*view.bucket(digest.0 | OCCUPIED) };
        Some(bucket.position(bucket.scan(digest, view.shape).first_match()?, view.shape))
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
                    scan.0 ^= Scan::flag(lane, true);
                }
                if let Some(lane) = scan.first_vacant() {
                    return Err(view.shape.miss(at, lane));
                }
                at = next_bucket(at);
            }
        }
    }

    #[inline]
    pub(crate) fn prefetch(&self, digest: Digest) {
        if let Some(view) = self.view() {
            prefetch(view.bucket(digest.0));
        }
    }

    fn buckets(&self) -> usize {
        self.view().map_or(0, |view| (view.shape.position_mask as usize + 1) / LANES)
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
        let buckets = self.buckets();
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

        self.buffers.borrow_mut().replace(guard, 1 + buckets, |_, new| {
            let shape = Shape::of(buckets);
            new.push(shape.to_header());
            new.resize_with(1 + buckets, Bucket::default);
            let first = NonNull::new(new.as_mut_ptr().wrapping_add(1)).expect("it is in a vector");
            let view = View { buckets: first, shape };
            let len = self.len.load(Relaxed);
            let mut digests = [Digest::default(); BATCH];
            for start in (0..len).step_by(BATCH) {
                for (position, digest) in (start..len).zip(&mut digests) {
                    *digest = digest_of(position);
                    prefetch(view.bucket(digest.0));
                }
                for (position, &digest) in (start..len).zip(&digests) {
                    let entry = tag(digest, shape.position_mask) | position as u32;
                    // SAFETY: the view is of `new`.
                    unsafe { (*view.slot(view.first_vacant(digest))).store(entry, Relaxed) };
                }
            }
            self.view.0.store(first.as_ptr(), Release);
            self.capacity.set(capacity_of(buckets));
        })
    }

    /// The slot at which a lookup ended, if it is still vacant and there is room.
    #[inline(always)]
    pub(crate) fn vacancy_at(&self, guard: &WriteGuard<'_>, miss: Miss) -> Option<Vacancy> {
        let view = self.view()?;
        let is_of_this_size = miss.0 & !view.shape.position_mask == view.shape.position_mask + 1;
        // SAFETY: as in `view`.
        let is_vacant = || unsafe { &*view.slot(miss.0) }.load(Relaxed) == 0;
        (is_of_this_size && is_vacant() && self.has_room(guard)).then_some(Vacancy(miss.0))
    }

    /// The slot for this digest, in the room that was reserved.
    #[inline(always)]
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
        let entry = tag(digest, view.shape.position_mask) | position as u32;
        // SAFETY: as in `view`.
        unsafe { &*view.slot(vacancy.0) }.store(entry, Release);
        self.len.store(position + 1, Release);
        position
    }

    /// Whether a lookup that ended in `miss` would have no other candidate now.
    pub(crate) fn still_lacks(&self, _: &WriteGuard<'_>, digest: Digest, miss: Miss) -> bool {
        self.first(digest).is_err() || self.find(digest, &|_| false) == Err(miss)
    }

    pub(crate) fn clear(&mut self, guard: &WriteGuard<'_>) {
        let buffers = self.buffers.get_mut();
        buffers.free_retired(guard);
        if self.len.load(Relaxed) > 0 {
            let len = buffers.current.len();
            buffers.current.truncate(1);
            buffers.current.resize_with(len, Bucket::default);
            self.len.store(0, Relaxed);
        }
    }

    pub(crate) fn shrink_to_fit(
        &mut self,
        guard: &WriteGuard<'_>,
        digest_of: impl Fn(usize) -> Digest,
    ) {
        self.buffers.get_mut().free_retired(guard);
        let wanted = buckets_for(self.len.load(Relaxed));
        if wanted < self.buckets() {
            // Without memory for a smaller index, the larger one still serves.
            let _ = self.rebuild(guard, wanted, digest_of);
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
            let (digest, shape) = (Digest(random()), Shape::of(1 << (round % 27)));
            let (tag, mask) = (tag(digest, shape.position_mask), shape.position_mask);
            let bucket = Bucket(core::array::from_fn(|_| {
                AtomicU32::new(match random() % 4 {
                    0 => 0,
                    1 => tag | random() & mask,
                    2 => tag ^ 1 << (random() % 31),
                    _ => random() | OCCUPIED,
                })
            }));
            let scan = bucket.scan(digest, shape);
            assert_eq!(scan, bucket.scan_portable(digest, shape));
            let slots = || bucket.0.iter().map(|slot| slot.load(Relaxed));
            assert_eq!(scan.first_match(), slots().position(|slot| slot & !mask == tag));
            let vacant = slots().position(|slot| slot < OCCUPIED);
            assert_eq!(scan.first_vacant(), vacant.map(|lane| lane as u32));
            matches += slots().filter(|slot| slot & !mask == tag).count();
        }
        assert!(matches > 20_000);
    }

    #[test]
    fn a_prefetch_of_any_address_changes_nothing() {
        let value = core::hint::black_box([7u8; 64]);
        for address in [value.as_ptr(), ptr::null(), ptr::without_provenance(usize::MAX)] {
            prefetch(core::hint::black_box(address));
        }
        assert_eq!(*core::hint::black_box(&value), [7; 64]);
    }

    #[test]
    fn the_largest_index_leaves_bits_for_the_tag() {
        let buckets = buckets_for(crate::symbol::MAX_VALUES);
        assert!(capacity_of(buckets) >= crate::symbol::MAX_VALUES);
        assert_eq!(Shape::of(buckets).position_mask, (1 << 29) - 1);
    }
}

//! Eight slots of an index, compared at once.
//!
//! A position takes the low bits of a slot. The others hold the same bits of the digest, the top one
//! always set, so few wrong candidates come up and zero means vacant.
//!
//! Invariant: the vector load of a bucket acts as eight relaxed loads.

#![allow(unsafe_code)]

use core::num::NonZero;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::storage::hash::Digest;
use crate::storage::sync::AtomicU32;

pub(super) const LANES: usize = 8;
pub(super) const OCCUPIED: u32 = 1 << 31;

/// The size of an index, in each form that a lookup needs.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    position_bits: u32,
    pub(super) position_mask: u32,
    /// Makes any number that of a bucket's first slot.
    pub(super) bucket_mask: u32,
}

impl Shape {
    /// So many buckets, for positions below `positions` or below the number of slots.
    pub(super) fn new(buckets: usize, positions: usize) -> Self {
        let positions = positions.max(buckets * LANES).next_power_of_two() as u32;
        let bucket_mask = ((buckets - 1) * LANES) as u32;
        Self {
            position_bits: positions.trailing_zeros(),
            position_mask: positions - 1,
            bucket_mask,
        }
    }

    #[inline]
    pub(super) fn slots(self) -> u32 {
        self.bucket_mask + LANES as u32
    }

    pub(super) fn buckets(self) -> usize {
        self.slots() as usize / LANES
    }

    pub(super) fn to_header(self) -> Bucket {
        let lanes = [self.position_bits, 0, self.position_mask, 0, self.bucket_mask, 0, 0, 0];
        Bucket(lanes.map(AtomicU32::new))
    }

    /// Reads with plain loads, which unlike atomic ones can be part of another instruction.
    ///
    /// # Safety
    ///
    /// Every write to `header` must have happened before.
    #[inline]
    pub(super) unsafe fn from_header(header: &Bucket) -> Self {
        // SAFETY: the caller rules out a race.
        #[cfg(not(all(loom, feature = "loom")))]
        let lane = |at: usize| unsafe { *header.0[at].as_ptr() };
        // SAFETY: as above, and loom checks it.
        #[cfg(all(loom, feature = "loom"))]
        let lane = |at: usize| unsafe { header.0[at].unsync_load() };
        Self { position_bits: lane(0), position_mask: lane(2), bucket_mask: lane(4) }
    }

    /// The slot's content for this digest and position.
    #[inline]
    pub(super) fn entry(self, digest: Digest, position: usize) -> u32 {
        (digest.0 | OCCUPIED) & !self.position_mask | position as u32
    }
}

#[derive(Default)]
#[repr(C, align(32))]
pub(super) struct Bucket([AtomicU32; LANES]);

/// Two flags for each lane of a bucket. The low eight: whether its bits above the position equal the
/// digest's. The next eight: whether it is vacant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scan(Flags);

/// Each flag is [`FLAG_BITS`] equal bits. NEON narrows lanes to bytes, but cannot gather single bits.
#[cfg(target_arch = "aarch64")]
type Flags = u128;
#[cfg(not(target_arch = "aarch64"))]
type Flags = u32;
const FLAG_BITS: u32 = if cfg!(target_arch = "aarch64") { 8 } else { 1 };

impl Scan {
    const FIRST_VACANT_BIT: u32 = LANES as u32 * FLAG_BITS;

    #[inline]
    fn flag(at: usize, is_set: bool) -> Flags {
        (Flags::from(is_set) * ((1 << FLAG_BITS) - 1)) << (at as u32 * FLAG_BITS)
    }

    #[inline]
    pub(super) fn first_match(self) -> Option<usize> {
        let lanes = NonZero::new(self.0 & ((1 << Self::FIRST_VACANT_BIT) - 1))?;
        Some((lanes.trailing_zeros() / FLAG_BITS) as usize)
    }

    #[inline]
    pub(super) fn pass_over(&mut self, lane: usize) {
        self.0 ^= Self::flag(lane, true);
    }

    #[inline]
    pub(super) fn first_vacant(self) -> Option<u32> {
        Some(NonZero::new(self.0 >> Self::FIRST_VACANT_BIT)?.trailing_zeros() / FLAG_BITS)
    }
}

impl Bucket {
    #[inline]
    pub(super) fn position(&self, lane: usize, shape: Shape) -> usize {
        (self.0[lane].load(Acquire) & shape.position_mask) as usize
    }

    /// Empties the bucket, and says whether it was full.
    pub(super) fn vacate(&self) -> bool {
        let was_full = self.0[LANES - 1].load(Relaxed) != 0;
        self.0.iter().for_each(|slot| slot.store(0, Relaxed));
        was_full
    }

    /// Acts as eight relaxed loads, in any order.
    #[inline]
    pub(super) fn scan(&self, digest: Digest, shape: Shape) -> Scan {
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
                bucket = in(reg) core::ptr::from_ref(self),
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
                bucket = in(reg) core::ptr::from_ref(self),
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

#[cfg(test)]
#[cfg(not(loom))]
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
            let (digest, shape) = (Digest(random()), Shape::new(1 << (round % 27), 0));
            let (tag, mask) = (shape.entry(digest, 0), shape.position_mask);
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
        for address in
            [value.as_ptr(), core::ptr::null(), core::ptr::without_provenance(usize::MAX)]
        {
            prefetch(core::hint::black_box(address));
        }
        assert_eq!(*core::hint::black_box(&value), [7; 64]);
    }
}

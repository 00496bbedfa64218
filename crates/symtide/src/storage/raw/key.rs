//! Short text as three words, loaded without a branch on its length.
//!
//! Lengths of identifiers are unpredictable, and a mispredicted branch costs more than all the
//! loads here together.

#![allow(unsafe_code)]

use core::mem::MaybeUninit;

use crate::hint::select_unpredictable;

/// Text of 1 to [`Key::MAX_LEN`] bytes. Two keys are equal exactly when their texts are.
///
/// | length | `words[0]` | `words[1]` | `words[2]` |
/// | --- | --- | --- | --- |
/// | 8 to 24 | first 8 bytes | middle 8 | last 8 |
/// | 4 to 7 | first 4 | middle byte | last 4 |
/// | 1 to 3 | first byte | middle byte | last byte |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) words: [u64; 3],
    /// A whole word: copying a struct with padding can stall on a narrow store.
    pub(crate) len: u64,
}

/// What a load reads in place of text that is too short for it.
const ZEROS: &[u8; 16] = &[0; 16];

impl Key {
    const MAX_LEN: usize = 24;

    /// The key of `text`, from loads that stay within it.
    #[inline(always)]
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        let len = text.len();
        if !(1..=Self::MAX_LEN).contains(&len) {
            return None;
        }
        // A load too wide for the text reads zeros instead. Narrow loads repeat bits of wide
        // ones, so all can be or-ed together.
        let (text, zeros) = (text.as_ptr(), ZEROS.as_ptr().wrapping_add(8));
        let wide = select_unpredictable(len >= 8, text, zeros);
        let half = select_unpredictable(len >= 4, text, zeros);
        // SAFETY: a load from `text` is no wider than `len`, and lies at its start, middle or end.
        // A load from `zeros` lies within 7 bytes before it and 8 after.
        let words = unsafe {
            let load_wide = |at: *const u8| u64::from_le(at.cast::<u64>().read_unaligned());
            let load_half =
                |at: *const u8| u64::from(u32::from_le(at.cast::<u32>().read_unaligned()));
            let byte = |at: usize| u64::from(*text.add(at));
            [
                load_wide(wide) | load_half(half) | byte(0),
                load_wide(wide.add(len / 2).sub(4)) | byte(len / 2) << 32,
                load_wide(wide.add(len).sub(8))
                    | load_half(half.add(len).sub(4)) << 32
                    | byte(len - 1) << 56,
            ]
        };
        Some(Self { words, len: len as u64 })
    }

    /// Whether this is the key of `text`.
    #[inline(always)]
    pub(crate) fn is_of(&self, text: &str) -> bool {
        matches!(Self::of(text.as_bytes()), Some(key) if key.matches(self))
    }

    /// `==` with a single branch.
    #[inline(always)]
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let ([a, b, c], [x, y, z]) = (self.words, other.words);
        (a ^ x) | (b ^ y) | (c ^ z) | (self.len ^ other.len) == 0
    }
}

/// Copies `text` to `out`, which is as long. Short text takes no branch on its length.
#[inline(always)]
pub(crate) fn copy(text: &[u8], out: &mut [MaybeUninit<u8>]) {
    let len = text.len();
    assert_eq!(len, out.len());
    if !(1..=Key::MAX_LEN).contains(&len) {
        // SAFETY: both are `len` bytes long, and `out` is borrowed mutably, so they do not overlap.
        unsafe { out.as_mut_ptr().copy_from_nonoverlapping(text.as_ptr().cast(), len) };
        return;
    }
    let mut spare = [MaybeUninit::<u8>::uninit(); 16];
    let spare = spare.as_mut_ptr().wrapping_add(8);
    let (text, out) = (text.as_ptr().cast::<MaybeUninit<u8>>(), out.as_mut_ptr());
    let piece = |width: usize, offsets: &[isize]| {
        let from = select_unpredictable(len >= width, text, ZEROS.as_ptr().wrapping_add(8).cast());
        let to = select_unpredictable(len >= width, out, spare);
        for &at in offsets {
            // SAFETY: the same places as `Key::of` reads, with `spare` to take what `ZEROS` gives.
            unsafe { to.offset(at).copy_from_nonoverlapping(from.offset(at), width) };
        }
    };
    let end = len as isize;
    piece(8, &[0, end / 2 - 4, end - 8]);
    piece(4, &[0, end - 4]);
    piece(1, &[0, end / 2, end - 1]);
}

/// The NEON that the cache's windows need. Its intrinsics are unsafe even where it is enabled.
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
pub(crate) mod neon {
    use core::arch::aarch64::*;

    pub(crate) type Vector = uint64x2_t;

    #[inline(always)]
    pub(crate) fn load(bytes: &[u8; 16]) -> Vector {
        // SAFETY: NEON is enabled, and this reads the 16 bytes, which need no alignment.
        unsafe { vreinterpretq_u64_u8(vld1q_u8(bytes.as_ptr())) }
    }

    #[inline(always)]
    pub(crate) fn store(bytes: &mut [u8; 16], vector: Vector) {
        // SAFETY: NEON is enabled, and this writes the 16 bytes, which need no alignment.
        unsafe { vst1q_u8(bytes.as_mut_ptr(), vreinterpretq_u8_u64(vector)) }
    }

    #[inline(always)]
    pub(crate) fn or(a: Vector, b: Vector) -> Vector {
        // SAFETY: NEON is enabled.
        unsafe { vorrq_u64(a, b) }
    }

    #[inline(always)]
    pub(crate) fn xor(a: Vector, b: Vector) -> Vector {
        // SAFETY: NEON is enabled.
        unsafe { veorq_u64(a, b) }
    }

    #[inline(always)]
    pub(crate) fn add(a: Vector, b: Vector) -> Vector {
        // SAFETY: NEON is enabled.
        unsafe { vaddq_u64(a, b) }
    }

    #[inline(always)]
    pub(crate) fn words(vector: Vector) -> [u64; 2] {
        // SAFETY: NEON is enabled.
        unsafe { [vgetq_lane_u64::<0>(vector), vgetq_lane_u64::<1>(vector)] }
    }

    #[inline(always)]
    pub(crate) fn is_zero(vector: Vector) -> bool {
        // SAFETY: NEON is enabled.
        unsafe {
            let lanes = vreinterpretq_u32_u64(vector);
            vgetq_lane_u64::<0>(vreinterpretq_u64_u32(vpmaxq_u32(lanes, lanes))) == 0
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn a_copy_of_any_length_is_exact_and_stays_in_its_place() {
        for len in 0..=2 * Key::MAX_LEN {
            let text: Vec<u8> = (1..=len as u8).collect();
            let mut out = [MaybeUninit::new(0); 64];
            copy(&text, &mut out[8..8 + len]);
            // SAFETY: every byte was initialised, and the copy writes only bytes of `text`.
            let out = out.map(|byte| unsafe { byte.assume_init() });
            assert_eq!(out[..], [&[0; 8], &text[..], &[0; 56][len..]].concat());
        }
    }

    #[test]
    fn every_bit_and_the_length_count() {
        for len in 1..=Key::MAX_LEN {
            let zeros = alloc::vec![0; len];
            let key = Key::of(&zeros).unwrap();
            assert!(key.matches(&key));
            assert!(Key::of(&zeros[1..]).is_none_or(|shorter| !shorter.matches(&key)));
            for bit in 0..len * 8 {
                let mut text = zeros.clone();
                text[bit / 8] = 1 << (bit % 8);
                assert!(!Key::of(&text).unwrap().matches(&key), "bit {bit} of {len} bytes");
            }
        }
    }

    #[test]
    fn two_differences_do_not_cancel() {
        let zeros = Key::default();
        for differences in 1..16 {
            let [a, b, c, len] = [0, 1, 2, 3].map(|at| differences >> at & 1);
            assert!(!Key { words: [a, b, c], len }.matches(&zeros), "{differences:04b}");
        }
    }
}

//! Short text as three words, loaded without a branch on its length.
//!
//! Lengths of identifiers are unpredictable, and a mispredicted branch costs more than all the
//! loads here together.
//!
//! Invariant: every load and store stays within the text, or goes to a spare buffer.

#![allow(unsafe_code)]

use core::mem::MaybeUninit;

use crate::hint::select_unpredictable;

/// Text of up to [`Key::MAX_LEN`] bytes. Two keys are equal exactly when their texts are.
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

/// What a load reads in place of text that is too short for it: the middle of 16 zeros.
const ZEROS: *const u8 = [0u8; 16].as_ptr().wrapping_add(8);

/// A field of this is read with no call, in a debug build too.
#[repr(C, packed)]
struct Unaligned<T>(T);

impl Key {
    pub(crate) const MAX_LEN: usize = 24;

    /// The key of `text`, from loads that stay within it.
    #[inline(always)]
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        let (text, len) = (text.as_ptr(), text.len());
        if len.wrapping_sub(1) >= Self::MAX_LEN {
            crate::hint::cold_path();
            return if len == 0 { Some(Self { words: [0; 3], len: 0 }) } else { None };
        }
        // A load too wide for the text reads zeros instead. Narrow loads repeat bits of wide
        // ones, so all can be or-ed together.
        let wide = select_unpredictable(len >= 8, text, ZEROS);
        let half = select_unpredictable(len >= 4, text, ZEROS);
        macro_rules! load {
            ($number:ty, $start:ident + $at:expr) => {
                <$number>::from_le((*$start.wrapping_offset($at).cast::<Unaligned<$number>>()).0)
                    as u64
            };
        }
        let end = len as isize;
        // SAFETY: a load from `text` is no wider than `len`, and lies at its start, middle or end.
        // A load from `ZEROS` lies within 7 bytes before it and 8 after.
        let words = unsafe {
            [
                load!(u64, wide + 0) | load!(u32, half + 0) | load!(u8, text + 0),
                load!(u64, wide + (end >> 1) - 4) | load!(u8, text + end >> 1) << 32,
                load!(u64, wide + end - 8)
                    | load!(u32, half + end - 4) << 32
                    | load!(u8, text + end - 1) << 56,
            ]
        };
        Some(Self { words, len: len as u64 })
    }

    /// Whether this is the key of `text`.
    #[inline]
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

/// Copies `len` bytes. A few take no call, and no branch on how many they are.
///
/// # Safety
///
/// As for `copy_nonoverlapping`.
#[inline(always)]
pub(super) unsafe fn copy(from: *const u8, to: *mut u8, len: usize) {
    if len.wrapping_sub(1) >= Key::MAX_LEN {
        // SAFETY: the caller vouches for both.
        return unsafe { to.copy_from_nonoverlapping(from, len) };
    }
    let mut spare = MaybeUninit::<[u8; 16]>::uninit();
    let (spare, end) = (spare.as_mut_ptr().cast::<u8>().wrapping_add(8), len as isize);
    macro_rules! pieces {
        ($width:literal: $($at:expr),*) => {
            let from = select_unpredictable(len >= $width, from, ZEROS);
            let to = select_unpredictable(len >= $width, to, spare);
            $(*to.wrapping_offset($at).cast() = *from.wrapping_offset($at).cast::<MaybeUninit<[u8; $width]>>();)*
        };
    }
    // SAFETY: the same places as `Key::of` reads, with `spare` to take what `ZEROS` gives.
    unsafe {
        pieces!(8: 0, (end >> 1) - 4, end - 8);
        pieces!(4: 0, end - 4);
        pieces!(1: 0, end >> 1, end - 1);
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
            let mut out = [0; 64];
            // SAFETY: both have that many bytes.
            unsafe { copy(text.as_ptr(), out[8..].as_mut_ptr(), len) };
            assert_eq!(out[..], [&[0; 8], &text[..], &[0; 56][len..]].concat());
        }
    }

    #[test]
    fn every_bit_and_the_length_count() {
        for len in 1..=Key::MAX_LEN {
            let zeros = alloc::vec![0; len];
            let key = Key::of(&zeros).unwrap();
            assert!(key.matches(&key));
            assert!(!Key::of(&zeros[1..]).unwrap().matches(&key));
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

//! Half of a window, 16 bytes, in a vector register or in two words.
//!
//! On x86-64 the words would make `intern_range` 4 to 13% slower.
//!
//! Invariant: an intrinsic is used only where its feature is enabled, and touches only the 16 bytes
//! that it is given.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
pub(super) type Native = core::arch::x86_64::__m128i;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2", not(miri))))]
pub(super) type Native = Portable;

/// Every form gives the same answers.
pub(crate) trait Half: Copy {
    fn load(bytes: &[u8; 16]) -> Self;

    fn store(self, bytes: &mut [u8; 16]);

    fn or(self, other: Self) -> Self;

    /// The two halves in one word, poorly mixed.
    fn mix(halves: [Self; 2]) -> u64;

    fn equal(these: [Self; 2], those: [Self; 2]) -> bool;
}

/// Words, since the compiler would take an array of bytes apart and double the work.
pub(super) type Portable = [u64; 2];

impl Half for Portable {
    #[inline]
    fn load(bytes: &[u8; 16]) -> Self {
        let both = u128::from_le_bytes(*bytes);
        [both as u64, (both >> 64) as u64]
    }

    #[inline]
    fn store(self, bytes: &mut [u8; 16]) {
        bytes.copy_from_slice(self.map(u64::to_le_bytes).as_flattened());
    }

    #[inline]
    fn or(self, other: Self) -> Self {
        [self[0] | other[0], self[1] | other[1]]
    }

    #[inline]
    fn mix([[a, b], [c, d]]: [Self; 2]) -> u64 {
        a.wrapping_add(c << 1).wrapping_add(b.wrapping_add(d << 1).rotate_left(32))
    }

    #[inline]
    fn equal([[a, b], [c, d]]: [Self; 2], [[w, x], [y, z]]: [Self; 2]) -> bool {
        (a ^ w) | (b ^ x) | (c ^ y) | (d ^ z) == 0
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
mod sse2 {
    use core::arch::x86_64::*;

    impl super::Half for __m128i {
        #[inline]
        fn load(bytes: &[u8; 16]) -> Self {
            // SAFETY: SSE2 is enabled, and this reads the 16 bytes, which need no alignment.
            unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
        }

        #[inline]
        fn store(self, bytes: &mut [u8; 16]) {
            // SAFETY: SSE2 is enabled, and this writes the 16 bytes, which need no alignment.
            unsafe { _mm_storeu_si128(bytes.as_mut_ptr().cast(), self) }
        }

        #[inline]
        fn or(self, other: Self) -> Self {
            // SAFETY: SSE2 is enabled.
            unsafe { _mm_or_si128(self, other) }
        }

        #[inline]
        fn mix([first, last]: [Self; 2]) -> u64 {
            // SAFETY: SSE2 is enabled.
            unsafe {
                let sum = _mm_add_epi64(first, _mm_add_epi64(last, last));
                _mm_cvtsi128_si64(_mm_add_epi64(sum, _mm_shuffle_epi32::<0b10_11>(sum))) as u64
            }
        }

        #[inline]
        fn equal([a, b]: [Self; 2], [x, y]: [Self; 2]) -> bool {
            // SAFETY: SSE2 is enabled.
            unsafe {
                _mm_movemask_epi8(_mm_and_si128(_mm_cmpeq_epi8(a, x), _mm_cmpeq_epi8(b, y)))
                    == 0xffff
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_in_several_words_do_not_cancel() {
        fn is_zero<H: Half>(words: [u128; 4]) -> bool {
            let half = |low: u128, high: u128| H::load(&(high << 64 | low).to_le_bytes());
            H::equal([half(words[0], words[1]), half(words[2], words[3])], [half(0, 0); 2])
        }
        for differences in 0..16 {
            let words = [0, 1, 2, 3].map(|at| differences >> at & 1);
            let answers = [is_zero::<Portable>(words), is_zero::<Native>(words)];
            assert_eq!(answers, [differences == 0; 2], "{differences:04b}");
        }
    }
}

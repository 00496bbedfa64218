//! Half of a window, 16 bytes, in the registers that each processor has.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) type Native = safe_arch::m128i;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
pub(super) type Native = crate::storage::neon::Vector;
#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")
)))]
pub(super) type Native = Portable;

/// Every form gives the same answers.
pub(in crate::text) trait Half: Copy {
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
    #[inline(always)]
    fn load(bytes: &[u8; 16]) -> Self {
        let both = u128::from_le_bytes(*bytes);
        [both as u64, (both >> 64) as u64]
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 16]) {
        bytes.copy_from_slice(self.map(u64::to_le_bytes).as_flattened());
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        [self[0] | other[0], self[1] | other[1]]
    }

    #[inline(always)]
    fn mix([[a, b], [c, d]]: [Self; 2]) -> u64 {
        a.wrapping_add(c << 1).wrapping_add(b.wrapping_add(d << 1).rotate_left(32))
    }

    #[inline(always)]
    fn equal([[a, b], [c, d]]: [Self; 2], [[w, x], [y, z]]: [Self; 2]) -> bool {
        (a ^ w) | (b ^ x) | (c ^ y) | (d ^ z) == 0
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2 {
    use safe_arch::{
        add_i64_m128i, cmp_eq_mask_i8_m128i, get_i64_from_m128i_s, load_unaligned_m128i, m128i,
        move_mask_i8_m128i, shuffle_ai_f32_all_m128i, store_unaligned_m128i,
    };

    impl super::Half for m128i {
        #[inline(always)]
        fn load(bytes: &[u8; 16]) -> Self {
            load_unaligned_m128i(bytes)
        }

        #[inline(always)]
        fn store(self, bytes: &mut [u8; 16]) {
            store_unaligned_m128i(bytes, self);
        }

        #[inline(always)]
        fn or(self, other: Self) -> Self {
            self | other
        }

        #[inline(always)]
        fn mix([first, last]: [Self; 2]) -> u64 {
            let sum = add_i64_m128i(first, add_i64_m128i(last, last));
            let high_rotated = shuffle_ai_f32_all_m128i::<0b10_11>(sum);
            get_i64_from_m128i_s(add_i64_m128i(sum, high_rotated)) as u64
        }

        #[inline(always)]
        fn equal([a, b]: [Self; 2], [x, y]: [Self; 2]) -> bool {
            move_mask_i8_m128i(cmp_eq_mask_i8_m128i(a, x) & cmp_eq_mask_i8_m128i(b, y)) == 0xffff
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon {
    use crate::storage::neon::{Vector, add, is_zero, load, or, store, words, xor};

    impl super::Half for Vector {
        #[inline(always)]
        fn load(bytes: &[u8; 16]) -> Self {
            load(bytes)
        }

        #[inline(always)]
        fn store(self, bytes: &mut [u8; 16]) {
            store(bytes, self);
        }

        #[inline(always)]
        fn or(self, other: Self) -> Self {
            or(self, other)
        }

        #[inline(always)]
        fn mix([first, last]: [Self; 2]) -> u64 {
            let [low, high] = words(add(first, add(last, last)));
            low.wrapping_add(high.rotate_left(32))
        }

        #[inline(always)]
        fn equal([a, b]: [Self; 2], [x, y]: [Self; 2]) -> bool {
            is_zero(or(xor(a, x), xor(b, y)))
        }
    }
}

//! A range of a source as a cache key, from loads that may stray from the range but not from the
//! source. It takes half the instructions of a [`Key`](crate::storage::Key).

use core::ops::Range;

use super::cache::{CacheKey, KEY_BYTES};

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub(super) use Portable as Window;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) use vector::Vector as Window;

type Bytes = [u8; KEY_BYTES];

/// At least one byte is padding, which tells a window from a `Key`.
const MAX_LEN: usize = KEY_BYTES - 1;

/// All padding, for a range that has no window. It is never cached, so it always misses.
const NONE: Bytes = [0xff; KEY_BYTES];

/// For each length less one, the bytes past it. UTF-8 has no 0xff, so they mark the text's end.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Padding(Bytes);

const PADDINGS: &[Padding; MAX_LEN] = &{
    let mut paddings = [Padding(NONE); MAX_LEN];
    let mut last = 0;
    while last < MAX_LEN {
        let mut at = 0;
        while at <= last {
            paddings[last].0[at] = 0;
            at += 1;
        }
        last += 1;
    }
    paddings
};

/// The bytes from the start of `range`, and the padding for its length. `None` if the range is
/// empty, long, or too near the end of the source.
#[inline(always)]
fn parts<'s>(source: &'s str, range: &Range<usize>) -> Option<(&'s Bytes, &'static Bytes)> {
    let padding = PADDINGS.get(range.end.wrapping_sub(range.start).wrapping_sub(1))?;
    // In this form the check is one comparison in a loop.
    if range.start > source.len().checked_sub(KEY_BYTES)? {
        return None;
    }
    Some((source.as_bytes()[range.start..].first_chunk()?, &padding.0))
}

/// The text, padded.
#[cfg_attr(all(target_arch = "x86_64", not(test)), allow(dead_code))]
#[derive(Clone, Copy)]
pub(super) struct Portable(Bytes);

#[cfg_attr(all(target_arch = "x86_64", not(test)), allow(dead_code))]
impl Portable {
    pub(super) fn none() -> Self {
        Self(NONE)
    }

    #[inline(always)]
    pub(super) fn of(source: &str, range: &Range<usize>) -> Option<Self> {
        let (bytes, padding) = parts(source, range)?;
        Some(Self(core::array::from_fn(|at| bytes[at] | padding[at])))
    }
}

impl CacheKey for Portable {
    #[inline(always)]
    fn mixed(&self) -> u64 {
        let word = |at: usize| u64::from_le_bytes(core::array::from_fn(|byte| self.0[at + byte]));
        let low = word(0).wrapping_add(word(12) << 1);
        let high = word(8).wrapping_add(word(20) << 1);
        low.wrapping_add(high.rotate_left(32))
    }

    #[inline(always)]
    fn is(&self, stored: &Bytes) -> bool {
        self.0 == *stored
    }

    #[inline(always)]
    fn write(&self, stored: &mut Bytes) {
        *stored = self.0;
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod vector {
    use safe_arch::{
        add_i64_m128i, cmp_eq_mask_i8_m128i, get_i64_from_m128i_s, load_unaligned_m128i, m128i,
        move_mask_i8_m128i, shuffle_ai_f32_all_m128i, store_unaligned_m128i,
    };

    use super::{Bytes, CacheKey, NONE, Range, parts};

    /// The first and the last 16 bytes of the padded text.
    #[derive(Clone, Copy)]
    pub(in super::super) struct Vector(m128i, m128i);

    impl Vector {
        #[inline(always)]
        pub(in super::super) fn none() -> Self {
            Self::load(&NONE)
        }

        #[inline(always)]
        fn load(bytes: &Bytes) -> Self {
            let half = |half: Option<&[u8; 16]>| load_unaligned_m128i(half.expect("16 of 28"));
            Self(half(bytes.first_chunk()), half(bytes.last_chunk()))
        }

        #[inline(always)]
        pub(in super::super) fn of(source: &str, range: &Range<usize>) -> Option<Self> {
            let (bytes, padding) = parts(source, range)?;
            let (bytes, padding) = (Self::load(bytes), Self::load(padding));
            Some(Self(bytes.0 | padding.0, bytes.1 | padding.1))
        }
    }

    impl CacheKey for Vector {
        #[inline(always)]
        fn mixed(&self) -> u64 {
            let sum = add_i64_m128i(self.0, add_i64_m128i(self.1, self.1));
            let high_rotated = shuffle_ai_f32_all_m128i::<0b10_11>(sum);
            get_i64_from_m128i_s(add_i64_m128i(sum, high_rotated)) as u64
        }

        #[inline(always)]
        fn is(&self, stored: &Bytes) -> bool {
            let stored = Self::load(stored);
            let equal =
                cmp_eq_mask_i8_m128i(self.0, stored.0) & cmp_eq_mask_i8_m128i(self.1, stored.1);
            move_mask_i8_m128i(equal) == 0xffff
        }

        #[inline(always)]
        fn write(&self, bytes: &mut Bytes) {
            store_unaligned_m128i(bytes.first_chunk_mut().expect("16 of 28"), self.0);
            store_unaligned_m128i(bytes.last_chunk_mut().expect("16 of 28"), self.1);
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::String;

    use super::*;
    use crate::storage::Key;

    fn written(key: &impl CacheKey) -> Bytes {
        let mut bytes = [0; KEY_BYTES];
        key.write(&mut bytes);
        bytes
    }

    #[test]
    fn windows_are_equal_when_their_texts_are_and_agree_with_the_portable_ones() {
        let source: String =
            "\0".repeat(40) + "\u{1}\0\0\0ab_ab_ab_xyz0123456789abcdefghijklmnopqrstuvw";
        let ranges = (0..source.len()).flat_map(|start| (0..30).map(move |len| start..start + len));
        let mut seen = alloc::vec::Vec::new();
        for range in ranges {
            let fits =
                (1..=MAX_LEN).contains(&range.len()) && range.start + KEY_BYTES <= source.len();
            let pair = Window::of(&source, &range).zip(Portable::of(&source, &range));
            assert_eq!(pair.is_some(), fits);
            let Some((window, portable)) = pair else { continue };
            assert_eq!((written(&window), window.mixed()), (written(&portable), portable.mixed()));

            assert!(
                !Window::none().is(&written(&window)) && !Portable::none().is(&written(&window))
            );

            let text = &source[range];
            seen.push((text, written(&window)));
            for (other, stored) in &seen {
                assert_eq!(
                    (window.is(stored), portable.is(stored)),
                    (text == *other, text == *other)
                );
                assert!(Key::of(text.as_bytes()).is_none_or(|key| !key.is(stored)));
            }
        }
    }
}

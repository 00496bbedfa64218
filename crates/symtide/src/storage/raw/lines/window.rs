//! A second form of cache key, for a name that is a range of a source.
//!
//! A *window* is the 28 bytes of the source from the name's start, with those past its end set to
//! 0xff. Its loads need not stay within the name, so it is quicker to make than a
//! [`Key`](crate::storage::Key). With `Key`s alone, `intern_range` and `intern_ranges` take about a
//! tenth longer.

use core::ops::Range;

use super::cache_key::{CacheKey, KEY_BYTES};
use super::half::{self, Half};

pub(crate) type Window = Padded<half::Native>;

type Bytes = [u8; KEY_BYTES];

/// At least one byte is padding, which tells a window from a `Key`.
const MAX_LEN: usize = KEY_BYTES - 1;

/// All padding, which no text has.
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
#[inline]
fn parts<'s>(source: &'s str, range: &Range<usize>) -> Option<(&'s Bytes, &'static Bytes)> {
    let padding = PADDINGS.get(range.end.wrapping_sub(range.start).wrapping_sub(1))?;
    // In this form the check is one comparison in a loop.
    if range.start > source.len().checked_sub(KEY_BYTES)? {
        return None;
    }
    Some((source.as_bytes()[range.start..].first_chunk()?, &padding.0))
}

/// The first and the last 16 bytes of the padded text.
#[derive(Clone, Copy)]
pub(crate) struct Padded<H>([H; 2]);

impl<H: Half> Padded<H> {
    /// The window that `text` has wherever it stands.
    #[cfg(all(feature = "std", not(loom)))]
    pub(super) fn of_text(text: &str) -> Option<Self> {
        let mut bytes = NONE;
        bytes[..MAX_LEN].get_mut(..text.len())?.copy_from_slice(text.as_bytes());
        (!text.is_empty()).then(|| Self::load(&bytes))
    }

    /// The window that a line holds, unless that has a `Key`.
    pub(super) fn stored(bytes: &Bytes) -> Option<Self> {
        (bytes[MAX_LEN] == 0xff).then(|| Self::load(bytes))
    }

    #[inline(always)]
    fn load(bytes: &Bytes) -> Self {
        let half = |half: Option<&[u8; 16]>| H::load(half.expect("16 of 28"));
        Self([half(bytes.first_chunk()), half(bytes.last_chunk())])
    }

    #[inline]
    pub(crate) fn of(source: &str, range: &Range<usize>) -> Option<Self> {
        let (bytes, padding) = parts(source, range)?;
        let (bytes, padding) = (Self::load(bytes).0, Self::load(padding).0);
        Some(Self([bytes[0].or(padding[0]), bytes[1].or(padding[1])]))
    }
}

// SAFETY: its methods only move and compare halves, and `Half` is implemented in this module alone.
unsafe impl<H: Half> CacheKey for Padded<H> {
    #[inline]
    fn none() -> Self {
        Self::load(&NONE)
    }

    #[inline]
    fn mixed(&self) -> u64 {
        H::mix(self.0)
    }

    #[inline]
    fn is(&self, stored: &Bytes) -> bool {
        H::equal(self.0, Self::load(stored).0)
    }

    #[inline]
    fn write(&self, bytes: &mut Bytes) {
        self.0[0].store(bytes.first_chunk_mut().expect("16 of 28"));
        self.0[1].store(bytes.last_chunk_mut().expect("16 of 28"));
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::String;

    use super::*;
    use crate::storage::Key;

    type Portable = Padded<half::Portable>;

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

    #[test]
    fn every_bit_of_a_window_is_compared_and_mixed_as_in_the_portable_one() {
        for bytes in [[0; KEY_BYTES], NONE] {
            for bit in 0..KEY_BYTES * 8 {
                let mut other = bytes;
                other[bit / 8] ^= 1 << (bit % 8);
                let (window, portable) = (Window::load(&other), Portable::load(&other));
                assert!(window.is(&other) && !window.is(&bytes), "bit {bit}");
                assert!(portable.is(&other) && !portable.is(&bytes), "bit {bit}");
                assert_eq!(window.mixed(), portable.mixed(), "bit {bit}");
            }
        }
    }
}

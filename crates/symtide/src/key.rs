//! Short text as three words, loaded without a branch on its length.
//!
//! Lengths of identifiers are unpredictable, and a mispredicted branch costs more than all the
//! loads here together.

use core::hint::select_unpredictable;
use core::ops::Range;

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
    pub(crate) len: u32,
}

/// How far before its range a window starts.
const LEAD: usize = 8;

/// For each length less one, the bits of the three words that belong to the text.
static MASKS: [[u64; 4]; Key::MAX_LEN] = {
    let mut masks = [[u64::MAX; 4]; Key::MAX_LEN];
    let mut len = 1;
    while len < 8 {
        let edge: u64 = if len < 4 { 0xff } else { 0xffff_ffff };
        masks[len - 1] = [edge, 0xff << 32, edge.swap_bytes(), 0];
        len += 1;
    }
    masks
};

impl Key {
    pub(crate) const MAX_LEN: usize = 24;

    /// The key of `text`, from loads that stay within it.
    #[inline(always)]
    pub(crate) fn of(text: &[u8]) -> Option<Self> {
        let len = text.len();
        if !(1..=Self::MAX_LEN).contains(&len) {
            return None;
        }
        // A load too wide for the text reads zeros instead. Narrow loads repeat bits of wide
        // ones, so all can be or-ed together.
        let wide = select_unpredictable(len >= 8, text, &[0; 8]);
        let half = select_unpredictable(len >= 4, text, &[0; 4]);
        let first = word(wide, 0) | half_word(half, 0) | u64::from(text[0]);
        let middle = word(wide, (wide.len() - 8) / 2) | u64::from(text[len / 2]) << 32;
        let last = word(wide, wide.len() - 8)
            | half_word(half, half.len() - 4) << 32
            | u64::from(text[len - 1]) << 56;
        Some(Self { words: [first, middle, last], len: len as u32 })
    }

    /// The key of `source[range]`, from three masked loads that may stray from the range but not
    /// from the source. `None` also if the range is too near either end of the source for that.
    #[inline(always)]
    pub(crate) fn in_window(source: &[u8], range: &Range<usize>) -> Option<Self> {
        let len = range.end.wrapping_sub(range.start);
        let masks = MASKS.get(len.wrapping_sub(1))?;
        let window = source.get(range.start.wrapping_sub(LEAD)..)?;
        let window = window.first_chunk::<{ LEAD + Self::MAX_LEN }>()?;
        let words = [
            word(window, LEAD) & masks[0],
            word(window, LEAD + len / 2 - 4) & masks[1],
            word(window, LEAD + len - 8) & masks[2],
        ];
        Some(Self { words, len: len as u32 })
    }

    /// `==` with a single branch.
    #[inline(always)]
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let ([a, b, c], [x, y, z]) = (self.words, other.words);
        (a ^ x) | (b ^ y) | (c ^ z) | u64::from(self.len ^ other.len) == 0
    }
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*bytes[at..].first_chunk().expect("eight bytes follow"))
}

#[inline(always)]
fn half_word(bytes: &[u8], at: usize) -> u64 {
    u32::from_le_bytes(*bytes[at..].first_chunk().expect("four bytes follow")).into()
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn both_loaders_agree_on_every_range() {
        let source: Vec<u8> = (0..80u8).map(|i| i.wrapping_mul(151) | 1).collect();
        let mut windows = 0;
        for start in 0..=source.len() {
            for end in 0..source.len() + 30 {
                if let Some(key) = Key::in_window(&source, &(start..end)) {
                    assert_eq!(Some(key), Key::of(&source[start..end]), "{start}..{end}");
                    windows += 1;
                }
            }
        }
        assert_eq!(windows, (source.len() - LEAD - Key::MAX_LEN + 1) * Key::MAX_LEN);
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
}

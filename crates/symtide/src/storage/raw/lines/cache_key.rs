//! What a cache knows a name by.

use crate::storage::Key;

/// The size of a key in a line.
pub(crate) const KEY_BYTES: usize = size_of::<Packed>();

/// A `Key` in a line. Its last byte is never 0xff, which tells it from a window.
#[repr(C, packed)]
struct Packed([u64; 3], u32);

/// The `Key` that a line holds, unless that has a window.
#[inline(always)]
pub(super) fn unpack(stored: &[u8; KEY_BYTES]) -> Key {
    // SAFETY: the sizes are equal, any bytes are numbers, and a packed struct needs no alignment.
    let packed = unsafe { &*(stored as *const [u8; KEY_BYTES] as *const Packed) };
    Key { words: packed.0, len: packed.1 as u64 }
}

/// A form of short text that a cache can hold. Keys of different texts or different forms never
/// have the same bytes.
///
/// # Safety
///
/// The methods run while a cache's lines are in use, so they must call nothing that could use a cache.
pub(crate) unsafe trait CacheKey {
    /// For text that has no key. It is never cached, so it always misses.
    fn none() -> Self;

    /// All of the key in one word, poorly mixed.
    fn mixed(&self) -> u64;

    fn is(&self, stored: &[u8; KEY_BYTES]) -> bool;

    fn write(&self, stored: &mut [u8; KEY_BYTES]);
}

// SAFETY: its methods only move and compare words.
unsafe impl CacheKey for Key {
    #[inline]
    fn none() -> Self {
        Self { words: [0; 3], len: u64::MAX }
    }

    #[inline(always)]
    fn mixed(&self) -> u64 {
        let [first, middle, last] = self.words;
        first.wrapping_add(middle << 1).wrapping_add(last.rotate_left(29))
    }

    #[inline(always)]
    fn is(&self, stored: &[u8; KEY_BYTES]) -> bool {
        self.matches(&unpack(stored))
    }

    #[inline]
    fn write(&self, stored: &mut [u8; KEY_BYTES]) {
        // SAFETY: the struct has no padding.
        *stored = unsafe {
            core::mem::transmute::<Packed, [u8; KEY_BYTES]>(Packed(self.words, self.len as u32))
        };
    }
}

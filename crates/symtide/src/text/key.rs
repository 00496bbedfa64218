//! What a cache knows a name by.

use crate::storage::{KEY_BYTES, Key};

/// A form of short text that a cache can hold. Keys of different texts or different forms never
/// have the same bytes.
pub(crate) trait CacheKey {
    /// For text that has no key. It is never cached, so it always misses.
    fn none() -> Self;

    /// All of the key in one word, poorly mixed.
    fn mixed(&self) -> u64;

    fn is(&self, stored: &[u8; KEY_BYTES]) -> bool;

    fn write(&self, stored: &mut [u8; KEY_BYTES]);
}

impl CacheKey for Key {
    #[inline(always)]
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
        self.matches(&Self::from_bytes(stored))
    }

    #[inline(always)]
    fn write(&self, stored: &mut [u8; KEY_BYTES]) {
        *stored = self.to_bytes();
    }
}

//! How a session hashes: seeded by default, or with the user's hasher.

mod custom;
mod seeded;

use alloc::sync::Arc;
use core::hash::{BuildHasher, Hash, Hasher};

use foldhash::SharedSeed;
use foldhash::fast::RandomState;

use self::custom::AnyHash;
pub(crate) use self::custom::AnyHasher;
use self::seeded::Seeded;
pub(super) use self::seeded::anchor_of;
use super::raw::key::Key;

/// An odd number with no pattern: 2^64 over the golden ratio.
pub(crate) const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

/// A hash as the index takes it: 32 bits, each of which depends on all that was hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Digest(pub(crate) u32);

impl Digest {
    /// Of a hash in which a folded multiplication has already carried high bits down.
    #[inline]
    fn new(hash: u64) -> Self {
        Self((hash.wrapping_mul(SPREAD) >> 32) as u32)
    }

    /// A store keeps a value's digest with this mark in the lowest bit, which no lookup uses.
    #[inline]
    pub(super) fn marked(self, is_near: bool) -> Self {
        Self(self.0 & !1 | u32::from(is_near))
    }

    #[inline]
    pub(super) fn mark(self) -> u32 {
        self.0 & 1
    }
}

/// What hashing tells about a value. Equal values write the same numbers, and so agree in both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Hashed {
    pub(crate) digest: Digest,
    /// The largest number that its `Hash` writes and that could be a symbol's index, or zero. It
    /// counts at any width, as for the digest, so that a key may write wider numbers than its value.
    pub(crate) anchor: u32,
}

impl From<Digest> for Hashed {
    #[inline]
    fn from(digest: Digest) -> Self {
        Self { digest, anchor: 0 }
    }
}

type Custom = Option<Arc<dyn AnyHasher>>;

/// Shared by a session and all its forks, so one digest serves every layer.
#[derive(Clone)]
pub(crate) struct Hashing {
    state: u64,
    factor: u64,
    for_bytes: &'static SharedSeed,
    key_seeds: [u64; 4],
    custom: Custom,
}

impl Hashing {
    pub(crate) fn new(custom: Custom) -> Self {
        // Loom replays executions, so its models need the same digests in each.
        if cfg!(all(loom, feature = "loom")) {
            return Self::fixed(custom);
        }
        Self::seeded_by(RandomState::default(), SharedSeed::global_random(), custom)
    }

    fn seeded_by(random: impl BuildHasher, for_bytes: &'static SharedSeed, custom: Custom) -> Self {
        let [state, factor, key_seeds @ ..] =
            [0u64, 1, 2, 3, 4, 5].map(|n| random.hash_one(n.wrapping_mul(SPREAD)));
        Self { state, factor, for_bytes, key_seeds, custom }
    }

    /// The same in every run.
    pub(crate) fn fixed(custom: Custom) -> Self {
        Self::seeded_by(foldhash::fast::FixedState::default(), SharedSeed::global_fixed(), custom)
    }

    #[inline(always)]
    fn seeded(&self) -> Seeded {
        Seeded::new(self.state, self.factor, self.for_bytes)
    }

    /// Whether hashing text runs the user's code.
    #[inline]
    pub(crate) fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    #[inline]
    pub(crate) fn value<T: ?Sized + Hash>(&self, value: &T) -> Hashed {
        self.custom_value(&value).unwrap_or_else(|| self.seeded_value(value))
    }

    /// As [`value`](Self::value), if the hasher is custom. It gives no anchor: such a hasher may
    /// take a number and its bytes for the same, and a key that writes either must find the value.
    #[inline]
    pub(super) fn custom_value(&self, value: &dyn AnyHash) -> Option<Hashed> {
        Some(Digest::new(self.custom.as_ref()?.hash(value)).into())
    }

    /// As [`value`](Self::value), where the hasher is known not to be custom.
    #[inline(always)]
    pub(super) fn seeded_value<T: ?Sized + Hash>(&self, value: &T) -> Hashed {
        self.seeded().hashed(value)
    }

    /// The digest alone of [`seeded_value`](Self::seeded_value).
    #[inline(always)]
    pub(super) fn seeded_digest<T: ?Sized + Hash>(&self, value: &T) -> Digest {
        let mut hasher = self.seeded();
        value.hash(&mut hasher);
        Digest::new(hasher.result())
    }

    #[inline(always)]
    pub(crate) fn text(&self, text: &str) -> Digest {
        match Key::of(text.as_bytes()) {
            Some(key) => self.short_text(text, key),
            None => self.long_text(text),
        }
    }

    /// As [`text`](Self::text), for text that has this key.
    #[inline(always)]
    pub(crate) fn short_text(&self, text: &str, key: Key) -> Digest {
        if let Some(custom) = &self.custom {
            return custom_text(custom, text);
        }
        Digest::new(self.mix(key.words, key.len))
    }

    /// As [`text`](Self::text), for text that has no key.
    #[inline(always)]
    pub(crate) fn long_text(&self, text: &str) -> Digest {
        if let Some(custom) = &self.custom {
            return custom_text(custom, text);
        }
        let words = |bytes: &[u8; 24]| {
            core::array::from_fn(|at| u64::from_le_bytes(*bytes[8 * at..].first_chunk().unwrap()))
        };
        let Some((head, tail)) = ends(text) else {
            let mut hasher = self.seeded();
            hasher.write(text.as_bytes());
            return Digest::new(hasher.result());
        };
        Digest::new(self.mix(words(tail), self.mix(words(head), text.len() as u64)))
    }

    #[inline(always)]
    fn mix(&self, [first, middle, last]: [u64; 3], extra: u64) -> u64 {
        let [a, b, c, d] = self.key_seeds;
        fold(first ^ a, middle ^ b) ^ fold(last ^ c, extra ^ d)
    }
}

#[cold]
fn custom_text(custom: &Arc<dyn AnyHasher>, text: &str) -> Digest {
    Digest::new(custom.hash_text(text))
}

/// The first and the last 24 bytes of `text`, if they cover it. That is so for most names without
/// a key, which can then be hashed with no loop and no call.
#[inline(always)]
fn ends(text: &str) -> Option<(&[u8; 24], &[u8; 24])> {
    let bytes = text.as_bytes();
    if bytes.len() > 48 { None } else { Some((bytes.first_chunk()?, bytes.last_chunk()?)) }
}

/// Both halves of the full product, mixed.
#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeSet;
    use alloc::format;

    use super::*;

    #[test]
    fn each_session_has_its_own_seeds() {
        let digests = |hashing: Hashing| {
            let long = "a name that is too long to have a key";
            [hashing.text("x").0, hashing.text(long).0, hashing.value(&1u32).digest.0]
        };
        let all: BTreeSet<u32> = (0..4).flat_map(|_| digests(Hashing::new(None))).collect();
        assert_eq!(all.len(), 12);
    }

    #[test]
    fn names_that_differ_in_one_place_spread_evenly() {
        let hashing = Hashing::fixed(None);
        for (before, after) in
            [(0, 0), (0, 19), (10, 9), (19, 0), (0, 40), (20, 20), (40, 0), (30, 30)]
        {
            let name = |n| format!("{}{n:05}{}", "a".repeat(before), "b".repeat(after));
            let used: BTreeSet<u32> = (0..4096).map(|n| hashing.text(&name(n)).0 % 4096).collect();
            // Random digests would use 63% of the buckets.
            assert!(used.len() > 2048, "{} buckets for {}", used.len(), name(0));
        }
    }

    #[test]
    fn numbers_spread_evenly_in_any_place_of_a_value() {
        let hashing = Hashing::fixed(None);
        for (len, shift) in (1..=5).flat_map(|len| [0, 20, 52].map(|shift| (len, shift))) {
            for place in 0..len {
                let digest = |n: u64| {
                    let mut hasher = hashing.seeded();
                    (0..len)
                        .for_each(|at| hasher.write_u64(if at == place { n << shift } else { 0 }));
                    Digest::new(hasher.result())
                };
                let used: BTreeSet<u32> = (0..4096).map(|n| digest(n).0 / 8 % 4096).collect();
                assert!(used.len() > 2048, "{} buckets for {place} of {len}", used.len());
            }
        }
    }

    #[test]
    fn equal_changes_to_two_fields_do_not_cancel() {
        fn distinct<T: Hash>(value: impl Fn(u8) -> T) -> usize {
            let hashing = Hashing::fixed(None);
            BTreeSet::from_iter((0..100).map(|n| hashing.value(&value(n)).digest.0)).len()
        }
        let text = |n| format!("{}bcdefgh", char::from(n));
        let counts = [
            distinct(|n| (n, n)),
            distinct(|n| (0u8, u16::from(n), u32::from(n))),
            distinct(|n| (usize::from(n), 0u8, i64::from(n))),
            distinct(|n| u128::from(n) << 64 | u128::from(n)),
            distinct(|n| (n, text(n))),
            distinct(|n| (text(n), n)),
            distinct(|n| (text(n), text(n))),
        ];
        assert!(counts.iter().all(|&count| count > 98), "{counts:?}");
    }

    #[test]
    fn a_zero_counts_wherever_it_stands() {
        use std::path::Path;

        let hashing = Hashing::fixed(None);
        let digest = |paths: [&str; 2]| hashing.value(&paths.map(Path::new)).digest.0;
        assert_ne!(digest(["", "a"]), digest(["a", ""]));
        assert_ne!(hashing.value(&1u8).digest, hashing.value(&(1u8, 0u8)).digest);
    }

    #[test]
    fn every_bit_of_text_and_its_length_count() {
        let hashing = Hashing::fixed(None);
        let digest = |bytes: &[u8]| hashing.text(core::str::from_utf8(bytes).unwrap()).0;
        for len in 1..=60 {
            let zeros = alloc::vec![0; len];
            assert_ne!(digest(&zeros), digest(&zeros[1..]), "{len} bytes");
            for bit in (0..len * 8).filter(|bit| bit % 8 < 7) {
                let mut text = zeros.clone();
                text[bit / 8] = 1 << (bit % 8);
                assert_ne!(digest(&text), digest(&zeros), "bit {bit} of {len} bytes");
            }
        }
    }

    #[test]
    fn every_bit_of_a_custom_hash_counts() {
        #[derive(Default)]
        struct Same(u64);

        impl Hasher for Same {
            fn write(&mut self, bytes: &[u8]) {
                self.0 = u64::from_ne_bytes(bytes.try_into().unwrap());
            }

            fn finish(&self) -> u64 {
                self.0
            }
        }

        let hashing = Hashing::fixed(Some(Arc::new(core::hash::BuildHasherDefault::<Same>::new())));
        for (shift, factor) in (0..=52).flat_map(|at| [(at, 1), (at, 0x517c_c1b7_2722_0a95)]) {
            let digest = |n: u64| hashing.value(&(n << shift).wrapping_mul(factor)).digest;
            let used: BTreeSet<u32> = (0..4096).map(|n| digest(n).0 / 8 % 4096).collect();
            assert!(used.len() > 2400, "{} buckets for a shift of {shift}", used.len());
        }
    }

    #[test]
    fn the_anchor_is_the_largest_number_of_any_width_that_an_index_could_be() {
        let hashing = Hashing::fixed(None);
        assert_eq!(hashing.value(&(3u8, 70_000u32, 9u16)).anchor, 70_000);
        assert_eq!(hashing.value(&(7u32, 5u32)), hashing.value(&(7u64, 5usize)));
        assert_eq!(hashing.value(&(-1i32, 1u64 << 28, 1u32 << 28, 0x9000_0000u32, 4u8)).anchor, 4);
        assert_eq!(hashing.value(&((1u32 << 28) - 1)).anchor, (1 << 28) - 1);
    }

    #[test]
    fn two_passes_over_a_value_give_what_one_does() {
        struct Midway;

        impl Hash for Midway {
            fn hash<H: Hasher>(&self, state: &mut H) {
                state.write_u64(state.finish());
            }
        }

        fn check(value: impl Hash) {
            let hashing = Hashing::fixed(None);
            let apart = Hashed { digest: hashing.seeded_digest(&value), anchor: anchor_of(&value) };
            assert_eq!(apart, hashing.value(&value));
        }
        check((3u8, "text", 70_000u32, -1i64, 9usize));
        check(Midway);
    }

    #[test]
    fn mixing_keeps_ones_and_zeros_in_balance() {
        let hashing = Hashing::fixed(None);
        let words = (1..=1000u64).map(|n| n.wrapping_mul(SPREAD));
        let ones: u32 = words.map(|word| hashing.mix([word; 3], word).count_ones()).sum();
        assert!((31_000..33_000).contains(&ones), "{ones} of 64,000");
    }
}

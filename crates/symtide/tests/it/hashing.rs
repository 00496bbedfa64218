//! Keys with a pattern take no more comparisons than any others.

use std::cell::Cell;
use std::hash::{BuildHasherDefault, Hash, Hasher};

use symtide::{Internable, Session};

thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

/// Hashes as its content does, and counts comparisons.
#[derive(Clone)]
struct Counted<T>(T);

impl<T: Hash> Hash for Counted<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T: PartialEq> PartialEq for Counted<T> {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

impl<T: Eq> Eq for Counted<T> {}

/// Adds distinct keys, the last in small levels that get merged, and finds each again.
#[track_caller]
fn assert_spread<T: Internable + Clone>(mut session: Session, keys: &[T], label: &str) {
    COMPARISONS.take();
    let (most, rest) = keys.split_at(keys.len() - 256);
    for level in [most].into_iter().chain(rest.chunks(32)) {
        level.iter().for_each(|key| _ = session.intern_value(Counted(key.clone())));
        session = session.freeze().fork();
    }
    for (index, key) in keys.iter().enumerate() {
        assert_eq!(session.intern_value(Counted(key.clone())).index(), index);
    }
    let comparisons = COMPARISONS.get();
    assert!(comparisons < 3 * keys.len(), "{label}: {comparisons} for {} keys", keys.len());
}

/// Multiplies by `FACTOR`, so that a key's bits reach no lower bit of its hash.
#[derive(Default)]
struct Multiply<const FACTOR: u64>(u64);

impl<const FACTOR: u64> Hasher for Multiply<FACTOR> {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, number: u64) {
        self.0 = (self.0.rotate_left(5) ^ number).wrapping_mul(FACTOR);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[test]
fn hashes_that_differ_in_any_13_bits_spread() {
    fn session<const FACTOR: u64>() -> Session {
        Session::builder().hasher(BuildHasherDefault::<Multiply<FACTOR>>::new()).build()
    }

    for shift in [0, 16, 32, 40, 46, 51] {
        let keys = Vec::from_iter((0..8192u64).map(|n| n << shift));
        assert_spread(session::<1>(), &keys, &format!("identity, n << {shift}"));
        assert_spread(session::<0x517c_c1b7_2722_0a95>(), &keys, &format!("product, n << {shift}"));
    }
}

#[test]
fn a_hasher_may_take_the_first_bytes_of_a_key_as_its_hash() {
    #[derive(Clone, PartialEq, Eq)]
    struct Checksum([u8; 8]);

    impl Hash for Checksum {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write(&self.0);
        }
    }

    #[derive(Default)]
    struct PassThrough(Option<u64>);

    impl Hasher for PassThrough {
        fn write(&mut self, bytes: &[u8]) {
            assert_eq!(self.0.replace(u64::from_le_bytes(bytes.try_into().unwrap())), None);
        }

        fn finish(&self) -> u64 {
            self.0.unwrap()
        }
    }

    let session = Session::builder().hasher(BuildHasherDefault::<PassThrough>::new()).build();
    assert_spread(
        session,
        &Vec::from_iter((0..1000u64).map(|n| Checksum(n.to_le_bytes()))),
        "sums",
    );
}

#[cfg(feature = "std")]
mod paths {
    use std::hash::{BuildHasher, DefaultHasher};
    use std::path::PathBuf;
    use std::sync::{Arc, Mutex};

    use super::*;
    use crate::support::fixed_sip;

    /// 2,187 paths with the same letters, and the same checksum of their components' lengths.
    fn alike() -> Vec<PathBuf> {
        const LENGTHS: [[usize; 3]; 3] = [[1, 11, 1], [5, 6, 2], [9, 1, 3]];
        let path = |n: usize| {
            let lengths = (0..7).flat_map(|digit| LENGTHS[n / 3usize.pow(digit) % 3]);
            lengths.map(|len| "a".repeat(len)).collect()
        };
        (0..3usize.pow(7)).map(path).collect()
    }

    #[test]
    fn inside_values_they_spread_under_a_streaming_hasher_and_the_default() {
        let paths = alike();
        let nested = Vec::from_iter(paths.iter().map(|path| (1u8, vec![Some(path.clone())])));
        for builder in [Session::builder(), Session::builder().hasher(fixed_sip())] {
            assert_spread(builder.clone().build(), &paths, "paths");
            assert_spread(builder.build(), &nested, "nested paths");
        }
    }

    /// A streaming hasher that lists its hashes, since `Path`'s comparisons cannot be counted.
    #[derive(Clone, Default)]
    struct Listing(DefaultHasher, Arc<Mutex<Vec<u64>>>);

    impl BuildHasher for Listing {
        type Hasher = Self;

        fn build_hasher(&self) -> Self {
            self.clone()
        }
    }

    impl Hasher for Listing {
        fn write(&mut self, bytes: &[u8]) {
            self.0.write(bytes);
        }

        fn finish(&self) -> u64 {
            self.1.lock().unwrap().push(self.0.finish());
            self.0.finish()
        }
    }

    #[test]
    fn each_has_a_hash_of_its_own_and_equal_ones_share_it() {
        let (paths, listing) = (alike(), Listing::default());
        let session = Session::builder().hasher(listing.clone()).build_sync();
        for path in &paths {
            let respelled = path.to_str().unwrap().replace('/', "/.//") + "/";
            assert_eq!(session.intern_path(path), session.worker().intern_path(respelled));
        }
        let hashes = std::collections::BTreeSet::from_iter(listing.1.lock().unwrap().drain(..));
        assert_eq!(hashes.len(), paths.len());
    }
}

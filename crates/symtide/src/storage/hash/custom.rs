//! The user's hasher, without its type.

use core::hash::{BuildHasher, Hash, Hasher};

use super::{SPREAD, fold};

/// A `BuildHasher` without its type, which would otherwise be a parameter of every session type
/// and of every function that takes one.
pub(crate) trait AnyHasher: Send + Sync {
    fn hash(&self, value: &dyn AnyHash) -> u64;

    /// A method, so that a program with no hasher of its own has no code for it.
    fn hash_text(&self, text: &str) -> u64 {
        self.hash(&text)
    }
}

/// `Hash` as a trait object. It takes less code for each type than a `dyn Fn` would.
pub(crate) trait AnyHash {
    fn feed(&self, hasher: &mut dyn Hasher);
}

impl<T: ?Sized + Hash> AnyHash for &T {
    fn feed(&self, mut hasher: &mut dyn Hasher) {
        T::hash(self, &mut hasher);
    }
}

impl<S: BuildHasher + Send + Sync> AnyHasher for S {
    fn hash(&self, value: &dyn AnyHash) -> u64 {
        let mut hasher = Delimited(self.build_hasher(), false);
        value.feed(&mut hasher);
        // The user's hashes may differ in their high bits alone. One fold leaves patterns in those.
        fold(fold(hasher.finish(), SPREAD), SPREAD)
    }
}

/// Tells a hasher where each run of bytes ends. A `Path` writes its components with nothing between
/// them, so to a streaming hasher many paths are the same input, whatever its key.
///
/// The flag is set after the first run, which goes alone: a hasher may take it as the hash.
struct Delimited<H>(H, bool);

macro_rules! forward {
    ($($write:ident: $number:ty),*) => {$(
        fn $write(&mut self, number: $number) {
            self.0.$write(number);
        }
    )*};
}

impl<H: Hasher> Hasher for Delimited<H> {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        if core::mem::replace(&mut self.1, true) {
            self.0.write_usize(bytes.len());
        }
        self.0.write(bytes);
    }

    forward!(write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_u128: u128);
    forward!(write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64, write_i128: i128);
    forward!(write_usize: usize, write_isize: isize);
}

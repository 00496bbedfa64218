//! Comparing two values that need not be `PartialEq`, by what they serialise.

use std::hash::{BuildHasher, Hasher};
use std::mem;

use foldhash::quality::{FixedState, FoldHasher};

static STATE: FixedState = FixedState::with_seed(0);

/// A hash of the bytes that a value is written as, and of the names of its fields and variants.
///
/// The items of a sequence or map count in any order. Serde does not tell a hash set from a vector,
/// and two equal hash sets list their items differently.
pub(crate) struct Digest {
    hasher: FoldHasher<'static>,
    /// How much of the output has been hashed.
    hashed: usize,
    /// For each open sequence or map: what came before it, and the sum of its items' hashes.
    open: Vec<(FoldHasher<'static>, u64)>,
}

impl Digest {
    pub(crate) fn new() -> Self {
        Self { hasher: STATE.build_hasher(), hashed: 0, open: Vec::new() }
    }

    /// Notes a name and its place among the bytes, which are hashed later in one piece.
    #[inline]
    pub(super) fn name(&mut self, name: &str, output: &[u8]) {
        self.number((output.len() - self.hashed) as u64);
        self.hasher.write(name.as_bytes());
    }

    pub(super) fn open(&mut self, output: &[u8]) {
        let before = self.cut(output);
        self.open.push((before, 0));
    }

    pub(super) fn end_item(&mut self, output: &[u8]) {
        let item = self.cut(output).finish();
        if let Some((_, sum)) = self.open.last_mut() {
            *sum = sum.wrapping_add(item);
        }
    }

    pub(super) fn close(&mut self) {
        if let Some((before, sum)) = self.open.pop() {
            self.hasher = before;
            self.number(sum);
        }
    }

    pub(crate) fn finish(&mut self, output: &[u8]) -> u64 {
        self.cut(output).finish()
    }

    /// The hasher collects narrower numbers in a buffer, which takes longer.
    #[inline]
    fn number(&mut self, number: u64) {
        self.hasher.write_u128(number.into());
    }

    /// Takes the hasher, and starts another.
    #[inline]
    fn cut(&mut self, output: &[u8]) -> FoldHasher<'static> {
        self.number((output.len() - self.hashed) as u64);
        self.hasher.write(&output[self.hashed..]);
        self.hashed = output.len();
        mem::replace(&mut self.hasher, STATE.build_hasher())
    }
}

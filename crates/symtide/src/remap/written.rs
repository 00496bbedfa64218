//! What keys write to a hasher. Sorting by that needs no `Ord`, and gives the same order each run.

use alloc::vec::Vec;
use core::any::type_name;
use core::hash::Hasher;

/// How many bytes of a key are kept. The rest is only digested, or keys that share one long part
/// through a pointer would each keep a copy of it.
const KEPT: usize = 256;

/// The bytes of several keys, one after another.
#[derive(Default)]
pub(super) struct Written {
    bytes: Vec<u8>,
    /// Where the present key starts.
    start: usize,
    /// Of what the present key wrote past its first `KEPT` bytes.
    rest: Option<u64>,
}

impl Written {
    /// Ends a key, and returns the position after its bytes.
    pub(super) fn end_key(&mut self) -> usize {
        self.bytes.extend(self.rest.take().into_iter().flat_map(u64::to_be_bytes));
        self.start = self.bytes.len();
        self.start
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// FNV-1a, because it has no seed and is the same in every build.
fn digest(so_far: Option<u64>, bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(so_far.unwrap_or(0xcbf2_9ce4_8422_2325), step)
}

impl Hasher for Written {
    fn write(&mut self, bytes: &[u8]) {
        let room = KEPT - (self.bytes.len() - self.start);
        let (kept, rest) = bytes.split_at(room.min(bytes.len()));
        self.bytes.extend_from_slice(kept);
        if !rest.is_empty() {
            self.rest = Some(digest(self.rest, rest));
        }
    }

    /// Big-endian, so that symbols sort by index.
    fn write_u32(&mut self, number: u32) {
        self.write(&number.to_be_bytes());
    }

    fn finish(&self) -> u64 {
        digest(self.rest, &self.bytes[self.start..])
    }
}

/// Whether `H` puts keys in order, so that a key must write the same in every run.
///
/// A hasher need not be `'static`, and so has no `TypeId`. The optimiser compares the names.
#[inline]
pub(crate) fn is_for_order<H: Hasher>() -> bool {
    type_name::<H>().ends_with(type_name::<Written>())
}

/// Writes `text` so that keys sort as their texts do, whatever follows.
pub(crate) fn write_in_order(text: &str, state: &mut dyn Hasher) {
    // UTF-8 has no byte 255, so this frees 0 to mark the end.
    text.bytes().for_each(|byte| state.write_u8(byte + 1));
    state.write_u8(0);
}

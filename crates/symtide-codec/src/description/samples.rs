//! The bytes that a search for names gives to a `Deserialize`.

use super::request::{Name, ShapeKind};

/// How many numbers there are. Read from offset `n`, they are the number `n`, or a float.
const NUMBERS: usize = 128;

/// The strings `"a"`, `"1"` and `"A"`, which follow the numbers.
const STRINGS: &[u8] = b"\x01a\x011\x01A";

/// How much of a saved number or string is kept.
const MAX_SAVED: usize = 128;

/// Numbers and strings from the file. A type such as `Uuid` refuses all that can be invented, but
/// takes what it has taken before.
#[derive(Default)]
pub(super) struct Samples {
    saved: Vec<u8>,
    /// The `type_name` of the reader, its request, and the offset in `saved`.
    readers: Vec<(Name, ShapeKind, usize)>,
}

impl Samples {
    /// Keeps the start of `input` for `reader`, unless it has a sample.
    pub(super) fn keep(&mut self, reader: Name, kind: ShapeKind, input: &[u8]) {
        if self.saved_for(reader, kind).is_none() {
            self.readers.push((reader, kind, self.saved.len()));
            self.saved.extend_from_slice(&input[..input.len().min(MAX_SAVED)]);
        }
    }

    /// All the samples. The other calls give offsets into this.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        (0..NUMBERS as u8).chain(STRINGS.iter().chain(&self.saved).copied()).collect()
    }

    pub(super) fn saved_for(&self, reader: Name, kind: ShapeKind) -> Option<usize> {
        let found = self.readers.iter().find(|it| (it.0, it.1) == (reader, kind))?;
        Some(NUMBERS + STRINGS.len() + found.2)
    }

    /// A value in one of three styles. The last ascends with `step`, as the ends of a range must.
    pub(super) fn invented(kind: ShapeKind, style: usize, step: usize) -> usize {
        let (lower, digit, upper) = (NUMBERS, NUMBERS + 2, NUMBERS + 4);
        match kind {
            ShapeKind::Bool => style % 2,
            ShapeKind::Char => [lower, upper, digit][style],
            ShapeKind::Str | ShapeKind::Bytes => [lower, 0, digit][style],
            // A signed 1 is written as 2.
            ShapeKind::I16 | ShapeKind::I32 | ShapeKind::I64 | ShapeKind::I128 => {
                2 * [1, 0, step % 60][style]
            }
            _ => [1, 0, step % 120][style],
        }
    }
}

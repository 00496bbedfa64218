//! The checksum of the kinds of data that a root asks for, which a file of format 2 holds.

use crate::description::ShapeKind;
use crate::encoder::append;

#[derive(Default)]
pub(crate) struct ShapeSum {
    sum: crc32fast::Hasher,
    /// The hasher is slow on single bytes.
    pending: Vec<u8>,
}

impl ShapeSum {
    #[inline]
    pub(crate) fn add_request(&mut self, kind: ShapeKind) {
        self.add([match kind {
            ShapeKind::Bytes => b'b',
            ShapeKind::Str => b's',
            ShapeKind::Option => b'o',
            ShapeKind::Newtype => b'n',
            ShapeKind::Sequence => b'l',
            ShapeKind::Map => b'm',
            ShapeKind::Enum => b'e',
            ShapeKind::Tuple | ShapeKind::Array | ShapeKind::TupleStruct | ShapeKind::Struct => {
                b't'
            }
            ShapeKind::Unit => return,
            number => number as u8,
        }]);
    }

    /// Adds a symbol of the table that was the `position`th to be met.
    #[inline]
    pub(crate) fn add_symbol(&mut self, position: usize) {
        let [a, b, c, d] = (position as u32).to_le_bytes();
        self.add([b'y', a, b, c, d]);
    }

    #[inline]
    fn add<const N: usize>(&mut self, bytes: [u8; N]) {
        if N > self.pending.capacity() - self.pending.len() {
            self.flush();
        }
        self.pending.extend_from_slice(&bytes);
    }

    #[cold]
    fn flush(&mut self) {
        self.sum.update(&self.pending);
        self.pending.clear();
        self.pending.reserve(1000);
    }

    pub(crate) fn finish<'n>(mut self, tables: impl Iterator<Item = &'n str>) -> u32 {
        tables.for_each(|name| append(name, &mut self.pending));
        self.sum.update(&self.pending);
        self.sum.finalize()
    }
}

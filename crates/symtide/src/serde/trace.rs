//! What symbols tell a snapshot as they are written and read. Serde's calls cannot carry it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{TypeId, type_name};
use core::cell::{Cell, RefCell};

use crate::error::Error;

/// The type of a table's values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct TableType {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
}

impl TableType {
    pub(crate) fn of<T: ?Sized + 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T>() }
    }
}

/// The highest index met of one table.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub(crate) table: TableType,
    pub(crate) index: usize,
}

#[derive(Default)]
pub(crate) struct Trace {
    /// Whether the session has all its values, as it does for a root. Each index is then checked as
    /// it is read. Otherwise its value may come later, and the caller checks `needs`.
    pub(crate) is_complete: bool,
    pub(crate) needs: RefCell<Vec<Need>>,
    /// Only for the root of a version 2 file.
    pub(crate) shape: Option<RefCell<ShapeSum>>,
    /// The table whose index the next request for a `u32` is for.
    pub(crate) next_symbol: Cell<Option<fn() -> TableType>>,
    /// Why a symbol could not be written.
    pub(crate) refusal: Cell<Option<Box<Error>>>,
    /// Whether an error that looks like a type's own has another cause, such as a bad index.
    pub(crate) is_type_excused: Cell<bool>,
}

impl Trace {
    #[inline(always)]
    pub(super) fn record(&self, table: TableType, index: usize) {
        let needs = &mut *self.needs.borrow_mut();
        let at = match needs.iter_mut().enumerate().find(|(_, need)| need.table.id == table.id) {
            Some((at, need)) => {
                need.index = need.index.max(index);
                at
            }
            None => {
                needs.push(Need { table, index });
                needs.len() - 1
            }
        };
        if let Some(shape) = &self.shape {
            let [a, b, c, d] = (at as u32).to_le_bytes();
            shape.borrow_mut().add(&[b'y', a, b, c, d]);
        }
    }
}

/// The checksum of the kinds of data that a root asks for, as docs/snapshot-format.md lists them.
#[derive(Default)]
pub(crate) struct ShapeSum {
    sum: crc32fast::Hasher,
    /// The hasher is slow on single bytes.
    pending: Vec<u8>,
}

impl ShapeSum {
    // Inlined, the copy is of a known length.
    #[inline(always)]
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        if bytes.len() > self.pending.capacity() - self.pending.len() {
            self.flush();
        }
        self.pending.extend_from_slice(bytes);
    }

    #[cold]
    fn flush(&mut self) {
        self.sum.update(&self.pending);
        self.pending.clear();
        self.pending.reserve(1000);
    }

    pub(crate) fn finish(mut self) -> u32 {
        self.sum.update(&self.pending);
        self.sum.finalize()
    }
}

//! What symbols and the decoder tell each other. Serde's calls cannot carry it.

use std::any::{TypeId, type_name};
use std::cell::{Cell, RefCell};

use crate::shape_sum::ShapeSum;

/// The type of a table's values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TableType {
    /// What tells it from all other types.
    pub id: TypeId,
    /// Its `type_name`.
    pub name: &'static str,
}

impl TableType {
    /// The type of a table of `T`.
    pub fn of<T: ?Sized + 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T>() }
    }
}

/// What some values need of one table.
#[derive(Clone, Copy)]
pub struct Need {
    /// The table that their symbols refer to.
    pub table: TableType,
    /// The highest index among those symbols.
    pub index: usize,
}

/// The side channel between the code of a symbol and the codec.
///
/// The caller puts it where a symbol's `Serialize` and `Deserialize` can find it, and gives it to
/// the decoder in an [`Environment`](crate::Environment).
///
/// | when | call |
/// | --- | --- |
/// | a symbol is about to read its index | [`announce_symbol`](Self::announce_symbol) |
/// | a symbol has read its index, or writes it | [`note_symbol`](Self::note_symbol) |
/// | a type fails through no fault of its own | [`excuse_type`](Self::excuse_type) |
/// | a value has been read or written | [`drain_needs`](Self::drain_needs) |
#[derive(Default)]
pub struct Trace {
    needs: RefCell<Vec<Need>>,
    shape_sum: Option<RefCell<ShapeSum>>,
    announced: Cell<Option<fn() -> TableType>>,
    is_type_excused: Cell<bool>,
}

impl Trace {
    /// One that also sums the kinds of data that are read, as format 2 does for its root.
    pub fn with_shape_sum() -> Self {
        Self { shape_sum: Some(RefCell::default()), ..Self::default() }
    }

    /// Says that the next request for a `u32` is for an index into `table`.
    #[inline]
    pub fn announce_symbol(&self, table: fn() -> TableType) {
        self.announced.set(Some(table));
    }

    /// Says that the value holds the symbol with this index.
    // As a call, it makes a whole save about 3% longer.
    #[inline(always)]
    pub fn note_symbol(&self, table: TableType, index: usize) {
        self.announced.set(None);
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
        if let Some(sum) = &self.shape_sum {
            sum.borrow_mut().add_symbol(at);
        }
    }

    /// Says that the error which follows is no sign of a changed type, as a bad index is none.
    pub fn excuse_type(&self) {
        self.is_type_excused.set(true);
    }

    /// Gives `visit` each table that symbols have been noted for, in order of first use, until it
    /// fails. They are forgotten either way.
    #[inline]
    pub fn drain_needs<E>(&self, visit: impl FnMut(&Need) -> Result<(), E>) -> Result<(), E> {
        let needs = &mut *self.needs.borrow_mut();
        let result = needs.iter().try_for_each(visit);
        needs.clear();
        result
    }

    /// As [`drain_needs`](Self::drain_needs), into a list.
    pub fn take_needs(&self) -> Vec<Need> {
        self.needs.take()
    }

    /// Ends the sum that [`with_shape_sum`](Self::with_shape_sum) began. `name_of` gives the name
    /// that a table has in the file.
    pub fn finish_shape_sum<'n>(&self, name_of: impl Fn(TableType) -> &'n str) -> Option<u32> {
        let sum = self.shape_sum.as_ref()?.take();
        Some(sum.finish(self.needs.borrow().iter().map(|need| name_of(need.table))))
    }

    #[inline]
    pub(crate) fn shape_sum(&self) -> Option<&RefCell<ShapeSum>> {
        self.shape_sum.as_ref()
    }

    #[inline]
    pub(crate) fn take_announced(&self) -> Option<fn() -> TableType> {
        self.announced.take()
    }

    pub(crate) fn take_excuse(&self) -> bool {
        self.is_type_excused.take()
    }
}

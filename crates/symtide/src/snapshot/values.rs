//! The only code of a snapshot that is compiled for each type in a schema.

use serde::Serialize;
use symtide_codec::{Decoder, Encoder, Error, TableType};

use crate::serde::{Normalized, Readable};
use crate::storage::Layer;

/// What a snapshot needs of a table's type.
#[derive(Clone, Copy)]
pub(super) struct Values {
    pub(super) table: TableType,
    /// Of a slice or set.
    pub(super) item_size: Option<usize>,
    pub(super) reserve: fn(&Layer, usize),
    /// Writes the value at an index.
    pub(super) write: fn(&Layer, usize, &mut Encoder<'_>) -> Result<(), Error>,
    pub(super) read: fn(&Layer, &mut Decoder<'_>, Purpose<'_>) -> Result<(), Error>,
}

/// What is done with a value that has been read, and where the outcome is put.
///
/// A returned outcome would be copied from one `Result` to the next. The processor stalls at those
/// copies, which makes a save about a tenth slower.
pub(super) enum Purpose<'a> {
    /// Compare it with the value at `index`.
    Compare {
        index: usize,
        is_equal: &'a mut bool,
    },
    /// Intern it. A slice or set has `len` items.
    Intern {
        len: usize,
        index: &'a mut Result<usize, crate::Error>,
        normalized: &'a mut Normalized,
    },
    Discard,
}

impl Values {
    pub(super) fn of<T: ?Sized + Readable + Serialize>() -> Self {
        Self {
            table: TableType::of::<T>(),
            item_size: T::ITEM_SIZE,
            reserve: Layer::reserve::<T>,
            write: write::<T>,
            read: read::<T>,
        }
    }
}

#[inline(never)]
fn value_at<T: ?Sized + Readable>(layer: &Layer, index: usize) -> Option<&T> {
    layer.resolve(layer.symbol_for(index)).ok()
}

fn write<T: ?Sized + Readable + Serialize>(
    layer: &Layer,
    index: usize,
    encoder: &mut Encoder<'_>,
) -> Result<(), Error> {
    match value_at::<T>(layer, index) {
        Some(value) => value.store(encoder),
        None => Err(serde::ser::Error::custom("the session does not have it")),
    }
}

fn read<T: ?Sized + Readable>(
    layer: &Layer,
    decoder: &mut Decoder<'_>,
    purpose: Purpose<'_>,
) -> Result<(), Error> {
    let len = if let Purpose::Intern { len, .. } = purpose { len } else { 0 };
    let mut value = T::restore(&mut *decoder, len)?;
    decoder.expect_room()?;
    let change = T::normalize(&mut value);
    match purpose {
        Purpose::Compare { index, is_equal } => {
            *is_equal =
                change == Normalized::Nothing && value_at(layer, index) == Some(T::view(&value));
        }
        Purpose::Intern { index, normalized, .. } => {
            *normalized = change;
            *index = T::intern(layer, value).map(|symbol| symbol.index());
        }
        Purpose::Discard => {}
    }
    Ok(())
}

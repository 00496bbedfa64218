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
    pub(super) read: fn(&Layer, &mut Decoder<'_>, Purpose) -> Result<Outcome, Error>,
}

/// What is done with a value that has been read.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// Compare it with the value at this index.
    Compare(usize),
    /// Intern it. A slice or set has so many items.
    Intern(usize),
    Discard,
}

pub(super) enum Outcome {
    IsEqual(bool),
    Interned(Result<usize, crate::Error>, Normalized),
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
    purpose: Purpose,
) -> Result<Outcome, Error> {
    let len = if let Purpose::Intern(len) = purpose { len } else { 0 };
    let mut value = T::restore(&mut *decoder, len)?;
    decoder.expect_room()?;
    let normalized = T::normalize(&mut value);
    Ok(match purpose {
        Purpose::Compare(index) => Outcome::IsEqual(
            normalized == Normalized::Nothing && value_at(layer, index) == Some(T::view(&value)),
        ),
        Purpose::Intern(_) => {
            Outcome::Interned(T::intern(layer, value).map(|symbol| symbol.index()), normalized)
        }
        Purpose::Discard => Outcome::IsEqual(false),
    })
}

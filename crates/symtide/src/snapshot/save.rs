//! From a session to the body of a snapshot.

use alloc::vec;
use alloc::vec::Vec;
use core::any::TypeId;

use serde::{Serialize, Serializer};

use super::decoder::{Decoder, EMPTY_ITEMS};
use super::order::{self, Pass};
use super::{Place, Schema, SnapshotError};
use crate::error::Error;
use crate::serde::{Need, Readable, encode};
use crate::storage::{Kind, Layer};

pub(super) type WriteValue = fn(&Layer, Place<'_>, &mut Output) -> Result<(), SnapshotError>;

/// One table, as far as it has been written.
#[derive(Clone)]
pub(super) struct Output {
    len: usize,
    bytes: Vec<u8>,
    empty_items: usize,
}

struct Saver<'a> {
    schema: &'a Schema,
    layer: &'a Layer,
    names: usize,
    tables: Vec<Output>,
}

/// The body, in parts to be written back to back. It has at least the values that a root `needs`.
pub(super) fn body(
    schema: &Schema,
    layer: &Layer,
    needs: &[Need],
) -> Result<Vec<Vec<u8>>, SnapshotError> {
    let empty = Output { len: 0, bytes: Vec::new(), empty_items: EMPTY_ITEMS };
    let mut saver = Saver { schema, layer, names: 0, tables: vec![empty; schema.tables.len()] };
    for table in layer.stats().tables.iter().filter(|table| table.count > 0) {
        saver.extend(table.type_id, table.type_name, table.count)?;
    }
    for need in needs {
        saver.extend(need.type_id, need.type_name, need.index + 1)?;
    }
    order::run(schema, layer, &mut saver)?;

    let (mut lengths, mut text) = (Vec::with_capacity(saver.names), Vec::new());
    for index in 0..saver.names {
        let name: &str = value_at(layer, index)?;
        append(name.len(), &mut lengths);
        text.extend_from_slice(name.as_bytes());
    }
    let keywords = layer.keyword_count();

    let mut tables: Vec<_> = schema.tables.iter().zip(saver.tables).collect();
    tables.retain(|(_, table)| table.len > 0);
    let mut parts = vec![heading((keywords, saver.names, lengths.len())), lengths];
    parts.extend([heading(text.len()), text, heading(tables.len())]);
    for (entry, table) in tables {
        parts.extend([heading((&entry.name, table.len, table.bytes.len())), table.bytes]);
    }
    Ok(parts)
}

impl Saver<'_> {
    /// Has the snapshot take at least `len` values of a type.
    fn extend(
        &mut self,
        type_id: TypeId,
        type_name: &'static str,
        len: usize,
    ) -> Result<(), SnapshotError> {
        let planned = match self.schema.position(type_id) {
            Some(table) => &mut self.tables[table].len,
            None if type_id == TypeId::of::<str>() => &mut self.names,
            None => return Err(SnapshotError::MissingTable { type_name }),
        };
        *planned = len.max(*planned);
        Ok(())
    }
}

impl Pass for Saver<'_> {
    fn len(&self, table: usize) -> usize {
        self.tables[table].len
    }

    fn visit(&mut self, table: usize, place: Place<'_>) -> Result<(), SnapshotError> {
        (self.schema.tables[table].write)(self.layer, place, &mut self.tables[table])
    }

    /// Another thread may have added the value since its table was counted.
    fn require(
        &mut self,
        _: Place<'_>,
        _: Option<usize>,
        need: &Need,
    ) -> Result<(), SnapshotError> {
        self.extend(need.type_id, need.type_name, need.index.saturating_add(1))
    }
}

/// Writes a value and reads it back, so that what is saved is sure to load.
pub(super) fn write_value<T: ?Sized + Readable + Serialize>(
    layer: &Layer,
    place: Place<'_>,
    output: &mut Output,
) -> Result<(), SnapshotError> {
    let value: &T = value_at(layer, place.index)?;
    let start = output.bytes.len();
    encode(&Stored(value), &mut output.bytes).map_err(|cause| place.invalid(cause))?;

    let mut decoder = Decoder::new(&output.bytes[start..]);
    decoder.empty_items = output.empty_items;
    let mut copy = T::restore(&mut decoder, 0)
        .map_err(|cause| place.invalid(format_args!("it would not load again: {cause}")))?;
    if T::normalize(&mut copy) || T::view(&copy) != value || !decoder.rest().is_empty() {
        return Err(place.invalid("it would load as another value; does serde skip a field?"));
    }
    output.empty_items = decoder.empty_items;
    Ok(())
}

struct Stored<'a, T: ?Sized>(&'a T);

impl<T: ?Sized + Readable + Serialize> Serialize for Stored<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.store(serializer)
    }
}

fn value_at<T: ?Sized + Kind>(layer: &Layer, index: usize) -> Result<&T, Error> {
    layer.resolve(layer.symbol_for(index))
}

fn append(fields: impl Serialize, bytes: &mut Vec<u8>) {
    let appended = postcard::to_extend(&fields, core::mem::take(bytes));
    *bytes = appended.expect("postcard takes any number or string");
}

pub(super) fn heading(fields: impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(fields, &mut bytes);
    bytes
}

//! From a session to the body of a snapshot.

use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::any::TypeId;

use symtide_codec::{
    Decoder, EMPTY_ITEMS, Environment, Guide, Need, Output, ReadError, TopId, WrittenVariants,
    append_unsigned,
};

use super::frame::{Body, Version, heading};
use super::order::{self, Pass};
use super::values::Purpose;
use super::{Place, Schema, SnapshotError};
use crate::storage::Layer;

pub(super) const ANOTHER_VALUE: &str =
    "it would load as another value; does serde skip a field or a variant?";

#[cold]
pub(super) fn would_not_load(failure: ReadError) -> String {
    alloc::format!("it would not load again: {}", failure.cause())
}

/// One table, as far as it has been written.
struct Written {
    len: usize,
    output: Output,
    empty_items: usize,
    top: TopId,
}

/// A root that has been written.
pub(super) struct WrittenRoot {
    /// What comes before its bytes in the file.
    pub(super) heading: Vec<u8>,
    pub(super) bytes: Vec<u8>,
    pub(super) needs: Vec<Need>,
}

struct Saver<'a> {
    schema: &'a Schema,
    layer: &'a Layer,
    guide: Option<Guide>,
    names: usize,
    tables: Vec<Written>,
}

/// The guide that records a description, if the schema wants one.
pub(super) fn recorder(schema: &Schema) -> Option<Guide> {
    schema.is_described.then(|| Guide::recording(schema.table_names()))
}

/// The body has at least the values that the root needs.
pub(super) fn body(
    schema: &Schema,
    layer: &Layer,
    guide: Option<Guide>,
    root: Option<WrittenRoot>,
) -> Result<Body, SnapshotError> {
    let empty = |_| {
        let mut output = Output::default();
        output.variants = guide.is_some().then(WrittenVariants::default);
        Written { len: 0, output, empty_items: EMPTY_ITEMS, top: 0 }
    };
    let tables = schema.tables.iter().map(empty).collect();
    let mut saver = Saver { schema, layer, guide, names: 0, tables };
    for table in layer.stats().tables.iter().filter(|table| table.count > 0) {
        saver.extend(table.type_id, table.type_name, table.count)?;
    }
    for need in root.iter().flat_map(|root| &root.needs) {
        saver.extend(need.table.id, need.table.name, need.index + 1)?;
    }
    order::run(schema, layer, &mut saver)?;

    let mut body = Body { version: Version::Plain, parts: Vec::new() };
    if let Some(root) = root {
        body = Body { version: Version::Rooted, parts: vec![root.heading, root.bytes] };
    }
    if let Some(description) = saver.guide.map(Guide::into_bytes) {
        let description = description.map_err(SnapshotError::malformed)?;
        body.version = Version::Described;
        body.parts.splice(..0, [heading(description.len()), description]);
    }

    let (mut lengths, mut text) = (Vec::with_capacity(saver.names), Vec::new());
    for index in 0..saver.names {
        let name: &str = layer.resolve(layer.symbol_for(index))?;
        append_unsigned(name.len() as u64, &mut lengths);
        text.extend_from_slice(name.as_bytes());
    }
    let keywords = layer.keyword_count();

    let mut tables: Vec<_> = schema.tables.iter().zip(saver.tables).collect();
    tables.retain(|(_, table)| table.len > 0);
    body.parts.extend([heading((keywords, saver.names, lengths.len())), lengths]);
    body.parts.extend([heading(text.len()), text, heading(tables.len())]);
    for (entry, Written { len, output: Output { bytes, .. }, .. }) in tables {
        body.parts.extend([heading((&entry.name, len, bytes.len())), bytes]);
    }
    Ok(body)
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

    /// Appends a value to the output and reads it back, so that what is saved is sure to load.
    #[inline]
    fn write(
        &mut self,
        table: usize,
        place: Place<'_>,
        environment: Environment<'_>,
    ) -> Result<(), SnapshotError> {
        let (values, written) = (&self.schema.tables[table].values, &mut self.tables[table]);
        let (layer, output) = (self.layer, &mut written.output);
        let start = output.bytes.len();
        output
            .append(environment.stack, environment.max_depth, |encoder| {
                (values.write)(layer, place.index, encoder)
            })
            .map_err(|cause| place.invalid(cause))?;

        if let Some(guide) = &mut self.guide {
            if place.index == 0 {
                written.top =
                    guide.top(false, place.table).map_err(|cause| place.invalid(cause))?;
            }
            guide.start_value(written.top, place.index, values.table.name);
        }
        let mut decoder = Decoder::new(&output.bytes[start..], environment, self.guide.as_mut());
        decoder.empty_items = written.empty_items;
        decoder.written = output.variants.as_ref();
        let mut is_equal = false;
        let purpose = Purpose::Compare { index: place.index, is_equal: &mut is_equal };
        decoder
            .value(|decoder| (values.read)(layer, decoder, purpose))
            .map_err(|failure| place.invalid(would_not_load(failure)))?;
        if !is_equal || decoder.input.left() > 0 {
            return Err(place.invalid(ANOTHER_VALUE));
        }
        written.empty_items = decoder.empty_items;
        Ok(())
    }
}

impl Pass for Saver<'_> {
    fn len(&self, table: usize) -> usize {
        self.tables[table].len
    }

    fn names(&self) -> usize {
        self.names
    }

    #[inline]
    fn visit(
        &mut self,
        table: usize,
        place: Place<'_>,
        environment: Environment<'_>,
    ) -> Result<(), SnapshotError> {
        let start = self.tables[table].output.bytes.len();
        self.write(table, place, environment)
            .inspect_err(|_| self.tables[table].output.bytes.truncate(start))
    }

    /// Another thread may have added the value since its table was counted.
    fn require(
        &mut self,
        _: Place<'_>,
        _: Option<usize>,
        need: &Need,
    ) -> Result<(), SnapshotError> {
        self.extend(need.table.id, need.table.name, need.index.saturating_add(1))
    }
}

//! From the text and tables of a snapshot to a session, trusting none of them.

use alloc::vec::Vec;
use core::any::TypeId;

use symtide_codec::{
    Decoder, EMPTY_ITEMS, Environment, Guide, Input, Need, ReadError, TableType, TopId,
};

use super::frame::Stored;
use super::names::Names;
use super::order::{self, Pass};
use super::sections::{self, Start};
use super::values::Purpose;
use super::{Place, Schema, SnapshotError};
use crate::serde::Normalized;
use crate::session::{Builder, Parts, Session};
use crate::storage::Layer;

/// Loads all but the root, which must have the name `root`.
pub(super) fn session<'a>(
    schema: &Schema,
    root: Option<&str>,
    builder: &Builder,
    stored: &'a Stored,
) -> Result<(Session, Start<'a>), SnapshotError> {
    let mut body = Input::new(&stored.body);
    let mut start = sections::start(schema, root, stored.version, &mut body)?;
    let names = Names::read(&mut body)?;
    let mut tables = Vec::new();
    for (entry, (len, bytes)) in schema.tables.iter().zip(sections::tables(schema, &mut body)?) {
        let guide = start.guide.as_mut().filter(|_| len > 0);
        let top = guide.map_or(Ok(0), |guide| guide.top(false, &entry.name)).map_err(|cause| {
            SnapshotError::malformed(format_args!("table `{}`: {cause}", entry.name))
        })?;
        tables.push(Unread { len, bytes, empty_items: EMPTY_ITEMS, top });
    }

    let session = names.start_session(builder)?;
    let (layer, budget) = (session.layer(), session.layer().budget());
    // Values come in another order than they first did, so a buffer that is being replaced by a
    // larger one may be in the way of what fitted then.
    let loaded = budget.with_overdraft(budget.limit().min(body.offset() + 4096), || {
        names.intern(layer)?;
        for (entry, table) in schema.tables.iter().zip(&tables) {
            if budget.is_limited() {
                (entry.values.reserve)(layer, table.len);
            }
        }
        let guide = start.guide.as_mut();
        let mut loader = Loader { schema, layer, guide, names: names.len, tables };
        order::run(schema, layer, &mut loader)?;
        schema.tables.iter().zip(&loader.tables).try_for_each(|(entry, table)| {
            let left = table.bytes.len();
            sections::expect_end(left, format_args!("the last value of table `{}`", entry.name))
        })
    });
    match (loaded, &mut start.guide) {
        (Ok(()), _) => Ok((session, start)),
        (Err(error), Some(guide)) => Err(reconsider(error, guide)),
        (Err(error), None) => Err(error),
    }
}

/// The error for a value that was not read. `invalid` makes the one for a fault of the file.
pub(super) fn explain(
    failure: ReadError,
    guide: Option<&mut Guide>,
    invalid: impl FnOnce(symtide_codec::Error) -> SnapshotError,
) -> SnapshotError {
    let Some(guide) = guide else { return invalid(failure.cause()) };
    match (guide.take_change(), failure) {
        (Some(change), _) => SnapshotError::changed(change),
        (None, ReadError::Input(cause)) => invalid(cause),
        // The checksum is right, and the type that saved the value has read it back.
        (None, ReadError::Type(cause)) => SnapshotError::changed(guide.blame_type(cause)),
    }
}

/// Puts what looks like a fault of the file down to a type that has chosen otherwise, if one can.
pub(super) fn reconsider(error: SnapshotError, guide: &mut Guide) -> SnapshotError {
    use SnapshotError::{Cycle, IndexOutOfRange, InvalidRoot, InvalidValue, Malformed};

    match error {
        InvalidValue { .. }
        | InvalidRoot { .. }
        | IndexOutOfRange { .. }
        | Malformed { .. }
        | Cycle { .. } => guide.blame_choice(&error).map_or(error, SnapshotError::changed),
        _ => error,
    }
}

/// What is left of one table.
struct Unread<'a> {
    /// Of the whole table.
    len: usize,
    bytes: &'a [u8],
    empty_items: usize,
    top: TopId,
}

struct Loader<'a, 'g> {
    schema: &'a Schema,
    layer: &'a Layer,
    guide: Option<&'g mut Guide>,
    names: usize,
    tables: Vec<Unread<'a>>,
}

impl Pass for Loader<'_, '_> {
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
        let (values, unread) = (&self.schema.tables[table].values, &mut self.tables[table]);
        let mut len = 0;
        if let Some(size) = values.item_size {
            // The decoder reads the length again, and reports a bad one.
            len = Input::new(unread.bytes).take_len(unread.empty_items).unwrap_or(0);
            if let Err(error) = expect_room(self.layer, values.table.id, len.saturating_mul(size)) {
                // If no sequence was saved, that was no length, and the decoder reports the change.
                if self.guide.as_ref().is_none_or(|guide| guide.has_sequences(unread.top)) {
                    return Err(error.into());
                }
            }
        }

        if let Some(guide) = &mut self.guide {
            guide.start_value(unread.top, place.index, values.table.name);
        }
        let mut decoder = Decoder::new(unread.bytes, environment, self.guide.as_deref_mut());
        decoder.empty_items = unread.empty_items;
        let (mut index, mut normalized) = (Ok(0), Normalized::Nothing);
        let purpose = Purpose::Intern { len, index: &mut index, normalized: &mut normalized };
        let outcome = decoder.value(|decoder| (values.read)(self.layer, decoder, purpose));
        let (read, empty_items) = (decoder.input.offset(), decoder.empty_items);
        let guide = self.guide.as_deref_mut();
        if let Err(failure) = outcome {
            return Err(explain(failure, guide, |cause| place.invalid(cause)));
        }
        (unread.bytes, unread.empty_items) = (&unread.bytes[read..], empty_items);

        match (guide, normalized) {
            (None, Normalized::Nothing) => place.expect_new(index?),
            (None, _) => {
                Err(SnapshotError::UnsortedSet { table: place.table.into(), index: place.index })
            }
            // A set may be out of order here, since `Ord` changes when variants move.
            (Some(guide), Normalized::DroppingRepeats) => Err(SnapshotError::changed(
                guide.blame_type("two elements of the set are equal now"),
            )),
            (Some(guide), _) => match index? {
                index if index == place.index => Ok(()),
                first => {
                    let change = guide.blame_type(format_args!("it is equal to value {first} now"));
                    Err(SnapshotError::changed(change))
                }
            },
        }
    }

    fn require(
        &mut self,
        place: Place<'_>,
        table: Option<usize>,
        &Need { table: TableType { id, name: type_name }, index: symbol }: &Need,
    ) -> Result<(), SnapshotError> {
        let len = match table {
            Some(table) => self.len(table),
            None if id == TypeId::of::<str>() => self.names,
            None => return Err(SnapshotError::MissingTable { type_name }),
        };
        if symbol < len {
            return Ok(());
        }
        let (table, index) = (place.table.into(), place.index);
        Err(SnapshotError::IndexOutOfRange { table, index, type_name, symbol, len })
    }
}

/// Refuses a sequence of `requested` bytes that its table could not take, before it is decoded.
#[inline]
fn expect_room(layer: &Layer, table: TypeId, requested: usize) -> Result<(), crate::Error> {
    let budget = layer.budget();
    // A short one may go into a chunk that is charged already, and costs little to try.
    if !budget.is_limited() || requested <= budget.remaining().max(4096) {
        return Ok(());
    }
    let stats = layer.stats();
    let own = stats.tables.iter().find(|stats| stats.type_id == table);
    let spare = own.map_or(0, |own| own.bytes_reserved.saturating_sub(own.bytes_used));
    if requested - budget.remaining() <= spare {
        return Ok(());
    }
    let (limit, reserved) = (budget.limit(), budget.reserved().min(budget.limit()));
    Err(crate::Error::MemoryLimit { limit, reserved, requested })
}

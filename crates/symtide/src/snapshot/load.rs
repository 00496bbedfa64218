//! From the body of a snapshot to a session, trusting none of it.

use alloc::vec::Vec;
use core::any::TypeId;
use core::ops::Range;
use core::str;

use serde::Deserialize;

use super::decoder::Decoder;
use super::order::{self, Pass};
use super::{Place, Schema, SnapshotError, TEXT};
use crate::serde::{Need, Readable};
use crate::session::Builder;
use crate::session::Parts;
use crate::session::Session;
use crate::storage::Layer;
use crate::symbol::MAX_VALUES;
use crate::text::TextInterner;

pub(super) type ReadValue = fn(&Layer, Place<'_>, &mut Decoder<'_>) -> Result<(), SnapshotError>;

/// How many names are interned between checks for a duplicate.
const CHUNK: usize = 2048;

/// Loads the rest of `body`, which had `size` bytes.
pub(super) fn session(
    schema: &Schema,
    builder: &Builder,
    mut body: Decoder<'_>,
    size: usize,
) -> Result<Session, SnapshotError> {
    let names = Names::read(&mut body)?;
    let tables = read_tables(schema, &mut body)?;
    expect_end(&body, "the last table")?;

    let session = names.start_session(builder)?;
    let (layer, budget) = (session.layer(), session.layer().budget());
    // Values come in another order than they first did, so a buffer that is being replaced by a
    // larger one may be in the way of what fitted then.
    budget.with_overdraft(budget.limit().min(size + 4096), || {
        names.intern(layer)?;
        for (entry, table) in schema.tables.iter().zip(&tables) {
            if budget.is_limited() {
                (entry.reserve)(layer, table.len);
            }
        }
        let mut loader = Loader { schema, layer, names: names.len, tables };
        order::run(schema, layer, &mut loader)?;
        schema.tables.iter().zip(&loader.tables).try_for_each(|(entry, table)| {
            expect_end(&table.values, format_args!("the last value of table `{}`", entry.name))
        })
    })?;
    Ok(session)
}

pub(super) fn field<'a, T: Deserialize<'a>>(
    body: &mut Decoder<'a>,
    what: &str,
) -> Result<T, SnapshotError> {
    T::deserialize(body).map_err(|cause| SnapshotError::malformed(format_args!("{what}: {cause}")))
}

fn expect_end(input: &Decoder<'_>, last: impl core::fmt::Display) -> Result<(), SnapshotError> {
    match input.rest().len() {
        0 => Ok(()),
        extra => Err(SnapshotError::malformed(format_args!("{extra} bytes follow {last}"))),
    }
}

/// Checks a claim of `len` values where there is room for `most`.
fn checked_len(table: &str, len: u64, most: usize) -> Result<usize, SnapshotError> {
    let most = most.min(MAX_VALUES);
    usize::try_from(len).ok().filter(|&len| len <= most).ok_or_else(|| {
        SnapshotError::malformed(format_args!(
            "table `{table}` claims {len} values, but the input can hold only {most}"
        ))
    })
}

/// The text of a snapshot, whose lengths are known to cut it into whole strings.
struct Names<'a> {
    keywords: usize,
    len: usize,
    lengths: &'a [u8],
    text: &'a str,
}

impl<'a> Names<'a> {
    fn read(body: &mut Decoder<'a>) -> Result<Self, SnapshotError> {
        let (keywords, len, lengths, bytes): (u64, u64, &[u8], &[u8]) = field(body, "the text")?;
        let len = checked_len(TEXT, len, lengths.len())?;
        if keywords > len as u64 {
            let cause = format_args!("it claims {keywords} keywords among {len} strings");
            return Err(SnapshotError::malformed(cause));
        }
        // Up to the first bad byte, so that the string it is in can be named.
        let text = str::from_utf8(bytes)
            .unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()));

        let (mut rest, mut end) = (Decoder::new(lengths), 0usize);
        for index in 0..len {
            let place = Place { table: TEXT, index };
            let size = rest.take::<u64>().map_err(|cause| place.invalid(cause))?;
            let next = usize::try_from(size).ok().and_then(|size| end.checked_add(size));
            end = next.filter(|&end| end <= bytes.len()).ok_or_else(|| {
                place.invalid(format_args!("a length of {size} is more than the input can hold"))
            })?;
            if !text.is_char_boundary(end) {
                return Err(place.invalid("it is not UTF-8"));
            }
        }
        expect_end(&rest, "the last length")?;
        expect_end(&Decoder::new(&bytes[end..]), "the last string")?;
        Ok(Self { keywords: keywords as usize, len, lengths, text })
    }

    fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let (mut lengths, mut end) = (Decoder::new(self.lengths), 0);
        (0..self.len).map(move |_| {
            let start = end;
            end += lengths.take::<u64>().expect("the lengths were checked") as usize;
            start..end
        })
    }

    fn keywords(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ranges().take(self.keywords).map(|range| &self.text[range])
    }

    fn start_session(&self, builder: &Builder) -> Result<Session, SnapshotError> {
        self.compare_keywords(builder.keyword_list())?;
        let session = match builder.keyword_list() {
            [] => builder.build_over(self.keywords()),
            // These are static, and need no copy.
            _ => builder.clone().try_build(),
        };
        session.map_err(|error| match error {
            crate::Error::DuplicateKeyword { first, second } => {
                SnapshotError::Duplicate { table: TEXT.into(), first, second }
            }
            error => error.into(),
        })
    }

    fn intern(&self, layer: &Layer) -> Result<(), SnapshotError> {
        if self.len > self.keywords {
            // The empty string takes a byte too.
            layer.reserve_text(self.len - self.keywords, self.text.len() + 1);
        }

        // No cache: every name is new.
        let interner = TextInterner::uncached(layer);
        let (mut ranges, mut symbols) = (self.ranges().skip(self.keywords), Vec::new());
        for start in (self.keywords..self.len).step_by(CHUNK) {
            symbols.clear();
            interner.intern_ranges(self.text, ranges.by_ref().take(CHUNK), &mut symbols)?;
            for (index, symbol) in (start..).zip(&symbols) {
                Place { table: TEXT, index }.expect_new(symbol.index())?;
            }
        }
        Ok(())
    }

    fn compare_keywords(&self, list: &'static [&'static str]) -> Result<(), SnapshotError> {
        let index = self.keywords().zip(list).take_while(|(stored, own)| stored == *own).count();
        if list.is_empty() || index == list.len().max(self.keywords) {
            return Ok(());
        }
        let stored = self.keywords().nth(index).map(Into::into);
        Err(SnapshotError::KeywordsDiffer { index, stored, expected: list.get(index).copied() })
    }
}

struct Input<'a> {
    len: usize,
    values: Decoder<'a>,
}

/// An input for each table of the schema, empty if the snapshot lacks it.
fn read_tables<'a>(
    schema: &Schema,
    body: &mut Decoder<'a>,
) -> Result<Vec<Input<'a>>, SnapshotError> {
    let empty = || Input { len: 0, values: Decoder::new(&[]) };
    let mut tables = Vec::new();
    for _ in 0..field::<u64>(body, "the number of tables")? {
        let (name, len, bytes): (&str, u64, &[u8]) = field(body, "a table")?;
        let at =
            schema.search(name).map_err(|_| SnapshotError::UnknownTable { name: name.into() })?;
        if at < tables.len() {
            let cause = format_args!("table `{name}` is a duplicate or out of order");
            return Err(SnapshotError::malformed(cause));
        }
        tables.resize_with(at, empty);
        // Values differ, so at most one takes no bytes.
        let len = checked_len(name, len, bytes.len() + 1)?;
        tables.push(Input { len, values: Decoder::new(bytes) });
    }
    tables.resize_with(schema.tables.len(), empty);
    Ok(tables)
}

struct Loader<'a> {
    schema: &'a Schema,
    layer: &'a Layer,
    names: usize,
    tables: Vec<Input<'a>>,
}

impl Pass for Loader<'_> {
    fn len(&self, table: usize) -> usize {
        self.tables[table].len
    }

    fn visit(&mut self, table: usize, place: Place<'_>) -> Result<(), SnapshotError> {
        (self.schema.tables[table].read)(self.layer, place, &mut self.tables[table].values)
    }

    fn require(
        &mut self,
        place: Place<'_>,
        table: Option<usize>,
        &Need { type_id, type_name, index: symbol }: &Need,
    ) -> Result<(), SnapshotError> {
        let len = match table {
            Some(table) => self.len(table),
            None if type_id == TypeId::of::<str>() => self.names,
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

pub(super) fn read_value<T: ?Sized + Readable>(
    layer: &Layer,
    place: Place<'_>,
    input: &mut Decoder<'_>,
) -> Result<(), SnapshotError> {
    let mut len = 0;
    if let Some(size) = T::ITEM_SIZE {
        len = input.peek_len().map_err(|cause| place.invalid(cause))?;
        expect_room(layer, TypeId::of::<T>(), len.saturating_mul(size))?;
    }
    let mut value = T::restore(input, len).map_err(|cause| place.invalid(cause))?;
    if T::normalize(&mut value) {
        return Err(SnapshotError::UnsortedSet { table: place.table.into(), index: place.index });
    }
    place.expect_new(T::intern(layer, value)?.index())
}

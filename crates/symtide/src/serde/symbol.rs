//! Writing and reading one symbol.
//!
//! The two impls are compiled for each pair of a type and a format, so they hand all that they can
//! to functions that need neither.

use alloc::boxed::Box;
use alloc::string::String;
use core::any::{TypeId, type_name};
use core::num::NonZeroU32;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use symtide_codec::{Encoder, TableType};

use super::fingerprints::{HeldSymbol, Placeholder, RecordValue, UNORDERED, record_value};
use super::readable::Readable;
use super::scope::{self, Mode};
use crate::error::Error;
use crate::internable::Internable;
use crate::set::Set;
use crate::storage::Layer;
use crate::symbol::{MAX_VALUES, Symbol};

const NO_SESSION: &str = "no session for a symbol: serialize and deserialize it inside \
                          `symtide::serde::by_index` or `symtide::serde::by_value`";

/// How the innermost scope writes a symbol.
enum WriteAs {
    Index,
    Value,
    Placeholder(Placeholder),
}

/// How the innermost scope reads a symbol.
enum ReadAs {
    Index,
    Value,
}

/// Only inside [`by_index`](super::by_index) or [`by_value`](super::by_value), or for a snapshot or a
/// fingerprint.
impl<T: ?Sized + Internable + Serialize> Serialize for Symbol<T> {
    #[inline(never)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = if is_encoder::<S>() { None } else { Some(record_value::<T> as RecordValue) };
        match begin_write(TableType::of::<T>, check::<T>, record, self.to_bits()) {
            Some(WriteAs::Index) => serializer.serialize_u32(self.index() as u32),
            Some(WriteAs::Value) => write_value(*self, serializer),
            Some(WriteAs::Placeholder(placeholder)) => placeholder.serialize(serializer),
            None => Err(ser::Error::custom(refuse_write(check::<T>, self.to_bits()))),
        }
    }
}

/// Whether `S` is the codec's encoder, which never serves a fingerprint. The optimiser knows the
/// answer, so a program that only saves snapshots has no code to fingerprint its types.
#[inline]
fn is_encoder<S>() -> bool {
    type_name::<S>() == type_name::<&mut Encoder<'_>>()
}

type Check = fn(&Layer, NonZeroU32) -> Result<(), Error>;

fn check<T: ?Sized + Internable>(layer: &Layer, bits: NonZeroU32) -> Result<(), Error> {
    layer.resolve(Symbol::<T>::from_bits(bits)).map(drop)
}

/// Gives nothing if there is no session, or the symbol is not its own.
fn begin_write(
    table: fn() -> TableType,
    check: Check,
    record: Option<RecordValue>,
    bits: NonZeroU32,
) -> Option<WriteAs> {
    scope::with(|layer, mode| {
        check(layer, bits).ok()?;
        match mode {
            Mode::Value(_) => return Some(WriteAs::Value),
            Mode::Fingerprint(parts) => {
                let part = HeldSymbol::new(bits, table, record?);
                return Some(WriteAs::Placeholder(parts.push(part)));
            }
            Mode::Snapshot(scope) => {
                scope.trace.note_symbol(table(), Symbol::<()>::from_bits(bits).index())
            }
            Mode::Index => {}
        }
        Some(WriteAs::Index)
    })?
}

/// Why [`begin_write`] gave nothing.
#[cold]
fn refuse_write(check: Check, bits: NonZeroU32) -> String {
    let message = scope::with(|layer, mode| {
        // It passes now only if it was made from bits, and another thread has interned its value.
        let error = check(layer, bits).err()?;
        let message = alloc::format!("{error}");
        if let Mode::Snapshot(scope) = mode {
            scope.bad_symbol.set(Some(Box::new(error)));
        }
        Some(message)
    });
    message.map_or(NO_SESSION.into(), |it| it.unwrap_or("the session lacked a symbol".into()))
}

fn write_value<T: ?Sized + Internable + Serialize, S: Serializer>(
    symbol: Symbol<T>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let is_human_readable = serializer.is_human_readable();
    let (mut serializer, mut result) = (Some(serializer), None);
    let refusal = scope::with(|layer, mode| {
        let (Mode::Value(nesting), Ok(value)) = (mode, layer.resolve(symbol)) else { return None };
        if nesting.is_measuring() {
            // Unlike a number, a unit may be flattened or tagged, so the measuring goes on past it.
            result = serializer.take().map(S::serialize_unit);
            return None;
        }
        let mut write = || result = serializer.take().map(|it| value.serialize(it));
        if TypeId::of::<T>() == TypeId::of::<str>() {
            nesting.descend(&mut write).err()
        } else {
            nesting.descend_into(&value, is_human_readable, &mut write).err()
        }
    });
    result.unwrap_or_else(|| Err(ser::Error::custom(refusal.flatten().unwrap_or(NO_SESSION))))
}

/// Only inside [`by_index`](super::by_index), [`by_value`](super::by_value) or a snapshot.
impl<'de, T: ?Sized + Readable> Deserialize<'de> for Symbol<T> {
    #[inline(never)]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bits = match begin_read(TableType::of::<T>) {
            Some(ReadAs::Index) => {
                let index = u32::deserialize(deserializer)? as usize;
                match read_index(TableType::of::<T>, bits_at::<T>, index) {
                    Some(bits) => return Ok(Self::from_bits(bits)),
                    None => Err(out_of_range(TableType::of::<T>, index)),
                }
            }
            Some(ReadAs::Value) => {
                let (mut deserializer, mut failure) = (Some(deserializer), None);
                let bits = read_value(&mut |layer| {
                    let value = T::Owned::deserialize(deserializer.take()?);
                    Some(of_value::<T>(layer, value.map_err(|it| failure = Some(it)).ok()?))
                });
                if let Some(failure) = failure {
                    return Err(failure);
                }
                bits
            }
            None => Err(NO_SESSION.into()),
        };
        bits.map(Self::from_bits).map_err(de::Error::custom)
    }
}

#[inline]
fn begin_read(table: fn() -> TableType) -> Option<ReadAs> {
    scope::with(|_, mode| match mode {
        Mode::Index | Mode::Fingerprint(_) => ReadAs::Index,
        Mode::Value(_) => ReadAs::Value,
        Mode::Snapshot(scope) => {
            scope.trace.announce_symbol(table);
            ReadAs::Index
        }
    })
}

/// The symbol for `index`. Unless the session `is_complete`, its value may come later.
fn bits_at<T: ?Sized + Internable>(
    layer: &Layer,
    index: usize,
    is_complete: bool,
) -> Option<NonZeroU32> {
    let symbol = if is_complete { layer.symbol_at::<T>(index)? } else { layer.symbol_for(index) };
    Some(symbol.to_bits())
}

/// Gives nothing if there is no session, or it lacks that index.
fn read_index(
    table: fn() -> TableType,
    bits_at: fn(&Layer, usize, bool) -> Option<NonZeroU32>,
    index: usize,
) -> Option<NonZeroU32> {
    scope::with(|layer, mode| {
        let mut is_complete = true;
        if let Mode::Snapshot(scope) = mode {
            scope.trace.note_symbol(table(), index);
            is_complete = scope.is_complete;
        }
        if index < MAX_VALUES { bits_at(layer, index, is_complete) } else { None }
    })?
}

#[cold]
fn out_of_range(table: fn() -> TableType, index: usize) -> String {
    scope::excuse_type();
    let TableType { id, name } = table();
    let Some(len) = scope::with(|layer, _| layer.len_of(id)) else { return NO_SESSION.into() };
    alloc::format!("symbol index {index} is out of range: the session has {len} values of `{name}`")
}

/// A symbol's bits, or why there is none.
type Found = Result<NonZeroU32, String>;

/// Runs `read` one level down. It gives nothing if the format has failed.
fn read_value(read: &mut dyn FnMut(&Layer) -> Option<Found>) -> Found {
    let mut found = None;
    let refusal = scope::with(|layer, mode| {
        let Mode::Value(nesting) = mode else { return None };
        nesting.descend(&mut || found = read(layer)).err()
    });
    found.unwrap_or_else(|| Err(refusal.flatten().unwrap_or(NO_SESSION).into()))
}

fn of_value<T: ?Sized + Readable>(layer: &Layer, mut value: T::Owned) -> Found {
    T::normalize(&mut value);
    if layer.is_frozen() {
        let symbol = layer.get_by_call(T::view(&value));
        return symbol.map(Symbol::to_bits).ok_or_else(|| not_in_frozen(TableType::of::<T>));
    }
    T::intern(layer, value).map(Symbol::to_bits).map_err(message)
}

#[cold]
fn not_in_frozen(table: fn() -> TableType) -> String {
    alloc::format!("a frozen session cannot take a new `{}`; read into a fork of it", table().name)
}

#[cold]
fn message(error: Error) -> String {
    alloc::format!("{error}")
}

/// As the sequence of its elements.
impl<T: Serialize> Serialize for Set<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_unordered(&self.as_slice(), serializer)
    }
}

/// Writes a sequence whose order follows from indexes, and so must not count in a fingerprint.
#[inline]
pub(crate) fn write_unordered<S: Serializer>(
    sequence: &impl Serialize,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if scope::with(|_, mode| matches!(mode, Mode::Fingerprint(_))) == Some(true) {
        return serializer.serialize_newtype_struct(UNORDERED, sequence);
    }
    sequence.serialize(serializer)
}

//! Writing and reading one symbol.

use core::any::type_name;
use core::cell::Cell;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::encoder;
use super::readable::Readable;
use super::scope::{self, Mode};
use super::stack::{self, Stack};
use crate::storage::Layer;
use crate::symbol::{MAX_VALUES, Symbol};
use crate::value::Internable;
use crate::value::Set;

const MAX_DEPTH: usize = 128;

const TOO_DEEP: &str = "symbols are nested more than 128 deep; write such values by index";

const NO_SESSION: &str = "no session for a symbol: serialize and deserialize it inside \
                          `symtide::serde::by_index` or `symtide::serde::by_value`";

/// Only inside [`by_index`](super::by_index) or [`by_value`](super::by_value).
impl<T: ?Sized + Internable + Serialize> Serialize for Symbol<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        scope::with(|layer, mode| {
            let value = layer.resolve(*self).map_err(|error| {
                if let Mode::Snapshot(trace) = mode {
                    trace.refusal.set(Some(error.clone()));
                }
                ser::Error::custom(error)
            })?;
            match mode {
                Mode::Value { is_probing, .. } if is_probing.get() => {}
                Mode::Value { depth, is_probing, stack, .. } => {
                    let _level = Level::below(depth, stack).map_err(ser::Error::custom)?;
                    // Without a destructor it has no boxes, and its type bounds its depth.
                    if core::mem::needs_drop::<T>() {
                        let _probe = Probe::start(is_probing);
                        if encoder::is_too_deep(value, serializer.is_human_readable()) {
                            return Err(ser::Error::custom(stack::TOO_DEEP));
                        }
                    }
                    return value.serialize(serializer);
                }
                Mode::Snapshot(trace) => trace.record::<T>(self.index()),
                Mode::Index => {}
            }
            serializer.serialize_u32(self.index() as u32)
        })
        .unwrap_or_else(|| Err(ser::Error::custom(NO_SESSION)))
    }
}

/// Only inside [`by_index`](super::by_index) or [`by_value`](super::by_value).
impl<'de, T: ?Sized + Readable> Deserialize<'de> for Symbol<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        scope::with(|layer, mode| {
            if let Mode::Value { depth, stack, .. } = mode {
                let _level = Level::below(depth, stack).map_err(de::Error::custom)?;
                return of_value(layer, T::Owned::deserialize(deserializer)?);
            }
            let index = u32::deserialize(deserializer)? as usize;
            let mut symbol = (index < MAX_VALUES).then(|| layer.symbol_for(index));
            if let Mode::Snapshot(trace) = mode {
                trace.record::<T>(index);
            }
            if !matches!(mode, Mode::Snapshot(trace) if trace.shape.is_none()) {
                symbol = symbol.filter(|&it| layer.resolve(it).is_ok());
            }
            symbol.ok_or_else(|| {
                de::Error::custom(format_args!(
                    "symbol index {index} is out of range: the session has {} values of `{}`",
                    layer.len::<T>(),
                    type_name::<T>(),
                ))
            })
        })
        .unwrap_or_else(|| Err(de::Error::custom(NO_SESSION)))
    }
}

fn of_value<T: ?Sized + Readable, E: de::Error>(
    layer: &Layer,
    mut value: T::Owned,
) -> Result<Symbol<T>, E> {
    T::normalize(&mut value);
    if !layer.is_frozen() {
        return T::intern(layer, value).map_err(E::custom);
    }
    layer.get(T::view(&value)).ok_or_else(|| {
        E::custom(format_args!(
            "a frozen session cannot take a new `{}`; read into a fork of it",
            type_name::<T>(),
        ))
    })
}

/// One level of nesting, given back also on a panic.
struct Level<'a>(&'a Cell<usize>);

impl<'a> Level<'a> {
    fn below(depth: &'a Cell<usize>, stack: &Stack) -> Result<Self, &'static str> {
        if depth.get() == MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        if !stack.has_room() {
            return Err(stack::TOO_DEEP);
        }
        depth.set(depth.get() + 1);
        Ok(Self(depth))
    }
}

impl Drop for Level<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

/// The measuring of a value, ended also on a panic.
struct Probe<'a>(&'a Cell<bool>);

impl<'a> Probe<'a> {
    fn start(is_probing: &'a Cell<bool>) -> Self {
        is_probing.set(true);
        Self(is_probing)
    }
}

impl Drop for Probe<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

/// As the sequence of its elements.
impl<T: Serialize> Serialize for Set<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_slice().serialize(serializer)
    }
}

//! How the symbols and sets in a value make themselves known to the recorder.
//!
//! They do so through serde's own calls, with names that no other type has. Those also get through
//! the serializers that serde puts in between for `flatten` and `tag`, which may hold data back.

use alloc::vec::Vec;
use core::any::TypeId;
use core::cell::RefCell;
use core::num::NonZeroU32;
use std::path::{Component, Path};

use serde::ser::{Error as _, SerializeStruct};
use serde::{Serialize, Serializer};
use symtide_codec::{Error, TableType};

use super::recorder::Recorder;
use crate::internable::Internable;
use crate::storage::Layer;
use crate::symbol::Symbol;

/// The name of a newtype around a sequence whose order does not count.
pub(in crate::serde) const UNORDERED: &str = "$symtide::Unordered";

/// The name of all that a [`Placeholder`] writes.
pub(super) const SYMBOL: &str = "$symtide::Symbol";

/// Serialises the value of a symbol.
pub(in crate::serde) type RecordValue =
    fn(&Layer, NonZeroU32, &mut Recorder<'_>) -> Result<(), Error>;

/// The only code of fingerprints that is compiled for each type of symbol.
pub(in crate::serde) fn record_value<T: ?Sized + Internable + Serialize>(
    layer: &Layer,
    bits: NonZeroU32,
    recorder: &mut Recorder<'_>,
) -> Result<(), Error> {
    if TypeId::of::<T>() == TypeId::of::<Path>() {
        return record_path(resolve(layer, bits)?, recorder);
    }
    resolve::<T>(layer, bits)?.serialize(recorder)
}

fn resolve<T: ?Sized + Internable>(layer: &Layer, bits: NonZeroU32) -> Result<&T, Error> {
    layer.resolve(Symbol::from_bits(bits)).map_err(Error::custom)
}

/// A session keeps whichever spelling of a path came first, so this writes the plainest one.
fn record_path(path: &Path, recorder: &mut Recorder<'_>) -> Result<(), Error> {
    let (mut bytes, mut separator) = (Vec::new(), "");
    for component in path.components() {
        bytes.extend_from_slice(separator.as_bytes());
        bytes.extend_from_slice(match component {
            Component::RootDir => b"/",
            _ => component.as_os_str().as_encoded_bytes(),
        });
        separator =
            if matches!(component, Component::Prefix(_) | Component::RootDir) { "" } else { "/" };
    }
    match core::str::from_utf8(&bytes) {
        Ok(text) => recorder.serialize_str(text),
        Err(_) => recorder.serialize_bytes(&bytes),
    }
}

/// A symbol that a value holds: one of its *parts*.
#[derive(Clone, Copy)]
pub(in crate::serde) struct HeldSymbol {
    pub(super) symbol: Symbol<()>,
    table: fn() -> TableType,
    record: RecordValue,
}

impl HeldSymbol {
    pub(in crate::serde) fn new(
        bits: NonZeroU32,
        table: fn() -> TableType,
        record: RecordValue,
    ) -> Self {
        Self { symbol: Symbol::from_bits(bits), table, record }
    }

    pub(super) fn table(&self) -> TableType {
        (self.table)()
    }

    pub(super) fn record(&self, layer: &Layer, recorder: &mut Recorder<'_>) -> Result<(), Error> {
        (self.record)(layer, self.symbol.to_bits(), recorder)
    }
}

/// The parts of all the values that are on the tape.
#[derive(Default)]
pub(in crate::serde) struct HeldSymbols(RefCell<Vec<HeldSymbol>>);

impl HeldSymbols {
    pub(in crate::serde) fn push(&self, part: HeldSymbol) -> Placeholder {
        let placeholder =
            Placeholder(u32::try_from(self.len()).expect("fewer than 2^32 symbols wait"));
        self.0.borrow_mut().push(part);
        placeholder
    }

    pub(super) fn get(&self, at: usize) -> HeldSymbol {
        self.0.borrow()[at]
    }

    pub(super) fn len(&self) -> usize {
        self.0.borrow().len()
    }

    pub(super) fn truncate(&self, len: usize) {
        self.0.borrow_mut().truncate(len);
    }
}

/// What a symbol is written as: its position among the [`HeldSymbols`], as the index of a unit variant.
/// A struct is put around that, because only a struct or a map can be flattened or tagged.
pub(in crate::serde) struct Placeholder(u32);

impl Serialize for Placeholder {
    #[inline(never)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Variant(u32);

        impl Serialize for Variant {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_unit_variant(SYMBOL, self.0, SYMBOL)
            }
        }

        let mut fields = serializer.serialize_struct(SYMBOL, 1)?;
        fields.serialize_field(SYMBOL, &Variant(self.0))?;
        fields.end()
    }
}

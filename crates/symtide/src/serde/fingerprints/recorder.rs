//! The serde format that writes a value to the tape.
//!
//! Its generic methods only pass their value on as a `dyn`, so little is compiled for each type.

use alloc::string::String;
use core::fmt::{Display, Write as _};
use core::mem;

use serde::ser::{self, Error as _};
use serde::{Serialize, Serializer};
use symtide_codec::{Error, Stack, TOO_DEEP, with_stack_when_needed};

use super::Record;
use super::parts::{HeldSymbols, SYMBOL, UNORDERED};
use super::tape::{Label, Mark, Tape};

/// How deep one value may nest. Without a limit, a cycle of `Rc`s would take all memory.
const MAX_DEPTH: usize = 25_000;

const LOST_SYMBOL: &str = "its `Serialize` writes a symbol to another serializer than the one that \
                           it was given, where the symbol's value cannot count";

type Name = &'static str;

/// Any `Serialize`.
trait Item {
    fn record(&self, recorder: &mut Recorder<'_>) -> Result<(), Error>;
}

impl<T: Serialize> Item for T {
    fn record(&self, recorder: &mut Recorder<'_>) -> Result<(), Error> {
        self.serialize(recorder)
    }
}

pub(in crate::serde) struct Recorder<'a> {
    tape: &'a mut Tape,
    parts: &'a HeldSymbols,
    stack: &'a Stack,
    depth: usize,
    /// The position of the value's first part, and how many placeholders have arrived.
    first_part: usize,
    placeholders: usize,
    /// Whether the next sequence is a set.
    is_unordered: bool,
    /// The first error of an item. A `Serialize` may go on without the item, but the tape is spoilt.
    failure: Option<Error>,
}

impl Recorder<'_> {
    /// Adds one value to `tape`, and its symbols to `parts`.
    pub(super) fn run(
        tape: &mut Tape,
        parts: &HeldSymbols,
        record: Record<'_>,
    ) -> Result<(), Error> {
        let (start, first_part) = (tape.end(), parts.len());
        with_stack_when_needed(|stack| {
            // The last attempt may have run out of stack.
            tape.truncate(start);
            parts.truncate(first_part);
            let mut recorder = Recorder {
                tape,
                parts,
                stack,
                depth: 0,
                first_part,
                placeholders: 0,
                is_unordered: false,
                failure: None,
            };
            record(&mut recorder)?;
            if recorder.failure.is_none() && first_part + recorder.placeholders != parts.len() {
                return Err(Error::custom(LOST_SYMBOL));
            }
            recorder.failure.map_or(Ok(()), Err)
        })
    }

    fn leaf(&mut self, label: Label, data: &[u8]) -> Result<(), Error> {
        self.tape.leaf(label, &[data]);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.tape.leaf(Label::Text, &[text.as_bytes(), &[255]]);
    }

    fn placeholder(&mut self, part: u32) -> Result<(), Error> {
        if !(self.first_part..self.parts.len()).contains(&(part as usize)) {
            return Err(Error::custom(LOST_SYMBOL));
        }
        self.placeholders += 1;
        self.tape.mark(Mark::Symbol(part));
        Ok(())
    }

    /// Writes `value` one level down.
    #[inline(never)]
    fn nested(&mut self, value: &dyn Item) -> Result<(), Error> {
        self.depth += 1;
        let result = if self.depth > MAX_DEPTH {
            Err(too_deep())
        } else if self.stack.has_room() {
            value.record(self)
        } else {
            Err(Error::custom(TOO_DEEP))
        };
        self.depth -= 1;
        result.inspect_err(|error| _ = self.failure.get_or_insert_with(|| error.clone()))
    }

    #[inline(never)]
    fn newtype(&mut self, name: Name, value: &dyn Item) -> Result<(), Error> {
        if name != UNORDERED {
            return self.wrapper(Label::TupleStruct, &[name], value);
        }
        self.is_unordered = true;
        self.nested(value)
    }

    /// Writes a container of one item.
    #[inline(never)]
    fn wrapper(&mut self, label: Label, names: &[Name], value: &dyn Item) -> Result<(), Error> {
        let mut items = OpenContainer::open(self, label, names)?;
        items.item(value)?;
        items.close()
    }
}

#[cold]
fn too_deep() -> Error {
    Error::custom(format_args!("it is nested more than {MAX_DEPTH} deep; link its parts by symbol"))
}

/// A sequence, map, tuple, struct or variant whose items are being written.
pub(in crate::serde) struct OpenContainer<'r, 'a> {
    recorder: &'r mut Recorder<'a>,
    /// `None` for the struct of a placeholder, which leaves no trace.
    label: Option<Label>,
}

impl<'r, 'a> OpenContainer<'r, 'a> {
    fn open(recorder: &'r mut Recorder<'a>, label: Label, names: &[Name]) -> Result<Self, Error> {
        recorder.tape.mark(Mark::Open(label));
        names.iter().for_each(|name| recorder.text(name));
        Ok(Self { recorder, label: Some(label) })
    }

    #[inline(never)]
    fn item(&mut self, value: &dyn Item) -> Result<(), Error> {
        self.recorder.nested(value)?;
        if matches!(self.label, Some(Label::Unordered)) {
            self.recorder.tape.mark(Mark::EndMember);
        }
        Ok(())
    }

    fn key(&mut self, key: &dyn Item) -> Result<(), Error> {
        self.recorder.nested(key)
    }

    #[inline(never)]
    fn field(&mut self, name: Name, value: &dyn Item) -> Result<(), Error> {
        if self.label.is_some() {
            self.recorder.text(name);
        }
        self.recorder.nested(value)
    }

    fn close(self) -> Result<(), Error> {
        if self.label.is_some() {
            self.recorder.tape.mark(Mark::Close);
        }
        Ok(())
    }
}

macro_rules! integers {
    ($($method:ident($type:ty) => $label:ident)*) => {$(
        fn $method(self, number: $type) -> Result<(), Error> {
            self.leaf(Label::$label, &number.to_le_bytes())
        }
    )*};
}

impl<'r, 'a> Serializer for &'r mut Recorder<'a> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = OpenContainer<'r, 'a>;
    type SerializeTuple = OpenContainer<'r, 'a>;
    type SerializeTupleStruct = OpenContainer<'r, 'a>;
    type SerializeTupleVariant = OpenContainer<'r, 'a>;
    type SerializeMap = OpenContainer<'r, 'a>;
    type SerializeStruct = OpenContainer<'r, 'a>;
    type SerializeStructVariant = OpenContainer<'r, 'a>;

    integers! {
        serialize_i8(i8) => I8 serialize_i16(i16) => I16 serialize_i32(i32) => I32
        serialize_i64(i64) => I64 serialize_i128(i128) => I128
        serialize_u8(u8) => U8 serialize_u16(u16) => U16 serialize_u32(u32) => U32
        serialize_u64(u64) => U64 serialize_u128(u128) => U128
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    fn serialize_bool(self, value: bool) -> Result<(), Error> {
        self.leaf(Label::Bool, &[value.into()])
    }

    fn serialize_char(self, value: char) -> Result<(), Error> {
        self.leaf(Label::Char, &u32::from(value).to_le_bytes())
    }

    // The bits of a computed NaN depend on the processor.
    fn serialize_f32(self, number: f32) -> Result<(), Error> {
        let bits = if number.is_nan() { u32::MAX } else { number.to_bits() };
        self.leaf(Label::F32, &bits.to_le_bytes())
    }

    fn serialize_f64(self, number: f64) -> Result<(), Error> {
        let bits = if number.is_nan() { u64::MAX } else { number.to_bits() };
        self.leaf(Label::F64, &bits.to_le_bytes())
    }

    fn serialize_str(self, text: &str) -> Result<(), Error> {
        self.text(text);
        Ok(())
    }

    // Serde's own panics if `Display` fails.
    fn collect_str<T: ?Sized + Display>(self, value: &T) -> Result<(), Error> {
        let mut text = String::new();
        write!(text, "{value}").map_err(|_| Error::custom("its `Display` returned an error"))?;
        self.serialize_str(&text)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.tape.leaf(Label::Bytes, &[&(bytes.len() as u64).to_le_bytes(), bytes]);
        Ok(())
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.leaf(Label::Unit, &[])
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.leaf(Label::None, &[])
    }

    fn serialize_some<T: ?Sized + Serialize>(self, value: &T) -> Result<(), Error> {
        self.wrapper(Label::Some, &[], &value)
    }

    fn serialize_unit_struct(self, name: Name) -> Result<(), Error> {
        OpenContainer::open(self, Label::TupleStruct, &[name])?.close()
    }

    fn serialize_unit_variant(self, name: Name, index: u32, variant: Name) -> Result<(), Error> {
        if name == SYMBOL {
            return self.placeholder(index);
        }
        OpenContainer::open(self, Label::TupleVariant, &[name, variant])?.close()
    }

    fn serialize_newtype_struct<T: ?Sized + Serialize>(
        self,
        name: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.newtype(name, &value)
    }

    fn serialize_newtype_variant<T: ?Sized + Serialize>(
        self,
        name: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.wrapper(Label::TupleVariant, &[name, variant], &value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<OpenContainer<'r, 'a>, Error> {
        let label =
            if mem::take(&mut self.is_unordered) { Label::Unordered } else { Label::Sequence };
        OpenContainer::open(self, label, &[])
    }

    fn serialize_map(self, _: Option<usize>) -> Result<OpenContainer<'r, 'a>, Error> {
        OpenContainer::open(self, Label::Unordered, &[])
    }

    fn serialize_tuple(self, _: usize) -> Result<OpenContainer<'r, 'a>, Error> {
        OpenContainer::open(self, Label::Tuple, &[])
    }

    fn serialize_tuple_struct(self, name: Name, _: usize) -> Result<OpenContainer<'r, 'a>, Error> {
        OpenContainer::open(self, Label::TupleStruct, &[name])
    }

    fn serialize_tuple_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Result<OpenContainer<'r, 'a>, Error> {
        OpenContainer::open(self, Label::TupleVariant, &[name, variant])
    }

    fn serialize_struct(self, name: Name, fields: usize) -> Result<OpenContainer<'r, 'a>, Error> {
        // With `#[serde(tag)]`, a placeholder's struct gains a field, and then counts as any other.
        if name == SYMBOL && fields == 1 {
            return Ok(OpenContainer { recorder: self, label: None });
        }
        OpenContainer::open(self, Label::Struct, &[name])
    }

    fn serialize_struct_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Result<OpenContainer<'r, 'a>, Error> {
        OpenContainer::open(self, Label::StructVariant, &[name, variant])
    }
}

macro_rules! containers {
    ($($container:ident { $($method:ident($($name:ident)?) => $write:ident)* })*) => {$(
        impl ser::$container for OpenContainer<'_, '_> {
            type Ok = ();
            type Error = Error;

            $(fn $method<T: ?Sized + Serialize>(
                &mut self,
                $($name: Name,)?
                value: &T,
            ) -> Result<(), Error> {
                self.$write($($name,)? &value)
            })*

            fn end(self) -> Result<(), Error> {
                self.close()
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element() => item }
    SerializeMap { serialize_key() => key serialize_value() => item }
    SerializeTuple { serialize_element() => item }
    SerializeTupleStruct { serialize_field() => item }
    SerializeTupleVariant { serialize_field() => item }
    SerializeStruct { serialize_field(name) => field }
    SerializeStructVariant { serialize_field(name) => field }
}

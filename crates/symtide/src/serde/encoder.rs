//! Writes postcard, or only walks a value to see how much stack it takes.
//!
//! Postcard encodes most numbers. Containers are walked here, because its own serializer does not
//! bound nesting, and drops the message of a type's own error.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{Display, Write as _};

use postcard::ser_flavors::Flavor;
use serde::de::value::Error;
use serde::ser::Error as _;
use serde::{Serialize, Serializer, ser};

use super::fingerprint::Fingerprint;
use super::stack::{self, Room, Stack, TOO_DEEP};
use super::written::{WrittenVariant, WrittenVariants};

/// How deep one interned value may nest when another format writes it. It bounds the stack that
/// is made for that.
const MAX_MEASURED: usize = 25_000;

const BAD_DISPLAY: &str = "its `Display` returned an error";

const UNSIZED_SEQUENCE: &str =
    "the length of a sequence must be known before its items; collect them first";

const UNSIZED_MAP: &str = "the length of a map must be known before its entries, and it is not \
    for a struct with a `#[serde(flatten)]` field; remove `flatten`, or collect the entries first";

type Name = &'static str;

/// Any `Serialize`, so that the code around it is compiled once.
pub(crate) trait Emit {
    fn emit(&self, encoder: &mut Encoder<'_>) -> Result<(), Error>;
}

impl<T: Serialize> Emit for T {
    fn emit(&self, encoder: &mut Encoder<'_>) -> Result<(), Error> {
        self.serialize(encoder)
    }
}

/// Appends numbers and strings, in postcard's encoding.
#[inline]
pub(crate) fn append(fields: impl Serialize, bytes: &mut Vec<u8>) {
    struct Append<'a>(&'a mut Vec<u8>);

    impl Flavor for Append<'_> {
        type Output = ();

        #[inline]
        fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
            self.0.push(byte);
            Ok(())
        }

        #[inline]
        fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
            // Most numbers are too short to be worth a call of `memcpy`.
            match *bytes {
                [a] => self.0.push(a),
                [a, b] => self.0.extend_from_slice(&[a, b]),
                _ => self.0.extend_from_slice(bytes),
            }
            Ok(())
        }

        fn finalize(self) -> postcard::Result<()> {
            Ok(())
        }
    }

    postcard::serialize_with_flavor(&fields, Append(bytes)).expect("it takes any number or string");
}

/// As [`append`], in half the time. Most of a snapshot is indexes, lengths and variants' numbers.
#[inline(always)]
fn append_unsigned(number: u64, bytes: &mut Vec<u8>) {
    let [a, b, c] = [number as u8, (number >> 7) as u8, (number >> 14) as u8];
    // With room for certain, no call is made and no register is saved.
    match number {
        _ if bytes.capacity() - bytes.len() < 3 => append_long(number, bytes),
        ..0x80 => bytes.extend_from_slice(&[a]),
        0x80..0x4000 => bytes.extend_from_slice(&[a | 0x80, b]),
        0x4000..0x20_0000 => bytes.extend_from_slice(&[a | 0x80, b | 0x80, c]),
        _ => append_long(number, bytes),
    }
}

#[inline(never)]
fn append_long(number: u64, bytes: &mut Vec<u8>) {
    append(number, bytes);
}

/// Where a value is written, and what is noted about it.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) bytes: Vec<u8>,
    pub(crate) variants: Option<WrittenVariants>,
    pub(crate) fingerprint: Option<Fingerprint>,
}

impl Output {
    /// Appends the value that `write` gives to the encoder.
    #[inline]
    pub(crate) fn append(
        &mut self,
        stack: &Stack,
        max_depth: usize,
        write: impl FnOnce(&mut Encoder<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let result = write(&mut Encoder::new(Some(self), stack, max_depth));
        if stack.is_exhausted() { Err(Error::custom(TOO_DEEP)) } else { result }
    }
}

/// How much stack another format may need to write `value`, or why it must not try.
pub(super) fn measure(
    value: &dyn Emit,
    is_human_readable: bool,
    room: Room,
) -> Result<usize, Name> {
    stack::with_stack_from(Some(room), |stack| {
        let mut encoder = Encoder { is_human_readable, ..Encoder::new(None, stack, MAX_MEASURED) };
        let start = stack.used();
        // Any error but a hazard is for that format to meet.
        let _ = value.emit(&mut encoder);
        // An estimate of a format's frames: four times these, and 256 bytes a level at least.
        let (used, depth) = encoder.deepest;
        encoder
            .hazard
            .map_or(Ok(used.saturating_sub(start).saturating_mul(4).max(depth * 256)), Err)
    })
}

/// Why a value cannot go below `depth`: that is its limit, or else the stack has run out.
#[cold]
pub(crate) fn too_deep(depth: usize, max_depth: usize) -> Error {
    if depth < max_depth {
        return Error::custom(TOO_DEEP);
    }
    Error::custom(format_args!(
        "it is nested more than {max_depth} deep; raise that limit with `Schema::max_depth`"
    ))
}

pub(crate) struct Encoder<'a> {
    /// None while measuring.
    output: Option<&'a mut Output>,
    is_human_readable: bool,
    depth: usize,
    max_depth: usize,
    stack: &'a Stack,
    /// While measuring: the most stack, and the most levels, that were in use.
    deepest: (usize, usize),
    /// What would crash another format, which may overflow the stack or panic.
    hazard: Option<Name>,
}

impl<'a> Encoder<'a> {
    fn new(output: Option<&'a mut Output>, stack: &'a Stack, max_depth: usize) -> Self {
        Self {
            output,
            is_human_readable: false,
            depth: 0,
            max_depth,
            stack,
            deepest: (0, 0),
            hazard: None,
        }
    }

    /// Writes a value that holds no other.
    #[inline]
    fn put(&mut self, leaf: impl Serialize) -> Result<(), Error> {
        if let Some(Output { bytes, .. }) = &mut self.output {
            append(leaf, bytes);
        }
        Ok(())
    }

    #[inline]
    fn put_unsigned(&mut self, number: u64) -> Result<(), Error> {
        if let Some(Output { bytes, .. }) = &mut self.output {
            append_unsigned(number, bytes);
        }
        Ok(())
    }

    fn put_len(&mut self, len: Option<usize>, if_unknown: Name) -> Result<&mut Self, Error> {
        if len.is_none() && self.output.is_some() {
            return Err(Error::custom(if_unknown));
        }
        self.put_unsigned(len.unwrap_or(0) as u64)?;
        self.mark(Fingerprint::open);
        Ok(self)
    }

    #[inline(never)]
    fn put_variant(&mut self, enum_name: Name, index: u32, name: Name) -> Result<(), Error> {
        if let Some(Output { variants: Some(variants), .. }) = &mut self.output {
            variants.note(WrittenVariant { enum_name, number: index, name });
        }
        self.mark(|fingerprint, bytes| fingerprint.name(name, bytes));
        self.put_unsigned(index.into())
    }

    fn put_display(&mut self, value: &dyn Display) -> Result<(), Error> {
        let mut text = String::new();
        if write!(text, "{value}").is_err() {
            self.hazard = Some(BAD_DISPLAY);
            return Err(Error::custom(BAD_DISPLAY));
        }
        self.put(&*text)
    }

    #[inline]
    fn mark(&mut self, event: impl FnOnce(&mut Fingerprint, &[u8])) {
        if let Some(Output { bytes, fingerprint: Some(fingerprint), .. }) = &mut self.output {
            event(fingerprint, bytes);
        }
    }

    #[inline(never)]
    fn nested(&mut self, value: &dyn Emit) -> Result<(), Error> {
        self.descend(value)
    }

    /// Writes `value` one level down.
    #[inline(always)]
    fn descend(&mut self, value: &dyn Emit) -> Result<(), Error> {
        if self.depth == self.max_depth || !self.stack.has_room() {
            return Err(self.too_deep());
        }
        self.depth += 1;
        if self.output.is_none() {
            self.note_depth();
        }
        let result = value.emit(self);
        self.depth -= 1;
        result
    }

    #[inline(never)]
    fn note_depth(&mut self) {
        self.deepest = (self.deepest.0.max(self.stack.used()), self.deepest.1.max(self.depth));
    }

    #[cold]
    fn too_deep(&mut self) -> Error {
        self.hazard = Some(TOO_DEEP);
        too_deep(self.depth, self.max_depth)
    }

    #[inline(never)]
    fn field(&mut self, name: Name, value: &dyn Emit) -> Result<(), Error> {
        self.mark(|fingerprint, bytes| fingerprint.name(name, bytes));
        self.descend(value)
    }

    /// Writes an item of a sequence, or the value that ends an entry of a map.
    #[inline(never)]
    fn item(&mut self, value: &dyn Emit) -> Result<(), Error> {
        self.descend(value)?;
        self.mark(Fingerprint::end_item);
        Ok(())
    }
}

macro_rules! leaves {
    ($($method:ident($leaf:ty))*) => {$(
        fn $method(self, leaf: $leaf) -> Result<(), Error> {
            self.put(leaf)
        }
    )*};
}

macro_rules! variants {
    ($($method:ident)*) => {$(
        #[inline]
        fn $method(self, enum_name: Name, index: u32, name: Name, _: usize) -> Result<Self, Error> {
            self.put_variant(enum_name, index, name).map(|()| self)
        }
    )*};
}

impl Serializer for &mut Encoder<'_> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    leaves! {
        serialize_bool(bool) serialize_char(char) serialize_f32(f32) serialize_f64(f64)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u64(u64)
        serialize_i128(i128) serialize_u128(u128) serialize_str(&str)
    }

    variants!(serialize_tuple_variant serialize_struct_variant);

    fn serialize_u32(self, number: u32) -> Result<(), Error> {
        self.put_unsigned(number.into())
    }

    fn is_human_readable(&self) -> bool {
        self.is_human_readable
    }

    // Serde's own panics if `Display` fails.
    fn collect_str<T: ?Sized + Display>(self, value: &T) -> Result<(), Error> {
        self.put_display(&value)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.put(bytes.len())?;
        if let Some(output) = &mut self.output {
            output.bytes.extend_from_slice(bytes);
        }
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.serialize_bool(false)
    }

    fn serialize_some<T: ?Sized + Serialize>(self, value: &T) -> Result<(), Error> {
        self.serialize_bool(true)?;
        self.nested(&value)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_variant(self, enum_name: Name, index: u32, name: Name) -> Result<(), Error> {
        self.put_variant(enum_name, index, name)
    }

    fn serialize_newtype_struct<T: ?Sized + Serialize>(
        self,
        _: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.nested(&value)
    }

    fn serialize_newtype_variant<T: ?Sized + Serialize>(
        self,
        enum_name: Name,
        index: u32,
        name: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.put_variant(enum_name, index, name)?;
        self.nested(&value)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Self, Error> {
        self.put_len(len, UNSIZED_SEQUENCE)
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Self, Error> {
        self.put_len(len, UNSIZED_MAP)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    fn serialize_struct(self, _: Name, _: usize) -> Result<Self, Error> {
        Ok(self)
    }
}

macro_rules! containers {
    ($(
        $container:ident { $($method:ident($($key:ident)?) => $write:ident)* } $($close:ident)?;
    )*) => {$(
        impl ser::$container for &mut Encoder<'_> {
            type Ok = ();
            type Error = Error;

            $(fn $method<T: ?Sized + Serialize>(
                &mut self,
                $($key: Name,)?
                value: &T,
            ) -> Result<(), Error> {
                self.$write($($key,)? &value)
            })*

            fn end(self) -> Result<(), Error> {
                $(self.mark(|fingerprint, _| fingerprint.$close());)?
                Ok(())
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element() => item } close;
    SerializeMap { serialize_key() => nested serialize_value() => item } close;
    SerializeTuple { serialize_element() => nested };
    SerializeTupleStruct { serialize_field() => nested };
    SerializeTupleVariant { serialize_field() => nested };
    SerializeStruct { serialize_field(key) => field };
    SerializeStructVariant { serialize_field(key) => field };
}

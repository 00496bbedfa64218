//! Walks a value through serde, and bounds how deep it nests.
//!
//! What it finds goes to a [`Sink`]: `output` writes bytes, and `gauge` measures the stack. One
//! serializer serves both, so a user's `Serialize` is compiled once for the two.
//!
//! Postcard encodes most numbers. Containers are walked here, because its own serializer does not
//! bound nesting, and drops the message of a type's own error.

mod digest;
mod gauge;
mod output;
mod variants;

use std::fmt::{Display, Write as _};

use serde::ser::Error as _;
use serde::{Serialize, Serializer, ser};

use self::digest::Digest;
use self::gauge::Gauge;
pub(crate) use self::gauge::measure;
pub use self::output::{Output, append, append_unsigned};
use self::variants::WrittenVariant;
pub use self::variants::WrittenVariants;
use crate::Error;
use crate::stack::{Stack, TOO_DEEP};

const BAD_DISPLAY: &str = "its `Display` returned an error";

const UNSIZED_SEQUENCE: &str =
    "the length of a sequence must be known before its items; collect them first";

const UNSIZED_MAP: &str = "the length of a map must be known before its entries, and it is not \
    for a struct with a `#[serde(flatten)]` field; remove `flatten`, or collect the entries first";

type Name = &'static str;

/// Any `Serialize`, so that the code around it is compiled once.
pub trait Emit {
    /// Serialises the value.
    fn emit(&self, encoder: &mut Encoder<'_>) -> Result<(), Error>;
}

impl<T: Serialize> Emit for T {
    fn emit(&self, encoder: &mut Encoder<'_>) -> Result<(), Error> {
        self.serialize(encoder)
    }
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

enum Sink<'a> {
    Output(&'a mut Output),
    Gauge(&'a mut Gauge),
}

/// The `Serializer` of one value. [`Output::append`] makes it.
pub struct Encoder<'a> {
    sink: Sink<'a>,
    depth: usize,
    max_depth: usize,
    stack: &'a Stack,
}

impl<'a> Encoder<'a> {
    #[inline]
    fn new(sink: Sink<'a>, stack: &'a Stack, max_depth: usize) -> Self {
        Self { sink, depth: 0, max_depth, stack }
    }

    /// Writes a value that holds no other.
    #[inline]
    fn put(&mut self, leaf: impl Serialize) -> Result<(), Error> {
        if let Sink::Output(Output { bytes, .. }) = &mut self.sink {
            append(leaf, bytes);
        }
        Ok(())
    }

    #[inline]
    fn put_unsigned(&mut self, number: u64) -> Result<(), Error> {
        if let Sink::Output(Output { bytes, .. }) = &mut self.sink {
            append_unsigned(number, bytes);
        }
        Ok(())
    }

    fn put_len(&mut self, len: Option<usize>, if_unknown: Name) -> Result<&mut Self, Error> {
        if len.is_none() && matches!(self.sink, Sink::Output(_)) {
            return Err(Error::custom(if_unknown));
        }
        self.put_unsigned(len.unwrap_or(0) as u64)?;
        self.mark(Digest::open);
        Ok(self)
    }

    #[inline(never)]
    fn put_variant(&mut self, enum_name: Name, index: u32, name: Name) -> Result<(), Error> {
        if let Sink::Output(Output { variants: Some(variants), .. }) = &mut self.sink {
            variants.note(WrittenVariant { enum_name, number: index, name });
        }
        self.mark(|digest, bytes| digest.name(name, bytes));
        self.put_unsigned(index.into())
    }

    fn put_display(&mut self, value: &dyn Display) -> Result<(), Error> {
        let mut text = String::new();
        if write!(text, "{value}").is_err() {
            self.note_hazard(BAD_DISPLAY);
            return Err(Error::custom(BAD_DISPLAY));
        }
        self.put(&*text)
    }

    #[inline]
    fn mark(&mut self, event: impl FnOnce(&mut Digest, &[u8])) {
        if let Sink::Output(Output { bytes, digest: Some(digest), .. }) = &mut self.sink {
            event(digest, bytes);
        }
    }

    #[inline(never)]
    fn nested(&mut self, value: &dyn Emit) -> Result<(), Error> {
        self.descend(value)
    }

    /// Writes `value` one level down.
    #[inline]
    fn descend(&mut self, value: &dyn Emit) -> Result<(), Error> {
        if self.depth == self.max_depth || !self.stack.has_room() {
            return Err(self.too_deep());
        }
        self.depth += 1;
        if let Sink::Gauge(gauge) = &mut self.sink {
            gauge.note(self.stack, self.depth);
        }
        let result = value.emit(self);
        self.depth -= 1;
        result
    }

    fn note_hazard(&mut self, hazard: Name) {
        if let Sink::Gauge(gauge) = &mut self.sink {
            gauge.hazard = Some(hazard);
        }
    }

    #[cold]
    fn too_deep(&mut self) -> Error {
        self.note_hazard(TOO_DEEP);
        too_deep(self.depth, self.max_depth)
    }

    #[inline(never)]
    fn field(&mut self, name: Name, value: &dyn Emit) -> Result<(), Error> {
        self.mark(|digest, bytes| digest.name(name, bytes));
        self.descend(value)
    }

    /// Writes an item of a sequence, or the value that ends an entry of a map.
    #[inline(never)]
    fn item(&mut self, value: &dyn Emit) -> Result<(), Error> {
        self.descend(value)?;
        self.mark(Digest::end_item);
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
        matches!(&self.sink, Sink::Gauge(gauge) if gauge.is_human_readable)
    }

    // Serde's own panics if `Display` fails.
    fn collect_str<T: ?Sized + Display>(self, value: &T) -> Result<(), Error> {
        self.put_display(&value)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.put(bytes.len())?;
        if let Sink::Output(output) = &mut self.sink {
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
                $(self.mark(|digest, _| digest.$close());)?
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

//! Writes postcard, or only walks a value to see how deep it is.
//!
//! Postcard encodes the numbers. Containers are walked here, because its own serializer does not
//! bound nesting, and drops the message of a type's own error.

use alloc::vec::Vec;

use serde::de::value::Error;
use serde::ser::Error as _;
use serde::{Serialize, Serializer, ser};

use super::fingerprint::Fingerprint;
use super::stack::{Stack, TOO_DEEP};

/// How deep the containers of one value in a snapshot may nest.
pub(crate) const MAX_DEPTH: usize = 256;

/// Appends `value` to `output`.
pub(crate) fn encode(value: &(impl ?Sized + Serialize), output: &mut Vec<u8>) -> Result<(), Error> {
    value.serialize(&mut Encoder::new(Some(output), false))
}

/// Writes `value`, and returns its bytes and its [`Fingerprint`].
pub(crate) fn encode_root(value: &impl Serialize) -> Result<(Vec<u8>, u64), Error> {
    let (mut bytes, mut fingerprint) = (Vec::new(), Fingerprint::new());
    let encoder = Encoder::new(Some(&mut bytes), false);
    value.serialize(&mut Encoder { fingerprint: Some(&mut fingerprint), ..encoder })?;
    let fingerprint = fingerprint.finish(&bytes);
    Ok((bytes, fingerprint))
}

/// Whether another format, which cannot be watched as it works, would run out of stack.
pub(super) fn is_too_deep(value: &(impl ?Sized + Serialize), is_human_readable: bool) -> bool {
    let mut encoder = Encoder::new(None, is_human_readable);
    // Any other error is for that format to meet.
    value.serialize(&mut encoder).is_err() && encoder.is_too_deep
}

struct Encoder<'a> {
    output: Option<&'a mut Vec<u8>>,
    fingerprint: Option<&'a mut Fingerprint>,
    is_human_readable: bool,
    is_too_deep: bool,
    depth: usize,
    stack: Stack,
}

impl<'a> Encoder<'a> {
    fn new(output: Option<&'a mut Vec<u8>>, is_human_readable: bool) -> Self {
        Self {
            output,
            fingerprint: None,
            is_human_readable,
            is_too_deep: false,
            depth: 0,
            stack: Stack::new(),
        }
    }

    /// Writes a value that holds no other.
    #[inline]
    fn put(&mut self, leaf: impl Serialize) -> Result<(), Error> {
        if let Some(output) = &mut self.output {
            let bytes = postcard::to_extend(&leaf, core::mem::take(*output));
            **output = bytes.map_err(Error::custom)?;
        }
        Ok(())
    }

    fn put_len(&mut self, len: Option<usize>) -> Result<&mut Self, Error> {
        if len.is_none() && self.output.is_some() {
            return Err(Error::custom(postcard::Error::SerializeSeqLengthUnknown));
        }
        self.put(len.unwrap_or(0))?;
        self.mark(Fingerprint::open);
        Ok(self)
    }

    fn mark(&mut self, event: impl FnOnce(&mut Fingerprint, &[u8])) {
        if let (Some(fingerprint), Some(output)) = (&mut self.fingerprint, &self.output) {
            event(fingerprint, output);
        }
    }

    fn name(&mut self, name: Name) {
        self.mark(|fingerprint, output| fingerprint.name(name, output));
    }

    fn put_variant(&mut self, index: u32, name: Name) -> Result<(), Error> {
        self.name(name);
        self.put(index)
    }

    fn nested(&mut self, value: &(impl ?Sized + Serialize)) -> Result<(), Error> {
        self.check_depth()?;
        self.depth += 1;
        let result = value.serialize(&mut *self);
        self.depth -= 1;
        result
    }

    #[inline]
    fn check_depth(&mut self) -> Result<(), Error> {
        let has_room = match self.output {
            Some(_) if self.depth == MAX_DEPTH => {
                return Err(Error::custom(format_args!("it is nested more than {MAX_DEPTH} deep")));
            }
            Some(_) => self.stack.has_room(),
            // An estimate of a format's frames: three times these, and 128 bytes a level at least.
            None => self.stack.holds(self.stack.used().saturating_mul(3).max(self.depth * 128)),
        };
        self.is_too_deep |= !has_room;
        if has_room { Ok(()) } else { Err(Error::custom(TOO_DEEP)) }
    }
}

type Name = &'static str;

macro_rules! leaves {
    ($($method:ident($leaf:ty))*) => {$(
        fn $method(self, leaf: $leaf) -> Result<(), Error> {
            self.put(leaf)
        }
    )*};
}

macro_rules! variants {
    ($($method:ident)*) => {$(
        fn $method(self, _: Name, index: u32, name: Name, _: usize) -> Result<Self, Error> {
            self.put_variant(index, name).map(|()| self)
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
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_i128(i128) serialize_u128(u128) serialize_str(&str)
    }

    variants!(serialize_tuple_variant serialize_struct_variant);

    fn is_human_readable(&self) -> bool {
        self.is_human_readable
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        self.put(bytes.len())?;
        if let Some(output) = &mut self.output {
            output.extend_from_slice(bytes);
        }
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.put(false)
    }

    fn serialize_some<T: ?Sized + Serialize>(self, value: &T) -> Result<(), Error> {
        self.put(true)?;
        self.nested(value)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_variant(self, _: Name, index: u32, name: Name) -> Result<(), Error> {
        self.put_variant(index, name)
    }

    fn serialize_newtype_struct<T: ?Sized + Serialize>(
        self,
        _: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.nested(value)
    }

    fn serialize_newtype_variant<T: ?Sized + Serialize>(
        self,
        _: Name,
        index: u32,
        name: Name,
        value: &T,
    ) -> Result<(), Error> {
        self.put_variant(index, name)?;
        self.nested(value)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Self, Error> {
        self.put_len(len)
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Self, Error> {
        self.put_len(len)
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

macro_rules! fixed_containers {
    ($($container:ident::$method:ident($($key:ident)?))*) => {$(
        impl ser::$container for &mut Encoder<'_> {
            type Ok = ();
            type Error = Error;

            fn $method<T: ?Sized + Serialize>(
                &mut self,
                $($key: Name,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.name($key);)?
                self.nested(value)
            }

            fn end(self) -> Result<(), Error> {
                Ok(())
            }
        }
    )*};
}

fixed_containers! {
    SerializeTuple::serialize_element()
    SerializeTupleStruct::serialize_field()
    SerializeTupleVariant::serialize_field()
    SerializeStruct::serialize_field(key)
    SerializeStructVariant::serialize_field(key)
}

impl ser::SerializeSeq for &mut Encoder<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_element<T: ?Sized + Serialize>(&mut self, item: &T) -> Result<(), Error> {
        self.nested(item)?;
        self.mark(Fingerprint::end_item);
        Ok(())
    }

    fn end(self) -> Result<(), Error> {
        self.mark(|fingerprint, _| fingerprint.close());
        Ok(())
    }
}

impl ser::SerializeMap for &mut Encoder<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: ?Sized + Serialize>(&mut self, key: &T) -> Result<(), Error> {
        self.nested(key)
    }

    fn serialize_value<T: ?Sized + Serialize>(&mut self, value: &T) -> Result<(), Error> {
        ser::SerializeSeq::serialize_element(self, value)
    }

    fn end(self) -> Result<(), Error> {
        ser::SerializeSeq::end(self)
    }
}

//! Reads postcard that may be hostile.
//!
//! Postcard decodes the numbers. Containers are walked here, because its own deserializer bounds
//! neither nesting nor items that take no bytes, and drops the message of a type's own error.

use alloc::vec::Vec;
use core::any::type_name;
use core::cell::RefCell;
use core::str;

use serde::de::value::{Error, U32Deserializer};
use serde::de::{
    DeserializeSeed, EnumAccess, Error as _, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::{Deserialize, Deserializer};

use crate::serde::{MAX_DEPTH, Stack, TOO_DEEP};

/// Callers allocate what a size hint says, so a longer claim gives none.
const MAX_HINT: usize = 1024;

/// How many items that take no bytes, such as `()`, the sequences of one table may have in all.
pub(super) const EMPTY_ITEMS: usize = 1 << 16;

pub(super) struct Decoder<'de> {
    rest: &'de [u8],
    depth: usize,
    /// What is left of [`EMPTY_ITEMS`].
    pub(super) empty_items: usize,
    /// If wanted, a byte for each kind of data that was asked for. docs/snapshots.md lists them.
    pub(super) shape: Option<&'de RefCell<Vec<u8>>>,
    stack: Stack,
}

impl<'de> Decoder<'de> {
    pub(super) fn new(input: &'de [u8]) -> Self {
        Self { rest: input, depth: 0, empty_items: EMPTY_ITEMS, shape: None, stack: Stack::new() }
    }

    /// The length of the sequence that comes next.
    pub(super) fn peek_len(&mut self) -> Result<usize, Error> {
        let (rest, len) = (self.rest, self.take_len(self.empty_items));
        self.rest = rest;
        len
    }

    #[inline]
    fn note(&mut self, kind: u8) {
        if let Some(shape) = self.shape {
            shape.borrow_mut().push(kind);
        }
    }

    pub(super) fn rest(&self) -> &'de [u8] {
        self.rest
    }

    /// Reads a value that holds no other.
    #[inline]
    pub(super) fn take<T: Deserialize<'de>>(&mut self) -> Result<T, Error> {
        let value;
        (value, self.rest) = postcard::take_from_bytes(self.rest).map_err(explain)?;
        Ok(value)
    }

    /// Reads a length, which can exceed the number of bytes left by `slack`.
    fn take_len(&mut self, slack: usize) -> Result<usize, Error> {
        let len = self.take::<u64>()?;
        usize::try_from(len).ok().filter(|&len| len <= self.rest.len() + slack).ok_or_else(|| {
            Error::custom(format_args!("a length of {len} is more than the input can hold"))
        })
    }

    fn take_bytes(&mut self) -> Result<&'de [u8], Error> {
        let (len, bytes) = (self.take_len(0)?, self.rest);
        self.rest = &bytes[len..];
        Ok(&bytes[..len])
    }

    /// Checks that there is room for one more container. Not generic, to keep the frames of the
    /// recursion small.
    fn enter(&mut self, kind: u8) -> Result<(), Error> {
        if self.depth == MAX_DEPTH {
            return Err(Error::custom(format_args!("it is nested more than {MAX_DEPTH} deep")));
        }
        if !self.stack.has_room() {
            return Err(Error::custom(TOO_DEEP));
        }
        self.note(kind);
        Ok(())
    }

    fn nested<T>(
        &mut self,
        kind: u8,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.enter(kind)?;
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    /// Counts an item against [`EMPTY_ITEMS`] if `before` bytes were left and still are.
    fn count_item(&mut self, before: usize) -> Result<(), Error> {
        let cost = usize::from(self.rest.len() == before);
        self.empty_items = self.empty_items.checked_sub(cost).ok_or_else(|| {
            Error::custom(format_args!("the table has over {EMPTY_ITEMS} items that take no bytes"))
        })?;
        Ok(())
    }
}

/// Refuses items that no allocation could hold, before a vector panics over them.
#[inline]
fn expect_addressable(count: usize, size: usize) -> Result<(), Error> {
    if count.saturating_mul(size) <= isize::MAX as usize {
        return Ok(());
    }
    Err(Error::custom(format_args!(
        "{count} items of {size} bytes are more than this {}-bit machine can hold",
        usize::BITS
    )))
}

#[cold]
fn explain(error: postcard::Error) -> Error {
    match error {
        postcard::Error::DeserializeUnexpectedEnd => Error::custom("the input ends inside it"),
        error => Error::custom(error),
    }
}

/// Serde reads a `usize` or `isize` as 64 bits, and its refusal does not say that the machine is why.
#[cold]
fn explain_width(error: Error, target: &str) -> Error {
    match target {
        "usize" | "isize" => {
            Error::custom(format_args!("{error} on this {}-bit machine", usize::BITS))
        }
        _ => error,
    }
}

macro_rules! leaves {
    ($($kind:literal $method:ident $visit:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.note($kind);
            visitor.$visit(self.take()?).map_err(|error| explain_width(error, type_name::<V::Value>()))
        }
    )*};
}

macro_rules! same_as {
    ($target:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.$target(visitor)
        }
    )*};
}

type Names = &'static [&'static str];

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Error;

    leaves! {
        0 deserialize_bool visit_bool 1 deserialize_char visit_char
        2 deserialize_f32 visit_f32 3 deserialize_f64 visit_f64
        4 deserialize_i8 visit_i8 5 deserialize_i16 visit_i16 6 deserialize_i32 visit_i32
        7 deserialize_i64 visit_i64 8 deserialize_i128 visit_i128
        9 deserialize_u8 visit_u8 10 deserialize_u16 visit_u16 11 deserialize_u32 visit_u32
        12 deserialize_u64 visit_u64 13 deserialize_u128 visit_u128
    }

    same_as!(deserialize_any: deserialize_identifier deserialize_ignored_any);
    same_as!(deserialize_bytes: deserialize_byte_buf);
    same_as!(deserialize_str: deserialize_string);

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom(
            "its type needs a self-describing format, as serde's `untagged`, `tag` and `flatten` do",
        ))
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.note(b'b');
        visitor.visit_borrowed_bytes(self.take_bytes()?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.note(b's');
        let text = str::from_utf8(self.take_bytes()?);
        visitor.visit_borrowed_str(text.map_err(|_| Error::custom("a string is not UTF-8"))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.take::<Option<()>>()? {
            Some(()) => self.nested(b'o', |decoder| visitor.visit_some(decoder)),
            None => {
                self.note(b'o');
                visitor.visit_none()
            }
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(b'n', |decoder| visitor.visit_newtype_struct(decoder))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let left = self.take_len(self.empty_items)?;
        self.nested(b'l', |decoder| visitor.visit_seq(Items::new(decoder, left, true)))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let left = self.take_len(self.empty_items)?;
        self.nested(b'm', |decoder| visitor.visit_map(Items::new(decoder, left, true)))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        self.nested(b't', |decoder| visitor.visit_seq(Items::new(decoder, len, false)))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(fields.len(), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(b'e', |decoder| visitor.visit_enum(decoder))
    }
}

impl<'de> EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(U32Deserializer::<Error>::new(self.take()?))?, self))
    }
}

impl<'de> VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(Items::new(self, len, false))
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Result<V::Value, Error> {
        self.tuple_variant(fields.len(), visitor)
    }
}

/// The rest of a sequence, map, tuple or struct.
struct Items<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    left: usize,
    /// Whether the input chose the length, and not the type.
    is_claimed: bool,
    /// How many bytes were left before the current item.
    before: usize,
}

impl<'a, 'de> Items<'a, 'de> {
    fn new(decoder: &'a mut Decoder<'de>, left: usize, is_claimed: bool) -> Self {
        Self { decoder, left, is_claimed, before: 0 }
    }
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let item = self.next_key_seed(seed)?;
        if self.is_claimed && item.is_some() {
            self.decoder.count_item(self.before)?;
        }
        Ok(item)
    }

    fn size_hint(&self) -> Option<usize> {
        (!self.is_claimed || self.left <= MAX_HINT.min(self.decoder.rest.len()))
            .then_some(self.left)
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        (self.left, self.before) = (left, self.decoder.rest.len());
        if self.is_claimed {
            expect_addressable(left + 1, size_of::<S::Value>())?;
        }
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        expect_addressable(self.left + 1, size_of::<S::Value>())?;
        let value = seed.deserialize(&mut *self.decoder)?;
        self.decoder.count_item(self.before)?;
        Ok(value)
    }
}

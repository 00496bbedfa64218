//! Serde's traits for the decoder. All of this is compiled again for each of the user's types.

use std::any::type_name;
use std::hash::{Hash, Hasher};
use std::mem;

use serde::de::{DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::{Decoder, Items, Name, NameList, ShapeKind, VariantId, VariantReader, lone_field};
use crate::Error;

macro_rules! leaves {
    ($($method:ident $visit:ident $read:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(self.$read()?)
        }
    )*};
}

macro_rules! wide_leaves {
    ($($method:ident $visit:ident $read:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let value = visitor.$visit(self.$read()?);
            value.map_err(|error| self.explain_width(error, type_name::<V::Value>()))
        }
    )*};
}

/// Opens a container, has a visitor read it, and closes it.
macro_rules! within {
    ($decoder:ident, $open:expr => $visit:expr) => {{
        let outer_depth = $decoder.depth;
        $open;
        let value = $visit;
        $decoder.close(outer_depth, value.is_ok(), false);
        value
    }};
    // `$open` gives the number of items.
    ($decoder:ident, $open:expr, Items::$new:ident => $visitor:ident.$visit:ident) => {{
        let (outer_depth, len) = ($decoder.depth, $open);
        let mut items = Items::$new(&mut *$decoder, len);
        let value = $visitor.$visit(&mut items);
        items.decoder.close(outer_depth, value.is_ok(), items.left > 0);
        value
    }};
}

/// As [`within`], for named fields. `$open` may give one that is to be read alone.
macro_rules! within_fields {
    ($decoder:ident, $open:expr, $fields:ident => $visitor:ident) => {{
        let (outer_depth, lone_field) = ($decoder.depth, $open);
        let mut items = Items::fixed(&mut *$decoder, $fields.len());
        let value = match lone_field {
            None => $visitor.visit_seq(&mut items),
            Some(field) => lone_field::visit($visitor, &mut items, field),
        };
        items.decoder.close(outer_depth, value.is_ok(), items.left > 0);
        value
    }};
}

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Error;

    leaves! {
        deserialize_bool visit_bool bool, deserialize_char visit_char char,
        deserialize_f32 visit_f32 f32, deserialize_f64 visit_f64 f64,
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32, deserialize_i128 visit_i128 i128,
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32, deserialize_u128 visit_u128 u128,
        deserialize_str visit_borrowed_str str, deserialize_string visit_borrowed_str str,
        deserialize_bytes visit_borrowed_bytes bytes,
        deserialize_byte_buf visit_borrowed_bytes bytes,
    }

    wide_leaves!(deserialize_i64 visit_i64 i64, deserialize_u64 visit_u64 u64,);

    forward_to_deserialize_any!(identifier ignored_any);

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(self.not_self_describing())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        within!(self, if !self.option(type_name::<V::Value>())? { return visitor.visit_none() }
            => visitor.visit_some(&mut *self))
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.unit()?;
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: Name,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.unit_struct(type_name::<V::Value>(), name)?;
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: Name,
        visitor: V,
    ) -> Result<V::Value, Error> {
        within!(self, self.newtype(type_name::<V::Value>(), name)?
            => visitor.visit_newtype_struct(&mut *self))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        within!(self, self.claimed(ShapeKind::Sequence, type_name::<V::Value>())?, Items::claimed
            => visitor.visit_seq)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        within!(self, self.claimed(ShapeKind::Map, type_name::<V::Value>())?, Items::claimed
            => visitor.visit_map)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        within!(self, { self.tuple(type_name::<V::Value>(), len)?; len },
            Items::fixed => visitor.visit_seq)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: Name,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        within!(self, { self.tuple_struct(type_name::<V::Value>(), name, len)?; len },
            Items::fixed => visitor.visit_seq)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: Name,
        fields: NameList,
        visitor: V,
    ) -> Result<V::Value, Error> {
        within_fields!(self, self.fields(type_name::<V::Value>(), name, fields)?, fields => visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: Name,
        variants: NameList,
        visitor: V,
    ) -> Result<V::Value, Error> {
        within!(self, self.variants(type_name::<V::Value>(), name, variants)?
            => visitor.visit_enum(&mut *self))
    }
}

impl<'de> EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        let id = Decoder::variant(self, reader_of::<S::Value>(None))?;
        Ok((seed.deserialize(id)?, self))
    }

    // Unlike a seed, a type can be asked more than once.
    fn variant<I: Deserialize<'de>>(self) -> Result<(I, Self), Error> {
        let id = Decoder::variant(self, reader_of::<I>(Some(identify::<I>)))?;
        Ok((I::deserialize(id)?, self))
    }
}

/// The reader of variants whose identifier is an `I`.
#[inline]
fn reader_of<I>(identify: Option<fn(VariantId) -> Option<u64>>) -> VariantReader {
    let is_derived = type_name::<I>().ends_with("::__Field");
    if is_derived { VariantReader::Derived(identify) } else { VariantReader::Handwritten }
}

/// A derived identifier is an enum, and its discriminant tells which variant `id` means.
fn identify<'de, I: Deserialize<'de>>(id: VariantId) -> Option<u64> {
    let mut number = Discriminant(0);
    mem::discriminant(&I::deserialize(id).ok()?).hash(&mut number);
    Some(number.0)
}

/// Takes the number out of a [`mem::Discriminant`], which shows it only to a hasher.
struct Discriminant(u64);

impl Hasher for Discriminant {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let mut number = [0; 8];
        let len = bytes.len().min(8);
        number[..len].copy_from_slice(&bytes[..len]);
        self.0 ^= u64::from_ne_bytes(number);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

macro_rules! as_number {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.visit_u32(self.number)
        }
    )*};
}

impl<'de> Deserializer<'de> for VariantId {
    type Error = Error;

    as_number! {
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
    }

    forward_to_deserialize_any! {
        bool f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct seq
        tuple tuple_struct map struct identifier ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.name {
            Some(name) => visitor.visit_str(name),
            None => visitor.visit_u32(self.number),
        }
    }

    // An enum of unit variants may serve as another's identifier.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: Name,
        _: NameList,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_enum(serde::de::value::U32Deserializer::new(self.number))
    }
}

impl<'de> VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.unit()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        self.hold(type_name::<S::Value>());
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        within!(self, { Decoder::tuple_variant(self, len)?; len },
            Items::fixed => visitor.visit_seq)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: NameList,
        visitor: V,
    ) -> Result<V::Value, Error> {
        within_fields!(self, Decoder::struct_variant(self, fields)?, fields => visitor)
    }
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    // Out of line, so that all fields of one type share it.
    #[inline(never)]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        if !self.next(type_name::<S::Value>(), size_of::<S::Value>())? {
            return Ok(None);
        }
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        self.hint()
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.start_value(type_name::<S::Value>(), size_of::<S::Value>())?;
        seed.deserialize(&mut *self.decoder)
    }
}

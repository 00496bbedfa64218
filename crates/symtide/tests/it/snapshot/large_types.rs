//! Descriptions of types with very many fields or variants.

use std::sync::LazyLock;

use serde::de::{EnumAccess, SeqAccess, VariantAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserializer, Serializer};

use super::*;

/// Names of nine letters.
static NAMES: LazyLock<Vec<&str>> =
    LazyLock::new(|| (0..300).map(|n| &*format!("member{n:03}").leak()).collect());

/// An enum with a unit variant for each name.
#[derive(Debug, PartialEq)]
struct Kind(u32);

impl Serialize for Kind {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        output.serialize_unit_variant("Kind", self.0, NAMES[self.0 as usize])
    }
}

impl<'de> Deserialize<'de> for Kind {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_enum("Kind", &NAMES, Self(0))
    }
}

impl<'de> Visitor<'de> for Kind {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a kind")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, input: A) -> Result<Self, A::Error> {
        let (number, variant) = input.variant()?;
        variant.unit_variant().map(|()| Self(number))
    }
}

/// A struct with a flag for each of the first `N` names.
#[derive(Debug)]
struct Flags<const N: usize>;

impl<const N: usize> Serialize for Flags<N> {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let mut fields = output.serialize_tuple(N)?;
        (0..N).try_for_each(|_| fields.serialize_element(&true))?;
        fields.end()
    }
}

impl<'de, const N: usize> Deserialize<'de> for Flags<N> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_struct("Flags", &NAMES[..N], Self)
    }
}

impl<'de, const N: usize> Visitor<'de> for Flags<N> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("flags")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Self, A::Error> {
        while input.next_element::<bool>()?.is_some() {}
        Ok(self)
    }
}

#[test]
fn three_hundred_variants_take_five_kilobytes_however_many_values_there_are() {
    let plain = Schema::new().root::<Vec<Kind>>("kinds");
    let extra = |count: u32| {
        let kinds: Vec<Kind> = (0..count).map(|n| Kind(n % 300)).collect();
        let [without, with] = [plain.clone(), plain.clone().described()].map(|schema| {
            let mut bytes = Vec::new();
            schema.save(&Session::new(), &kinds, &mut bytes).unwrap();
            assert_eq!(schema.load(&bytes[..]).unwrap().1, kinds);
            bytes.len()
        });
        with - without
    };
    for extra in [extra(300), extra(30_000)] {
        assert!((4_500..5_000).contains(&extra), "{extra}");
    }
}

#[test]
fn a_field_that_is_added_to_a_long_struct_is_named() {
    let (schema, mut bytes) = (Schema::new().described(), Vec::new());
    schema.clone().root("flags").save(&Session::new(), &Flags::<80>, &mut bytes).unwrap();
    let error = schema.root::<Flags<81>>("flags").load(&bytes[..]).err().unwrap();
    assert!(error.to_string().contains("`member080` is new"), "{error}");
}

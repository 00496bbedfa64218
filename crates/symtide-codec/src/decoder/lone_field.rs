//! Reads one field of a struct alone, for a search that an earlier field would stop.
//!
//! The struct is offered as a map with one entry. That compiles a derived `visit_map` for each of
//! the user's structs. But the entry always ends in an error that holds nothing, so the optimiser
//! leaves only a choice among calls.

use std::fmt::{self, Display};

use serde::de::value::U64Deserializer;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::Items;
use crate::Error;

/// Has `visitor` read the field with this number, which the guide has moved to.
#[inline]
pub(super) fn visit<'de, V: Visitor<'de>>(
    visitor: V,
    items: &mut Items<'_, 'de>,
    field: usize,
) -> Result<V::Value, Error> {
    visitor.visit_map(LoneField { items, field: Some(field) }).map_err(|Stop| stopped())
}

#[cold]
fn stopped() -> Error {
    de::Error::custom(Stop)
}

struct LoneField<'i, 'd, 'de> {
    items: &'i mut Items<'d, 'de>,
    field: Option<usize>,
}

impl<'de> MapAccess<'de> for LoneField<'_, '_, 'de> {
    type Error = Stop;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        let field = self.field.take().ok_or(Stop)?;
        seed.deserialize(U64Deserializer::new(field as u64)).map(Some)
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Stop> {
        read_and_drop(self.items, seed);
        Err(Stop)
    }
}

/// All fields of one type share it.
#[inline(never)]
fn read_and_drop<'de, S: DeserializeSeed<'de>>(items: &mut Items<'_, 'de>, seed: S) {
    if items.next_element_seed(seed).is_ok() {
        items.decoder.end_lone_field();
    }
}

#[derive(Debug)]
struct Stop;

impl Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("only one field was wanted")
    }
}

impl std::error::Error for Stop {}

impl de::Error for Stop {
    #[inline]
    fn custom<T: Display>(_: T) -> Self {
        Self
    }
}

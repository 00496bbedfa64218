//! Reading what a `StringInterner` serialised: its strings, in order.

use core::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};

use crate::session::{Builder, Session};

/// *(feature `serde`)* Reads a serialised `StringInterner` into a session. You can name this
/// function in `#[serde(deserialize_with)]`.
///
/// Each string's index is its position in the input. That equals its old id if the ids counted 0,
/// 1, 2 with no gaps. If they did not, as with `BufferBackend`, deserialise the `StringInterner`
/// itself and [`import`](super::import) it.
///
/// ```
/// use symtide::string_interner::deserialize;
///
/// let read = |json| deserialize(&mut serde_json::Deserializer::from_str(json));
/// assert_eq!(read(r#"["len", "push"]"#)?.intern("push").index(), 1);
/// assert!(read(r#"["len", "len", "push"]"#).is_err());
/// # Ok::<(), serde_json::Error>(())
/// ```
///
/// # Errors
///
/// If the input is not a sequence of strings. Also if it has a string twice, since that would shift
/// all later ids.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Session, D::Error> {
    deserialize_with(Builder::new(), deserializer)
}

/// *(feature `serde`)* As [`deserialize`], with the builder's options.
///
/// # Errors
///
/// As [`deserialize`]. It also fails at the builder's memory limit, and if the input has another
/// string at the position of one of the builder's keywords.
pub fn deserialize_with<'de, D: Deserializer<'de>>(
    builder: Builder,
    deserializer: D,
) -> Result<Session, D::Error> {
    deserializer.deserialize_seq(Strings(builder.try_build().map_err(de::Error::custom)?))
}

struct Strings(Session);

impl<'de> Visitor<'de> for Strings {
    type Value = Session;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence of distinct strings")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut strings: A) -> Result<Session, A::Error> {
        let mut position = 0;
        while strings.next_element_seed(Text { session: &self.0, position })?.is_some() {
            position += 1;
        }
        Ok(self.0)
    }
}

/// Interns one string straight from the input.
struct Text<'a> {
    session: &'a Session,
    position: usize,
}

impl<'de> DeserializeSeed<'de> for Text<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Text<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let Self { session, position } = self;
        match session.try_intern(text).map_err(E::custom)?.index() {
            index if index == position => Ok(()),
            first if first < position => Err(E::custom(format_args!(
                "string {position} is a duplicate of string {first}: {text:?}"
            ))),
            _ => Err(E::custom(format_args!(
                "string {position} is {text:?}, but the builder has another keyword there"
            ))),
        }
    }
}

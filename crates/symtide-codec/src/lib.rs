//! The encoding behind Symtide's snapshots. **It is internal**: use `symtide::Schema` instead.
//!
//! This crate turns serde's data into bytes and back, describes types, and checks a load against a
//! description. It knows nothing of sessions, layers or files. To it a symbol is a `u32`, which
//! belongs to a table that is known by its [`TableType`].
//!
//! | to | use |
//! | --- | --- |
//! | have room for deep values | [`with_stack`], around any of the calls below |
//! | write a value | [`Output::append`] |
//! | read a value | [`Decoder::value`] |
//! | say that a `u32` is a symbol, and learn which symbols a value held | [`Trace`] |
//! | record what is read, or check it against such a record | [`Guide`] and [`Description`] |
//! | write and read the numbers and strings around the values | [`append`], [`append_unsigned`] and [`Input`] |
//! | keep another format's recursion within the stack | [`Nesting`] |
//!
//! ```
//! use serde::Deserialize;
//! use symtide_codec::{Decoder, Emit, Environment, Output, Trace, with_stack};
//!
//! let copy = with_stack(|stack| {
//!     let mut output = Output::default();
//!     output.append(stack, 8, |encoder| (300u32, "a").emit(encoder)).ok()?;
//!     assert_eq!(output.bytes, [0xac, 0x02, 1, b'a']);
//!
//!     let environment = Environment { stack, trace: &Trace::default(), max_depth: 8 };
//!     let mut decoder = Decoder::new(&output.bytes, environment, None);
//!     decoder.value(|decoder| <(u32, String)>::deserialize(decoder)).ok()
//! });
//! assert_eq!(copy, Some((300, "a".into())));
//! ```

#![allow(missing_debug_implementations, reason = "no type here reaches a user")]

mod decoder;
mod description;
mod encoder;
mod input;
mod nesting;
mod shape_sum;
mod stack;
#[cfg(test)]
mod tests;
mod trace;

pub use decoder::{Decoder, EMPTY_ITEMS, Environment, ReadError};
pub use description::{Description, Guide, TableNames, TopId, TypeChange};
pub use encoder::{Emit, Encoder, Output, WrittenVariants, append, append_unsigned};
pub use input::Input;
pub use nesting::Nesting;
pub use stack::{Stack, TOO_DEEP, with_stack, with_stack_when_needed};
pub use trace::{Need, TableType, Trace};

/// The error of the encoder and the decoder, which is only a message.
pub type Error = serde::de::value::Error;

//! *(feature `serde`)* `Serialize` and `Deserialize` for your own types that hold symbols.
//!
//! A symbol means nothing without its session, and serde has no parameter to pass one in. So you
//! serialise inside one of two calls that name the session. Anywhere else, writing or reading a
//! symbol is an error.
//!
//! | call | a symbol is written as | and read into |
//! | --- | --- | --- |
//! | [`by_index`] | its index | the same session, or its [snapshot](crate::Schema) |
//! | [`by_value`] | its value | any session |
//!
//! ```
//! use symtide::serde::{by_index, by_value};
//! use symtide::{Session, Symbol};
//!
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Call { callee: Symbol }
//!
//! let session = Session::new();
//! let call = Call { callee: session.intern("print") };
//! assert_eq!(by_index(&session, || serde_json::to_string(&call))?, r#"{"callee":0}"#);
//!
//! let json = by_value(&session, || serde_json::to_string(&call))?;
//! assert_eq!(json, r#"{"callee":"print"}"#);
//!
//! let other = Session::new();
//! let call: Call = by_value(&other, || serde_json::from_str(&json))?;
//! assert_eq!(other.resolve(call.callee), "print");
//! assert!(serde_json::to_string(&call).is_err());
//! # Ok::<(), serde_json::Error>(())
//! ```
//!
//! Each call holds for the current thread, until its closure returns or panics. One call may be
//! made inside another, and the innermost one counts.
//!
//! Neither call [enters](crate::Entered) the session. If an `Ord` or a `Hash` of yours reads a
//! symbol's value, make the call inside `session.enter`.
//!
//! Errors have the format's own error type. Some formats, such as postcard, drop the message.

pub(crate) mod fingerprints;
mod readable;
mod scope;
mod symbol;

use symtide_codec::Nesting;

pub(crate) use self::readable::Normalized;
pub use self::readable::Readable;
use self::scope::{Mode, enter};
pub(crate) use self::scope::{SnapshotScope, traced, untraced};
pub(crate) use self::symbol::write_unordered;
use crate::session::Resolver;

/// Runs `body` with each symbol written and read as its index in `session`, a `u32`.
///
/// This is the compact form. It can be read only into the same session, or into one that was
/// loaded from a [snapshot](crate::Schema) of it.
///
/// Writing a symbol of another session is an error, with the limits that
/// [tags](crate#what-tags-catch) have. Reading an index that the session does not have is an error
/// too. Any other index is believed, so keep the data with the snapshot that it belongs to. The
/// surest way is to make it that snapshot's [root](crate::Schema::root).
///
/// # Maps with symbols as keys
///
/// JSON writes a number that is a map's key as a string. Serde cannot turn it back inside a type
/// with `#[serde(tag)]`, `#[serde(untagged)]` or `#[serde(flatten)]`. There, a
/// `HashMap<Symbol, _>` fails to load, as a `HashMap<u32, _>` does, and an untagged enum then tries
/// its next variant. Use a [`SymbolMap`](crate::SymbolMap) or a `Vec` of pairs in such a type.
pub fn by_index<R>(session: &impl Resolver, body: impl FnOnce() -> R) -> R {
    enter(session.layer(), &Mode::Index, body)
}

/// Runs `body` with each symbol written as its value, and read by interning that into `session`.
///
/// This form can be read into any session. A frozen session reads only the values that it already
/// has. What was interned before an error stays in the session.
///
/// A value is written in full wherever its symbol occurs. If values share many parts, the output
/// can grow exponentially, so write those [`by_index`].
///
/// # Depth
///
/// - A symbol's value may hold symbols in turn, up to 128 deep.
/// - Each interned value other than text is serialised twice. The first pass measures how much
///   stack it needs. It is an error if the value nests more than 25,000 containers deep, or if that
///   much stack cannot be had.
/// - Only the format limits the depth of boxes that are read, and of boxes outside any interned
///   value. serde_json has a limit on reading, and postcard has none.
pub fn by_value<R>(session: &impl Resolver, body: impl FnOnce() -> R) -> R {
    enter(session.layer(), &Mode::Value(Nesting::default()), body)
}

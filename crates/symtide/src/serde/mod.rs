//! `Serialize` and `Deserialize` for your own types that hold symbols.
//!
//! A symbol means nothing without its session, so it is written and read inside one of two calls
//! that name the session. Anywhere else it is an error.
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
//! The calls nest, and the innermost counts. Each holds for the current thread until its closure
//! returns or panics. Errors are the format's own, and a format that drops custom messages, as
//! postcard does, drops these too.

mod encoder;
mod fingerprint;
mod readable;
mod scope;
mod stack;
mod symbol;

use core::cell::Cell;

pub(crate) use self::encoder::{MAX_DEPTH, encode, encode_root};
pub use self::readable::Readable;
pub(crate) use self::scope::{Mode, Need, Trace, enter};
pub(crate) use self::stack::{Stack, TOO_DEEP};
use crate::session::Resolver;

/// Runs `body` with symbols written and read as their indexes in `session`, each a `u32`.
///
/// Writing a foreign or stale symbol is an error, and so is reading an index that the session
/// does not have. An index that it has is taken at its word, so keep the data with the snapshot
/// that it belongs to, or in it, as its [root](crate::Schema::root).
pub fn by_index<R>(session: &impl Resolver, body: impl FnOnce() -> R) -> R {
    enter(session.layer(), &Mode::Index, body)
}

/// Runs `body` with symbols written as their values, and read by interning those into `session`.
///
/// A frozen session reads only values that it has. What was interned before an error stays.
///
/// A value is written in full wherever its symbol is, so a graph with much sharing can grow
/// exponentially: write that [`by_index`]. Symbols nested more than 128 deep are an error, and so
/// is writing an interned value whose boxes nest too deep for the thread's stack. To find that
/// out, a value with a destructor is serialised twice. The depth of boxes that are read, and of
/// those outside any interned value, is up to the format.
pub fn by_value<R>(session: &impl Resolver, body: impl FnOnce() -> R) -> R {
    let (depth, is_probing) = (Cell::new(0), Cell::new(false));
    let mode = Mode::Value { depth, is_probing, stack: Stack::new() };
    enter(session.layer(), &mode, body)
}

//! Interning for compilers, linters and language servers.
//!
//! A [`Session`] owns values and names each by a 4-byte [`Symbol`]. It has one law:
//!
//! > Within a session, equal values have the same symbol and the same address. Unequal values
//! > never do.
//!
//! ```
//! use symtide::{Session, Symbol};
//!
//! #[derive(Debug, PartialEq, Eq, Hash)]
//! enum Ty { Named(Symbol), Fn(Symbol<[Symbol<Ty>]>, Symbol<Ty>) }
//!
//! let session = Session::new();
//! let name = session.intern("int");
//! assert_eq!(session.resolve(name), "int");
//!
//! let int = session.intern_value(Ty::Named(name));
//! let add = || session.intern_value(Ty::Fn(session.intern_slice(&[int, int]), int));
//! assert_eq!(add(), add()); // one comparison, however deep the type
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | intern text, bytes, paths, slices, sets or any value | [`Session`], [`Table`], [`Set`] |
//! | set a memory limit or a hasher | [`Builder`] |
//! | match on keywords | [`keywords!`] |
//! | keep data for each symbol | [`SymbolMap`], [`SymbolSet`] |
//! | resolve names in lexical scopes | [`Scopes`], [`ScopeTree`] |
//! | print symbols | [`DisplayWith`], or `enter` and `debug_values` |
//! | intern and resolve with no session at hand | `enter` and `Entered`, or `global_symbol!` |
//! | keep a symbol in a bare number | [`Symbol::to_bits`] |
//! | find a value from a borrowed form | [`Table::intern_equivalent`] |
//! | merge sessions, or free what is unused | [`Session::import`], [`Session::compact`] |
//! | serve requests in flat memory | [`FrozenSession::fork`] |
//! | intern from many threads | `SyncSession` and its `Worker` or `OwnedWorker` |
//! | write a pass once for all of these | [`Interner`], [`Resolver`] |
//!
//! # What tags catch
//!
//! Four bits of a symbol are a tag. Each session, fork and reset takes the next of 15, and
//! refuses a symbol with another: `try_resolve` returns an error and `resolve` panics, in release
//! builds too. A process's first 15 tags differ, whichever threads take them, and so do any 15
//! taken in a row on one thread (without `std`: in the process). A mix-up between equal tags
//! passes if the index is in range, and gives a wrong value, never undefined behaviour.
//!
//! Tags go round in order, so a thread's tag returns on its 15th turn after. Between unrelated
//! sessions about one mix-up in 15 passes, but in these patterns the tag matches every time:
//!
//! - A pool of 15 sessions that are reset in turn: each gets its old tag back.
//! - 15 forks for each request: each has the tag of the same fork of the request before.
//! - Any other loop that takes a multiple of 15 tags a round. With 3 or 5 a round, the match is
//!   with the fifth or third round before.
//!
//! Keywords have one tag for all sessions. Symbols inside a value are checked when they are
//! resolved, not when the value is interned.
//!
//! The other 28 bits are the index, so a table holds up to 2^28 values.
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | `std` (default) | paths, `SyncSession`, `enter` and `global_symbol!`; without it the crate is `no_std` and needs `alloc` |
//! | `derive` | `#[derive(Remap)]`, for values that move between sessions |
//! | `smallvec`, `indexmap` | [`Remap`] for `SmallVec`, and for `IndexMap` and `IndexSet` |
//! | `serde` | snapshots with `Schema`, and `Serialize` and `Deserialize` for symbols; needs `std` |
//! | `string-interner` | conversions to and from `StringInterner`, and an arena back end for it |
//! | `loom` | nothing, except under `--cfg loom`, where it selects loom's primitives for this crate's models |

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[cfg(feature = "std")]
mod entered;
mod error;
#[cfg(feature = "std")]
mod global;
mod hint;
mod remap;
#[cfg(feature = "std")]
mod scoped;
#[cfg(feature = "serde")]
pub mod serde;
mod session;
mod side;
#[cfg(feature = "serde")]
mod snapshot;
mod storage;
#[cfg(feature = "string-interner")]
pub mod string_interner;
mod symbol;
pub mod table;
mod text;
mod value;

#[cfg(feature = "std")]
pub use entered::{Entered, EnteredReader, debug_values};
#[doc(no_inline)]
pub use equivalent::Equivalent;
pub use error::Error;
pub use remap::{Importer, Remap, Remapper, Roots};
pub use session::{Builder, FrozenSession, Interner, Resolver, Session};
#[cfg(feature = "std")]
pub use session::{OwnedWorker, SyncSession, Worker};
pub use side::{ScopeId, ScopeTree, Scopes, SymbolMap, SymbolSet, scopes, symbol_map, symbol_set};
#[cfg(feature = "serde")]
pub use snapshot::{RootSchema, Schema, SnapshotError};
pub use storage::{Stats, TableStats};
pub use symbol::Symbol;
#[doc(inline)]
pub use table::Table;
pub use value::{DisplayWith, Displayed, Internable, Set};

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::symbol::keyword_list::{Keyword, Word, unraw};
    #[cfg(feature = "std")]
    pub use {crate::global::Global, std::string::String, std::thread_local};
    #[cfg(feature = "serde")]
    pub use {crate::global::deserialize, ::serde};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

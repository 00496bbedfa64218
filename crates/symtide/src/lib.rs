//! Interning for compilers, linters and language servers.
//!
//! To *intern* a value is to store one copy of it, and get a small handle in return. A [`Session`]
//! is the store, and a 4-byte [`Symbol`] is the handle. To *resolve* a symbol is to get a reference
//! to its value. Dropping the session frees all its values. A session makes one promise:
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
//! Call [`intern`](Session::intern) for text, and [`intern_value`](Session::intern_value) for other
//! types. `intern_value("x")` also compiles, but it stores a `&str` and gives another symbol.
//!
//! The repository has a manual. It starts at `docs/guide.md`, and `docs/glossary.md` defines its words.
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
//! | serve requests without growing | [`FrozenSession::fork`] |
//! | intern from many threads | `SyncSession` |
//! | write a function that takes any kind of session | [`Interner`], [`Resolver`] |
//!
//! # What tags catch
//!
//! Using a symbol with the wrong session is caught about 14 times in 15. Such a symbol is called
//! *foreign*. The same check applies to a *stale* symbol, one that was made before a
//! [`reset`](Session::reset) or a [`compact`](Session::compact).
//!
//! Four bits of a symbol are its *tag*. Each new session, [fork](FrozenSession::fork) and reset
//! takes the next of 15 tags, and puts it in its symbols. A session refuses a symbol with another
//! tag: `try_resolve` returns an error and `resolve` panics, in release builds too. If the tags
//! happen to match and the index is in range, you get a wrong value, but never undefined behaviour.
//!
//! The first 15 tags that a process takes all differ, whichever threads take them. So do any 15
//! that one thread takes in a row, or without `std` any 15 that the process takes in a row. After
//! 15, a thread's tags repeat in the same order. So in these patterns a mix-up is never caught:
//!
//! - A pool of 15 sessions that are reset in turn. Each gets its old tag back.
//! - 15 forks for each request. Each has the tag of the same fork of the request before.
//! - Any other loop that takes a multiple of 15 tags in each pass. With 3 tags in each pass, they
//!   match those of five passes before. With 5, they match those of three passes before.
//!
//! Keywords have the same tag in all sessions. A symbol inside a value is checked when that symbol
//! is resolved, and not when the value is interned.
//!
//! The other 28 bits are the index, so a session holds up to 2^28 values of each type.
//!
//! # Plugins
//!
//! A `cdylib` has its own copy of this crate, with its own statics. Passing a session from one copy
//! to another is undefined behaviour. The copies also have separate global names and entered
//! sessions, and their tags may repeat. Keep the session in the host, and pass only symbols and
//! text. `docs/plugins.md` has the code.
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | `std` (default) | paths, `SyncSession`, `enter` and `global_symbol!`; without it the crate is `no_std` and needs `alloc` |
//! | `derive` | `#[derive(Remap)]`, for values that move between sessions |
//! | `smallvec`, `indexmap` | [`Remap`] for `SmallVec`, and for `IndexMap` and `IndexSet` |
//! | `serde` | snapshots with `Schema`, and `Serialize` and `Deserialize` for symbols; turns on `std` |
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

#[cfg(feature = "serde")]
pub use self::serde::fingerprints::{Fingerprint, FingerprintError, Fingerprints};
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
// Here and not in `remap`, so that the compiler names the feature if it is off.
#[cfg(feature = "derive")]
pub use symtide_derive::Remap;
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

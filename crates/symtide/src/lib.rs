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
//! **New here? Read [the guide](guide)**, which builds a small type checker step by step.
//!
//! # Find your task
//!
//! | to | use | feature |
//! | --- | --- | --- |
//! | intern text, and get it back | [`Session::intern`], [`Session::resolve`] | |
//! | match on keywords | [`keywords!`] | |
//! | intern types, terms, lists or sets | [`Session::intern_value`], [`Session::intern_slice`], [`Set`] | |
//! | hash-cons in a hot loop | [`Table`](Table#speed), [`Table::intern_equivalent`] | |
//! | intern paths | [`Session::intern_path`] | `std` |
//! | keep data for each symbol | [`SymbolMap`], [`SymbolSet`] | |
//! | resolve names in lexical scopes | [`Scopes`], [`ScopeTree`] | |
//! | print a value that holds symbols | [`Session::display`], [`DisplayWith`] | |
//! | intern and print with no session at hand | [`Session::enter`], [`debug_values`], [`global_symbol!`] | `std` |
//! | intern from many threads | [`SyncSession`], [`Worker`] | `std` |
//! | write a function for any kind of session | [`Interner`], [`Resolver`] | |
//! | set a memory limit or a hasher | [`Builder`] | |
//! | serve requests without growing | [`Session::freeze`], [`FrozenSession::fork`] | |
//! | free values | [`Session::reset`], [`Session::compact`], [`Session::compact_in_order`] | |
//! | merge sessions | [`Session::import`], [`Importer`] | |
//! | let your types be compacted or imported | [`Remap`](trait@Remap), and its derive | `derive` |
//! | save a session, and load it again | [`Schema`] | `serde` |
//! | write symbols to JSON or another format | [`serde`](mod@crate::serde) | `serde` |
//! | get a key that is the same in every run | [`Fingerprints`] | `serde` |
//! | keep a symbol in a bare number | [`Symbol::to_bits`] | |
//! | convert to or from a `StringInterner` | [`string_interner`](mod@crate::string_interner) | `string-interner` |
//!
//! # Features
//!
//! Turn features on in `Cargo.toml`, as in `features = ["derive", "serde"]`. The docs have an item
//! only if they were built with its feature.
//!
//! | feature | adds |
//! | --- | --- |
//! | `std` (default) | the rows above; without it the crate is `no_std` and needs `alloc` |
//! | `derive` | `#[derive(Remap)]`; builds a procedural macro |
//! | `serde` | the rows above, and turns on `std`; builds serde, postcard, tempfile and about 20 other crates |
//! | `smallvec` | [`Remap`](trait@Remap) and [`DisplayWith`] for `SmallVec` |
//! | `indexmap` | [`Remap`](trait@Remap) for `IndexMap` and `IndexSet` |
//! | `string-interner` | the row above |
//! | `loom` | nothing for users; this crate's tests of threads need it |
//!
//! # What tags catch
//!
//! A symbol carries one of 15 *tags*, which says what session made it. So using it with another
//! session, or after a `reset` or a `compact`, is caught about 14 times in 15. Otherwise you may get
//! a wrong value, but never undefined behaviour. [The guide](guide#when-tags-match) says when.
//!
//! # Plugins
//!
//! A `cdylib` has its own copy of this crate, with its own tags, global names and entered sessions.
//! Passing a session from one copy to another is undefined behaviour. Keep the session in the host,
//! and pass only symbols and text.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
// The docs link to items of every feature.
#![cfg_attr(
    not(all(feature = "serde", feature = "string-interner")),
    allow(rustdoc::broken_intra_doc_links)
)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod display;
#[cfg(feature = "std")]
mod entered;
mod error;
#[cfg(feature = "std")]
mod global;
#[cfg(any(doc, doctest))]
pub mod guide;
mod hint;
mod internable;
mod remap;
#[cfg(feature = "std")]
mod scoped;
#[cfg(feature = "serde")]
pub mod serde;
mod session;
mod set;
mod side;
#[cfg(feature = "serde")]
mod snapshot;
mod storage;
#[cfg(feature = "string-interner")]
pub mod string_interner;
mod symbol;
pub mod table;
mod text;

/// *(feature `serde`)*
#[cfg(feature = "serde")]
pub use self::serde::fingerprints::{Fingerprint, FingerprintError, Fingerprints};
/// *(feature `std`)*
#[cfg(feature = "std")]
pub use entered::{Entered, EnteredReader, debug_values};
#[doc(no_inline)]
pub use equivalent::Equivalent;
pub use error::Error;
pub use remap::{Importer, Remap, Remapper, Roots};
pub use session::{Builder, FrozenSession, Interner, Resolver, Session};
/// *(feature `std`)*
#[cfg(feature = "std")]
pub use session::{OwnedWorker, SyncSession, Worker};
pub use side::{ScopeId, ScopeTree, Scopes, SymbolMap, SymbolSet, scopes, symbol_map, symbol_set};
/// *(feature `serde`)*
#[cfg(feature = "serde")]
pub use snapshot::{RootSchema, Schema, SnapshotError};
pub use storage::{Stats, TableStats};
pub use symbol::Symbol;
// Here and not in `remap`, so that the compiler names the feature if it is off.
pub use display::{DisplayWith, Displayed};
pub use internable::Internable;
pub use set::Set;
/// *(feature `derive`)*
#[cfg(feature = "derive")]
#[doc(inline)]
pub use symtide_derive::Remap;
#[doc(inline)]
pub use table::Table;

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

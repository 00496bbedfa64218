//! One instance per key, built once.
//!
//! A *registry* keeps one object for each key. You give it a key and a *constructor*, which is a
//! closure that builds the object. The first request for a key runs the constructor. Every later
//! request gets the same object, which we call the key's *instance*.
//!
//! ```
//! use symtide_registry::Registry;
//!
//! let lengths: Registry<String, usize> = Registry::new();
//! let first = lengths.get_or_init("a.jpg", |name| name.len());
//! let again = lengths.get_or_init("a.jpg", |_| unreachable!("built already"));
//! assert!(std::ptr::eq(first, again));
//! ```
//!
//! | you want | one thread | many threads |
//! | --- | --- | --- |
//! | one type of instance, the constructor given at the call | [`Registry`] | [`SyncRegistry`] |
//! | many types, each declaring its constructor as a [`Multiton`] | [`Scope`] | [`SyncScope`] |
//! | instances that die with their last user | [`WeakRegistry`] | [`WeakRegistry`] |
//!
//! # What holds for all of them
//!
//! **Within one scope, equal keys give the same instance for as long as anyone can see that
//! instance.** A *scope* is one registry, or a short-lived [`Child`] of one.
//!
//! - If a constructor fails or panics, nothing is stored, and the next request tries again.
//! - A constructor may ask for other keys. If it comes to need its own key, it gets a [`Cycle`]
//!   error. The exception is [`get_or_race`](SyncRegistry::get_or_race), the call for constructors
//!   that use a work-stealing pool.
//! - The calls that end in `_by` take a key in borrowed parts, such as `(&str, &str)` for
//!   `(String, String)`. See [`Query`].
//! - No lock is held while your code runs. So constructors, destructors, `Hash`, `Eq` and `Clone`
//!   may all use the registry, and a panic in any of them leaves it intact.
//! - A `Hash` or `Eq` that breaks its contract can cause wrong answers, but no undefined behaviour.
//!
//! # Features
//!
//! `std` (default) adds the thread-safe types. Without it the crate is `no_std` and needs `alloc`.

#![no_std]
// The overview links to the thread-safe types.
#![cfg_attr(not(feature = "std"), allow(rustdoc::broken_intra_doc_links))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
mod async_request;
mod child;
mod cycle;
mod duplicate;
mod flights;
mod iter;
#[cfg(all(doctest, feature = "std"))]
mod misuse;
mod mode;
mod predicate;
mod primitives;
mod query;
mod raw;
mod registry;
mod request;
mod scope;
mod seed;
#[cfg(feature = "std")]
mod tasks;
#[cfg(feature = "std")]
mod threads;
#[cfg(feature = "std")]
mod weak;

pub use child::Child;
pub use cycle::Cycle;
pub use duplicate::Duplicate;
pub use equivalent::Equivalent;
pub use iter::Iter;
pub use query::{Query, ToKey};
pub use registry::Registry;
pub use scope::{ChildBuilder, Context, Multiton, Owner, Scope, ScopeKey};
#[cfg(feature = "std")]
pub use {registry::SyncRegistry, scope::SyncScope, weak::WeakRegistry};

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
struct Readme;

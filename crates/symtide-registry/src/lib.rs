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
//! # Find your task
//!
//! | to | use | feature |
//! | --- | --- | --- |
//! | keep instances of one type, on one thread | [`Registry`] | |
//! | share them between threads, or keep them in a `static` | [`SyncRegistry`] | `std` |
//! | let a constructor fail, or ask for other keys | [`Registry::get_or_try_init`], [`Cycle`] | |
//! | `await` in a constructor | [`SyncRegistry::get_or_try_init_async`] | `std` |
//! | use rayon or a stackful coroutine in a constructor | [`SyncRegistry::get_or_race`] | `std` |
//! | ask by borrowed parts, such as `(&str, &str)` for `(String, String)` | [`Registry::get_or_init_by`], [`Query`] | |
//! | give a request instances of its own | [`Registry::child`] | |
//! | give a test its fakes | [`Registry::child_with`], [`Scope::child_builder`] | |
//! | keep many types in one place, each with its own constructor | [`Multiton`], in a [`Scope`] | |
//! | share such a place between threads | [`SyncScope`] | `std` |
//! | rebuild what has changed | [`Registry::remove`], [`Registry::retain`] | |
//! | free an instance with its last user | [`WeakRegistry`] | `std` |
//!
//! `std` is the only feature, and is on by default. Without it the crate is `no_std` and needs `alloc`.
//!
//! # What holds for every registry
//!
//! **Within one scope, equal keys give the same instance for as long as anyone can see that
//! instance.** A *scope* is one registry, or a short-lived [`Child`] of one.
//!
//! - If a constructor fails or panics, nothing is stored, and the next request tries again. To
//!   remember a failure, make the instance a `Result`.
//! - A constructor may ask for other keys. If it comes to need its own key, it gets a [`Cycle`]
//!   error. The exception is [`get_or_race`](SyncRegistry::get_or_race).
//! - No lock is held while your code runs. So constructors, destructors, `Hash`, `Eq` and `Clone`
//!   may all use the registry, and a panic in any of them leaves it intact.
//! - A `Hash` or `Eq` that breaks its contract can cause wrong answers, but no undefined behaviour.
//!
//! # Limits
//!
//! - Nested constructors recurse on your stack, so a very long chain of keys can overflow it.
//! - A registry has no memory limit. Running out of memory aborts, as it does for a `Vec`.
//! - Each registry hashes with a random seed. That defeats collisions that were computed in advance,
//!   but not an attacker who can time requests.
//! - A `cdylib` that links its own copy of this crate must not use the host's registries.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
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
/// *(feature `std`)*
#[cfg(feature = "std")]
pub use {registry::SyncRegistry, scope::SyncScope, weak::WeakRegistry};

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
struct Readme;

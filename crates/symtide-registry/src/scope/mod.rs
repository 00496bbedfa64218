//! [`Scope`] and [`SyncScope`]: the core with keys and instances of any [`Multiton`] type.
//!
//! `Multiton` names `Scope` as its default, and a scope's methods name `Multiton`. So the structs
//! are declared in `types`, apart from their `methods`.

mod methods;
mod miss;
mod multiton;
mod typed_key;
mod types;

pub use methods::ChildBuilder;
pub use multiton::{Context, Multiton, Owner};
pub use typed_key::ScopeKey;
pub use types::Scope;
#[cfg(feature = "std")]
pub use types::SyncScope;

//! The session types, their builder, and the calls that they share.

mod builder;
mod frozen;
mod local;
mod methods;
#[cfg(feature = "std")]
mod sync;
mod traits;
#[cfg(feature = "std")]
mod worker;

pub use builder::Builder;
pub use frozen::FrozenSession;
pub use local::Session;
#[cfg(feature = "std")]
pub(crate) use methods::{interner_methods, resolver_methods};
#[cfg(feature = "std")]
pub use sync::SyncSession;
pub(crate) use traits::Parts;
pub use traits::{Interner, Resolver};
#[cfg(feature = "std")]
pub use worker::{OwnedWorker, Worker};

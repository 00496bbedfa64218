//! All of the crate's unsafe code.
//!
//! Nothing exported from here can cause undefined behaviour, however the rest of the crate calls
//! it. But it relies on some safe code that it calls: `index` here, and `primitives`, `mode`,
//! `threads` and `flights` outside. The repository's `docs/safety.md` says what each must do.
//!
//! Users compile generic code again for each of their types. So `index`, `store` and `tree` know no
//! types, and call back through `dyn` closures. `level` and `keys` are the thin typed shells.

mod adopted;
mod index;
mod keys;
mod level;
mod store;
mod tree;

pub(crate) use adopted::{Adopted, Facade, facade};
#[cfg(feature = "std")]
pub(crate) use keys::Flights;
pub(crate) use keys::{Claim, Outcome};
pub(crate) use level::{Level, Node};

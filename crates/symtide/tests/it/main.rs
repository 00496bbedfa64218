//! The integration tests, as one binary.

mod ambient;
mod auto_traits;
#[cfg(all(feature = "std", unix))]
mod child;
mod faults;
#[cfg(feature = "serde")]
mod fingerprints;
mod hashing;
mod interruptions;
mod keywords;
mod law;
mod lost_races;
mod macros;
mod many_types;
mod model;
mod near;
mod output;
mod probe;
mod remap;
#[cfg(feature = "serde")]
mod serde;
mod sets;
mod shapes;
#[cfg(feature = "std")]
mod sharing;
mod side;
#[cfg(feature = "serde")]
mod snapshot;
#[cfg(feature = "string-interner")]
mod string_interner;
mod support;
mod tags;
mod text;
mod threads;
mod twins;
mod user_code;

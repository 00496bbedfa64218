//! Symbols without a session at hand.

#[cfg(feature = "std")]
mod entered;
#[cfg(feature = "std")]
mod format;
#[cfg(feature = "std")]
pub mod global;
mod numbers;
mod tables;

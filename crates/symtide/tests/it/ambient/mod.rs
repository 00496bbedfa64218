//! Symbols without a session at hand.

#[cfg(all(feature = "std", unix))]
#[cfg(any(target_arch = "x86_64", target_arch = "x86", target_arch = "aarch64"))]
mod coroutines;
#[cfg(feature = "std")]
mod entered;
#[cfg(feature = "std")]
mod format;
#[cfg(feature = "std")]
pub mod global;
mod numbers;
mod tables;

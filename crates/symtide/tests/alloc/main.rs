//! What sessions ask of the allocator. A binary of its own, since it replaces the allocator.

mod allocator;
mod costs;
#[cfg(feature = "serde")]
mod fingerprints;
mod footprint;
mod growth;
mod kinds;
mod limit;
mod near;
mod none;
mod reentry;
mod refusal;
mod remap;
mod reserve;
mod rounds;
#[cfg(feature = "std")]
mod shared_cache;
mod shared_parts;
mod side;
#[cfg(feature = "serde")]
mod snapshot;
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "x86", target_arch = "aarch64")))]
mod suspended;

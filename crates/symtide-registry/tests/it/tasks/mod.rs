//! Async constructors. The models in `tests/loom.rs` try the rare interleavings of a wake-up.

mod building;
mod costs;
mod cycles;
mod executor;
mod model;
#[cfg(not(target_family = "wasm"))]
mod on_tokio;

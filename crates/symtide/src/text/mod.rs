//! The tuned path for text: a cache in front of the table, for one name or a batch.

// Without threads a shared cache is never made, but the way through the caches is the same.
#![cfg_attr(not(feature = "std"), allow(dead_code))]

mod batch;
mod cache;
mod single;
#[cfg(test)]
#[cfg(not(loom))]
mod tests;

pub(crate) use batch::ones;
pub(crate) use cache::Cache;
#[cfg(feature = "std")]
pub(crate) use cache::SharedCache;
pub(crate) use single::TextInterner;

pub(crate) use crate::storage::lines::Seed;

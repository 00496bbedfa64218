//! The tuned path for text: a cache in front of the table, for one name or a batch.

mod batch;
mod cache;
mod single;
#[cfg(all(test, not(loom)))]
mod tests;
mod window;

pub(crate) use cache::Cache;
#[cfg(all(feature = "std", not(loom)))]
pub(crate) use cache::Seed;
pub(crate) use single::TextInterner;

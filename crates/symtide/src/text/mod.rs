//! The tuned path for text: a cache in front of the table, for one name or a batch.

mod batch;
mod cache;
mod single;
#[cfg(all(test, not(loom)))]
mod tests;
mod window;

pub(crate) use batch::ones;
pub(crate) use cache::{Cache, Seed};
pub(crate) use single::TextInterner;

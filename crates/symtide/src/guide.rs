//! A first look at the crate, by way of a small type checker.
//!
// The guide's own definitions of these links lead to pages of the repository, which a package lacks.
// Markdown takes the first definition of a name.
//! [calls]: crate::Interner
//! [entering]: crate::Entered
//! [forks]: crate::FrozenSession
//! [hash-consing]: crate::Table#speed
//! [kinds]: crate::Interner
//! [limits]: crate::Builder::memory_limit
//! [moving]: crate::Remap
//! [saving]: crate::Schema
//! [tasks]: crate#find-your-task
//! [threads]: crate::SyncSession
//!
#![doc = include_str!("../GUIDE.md")]

//! Memory without types. Each file states the invariant that it owns, and knows only those that are
//! listed before it.

pub(super) mod key;
pub(super) mod kind;
mod once;
pub(super) mod unwind;

mod buffer;
pub(super) mod lock;

pub(super) mod arena;
pub(super) mod bucket;
pub(super) mod incoming;
pub(super) mod index;
mod near;
pub(super) mod store;

pub(super) mod segment;

pub(super) mod frozen;
mod views;

pub(super) mod frozen_table;
pub(super) mod shelf;

pub(super) mod pins;
mod type_slots;

pub(super) mod directory;

pub(crate) mod lines;

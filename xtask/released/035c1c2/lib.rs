//! What a program written against this release relies on, and its lists do not show: that a trait
//! needs no more items, and an enum has no more variants. `cargo xtask ci released` compiles it.

use core::fmt;

use symtide::symbol_map::Entry;
use symtide::{DisplayWith, Resolver};
use symtide_registry::{Context, Cycle, Multiton, Scope, ScopeKey};

pub struct Module;

impl DisplayWith for Module {
    fn fmt_with(&self, _: &impl Resolver, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("module")
    }
}

impl Multiton for Module {
    type Key = str;
    type Error = Cycle<ScopeKey>;

    fn build(_: &str, _: Context<'_, Self, Scope>) -> Result<Self, Self::Error> {
        Ok(Self)
    }
}

pub fn is_occupied(entry: &Entry<'_, str, u8>) -> bool {
    match entry {
        Entry::Occupied(_) => true,
        Entry::Vacant(_) => false,
    }
}

//! What a program written against this release relies on, beyond the releases before it, and its
//! lists do not show. `cargo xtask ci released` compiles it.

use std::marker::PhantomData;

use symtide::{Error, Remap, Remapper, Symbol};

symtide::global_symbol! { pub struct ByText, order = text; }
symtide::global_symbol! { pub struct ByIndex, order = index, memory_limit = 1 << 20; }

fn copy(name: &Symbol, to: &mut Remapper<'_>) -> Result<Symbol, Error> {
    name.remap(to)
}

#[derive(Remap)]
#[remap(bound = "T: Remap", crate = "::symtide")]
pub struct Record<T, M> {
    item: T,
    #[remap(with = "copy")]
    name: Symbol,
    marker: PhantomData<M>,
}

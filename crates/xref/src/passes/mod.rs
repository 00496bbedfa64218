//! The passes over one syntax tree.
//!
//! They are written against [`Interner`], so they run on a `Session`, a fork, a `SyncSession` or
//! a worker alike. What they return holds symbols, so the tree can be dropped at once.

pub mod locals;
pub mod mods;
pub mod names;
mod spelling;
pub mod ty;
mod types;

use symtide::{Interner, Scopes, Symbol};

/// All that is kept of a file.
pub struct Facts {
    /// Every identifier, repeats included.
    pub names: Vec<Symbol>,
    /// Every written type, repeats and the types inside others included.
    pub types: Vec<Symbol<ty::Ty>>,
    pub locals: locals::Locals,
    pub modules: Vec<mods::Declaration>,
}

/// `scopes` is scratch space, worth keeping from file to file.
pub fn run(
    session: &impl Interner,
    scopes: &mut Scopes<locals::Variable>,
    file: &syn::File,
) -> Facts {
    Facts {
        names: names::collect(session, file),
        types: types::collect(session, file),
        locals: locals::resolve(session, scopes, file),
        modules: mods::collect(file),
    }
}

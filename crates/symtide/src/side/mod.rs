//! Data that a pass keeps beside symbols.

mod ordered;
mod positions;
mod remap;
mod scope_tree;
pub mod scopes;
#[cfg(feature = "serde")]
mod serde;
mod slots;
pub mod symbol_map;
pub mod symbol_set;
#[cfg(all(test, feature = "std"))]
mod tests;

use core::num::NonZeroU32;

pub use scope_tree::{ScopeId, ScopeTree};
pub use scopes::Scopes;
pub use symbol_map::SymbolMap;
pub use symbol_set::SymbolSet;

use crate::Symbol;

/// Refuses a symbol whose index is taken by the symbol of another session.
#[cold]
#[inline(never)]
#[track_caller]
fn index_taken(container: &str, bits: NonZeroU32) -> ! {
    let index = Symbol::<str>::from_bits(bits).index();
    panic!(
        "Symbol({index}) is foreign to this {container}, which holds another session's symbol \
         with that index; use one {container} per session or fork, and clear it after a reset"
    )
}

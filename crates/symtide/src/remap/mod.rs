//! Moving values between sessions: one walk, which `import` and `compact` share.
//!
//! Read it in this order: `memo` and `written` are its data. `remapper`, `walk`, `in_order` and
//! `text` do the walk, and know no type of value. `entering` runs the user's comparisons. `protocol`
//! is the trait, which `symbols`, `containers`, `pointers` and `hashed` implement. `roots`,
//! `importer` and `compact` are the calls.

mod compact;
mod containers;
mod entering;
#[cfg(feature = "std")]
mod hashed;
mod importer;
mod in_order;
mod memo;
mod pointers;
mod protocol;
mod remapper;
mod roots;
mod symbols;
mod text;
mod walk;
#[cfg(feature = "std")]
mod written;

pub use importer::Importer;
pub(crate) use importer::import_methods;
pub use protocol::Remap;
pub(crate) use protocol::{part, remap_by_option};
pub use remapper::Remapper;
pub use roots::Roots;
#[cfg(feature = "std")]
pub(crate) use written::{is_for_order, write_in_order};

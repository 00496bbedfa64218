//! The description of types that a file of format 3 holds.
//!
//! It records what each type's `Deserialize` asked for when the saved values were read back. A load
//! compares each request with that record. So one build always agrees with itself, even where a
//! type's `Serialize` calls things by other names, as it does with serde's `try_from`.
//!
//! serde-reflection does not serve. It invents values, which a checked `Deserialize` refuses, and
//! it keeps one entry for each name, which generic types share.
//!
//! | file | job |
//! | --- | --- |
//! | `graph`, `bytes` | the description in memory, and in a file |
//! | `request`, `rust_names`, `origin` | what a `Deserialize` asks for, and which Rust types it is for |
//! | `record`, `check`, `explore` | what becomes of a request on saving, on loading, and in a search for names |
//! | `samples` | the values that such a search reads |
//! | `change` | a difference, in words |
//! | `guide` | follows the decoder through the description, and calls on those three |

mod bytes;
mod change;
mod check;
mod explore;
mod graph;
mod guide;
mod origin;
mod record;
mod request;
mod rust_names;
mod samples;

pub use self::change::TypeChange;
pub use self::graph::{Description, TopId};
pub use self::guide::{Guide, TableNames};
pub(crate) use self::guide::{VariantId, VariantReader};
pub(crate) use self::request::{Name, NameList, Request, ShapeKind};

//! What can be interned, and how it is shown.

mod display;
mod fit;
mod internable;
mod set;

pub use display::{DisplayWith, Displayed};
pub use internable::Internable;
pub(crate) use set::Elements;
pub use set::Set;

//! Moving values between sessions: one walk, which `import` and `compact` share.

mod compact;
mod containers;
mod importer;
mod memo;
mod remapper;
mod roots;
mod symbols;
mod text;

use alloc::vec::Vec;

pub use importer::Importer;
pub(crate) use importer::import_methods;
pub use remapper::Remapper;
pub use roots::Roots;
#[cfg(feature = "derive")]
pub use symtide_derive::Remap;

use crate::error::Error;

/// A type that may hold symbols, and can be copied with those of another session in their place.
///
/// [`import`](crate::Session::import) and [`compact`](crate::Session::compact) need it of their
/// roots and of every value that those reach. With the feature `derive`, use `#[derive(Remap)]`.
/// By hand, it is `Clone` with `remap` for `clone`:
///
/// ```
/// use symtide::{Error, Remap, Remapper, Session, Symbol};
///
/// struct Field {
///     name: Symbol,
///     offset: u32,
/// }
///
/// impl Remap for Field {
///     fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error> {
///         Ok(Self { name: self.name.remap(to)?, offset: self.offset })
///     }
/// }
///
/// let (file, whole) = (Session::new(), Session::new());
/// let mut field = Field { name: file.intern("len"), offset: 8 };
/// whole.import(&file, &mut field);
/// assert_eq!(whole.resolve(field.name), "len");
/// ```
///
/// It is implemented for symbols, the side tables, primitives, strings, paths, times, tuples,
/// arrays, ranges, `Option`, `Result`, `Box`, `Rc`, `Arc`, `Cell`, `RefCell`, `OnceCell` and the
/// standard collections. Pointers are followed by recursion, so they must not form a cycle.
///
/// Maps and sets are rebuilt. Those that hash are visited in an order that depends on their keys
/// alone, which for symbols is by index. `Rc`s and `Arc`s that share a value share its copy.
///
/// ```
/// use std::cell::{Cell, OnceCell, RefCell};
///
/// let mut session = symtide::Session::new();
/// let name = session.intern("x");
/// let mut cells = (Cell::new(name), RefCell::new(name), OnceCell::from(name));
/// session.compact(&mut cells);
/// let name = session.intern("x");
/// assert_eq!(cells, (Cell::new(name), RefCell::new(name), OnceCell::from(name)));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be moved between sessions",
    note = "derive or implement `symtide::Remap`; mark a field without symbols `#[remap(skip)]`",
    note = "for a `Symbol<T>`, it is `T` that needs `Remap`: do not skip a symbol"
)]
pub trait Remap: Sized {
    /// A copy of `self` in which each part that may hold symbols is remapped.
    ///
    /// Visit the same parts in the same order each time, and have no other effect: a value that
    /// lies deep is first copied with its symbols unchanged, to list them without recursion.
    ///
    /// # Errors
    ///
    /// Those of its parts.
    fn remap(&self, to: &mut Remapper<'_>) -> Result<Self, Error>;

    /// Remaps each item. Symbols have a quicker way.
    #[doc(hidden)]
    #[inline]
    fn remap_slice(items: &[Self], to: &mut Remapper<'_>) -> Result<Vec<Self>, Error> {
        containers::remap_all(items.iter(), to)
    }
}

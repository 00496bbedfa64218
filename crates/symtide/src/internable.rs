//! The types that a session holds.

use core::hash::Hash;

use crate::set::Set;
use crate::storage::Kind;

/// A type that can be interned. You never implement this trait yourself.
///
/// These types have it:
///
/// - any sized type that is `Hash + Eq + Send + Sync + 'static`;
/// - slices and [`Set`]s of such a type;
/// - `str`, and `Path` with the feature `std`.
///
/// `&'static str` and `String` are in the first group, so they are
/// [not the same as text](crate::Session::intern_value).
///
/// Let your values refer to each other by [`Symbol`](crate::Symbol). Then dropping a session does
/// not recurse, however deeply they nest.
///
/// Every session can be frozen and shared, so values that cannot cross threads are refused:
///
/// ```compile_fail,E0277
/// symtide::Session::new().intern_value(std::rc::Rc::new(1));
/// ```
///
/// ```compile_fail,E0277
/// #[derive(PartialEq, Eq)]
/// struct Counter(std::cell::Cell<u32>);
/// # impl std::hash::Hash for Counter { fn hash<H: std::hash::Hasher>(&self, _: &mut H) {} }
/// symtide::Session::new().intern_value(Counter(0.into()));
/// ```
///
/// So are values that borrow:
///
/// ```compile_fail,E0597
/// let name = String::from("x");
/// symtide::Session::new().intern_value(Some(name.as_str()));
/// ```
#[expect(private_bounds, reason = "the supertrait seals this one")]
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be interned",
    note = "a value must be `Hash + Eq + Send + Sync + 'static`; for a float, intern its bits"
)]
pub trait Internable: Kind + Hash + Eq + Send + Sync + 'static {}

impl<T: Hash + Eq + Send + Sync + 'static> Internable for T {}
impl<T: Internable> Internable for [T] {}
impl<T: Internable> Internable for Set<T> {}
impl Internable for str {}
#[cfg(feature = "std")]
impl Internable for std::path::Path {}

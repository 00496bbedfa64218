//! `#[derive(Remap)]`. Use it through the `derive` feature of `symtide`.

mod attributes;
mod bounds;
mod expand;
mod packed;
mod types;

use proc_macro::TokenStream;
use syn::{Error, parse_macro_input};

/// Implements `Remap` for a struct or an enum, so that `import` and `compact` can copy it.
///
/// The fields are remapped one by one, in the order in which they are declared. Each field's type
/// must implement `Remap`, unless the field has one of the attributes below.
///
/// | attribute | on | effect |
/// | --- | --- | --- |
/// | `#[remap(with = "path")]` | a field | copies it by calling the function `path` |
/// | `#[remap(skip)]` | a field | clones it |
/// | `#[remap(finish = "path")]` | the type | passes each copy through the function `path` |
/// | `#[remap(bound = "T: Remap")]` | the type | replaces all the bounds that the derive would write |
/// | `#[remap(crate = "path")]` | the type | gives the path of `symtide`, if you renamed it |
///
/// # Fields of other crates' types
///
/// Use `skip` only for a field that holds no symbols. **Symbols in a skipped field are not
/// rewritten**, so they are stale after a compaction, and foreign after an import. For a field that
/// does hold symbols, name a function of the type
/// `fn(&Field, &mut Remapper<'_>) -> Result<Field, Error>`:
///
/// ```
/// use std::sync::Mutex;
/// use symtide::{Error, Remap, Remapper, Session, Symbol};
///
/// #[derive(Remap)]
/// struct File {
///     #[remap(with = "copy_locked")]
///     names: Mutex<Vec<Symbol>>,
///     #[remap(skip)]
///     reader: std::thread::ThreadId,
/// }
///
/// fn copy_locked<T: Remap>(old: &Mutex<T>, to: &mut Remapper<'_>) -> Result<Mutex<T>, Error> {
///     old.lock().unwrap().remap(to).map(Mutex::new)
/// }
///
/// let mut session = Session::new();
/// let names = Mutex::new(vec![session.intern("x")]);
/// let mut file = File { names, reader: std::thread::current().id() };
/// session.compact(&mut file);
/// assert_eq!(session.resolve(file.names.lock().unwrap()[0]), "x");
/// ```
///
/// Without an attribute, such a field is an error:
///
/// ```compile_fail,E0277
/// #[derive(symtide::Remap)]
/// struct File(std::thread::ThreadId);
/// ```
///
/// # Values that depend on their symbols' numbers
///
/// A copy's symbols have new numbers. So operands that you sorted by symbol are no longer sorted,
/// and a stored hash of a symbol is wrong. Name a function of the type `fn(Self) -> Self` that mends
/// that. It runs on each copy, before the copy is interned:
///
/// ```
/// use symtide::{Remap, Session, Symbol};
///
/// #[derive(PartialEq, Eq, Hash, Remap)]
/// #[remap(finish = "Sum::sorted")]
/// struct Sum(Symbol, Symbol);
///
/// impl Sum {
///     fn sorted(self) -> Self {
///         Self(self.0.min(self.1), self.0.max(self.1))
///     }
/// }
///
/// let (file, whole) = (Session::new(), Session::new());
/// let sum = |it: &Session, a, b| it.intern_value(Sum(it.intern(a), it.intern(b)).sorted());
/// let (mut imported, known) = (sum(&file, "x", "y"), sum(&whole, "y", "x"));
/// whole.import(&file, &mut imported);
/// assert_eq!(imported, known);
/// ```
///
/// The copy's symbols belong to the new session, and that session is entered while the function
/// runs. So it can read them with `Symbol::with`, and intern with `Entered::with`. Entering needs
/// symtide's feature `std`.
///
/// A function of another type is an error at the attribute:
///
/// ```compile_fail,E0308
/// #[derive(symtide::Remap)]
/// #[remap(finish = "sort")]
/// struct List(Vec<symtide::Symbol>);
///
/// fn sort(list: &mut List) {}
/// ```
///
/// # Generic types
///
/// The derive asks of a type's parameters only what its fields need. So `V` may be `f64` in a
/// `HashMap<Symbol<Ty>, V>`, and `P` needs nothing if the fields hold only a `P::Note`. A type may
/// contain itself. Write `bound` in these cases:
///
/// - Two generic types contain each other, other than through a symbol. Put it on one of them.
/// - A generic type contains itself through a type alias.
/// - A field with `with` needs a bound for its function. The derive writes none for such a field.
/// - One field has both a `Symbol<…>` of some type and a generic type of your own, as
///   `(Symbol<Ty>, Entry<V>)` does. The derive cannot see whether `Entry` leads back to the type. It
///   asks for `V: Remap + Internable`, which may be more than you want.
///
/// ```
/// use symtide::Remap;
///
/// #[derive(Remap)]
/// #[remap(bound = "T: Remap")]
/// struct Block<T>(Vec<Statement<T>>);
///
/// #[derive(Remap)]
/// enum Statement<T> {
///     Value(T),
///     Nested(Block<T>),
/// }
///
/// let mut block = Block(vec![Statement::Nested(Block(vec![Statement::Value(0.5)]))]);
/// symtide::Session::new().compact(&mut block);
/// ```
///
/// # Packed structs
///
/// The fields of a `#[repr(packed)]` struct must be `Copy`, if one of them is a symbol, a number or
/// a parameter that may be misaligned. If only fields of your own types are misaligned, the derive
/// cannot see that, and the compiler reports an unaligned reference. Implement `Remap` by hand then.
#[proc_macro_derive(Remap, attributes(remap))]
pub fn derive_remap(input: TokenStream) -> TokenStream {
    expand::expand(&parse_macro_input!(input)).unwrap_or_else(Error::into_compile_error).into()
}

/// In the 2015 edition, a path that starts with `::` means the user's own crate.
///
/// ```edition2015
/// extern crate symtide;
///
/// fn same(old: &u8, _: &mut symtide::Remapper) -> Result<u8, symtide::Error> {
///     Ok(*old)
/// }
///
/// #[derive(Clone, Debug, PartialEq, symtide::Remap)]
/// enum Old<T> {
///     Skipped(#[remap(skip)] T, #[remap(skip)] u8),
///     With(#[remap(with = "same")] u8),
///     List(Vec<Old<T>>, Option<symtide::Symbol<[T]>>),
/// }
///
/// fn main() {
///     let old = Old::List(vec![Old::Skipped(1, 2), Old::With(3)], None);
///     let mut new = old.clone();
///     symtide::Session::new().compact(&mut new);
///     assert_eq!(new, old);
/// }
/// ```
#[cfg(doctest)]
struct Edition2015;

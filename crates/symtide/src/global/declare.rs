//! The macro that declares a global name type.

/// *(feature `std`)* Declares a type of interned names that works anywhere, with no session to pass.
///
/// A name is 4 bytes and `Copy`. Each type that you declare has one session for the whole process,
/// which **is never freed**. That suits a tool that keeps its names until it exits. A server that
/// takes names from its clients should [enter](crate::Entered) a session that it can drop, or at
/// least set `memory_limit`.
///
/// ```
/// symtide::global_symbol! { pub struct Name; }
///
/// let name = Name::new("len");
/// let text: &'static str = name.as_str();
/// assert_eq!(name, text);
/// assert_eq!(name, Name::new("len"));
/// assert_eq!(Name::get("pop"), None);
/// ```
///
/// | call | gives |
/// | --- | --- |
/// | `new(text)`, `try_new(text)` | the name, which is interned if it is new; both work in a thread-local's destructor too |
/// | `get(text)` | the name if it exists, without inserting |
/// | `as_str()` | the text, as a `&'static str` |
/// | `symbol()`, `from_symbol(symbol)` | the [`Symbol`](crate::Symbol), for keywords and side tables, and the way back |
/// | `session()` | the type's `&'static` [`SyncSession`](crate::SyncSession) |
///
/// A name prints as its text and derefs to it. It converts from and to strings, and compares with
/// them. Its `Default` is the empty text. With this crate's `serde` feature it is written as a
/// string. In a value that [moves between sessions](crate::Remap) it stays as it is.
///
/// # Options
///
/// | option | effect | default |
/// | --- | --- | --- |
/// | `keywords = kw::ALL` | the first names are these [keywords](crate::keywords) | none |
/// | `memory_limit = 1 << 20` | a new name that would take the session past this many bytes is refused | no limit |
/// | `order = text` or `order = index` | what `Ord` compares | `text` |
///
/// ```
/// symtide::keywords! { mod kw { FN = "fn" } }
/// symtide::global_symbol! { pub struct Word, keywords = kw::ALL, memory_limit = 1 << 20; }
///
/// assert!(matches!(Word::new("fn").symbol(), kw::FN));
/// assert!(Word::try_new(&"x".repeat(2 << 20)).is_err());
/// ```
///
/// Options may come in any order. They are evaluated once, at the first use of the type. That use
/// panics if a keyword is listed twice, or if the keywords do not fit the limit.
///
/// An option that is unknown or repeated does not compile:
///
/// ```compile_fail
/// symtide::global_symbol! { pub struct Name, order = length; }
/// ```
///
/// ```compile_fail
/// symtide::global_symbol! { pub struct Name, order = text, order = index; }
/// ```
///
/// # Which order to choose
///
/// With `order = text`, names sort as their strings do. The result is the same in every run, so
/// choose it if the order can reach your output. Each comparison of two different names reads both
/// texts.
///
/// With `order = index`, names sort in the order in which they were first interned, keywords first.
/// A comparison is of two numbers, so sorting is as fast as sorting symbols. Choose it if you sort
/// only to search or to remove duplicates, or if the interner that you come from ordered this way.
///
/// ```
/// symtide::global_symbol! { struct ByText; }
/// symtide::global_symbol! { struct ByIndex, order = index; }
///
/// assert!(ByText::new("zeta") > ByText::new("alpha"));
/// assert!(ByIndex::new("zeta") < ByIndex::new("alpha"));
/// ```
///
/// If several threads intern, the indexes depend on how the threads were scheduled. A `BTreeMap`
/// keyed by `order = index` names is then walked in an order that differs from run to run. Before
/// you print such names, sort them with `sort_by_key(|name| name.as_str())`.
///
/// # Limits
///
/// `Hash` uses the index, with either order. It differs from the hash of the text, so the type is
/// not `Borrow<str>`. To search a map for a string, call `get` first.
///
/// In a table that is saved or compacted, use the name as the key. Its `symbol()` means nothing to
/// another session.
///
/// A `cdylib` that links its own copy of the type has its own session, so its names are not the
/// host's. Pass the text between them.
#[macro_export]
macro_rules! global_symbol {
    ($(#[$($attribute:tt)*])* $vis:vis struct $name:ident $($options:tt)*) => {
        $(#[$($attribute)*])*
        ///
        /// An interned name, whose text is never freed.
        #[derive(
            ::core::clone::Clone, ::core::marker::Copy, ::core::cmp::PartialEq, ::core::cmp::Eq,
        )]
        #[repr(transparent)]
        $vis struct $name {
            __symbol: $crate::Symbol,
        }

        $crate::__global_options!({ [$(#[$($attribute)*])*] $name } [] [] [] $($options)*);
    };
}

/// Puts each option in its own pair of brackets, which must still be empty.
#[doc(hidden)]
#[macro_export]
macro_rules! __global_options {
    ({ $($type:tt)* } $keywords:tt $limit:tt $order:tt $(,)?;) => {
        $crate::__global_impls!($($type)* $keywords $limit $order);
    };
    ($type:tt [] $limit:tt $order:tt, keywords = $keywords:expr, $($rest:tt)*) => {
        $crate::__global_options!($type [$keywords] $limit $order, $($rest)*);
    };
    ($type:tt $keywords:tt [] $order:tt, memory_limit = $limit:expr, $($rest:tt)*) => {
        $crate::__global_options!($type $keywords [$limit] $order, $($rest)*);
    };
    ($type:tt $keywords:tt $limit:tt [], order = $order:ident, $($rest:tt)*) => {
        $crate::__global_options!($type $keywords $limit [$order], $($rest)*);
    };
    ($type:tt $keywords:tt $limit:tt $order:tt, order = $last:ident;) => {
        $crate::__global_options!($type $keywords $limit $order, order = $last,;);
    };
    ($type:tt $keywords:tt $limit:tt $order:tt, $option:ident = $last:expr;) => {
        $crate::__global_options!($type $keywords $limit $order, $option = $last,;);
    };
    ($($unknown:tt)*) => {
        ::core::compile_error!(
            "expected `struct Name;`, with each of `, keywords = ..`, `, memory_limit = ..` and \
             `, order = ..` at most once before the `;`"
        );
    };
}

//! Symbols that are known at compile time.

/// Declares a module of keywords: constant symbols that work as `match` patterns.
///
/// The module gets a constant for each keyword, and a list of their spellings named `ALL`. Pass
/// `ALL` to [`Builder::keywords`](crate::Builder::keywords), which makes the keywords the first
/// symbols of a session. A session that was built without the list treats those spellings as
/// ordinary text, and their symbols match no constant.
///
/// ```
/// symtide::keywords! { pub mod kw { FN = "fn", LET = "let" } }
///
/// let session = symtide::Session::builder().keywords(kw::ALL).build();
/// assert!(matches!(session.intern("let"), kw::LET));
/// assert_eq!(kw::LET.index(), 1);
/// assert!(!session.intern("x").is_keyword());
/// ```
///
/// # Names and spellings
///
/// A keyword with no `=` is spelled as its name, without any `r#`. A spelling is a string literal,
/// or a macro that gives one. A keyword may have any name but `ALL`, so write `ALL_ = "all"`.
///
/// A keyword may have docs and other attributes. One that `#[cfg]` leaves out is not in `ALL`, and
/// takes no index.
///
/// ```
/// symtide::keywords! {
///     mod kw {
///         encode,
///         #[cfg(any())]
///         never,
///         r#type,
///         /// The type of bytes.
///         U8 = concat!("u", 8),
///     }
/// }
///
/// assert_eq!(kw::ALL, ["encode", "type", "u8"]);
/// assert_eq!(kw::r#type.index(), 1);
/// ```
///
/// # Extending a list
///
/// Another module, in any crate, can extend a list. The new module also has the constants of the
/// first, with the same indexes. The path after `extends` is looked up from the enclosing module,
/// so it cannot name a list that is declared inside a function.
///
/// ```
/// symtide::keywords! { pub mod kw { FN = "fn", LET = "let" } }
/// symtide::keywords! { pub mod lint extends kw { ALLOW = "allow" } }
///
/// # fn main() {
/// let session = symtide::Session::builder().keywords(lint::ALL).build();
/// assert_eq!(session.intern("fn"), kw::FN);
/// assert_eq!(lint::FN, kw::FN);
/// assert_eq!(lint::ALLOW.index(), 2);
/// # }
/// ```
///
/// # Mistakes
///
/// A constant holds only its index. If you use it with a session that was built with an unrelated
/// list, it names the keyword that has that index there.
///
/// A spelling or a name that comes twice is a compile error, also across an extension:
///
/// ```compile_fail,E0080
/// symtide::keywords! { mod kw { FN = "fn", FUNCTION = "fn" } }
/// ```
///
/// ```compile_fail,E0080
/// symtide::keywords! { mod kw { FN = "fn" } }
/// symtide::keywords! { mod lint extends kw { FUNCTION = "fn" } }
/// # fn main() {}
/// ```
///
/// ```compile_fail,E0080
/// symtide::keywords! { mod kw { FN = "fn" } }
/// symtide::keywords! { mod lint extends kw { FN = "function" } }
/// # fn main() {}
/// ```
#[macro_export]
macro_rules! keywords {
    (
        $(#[$attribute:meta])*
        $vis:vis mod $module:ident $(extends $($parent:ident)::+)? {
            $($(#[$($keyword_attribute:tt)*])* $keyword:ident $(= $spelling:expr)?),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[allow(dead_code, missing_docs, non_camel_case_types, non_upper_case_globals)]
        #[allow(unused_imports, clippy::upper_case_acronyms)]
        $vis mod $module {
            // A type, so that no keyword can clash with it or with its constants.
            #[doc(hidden)]
            pub enum __List {}

            $crate::keywords!(@parent $($($parent)::+)?);

            impl __List {
                const OWN: &'static [::core::option::Option<$crate::__private::Keyword>] = &[$(
                    $crate::keywords!(@entry [$(#[$($keyword_attribute)*])*] $keyword $($spelling)?)
                ),*];
                const LEN: usize = Self::PARENT.len() + $crate::__private::Keyword::count(Self::OWN);
                pub const KEYWORDS: &'static [$crate::__private::Keyword] =
                    &$crate::__private::Keyword::join::<{ __List::LEN }>(Self::PARENT, Self::OWN);
                const BY_NAME: &'static [usize] =
                    &$crate::__private::Keyword::by_name::<{ 2 * __List::LEN }>(Self::KEYWORDS);
            }

            // Both refuse repeats. An extension's constant would otherwise hide its parent's.
            const _: &[usize] = __List::BY_NAME;
            const _: &[usize] =
                &$crate::__private::Keyword::by_spelling::<{ 2 * __List::LEN }>(__List::KEYWORDS);

            /// The spellings of all keywords, by index.
            pub const ALL: &[&str] =
                &$crate::__private::Keyword::spellings::<{ __List::LEN }>(__List::KEYWORDS);

            $(
                #[doc = ::core::concat!("`", $crate::keywords!(@written $keyword $($spelling)?), "`")]
                #[doc = ""]
                $(#[$($keyword_attribute)*])*
                pub const $keyword: $crate::Symbol = $crate::__private::Keyword::symbol(
                    __List::KEYWORDS,
                    __List::BY_NAME,
                    ::core::stringify!($keyword),
                );
            )*
        }
    };
    (@entry [$(#[doc = $_doc:tt])*] $keyword:ident $($spelling:expr)?) => {
        ::core::option::Option::Some($crate::__private::Keyword {
            name: $crate::__private::Word {
                text: $crate::keywords!(@spelling $keyword),
                if_repeated: ::core::concat!(
                    "two keywords are named `", ::core::stringify!($keyword), "`",
                ),
            },
            spelling: $crate::__private::Word {
                text: $crate::keywords!(@spelling $keyword $($spelling)?),
                if_repeated: ::core::concat!(
                    "the keyword `", $crate::keywords!(@written $keyword $($spelling)?),
                    "` is listed twice",
                ),
            },
        })
    };
    // A macro cannot tell what attributes do, so they go on a constant that hides another, unless
    // they remove it.
    (@entry [$($attribute:tt)*] $keyword:ident $($spelling:expr)?) => {{
        const ENTRY: ::core::option::Option<$crate::__private::Keyword> =
            ::core::option::Option::None;
        #[allow(deprecated, unfulfilled_lint_expectations)]
        {
            $($attribute)*
            const ENTRY: ::core::option::Option<$crate::__private::Keyword> =
                $crate::keywords!(@entry [] $keyword $($spelling)?);
            ENTRY
        }
    }};
    (@spelling $keyword:ident) => { $crate::__private::unraw(::core::stringify!($keyword)) };
    (@spelling $keyword:ident $spelling:expr) => { $spelling };
    // As a literal, which `concat!` needs.
    (@written $keyword:ident) => { ::core::stringify!($keyword) };
    (@written $keyword:ident $spelling:expr) => { $spelling };
    (@parent) => {
        impl __List {
            const PARENT: &'static [$crate::__private::Keyword] = &[];
        }
    };
    // The path is written outside the new module, so relative ones go up a level.
    (@parent self $(::$rest:ident)+) => {
        $crate::keywords!(@import super $(::$rest)+);
    };
    (@parent super $(::$rest:ident)+) => {
        $crate::keywords!(@import super::super $(::$rest)+);
    };
    (@parent $($parent:ident)::+) => {
        use super::*;
        $crate::keywords!(@import $($parent)::+);
    };
    (@import $($parent:ident)::+) => {
        pub use $($parent)::+::*;

        impl __List {
            const PARENT: &'static [$crate::__private::Keyword] = $($parent)::+::__List::KEYWORDS;
        }
    };
}

//! The macro that declares a global name type.

/// Declares a 4-byte `Copy` name type with a session of its own, which **is never freed**.
///
/// It suits a tool that keeps its names until it exits. A server that takes names from its clients
/// should [enter](crate::Entered) a session that it can drop, or at least set `memory_limit`.
///
/// ```
/// symtide::keywords! { mod kw { FN = "fn" } }
/// symtide::global_symbol! { pub struct Name; }
/// symtide::global_symbol! { pub struct Word, keywords = kw::ALL, memory_limit = 1 << 20; }
///
/// let name = Name::new("len");
/// let text: &'static str = name.as_str();
/// assert_eq!(name, text);
/// assert!(Name::new("add") < name);
/// assert_eq!(Name::get("pop"), None);
/// assert!(matches!(Word::new("fn").symbol(), kw::FN));
/// assert!(Word::try_new(&"x".repeat(2 << 20)).is_err());
/// ```
///
/// | call | gives |
/// | --- | --- |
/// | `new(text)`, `try_new(text)` | the name, through a cache for each thread; they work in a thread-local's destructor too |
/// | `get(text)` | the name if it exists, without inserting |
/// | `as_str()` | the text, as a `&'static str` |
/// | `symbol()`, `from_symbol(symbol)` | the [`Symbol`](crate::Symbol), for keywords and side tables, and the way back |
/// | `session()` | the type's `&'static` [`SyncSession`](crate::SyncSession) |
///
/// The type prints as its text, derefs to it, converts from and to strings and compares with them.
/// Its `Default` is the empty text. With this crate's `serde` feature it is written as a string.
/// In a value that [moves between sessions](crate::Remap) it stays as it is.
///
/// `Ord` is by text, so order does not depend on scheduling. `Hash` is by index, which does. It is
/// not the text's hash, so the type is not `Borrow<str>`.
///
/// Key a table that is saved or compacted by the name, not by its `symbol()`, which means nothing
/// to another session.
///
/// Both options may be left out. They are evaluated once, at the first use, which panics if the
/// keywords have a repeat or do not fit the limit.
#[macro_export]
macro_rules! global_symbol {
    (
        $(#[$attribute:meta])*
        $vis:vis struct $name:ident
        $(, keywords = $keywords:expr)? $(, memory_limit = $limit:expr)? $(,)?;
    ) => {
        $(#[$attribute])*
        ///
        /// An interned name, whose text is never freed.
        #[derive(
            ::core::clone::Clone, ::core::marker::Copy, ::core::cmp::PartialEq, ::core::cmp::Eq,
            ::core::hash::Hash,
        )]
        #[repr(transparent)]
        $vis struct $name {
            __symbol: $crate::Symbol,
        }

        const _: () = {
            static __GLOBAL: $crate::__private::Global = $crate::__private::Global::new();

            $crate::__private::thread_local! {
                static __WORKER: $crate::Worker<'static> = $name::session().worker();
            }

            #[allow(dead_code)]
            impl $name {
                /// The name with this text.
                ///
                /// # Panics
                ///
                /// Where `try_new` fails.
                #[inline(always)]
                #[track_caller]
                pub fn new(text: &str) -> Self {
                    $crate::__private::Global::or_panic(Self::try_new(text))
                }

                /// The name with this text.
                ///
                /// # Errors
                ///
                /// If the text is new and the session has no room.
                #[inline(always)]
                pub fn try_new(text: &str) -> ::core::result::Result<Self, $crate::Error> {
                    $crate::__private::Global::intern(&__WORKER, Self::session, text)
                        .map(|__symbol| Self { __symbol })
                }

                /// The name with this text, if it exists. Never inserts.
                #[inline]
                #[must_use]
                pub fn get(text: &str) -> ::core::option::Option<Self> {
                    Self::session().get(text).map(|__symbol| Self { __symbol })
                }

                /// The text.
                #[inline]
                #[must_use]
                pub fn as_str(self) -> &'static str {
                    __GLOBAL.resolve(self.__symbol)
                }

                /// The name's symbol in `session()`.
                #[inline]
                #[must_use]
                pub const fn symbol(self) -> $crate::Symbol {
                    self.__symbol
                }

                /// The name that has this symbol, unless `session()` refuses it.
                #[inline]
                #[must_use]
                pub fn from_symbol(symbol: $crate::Symbol) -> ::core::option::Option<Self> {
                    Self::session().try_resolve(symbol).ok().map(|_| Self { __symbol: symbol })
                }

                /// The session that holds all names of this type.
                #[inline]
                #[must_use]
                pub fn session() -> &'static $crate::SyncSession {
                    __GLOBAL.session(|| {
                        $crate::Builder::new() $(.keywords($keywords))? $(.memory_limit($limit))?
                    })
                }
            }
        };

        $crate::global_symbol!(@traits $name);
        $crate::global_symbol!(@compare $name: str, &str, $crate::__private::String);
        $crate::global_symbol!(@from $name: &str, $crate::__private::String, &$crate::__private::String);
        $crate::global_symbol!(@format $name: Display, Debug);
        $crate::__global_serde!($name);
    };
    (
        $(#[$attribute:meta])*
        $vis:vis struct $name:ident, memory_limit = $limit:expr, keywords = $keywords:expr $(,)?;
    ) => {
        $crate::global_symbol! {
            $(#[$attribute])* $vis struct $name, keywords = $keywords, memory_limit = $limit;
        }
    };
    (@traits $name:ident) => {
        impl ::core::default::Default for $name {
            fn default() -> Self {
                Self::new("")
            }
        }

        impl ::core::ops::Deref for $name {
            type Target = str;

            #[inline]
            fn deref(&self) -> &str {
                self.as_str()
            }
        }

        impl ::core::convert::AsRef<str> for $name {
            #[inline]
            fn as_ref(&self) -> &str {
                self.as_str()
            }
        }

        impl ::core::convert::From<$name> for $crate::__private::String {
            fn from(name: $name) -> Self {
                Self::from(name.as_str())
            }
        }

        impl ::core::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> ::core::result::Result<Self, $crate::Error> {
                Self::try_new(text)
            }
        }

        impl ::core::cmp::Ord for $name {
            #[inline]
            fn cmp(&self, other: &Self) -> ::core::cmp::Ordering {
                if self == other {
                    return ::core::cmp::Ordering::Equal;
                }
                ::core::cmp::Ord::cmp(self.as_str(), other.as_str())
            }
        }

        impl ::core::cmp::PartialOrd for $name {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> ::core::option::Option<::core::cmp::Ordering> {
                ::core::option::Option::Some(::core::cmp::Ord::cmp(self, other))
            }
        }

        impl $crate::Remap for $name {
            #[inline]
            fn remap(
                &self,
                _: &mut $crate::Remapper<'_>,
            ) -> ::core::result::Result<Self, $crate::Error> {
                ::core::result::Result::Ok(*self)
            }
        }

        impl $crate::DisplayWith for $name {
            fn fmt_with(
                &self,
                _: &impl $crate::Resolver,
                f: &mut ::core::fmt::Formatter<'_>,
            ) -> ::core::fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
    (@compare $name:ident: $($text:ty),*) => {$(
        impl ::core::cmp::PartialEq<$text> for $name {
            #[inline]
            fn eq(&self, text: &$text) -> bool {
                *self.as_str() == text[..]
            }
        }

        impl ::core::cmp::PartialEq<$name> for $text {
            #[inline]
            fn eq(&self, name: &$name) -> bool {
                self[..] == *name.as_str()
            }
        }
    )*};
    (@from $name:ident: $($text:ty),*) => {$(
        impl ::core::convert::From<$text> for $name {
            #[track_caller]
            fn from(text: $text) -> Self {
                Self::new(&text[..])
            }
        }
    )*};
    (@format $name:ident: $($format:ident),*) => {$(
        impl ::core::fmt::$format for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::$format::fmt(self.as_str(), f)
            }
        }
    )*};
}

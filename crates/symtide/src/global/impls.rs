//! The methods and traits of a global name type.

#[doc(hidden)]
#[macro_export]
macro_rules! __global_impls {
    // The type's `cfg`s hold for its impls too. Lines of docs go eight at a time, as the compiler
    // limits a macro's depth.
    ([#[cfg $condition:tt] $($more:tt)*] $($rest:tt)*) => {
        #[cfg $condition]
        $crate::__global_impls!([$($more)*] $($rest)*);
    };
    (
        [
            #[doc = $_1:tt] #[doc = $_2:tt] #[doc = $_3:tt] #[doc = $_4:tt]
            #[doc = $_5:tt] #[doc = $_6:tt] #[doc = $_7:tt] #[doc = $_8:tt] $($more:tt)*
        ]
        $($rest:tt)*
    ) => {
        $crate::__global_impls!([$($more)*] $($rest)*);
    };
    ([# $_other:tt $($more:tt)*] $($rest:tt)*) => {
        $crate::__global_impls!([$($more)*] $($rest)*);
    };
    ([] $name:ident [$($keywords:expr)?] [$($limit:expr)?] [$($order:ident)?]) => {
        // Outside the block below, whose items would hide the user's from these expressions.
        impl $name {
            fn __builder() -> $crate::Builder {
                $crate::Builder::new() $(.keywords($keywords))? $(.memory_limit($limit))?
            }
        }

        const _: () = {
            // `init` is bound by `thread_local!`.
            $crate::__global_impls!(@hide deserializer f init name other serializer state symbol text to);

            static __GLOBAL: $crate::__private::Global = $crate::__private::Global::new();

            $crate::__private::thread_local! {
                static __WORKER: $crate::Worker<'static> = $name::session().worker();
            }

            #[allow(dead_code)]
            impl $name {
                /// The name with this text, which is interned if it is new.
                ///
                /// # Panics
                ///
                /// Where `try_new` fails.
                #[inline(always)]
                #[track_caller]
                pub fn new(text: &str) -> Self {
                    $crate::__private::Global::or_panic(Self::try_new(text))
                }

                /// The name with this text, which is interned if it is new.
                ///
                /// # Errors
                ///
                /// If the text is new, and the memory limit or the allocator leaves no room for it.
                #[inline(always)]
                pub fn try_new(text: &str) -> ::core::result::Result<Self, $crate::Error> {
                    $crate::__private::Global::intern(&__WORKER, Self::session, text)
                        .map(|symbol| Self { __symbol: symbol })
                }

                /// The name with this text, if it exists. Never inserts.
                #[inline]
                #[must_use]
                pub fn get(text: &str) -> ::core::option::Option<Self> {
                    Self::session().get(text).map(|symbol| Self { __symbol: symbol })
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

                /// The name that has this symbol, or `None` if `session()` refuses the symbol.
                #[inline]
                #[must_use]
                pub fn from_symbol(symbol: $crate::Symbol) -> ::core::option::Option<Self> {
                    Self::session().try_resolve(symbol).ok().map(|_| Self { __symbol: symbol })
                }

                /// The session that holds all names of this type.
                #[inline]
                #[must_use]
                pub fn session() -> &'static $crate::SyncSession {
                    __GLOBAL.session(Self::__builder)
                }
            }

            impl ::core::hash::Hash for $name {
                #[inline]
                fn hash<__H: ::core::hash::Hasher>(&self, state: &mut __H) {
                    __GLOBAL.hash(self.__symbol, state);
                }
            }

            $crate::__global_impls!(@order $name $($order)?);
            $crate::__global_impls!(@traits $name);
            $crate::__global_impls!(@compare $name: str, &str, $crate::__private::String);
            $crate::__global_impls!(@from $name: &str, $crate::__private::String, &$crate::__private::String);
            $crate::__global_impls!(@format $name: Display, Debug);
            $crate::__global_serde!($name);
        };
    };
    // A parameter with the name of a user's constant would be a pattern. A function of that name
    // hides the constant, and a parameter may hide a function. Every parameter must be listed.
    (@hide $($parameter:ident)*) => {$(
        #[allow(dead_code)]
        fn $parameter() {}
    )*};
    (@order $name:ident index) => {
        impl ::core::cmp::Ord for $name {
            #[inline]
            fn cmp(&self, other: &Self) -> ::core::cmp::Ordering {
                ::core::cmp::Ord::cmp(&self.__symbol, &other.__symbol)
            }
        }
    };
    (@order $name:ident $(text)?) => {
        impl ::core::cmp::Ord for $name {
            #[inline]
            fn cmp(&self, other: &Self) -> ::core::cmp::Ordering {
                if self == other {
                    return ::core::cmp::Ordering::Equal;
                }
                ::core::cmp::Ord::cmp(self.as_str(), other.as_str())
            }
        }
    };
    (@order $name:ident $unknown:ident) => {
        ::core::compile_error!("`order` is either `text` or `index`");
        $crate::__global_impls!(@order $name);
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

            #[inline]
            fn __remap(&self, _: &mut $crate::Remapper<'_>) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(*self)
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

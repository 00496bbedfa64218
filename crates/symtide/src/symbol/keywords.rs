//! Symbols that are known at compile time.

/// Declares a module of keywords: constant symbols that work as `match` patterns.
///
/// The module's `ALL` lists the spellings for [`Builder::keywords`](crate::Builder::keywords),
/// which makes them a session's first symbols. A session built without the list gives those
/// spellings ordinary symbols, which match no constant. The name `ALL` is taken, so give such a
/// keyword another: `ALL_ = "all"`.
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
/// A bare name spells itself, less any `r#`. A spelling may come from a macro.
///
/// ```
/// symtide::keywords! { mod kw { encode, r#type, U8 = concat!("u", 8) } }
///
/// assert_eq!(kw::ALL, ["encode", "type", "u8"]);
/// assert_eq!(kw::r#type.index(), 1);
/// ```
///
/// Another module, in any crate, can extend a list. It has the first list's constants too, with
/// the same numbers. The path is looked up from the enclosing module, not from a function's body.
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
/// A constant is only a number. In a session built with an unrelated list it names whichever
/// keyword has that number there.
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
            $($(#[$keyword_attribute:meta])* $keyword:ident $(= $spelling:expr)?),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[allow(dead_code, missing_docs, non_camel_case_types, non_upper_case_globals)]
        #[allow(unused_imports, clippy::upper_case_acronyms)]
        $vis mod $module {
            $crate::keywords!(@parent $($($parent)::+)?);

            enum __Position { $($keyword),* }

            const __OWN: &[&str] = &[$($crate::keywords!(@spelling $keyword $($spelling)?)),*];
            const __LEN: usize = __PARENT.len() + __OWN.len();
            const _: () = $crate::__private::refuse_repeats::<{ 2 * __LEN }>(
                ALL,
                &[$(::core::concat!(
                    "the keyword `",
                    $crate::keywords!(@written $keyword $($spelling)?),
                    "` is listed twice",
                )),*],
            );

            // An extension's constant would otherwise hide its parent's without a word.
            #[doc(hidden)]
            pub const __NAMES: &[&str] = &$crate::__private::join::<__LEN>(
                __PARENT_NAMES,
                &[$($crate::keywords!(@spelling $keyword)),*],
            );
            const _: () = $crate::__private::refuse_repeats::<{ 2 * __LEN }>(
                __NAMES,
                &[$(::core::concat!("two keywords are named `", ::core::stringify!($keyword), "`")),*],
            );

            /// The spellings of all keywords, by index.
            pub const ALL: &[&str] = &$crate::__private::join::<__LEN>(__PARENT, __OWN);

            $(
                #[doc = ::core::concat!("`", $crate::keywords!(@written $keyword $($spelling)?), "`")]
                #[doc = ""]
                $(#[$keyword_attribute])*
                pub const $keyword: $crate::Symbol =
                    $crate::Symbol::keyword(__PARENT.len() + __Position::$keyword as usize);
            )*
        }
    };
    (@spelling $keyword:ident) => { $crate::__private::unraw(::core::stringify!($keyword)) };
    (@spelling $keyword:ident $spelling:expr) => { $spelling };
    // As a literal, which `concat!` needs.
    (@written $keyword:ident) => { ::core::stringify!($keyword) };
    (@written $keyword:ident $spelling:expr) => { $spelling };
    (@parent) => {
        const __PARENT: &[&str] = &[];
        const __PARENT_NAMES: &[&str] = &[];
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
        const __PARENT: &[&str] = $($parent)::+::ALL;
        const __PARENT_NAMES: &[&str] = $($parent)::+::__NAMES;
    };
}

/// An identifier without its `r#`.
#[must_use]
pub const fn unraw(name: &str) -> &str {
    if let [b'r', b'#', ..] = name.as_bytes() { name.split_at(2).1 } else { name }
}

/// One list after the other. `LEN` is the sum of their lengths.
#[must_use]
pub const fn join<const LEN: usize>(a: &[&'static str], b: &[&'static str]) -> [&'static str; LEN] {
    let mut all = [""; LEN];
    let mut at = 0;
    while at < LEN {
        all[at] = if at < a.len() { a[at] } else { b[at - a.len()] };
        at += 1;
    }
    all
}

/// Fails to compile if a string comes twice. `messages` has one for each of the last keywords.
///
/// This is a hash table of `SLOTS` slots, because the compiler's interpreter would take minutes
/// to compare all pairs of a long list.
pub const fn refuse_repeats<const SLOTS: usize>(all: &[&str], messages: &[&str]) {
    let mut slots: [Option<&[u8]>; SLOTS] = [None; SLOTS];
    let mut index = 0;
    while index < all.len() {
        let spelling = all[index].as_bytes();
        let mut slot = hash(spelling) % SLOTS;
        while let Some(other) = slots[slot] {
            if is_equal(spelling, other) {
                panic!("{}", messages[index + messages.len() - all.len()]);
            }
            slot = (slot + 1) % SLOTS;
        }
        slots[slot] = Some(spelling);
        index += 1;
    }
}

const fn hash(mut bytes: &[u8]) -> usize {
    // Reduced at each step, as an operator costs the interpreter far less than `wrapping_mul`.
    let mut hash = 0u64;
    while let [byte, rest @ ..] = bytes {
        (hash, bytes) = ((hash + *byte as u64) * 2_654_435_761 % 4_294_967_291, rest);
    }
    hash as usize
}

const fn is_equal(mut a: &[u8], mut b: &[u8]) -> bool {
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b) {
        if *x != *y {
            return false;
        }
        (a, b) = (a_rest, b_rest);
    }
    a.is_empty() && b.is_empty()
}

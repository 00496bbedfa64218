//! The macros with attributes, with options, and among a user's own names.

#![deny(warnings)]

use symtide::{Session, keywords};

keywords! {
    pub mod gated {
        #[cfg(any())]
        FIRST = no_such_macro!(),
        /// Stays.
        #[cfg(all())]
        KEPT = "kept",
        #[cfg(any())]
        EITHER = "off",
        #[cfg(not(any()))]
        #[doc(alias = "on")]
        EITHER = "on",
        #[cfg_attr(all(), cfg(any()))]
        SAME_SPELLING = "kept",
        #[deprecated = "for a test"]
        #[rustfmt::skip]
        OLD = "old",
        #[expect(non_upper_case_globals)]
        r#type,
    }
}
keywords! { mod more extends gated { #[cfg(any())] KEPT = "again", FIRST = "off" } }
keywords! { mod empty { #[cfg(any())] ONLY } }

macro_rules! forward {
    ($($(#[$attribute:meta])* $name:ident)*) => {
        keywords! { mod forwarded { $($(#[$attribute])* $name),* } }
    };
}
forward!(#[cfg(any())] a #[doc = "Stays."] b);

#[test]
fn a_keyword_that_is_configured_out_takes_no_index() {
    assert_eq!(gated::ALL, ["kept", "on", "old", "type"]);
    assert_eq!(more::ALL, ["kept", "on", "old", "type", "off"]);
    let session = Session::builder().keywords(more::ALL).build();
    let symbols = ["kept", "on", "type", "off"].map(|text| session.intern(text));
    assert_eq!(symbols, [more::KEPT, gated::EITHER, gated::r#type, more::FIRST]);
    assert!(empty::ALL.is_empty());
    assert_eq!((forwarded::ALL, forwarded::b.index()), (&["b"][..], 0));
}

/// Every name that the macros, or those that they call, might use for something of their own.
mod crowded {
    symtide::keywords! {
        pub mod names {
            deserializer, f, init, name, other, serializer, symbol, text, to, state, value, index,
            order, keywords, memory_limit, session, worker, key, hasher, str, bool, usize, core,
            Ok, Err, Some, None, Symbol, Error, String, Option, Result, Keyword, Word, VAL, KEY,
            ENTRY, OWN, LEN, PARENT, KEYWORDS, BY_NAME, __List, __symbol, __builder, __GLOBAL,
            __WORKER, __S, __D, __init, __INIT, __OWN, __LEN, __PARENT, __NAMES, __Position,
            __to, __new, __old, __field0, __field1,
        }
    }
    use names::*;

    symtide::keywords! { pub mod extended extends names { #[cfg(all())] last } }

    #[cfg(feature = "std")]
    symtide::global_symbol! { pub struct Plain; }
    #[cfg(feature = "std")]
    symtide::global_symbol! {
        pub struct Full, keywords = ALL, order = index, memory_limit = text.index() << 20;
    }

    #[cfg(feature = "derive")]
    #[derive(symtide::Remap)]
    enum Moved {
        One(u8),
        Two(u8, symtide::Symbol),
        Other(u8),
    }

    #[cfg(feature = "derive")]
    #[test]
    fn the_derive_compiles_beside_them_too() {
        let (old, new) = (symtide::Session::new(), symtide::Session::new());
        let mut roots = [Moved::One(1), Moved::Two(2, old.intern("x")), Moved::Other(3)];
        new.import(&old, &mut roots);
        assert!(matches!(roots[1], Moved::Two(2, moved) if new.resolve(moved) == "x"));
    }

    #[test]
    fn the_macros_compile_beside_constants_of_any_name() {
        assert_eq!(extended::ALL[ENTRY.index()], "ENTRY");
        assert_eq!(extended::last.index(), ALL.len());
        #[cfg(feature = "std")]
        assert_eq!((Full::new("text").symbol(), Plain::new("x").as_str()), (text, "x"));
    }
}

#[cfg(feature = "std")]
mod global {
    use symtide::global_symbol;

    use super::gated;

    #[test]
    fn names_sort_by_text_unless_the_order_is_by_index() {
        macro_rules! sorted {
            ($($options:tt)*) => {{
                global_symbol! { struct Name $($options)* }
                let mut names = ["zeta", "alpha", "type", "zeta", "mu"].map(Name::new);
                names.sort();
                assert!(names.is_sorted() && names[0].cmp(&names[0]).is_eq());
                names.map(Name::as_str).join(" ")
            }};
        }
        assert_eq!(sorted!(;), "alpha mu type zeta zeta");
        assert_eq!(sorted!(,;), "alpha mu type zeta zeta");
        assert_eq!(sorted!(, order = text, keywords = gated::ALL;), "alpha mu type zeta zeta");
        assert_eq!(sorted!(, order = index;), "zeta zeta alpha type mu");
        for order in [
            sorted!(, keywords = gated::ALL, memory_limit = 1 << 20, order = index;),
            sorted!(, memory_limit = 1 << 20, order = index, keywords = gated::ALL,;),
            sorted!(, order = index, keywords = gated::ALL, memory_limit = 1 << 20;),
        ] {
            assert_eq!(order, "type zeta zeta alpha mu");
        }
    }

    #[test]
    fn a_type_that_is_configured_out_leaves_nothing_behind() {
        global_symbol! {
            /// More
            /// lines
            /// than
            /// the
            /// macro
            /// takes
            /// at
            /// one
            /// step.
            #[allow(unused)]
            #[cfg(any())]
            struct Name, keywords = no_such_list::ALL;
        }
        global_symbol! { #[cfg(not(any()))] struct Name, order = index; }

        assert!(Name::new("b") < Name::new("a"));
    }
}

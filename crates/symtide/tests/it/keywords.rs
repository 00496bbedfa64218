//! Keywords: as patterns, extended, and through a session's life.

use std::sync::LazyLock;

use symtide::{Error, Session};

symtide::keywords! { pub mod kw { FN = "fn", LET = "let", EMPTY = "", } }
symtide::keywords! { mod none {} }
symtide::keywords! { pub mod plain extends kw { ALLOW = "allow" } }
symtide::keywords! { mod by_self extends self::kw { DENY = "deny" } }
symtide::keywords! { mod by_crate extends crate::keywords::kw { WARN = "warn" } }
symtide::keywords! { mod twice extends plain { FORBID = "forbid" } }

mod plug_in {
    symtide::keywords! { pub mod by_super extends super::kw { EXPECT = "expect" } }
}

#[test]
fn keywords_are_the_first_symbols_and_work_as_patterns() {
    let session = Session::builder().keywords(kw::ALL).build();
    let kinds = ["x", "let", "", "fn"].map(|text| match session.intern(text) {
        kw::FN => "function",
        kw::LET | kw::EMPTY => "other keyword",
        _ => "name",
    });
    assert_eq!(kinds, ["name", "other keyword", "other keyword", "function"]);
    let all = Vec::from_iter(session.table::<str>().iter().map(|(s, text)| (text, s.is_keyword())));
    assert_eq!(all, [("fn", true), ("let", true), ("", true), ("x", false)]);
}

#[test]
fn an_extension_keeps_the_numbers_of_its_parent() {
    use plug_in::by_super;

    for (all, inherited, own, text) in [
        (plain::ALL, plain::LET, plain::ALLOW, "allow"),
        (by_self::ALL, by_self::LET, by_self::DENY, "deny"),
        (by_crate::ALL, by_crate::LET, by_crate::WARN, "warn"),
        (by_super::ALL, by_super::LET, by_super::EXPECT, "expect"),
        (twice::ALL, twice::LET, twice::ALLOW, "allow"),
    ] {
        let session = Session::builder().keywords(all).build();
        assert_eq!([inherited, session.intern("let")], [kw::LET; 2]);
        assert_eq!((session.intern(text), own.index()), (own, 3));
    }
    assert_eq!(twice::ALL[twice::FORBID.index()..], ["forbid"]);
}

#[test]
fn keywords_survive_reset_shrinking_and_forks() {
    let mut session = Session::builder().keywords(kw::ALL).build();
    let text = std::ptr::from_ref(session.resolve(kw::LET));
    for _ in 0..20 {
        assert_eq!(session.intern("x").index(), 3);
        session.reset();
        session.shrink_to_fit();
        assert_eq!((session.get("let"), session.get("x")), (Some(kw::LET), None));
    }
    let mut fork = session.freeze().fork();
    fork.reset();
    assert!(std::ptr::eq(fork.resolve(kw::LET), text));
    #[cfg(feature = "std")]
    assert_eq!(symtide::SyncSession::from(fork).worker().intern("fn"), kw::FN);
}

#[test]
fn a_session_without_a_keyword_refuses_it() {
    let session = Session::builder().keywords(none::ALL).build();
    assert_ne!(session.intern("fn"), kw::FN);
    assert_eq!(
        session.try_resolve(kw::LET).unwrap_err().to_string(),
        "foreign or stale symbol: the session has no keyword 1; pass the list's `ALL` to \
         `Builder::keywords`"
    );
    let session = Session::builder().keywords(kw::ALL).build();
    session.intern("allow");
    let error = session.try_resolve(plain::ALLOW).unwrap_err();
    assert!(matches!(error, Error::ForeignSymbol { index: 3, is_keyword: true, .. }));
}

#[test]
fn a_list_of_2000_works() {
    static SPELLINGS: LazyLock<Vec<String>> =
        LazyLock::new(|| (0..2000).map(|n| format!("{}{n}", "k".repeat(n % 30))).collect());
    static ALL: LazyLock<Vec<&str>> = LazyLock::new(|| SPELLINGS.iter().map(|s| &**s).collect());
    let all = ALL.as_slice();
    let session = Session::builder().keywords(all).build();
    for (index, text) in all.iter().enumerate() {
        let symbol = session.intern(text);
        assert_eq!((symbol.index(), symbol.is_keyword()), (index, true));
    }
    assert_eq!(session.intern("x").index(), 2000);
}

#[test]
fn a_repeat_or_a_tight_limit_fails_the_build() {
    let error = Session::builder().keywords(&["a", "b", "c", "b"]).try_build().unwrap_err();
    assert_eq!(error.to_string(), "keywords 1 and 3 have the same spelling; list it once");
    let error = Session::builder().keywords(kw::ALL).memory_limit(10).try_build().unwrap_err();
    assert!(matches!(error, Error::MemoryLimit { limit: 10, .. }));
}

#[cfg(feature = "std")]
#[test]
fn a_shared_session_gets_its_keywords_or_an_error() {
    let builder = || Session::builder().keywords(kw::ALL);
    assert_eq!(builder().try_build_sync().unwrap().get("let"), Some(kw::LET));
    assert!(matches!(builder().memory_limit(10).try_build_sync(), Err(Error::MemoryLimit { .. })));
}

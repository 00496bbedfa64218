//! Entering a session.

use std::panic::catch_unwind;
use std::sync::Arc;
use std::thread;

use rayon::prelude::*;
use static_assertions::{assert_impl_all, assert_not_impl_any};
use symtide::{Entered, EnteredReader, Error, OwnedWorker, Session, Symbol, SyncSession};

assert_not_impl_any!(Entered<'static>: Send, Sync);
assert_not_impl_any!(EnteredReader<'static>: Send, Sync);
assert_not_impl_any!(OwnedWorker: Sync);
assert_impl_all!(OwnedWorker: Send);

#[test]
fn every_session_type_is_entered() {
    let intern = || Symbol::intern("x");
    let (session, sync) = (Session::new(), Arc::new(SyncSession::new()));
    assert_eq!(session.enter(intern), session.intern("x"));
    assert_eq!(sync.enter(intern), sync.intern("x"));
    assert_eq!(sync.worker().enter(intern), sync.intern("x"));
    assert_eq!(sync.owned_worker().enter(intern), sync.intern("x"));
    let frozen = session.freeze();
    assert_eq!(Some(frozen.enter(intern)), frozen.get("x"));
    assert_eq!(frozen.fork().enter(|| Symbol::intern("y").index()), 1);
}

#[test]
fn a_frozen_session_takes_nothing_new() {
    let with_keywords = Session::builder().keywords(&["fn"]).build();
    for frozen in [Session::new().freeze(), with_keywords.freeze(), SyncSession::new().freeze()] {
        frozen.enter(|| {
            assert!(matches!(Symbol::try_intern("x"), Err(Error::ReadOnly { .. })));
            assert!(matches!(Entered::try_with(|_| ()), Err(Error::ReadOnly { .. })));
            assert_eq!(EnteredReader::with(|session| session.get("x")), None);
        });
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn entering_nests_survives_a_panic_and_is_for_one_thread() {
    let (outer, inner) = (Session::new(), Session::new());
    let name = outer.enter(|| {
        let name = Symbol::intern("outer");
        let refusal = catch_unwind(|| inner.enter(|| name.with(str::len))).unwrap_err();
        assert!(refusal.downcast_ref::<String>().unwrap().starts_with("foreign or stale"));
        name.with(|text| assert_eq!(inner.enter(|| Symbol::intern(text).to_string()), "outer"));
        assert!(thread::spawn(|| Symbol::try_intern("x")).join().unwrap().is_err());
        assert_eq!(Symbol::intern("outer"), name);
        name
    });
    assert!(matches!(name.try_with(str::len), Err(Error::NotEntered { .. })));
}

#[test]
fn a_shared_session_lends_a_cache_and_takes_it_back() {
    let session = SyncSession::new();
    session.intern("x");
    let before = session.stats().bytes_reserved;
    session.enter(|| {
        for at in 0..5000 {
            Symbol::intern(if at % 2 == 0 { "x" } else { "y" });
        }
        assert!(session.stats().bytes_reserved > before + 8000);
    });
    assert!(session.stats().bytes_reserved < before + 8000);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_pool_enters_on_every_thread() {
    let session = SyncSession::new();
    let intern = |n: u32| Symbol::intern(&(n % 100).to_string());
    let names: Vec<Symbol> = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build_scoped(
            |thread| session.enter(|| thread.run()),
            |pool| pool.install(|| (0..5000).into_par_iter().map(intern).collect()),
        )
        .unwrap();
    assert!(names.into_iter().eq((0..5000).map(|n| session.get(&(n % 100).to_string()).unwrap())));
}

#[cfg(feature = "serde")]
#[test]
fn the_serde_scopes_take_no_notice() {
    let (session, other) = (Session::new(), Session::new());
    let name = session.intern("x");
    let write = || serde_json::to_string(&name);
    assert!(session.enter(write).is_err());
    assert_eq!(symtide::serde::by_value(&session, || other.enter(write)).unwrap(), r#""x""#);
    assert_eq!(symtide::serde::by_value(&session, || format!("{name:?}")), "Symbol(0)");
}

//! Global name types.

#![forbid(unsafe_code)]
#![deny(missing_docs)]

use std::sync::mpsc::{Sender, channel};
use std::thread;

use symtide::{Error, Symbol, global_symbol};

global_symbol! { pub struct Name; }

#[test]
fn a_name_acts_as_its_text() {
    let (zeta, alpha) = (Name::new("zeta"), Name::from("alpha"));
    assert_eq!(size_of::<Option<Name>>(), 4);
    assert!(alpha < zeta);
    assert_eq!(format!("{zeta:>5} {zeta:?}"), r#" zeta "zeta""#);
    assert_eq!(zeta, *"zeta");
    assert_eq!("zeta", zeta);
    assert_eq!(String::from(zeta), zeta);
    assert_eq!(Name::default(), "");
    assert_eq!(Name::from_symbol(zeta.symbol()), Some(zeta));
    assert_eq!(Name::from_symbol(Symbol::keyword(0)), None);
}

#[test]
fn each_type_has_its_own_session_keywords_and_limit() {
    symtide::keywords! { mod kw { FN = "fn" } }
    global_symbol! { struct Word, memory_limit = 64 << 10, keywords = kw::ALL; }

    assert_eq!(Word::from_symbol(kw::FN).unwrap(), "fn");
    Name::new("only a name");
    assert_eq!(Word::get("only a name"), None);
    assert!(matches!(Word::try_new(&"x".repeat(1 << 20)), Err(Error::MemoryLimit { .. })));
    assert_eq!(Word::session().table::<str>().len(), 1);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn destructors_intern_before_and_after_the_cache_is_gone() {
    struct Late(Sender<Name>);

    impl Drop for Late {
        fn drop(&mut self) {
            self.0.send(Name::new("late")).unwrap();
        }
    }

    thread_local!(static FIRST: std::cell::Cell<Option<Late>> = const { std::cell::Cell::new(None) });
    thread_local!(static LAST: std::cell::Cell<Option<Late>> = const { std::cell::Cell::new(None) });
    let (sender, names) = channel();
    let thread = thread::spawn(move || {
        FIRST.set(Some(Late(sender.clone())));
        Name::new("early");
        LAST.set(Some(Late(sender)));
    });
    thread.join().unwrap();
    assert_eq!(Vec::from_iter(names), [Name::new("late"); 2]);
}

#[cfg(feature = "serde")]
#[test]
fn a_name_is_a_string_to_serde() {
    global_symbol! { struct Small, memory_limit = 4096; }

    let name = Name::new("a\"b");
    assert_eq!(serde_json::to_string(&name).unwrap(), r#""a\"b""#);
    assert_eq!(serde_json::from_str::<Name>(r#""a\"b""#).unwrap(), name);
    let refusal = serde_json::from_value::<Small>("x".repeat(9000).into()).unwrap_err();
    assert!(refusal.to_string().starts_with("memory limit"));
}

#[test]
fn a_name_stays_as_it_is_when_its_holder_moves() {
    let mut session = symtide::Session::new();
    let mut roots = vec![session.intern_value(Name::new("kept"))];
    session.compact(&mut roots);
    assert_eq!(*session.resolve(roots[0]), "kept");
}

#[test]
fn options_are_evaluated_once() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static CALLS: AtomicUsize = AtomicUsize::new(0);
    global_symbol! { struct Lazy, memory_limit = CALLS.fetch_add(1, Relaxed) + (1 << 20); }

    assert_eq!(Some(Lazy::new("x")), Lazy::get("x"));
    assert_eq!(CALLS.load(Relaxed), 1);
}

//! Users' own types that hold symbols, in JSON and in a fixed-width binary format.

use std::panic::catch_unwind;

use serde::{Deserialize, Serialize};
use serde_json::{from_str, to_string};
use symtide::serde::{by_index, by_value};
use symtide::{Interner, Session, Set, Symbol};

use crate::snapshot::{Ty, fill, saved, schema};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Item {
    name: Symbol,
    ty: Option<Symbol<Ty>>,
    children: Vec<Item>,
}

fn tree(session: &impl Interner) -> Item {
    let child = Item { name: session.intern("fn"), ty: Some(fill(session)), children: vec![] };
    Item { name: session.intern("main"), ty: None, children: vec![child] }
}

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T, impl ToString>, cause: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn by_index_beside_a_snapshot_three_times() {
    let base = Session::builder().keywords(&["fn"]).build();
    fill(&base);
    let mut session = base.freeze().fork();
    for _ in 0..3 {
        let item = tree(&session);
        let (json, binary) = by_index(&session, || (to_string(&item), bcs::to_bytes(&item)));
        let (json, binary) = (json.unwrap(), binary.unwrap());
        assert_eq!(json, r#"{"name":3,"ty":null,"children":[{"name":0,"ty":5,"children":[]}]}"#);
        assert_eq!(binary, [3, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 5, 0, 0, 0, 0]);
        assert_eq!(by_index(&session, || from_str::<Item>(&json)).unwrap(), item);

        session = schema().load(&saved(&session)[..]).unwrap();
        assert_eq!(by_index(&session, || bcs::from_bytes::<Item>(&binary)), Ok(tree(&session)));
    }
}

#[test]
fn by_index_checks_each_index() {
    let session = Session::new();
    session.intern("a");
    by_index(&session, || {
        assert_error(from_str::<Symbol>("1"), "1 is out of range: the session has 1 values");
        assert_error(from_str::<Symbol<Ty>>("0"), "has 0 values");
        assert_error(from_str::<Symbol>("268435456"), "out of range");
        assert_error(from_str::<Symbol>("4294967296"), "expected u32");
        assert_error(bcs::from_bytes::<Symbol>(&[255; 4]), "out of range");
    });
}

#[test]
fn by_value_shows_values_and_loads_into_any_session() {
    let session = Session::new();
    let item = tree(&session);
    let json = by_value(&session, || to_string(&item)).unwrap();
    let binary = by_value(&session, || bcs::to_bytes(&item)).unwrap();
    assert!(json.starts_with(r#"{"name":"main","#));
    assert!(
        json.contains(r#"{"Union":[{"Named":"fn"},{"Named":"größe"},{"Int":-300}]}"#),
        "{json}"
    );
    assert!(json.contains(r#""file":"src/lib.rs""#));

    // In this session the union's elements have another order.
    let other = Session::builder().keywords(&["let", "fn"]).build_sync();
    other.intern_value(Ty::Int(-300));
    assert_eq!(by_value(&other, || from_str::<Item>(&json)).unwrap(), tree(&other));
    let fresh = Session::new();
    assert_eq!(by_value(&fresh, || bcs::from_bytes::<Item>(&binary)), Ok(tree(&fresh)));
    let set = by_value(&fresh, || from_str::<Symbol<Set<u8>>>("[2, 1, 2]")).unwrap();
    assert_eq!(set, fresh.intern_set([1u8, 2]));
}

#[test]
fn a_frozen_session_reads_only_what_it_has() {
    let session = Session::new();
    let item = tree(&session);
    let frozen = std::sync::Arc::new(session.freeze());
    let before = frozen.stats();
    by_value(&frozen, || {
        assert_eq!(from_str::<Item>(&to_string(&item).unwrap()).unwrap(), item);
        assert_error(from_str::<Symbol>(r#""new""#), "frozen session cannot take a new `str`");
        assert_error(from_str::<Symbol<u8>>("1"), "frozen");
    });
    assert_eq!(frozen.stats(), before);
}

#[test]
fn by_value_reports_the_memory_limit() {
    let session = Session::builder().memory_limit(0).build();
    assert_error(by_value(&session, || from_str::<Symbol>(r#""a""#)), "memory limit");
}

#[test]
fn foreign_symbols_are_not_written() {
    let (session, other) = (Session::new(), Session::new());
    session.intern("own");
    let foreign = other.intern("foreign");
    assert_error(by_index(&session, || to_string(&foreign)), "foreign or stale");
    assert_error(by_value(&session, || to_string(&foreign)), "foreign or stale");
}

#[test]
fn depth_is_limited_both_ways_and_given_back() {
    #[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    struct List(Option<Symbol<List>>);

    let session = Session::new();
    let list = |len| (0..len).fold(None, |rest, _| Some(session.intern_value(List(rest))));
    by_value(&session, || {
        assert_error(to_string(&list(129)), "more than 128 deep");
        assert_error(to_string(&list(10_000)), "more than 128 deep");
        assert_error(bcs::from_bytes::<List>(&[1; 10_000]), "more than 128 deep");
        let deepest = bcs::to_bytes(&list(128)).unwrap();
        assert_eq!(bcs::from_bytes(&deepest), Ok(list(128)));
    });
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn scopes_nest_and_end_also_on_a_panic() {
    let (outer, inner) = (Session::new(), Session::new());
    let (a, b) = (outer.intern("a"), inner.intern("b"));
    by_value(&outer, || {
        assert_eq!(by_index(&inner, || to_string(&b)).unwrap(), "0");
        assert!(catch_unwind(|| by_index(&inner, || panic!("inside"))).is_err());
        assert_eq!(schema().load(&saved(&inner)[..]).unwrap().table::<str>().len(), 1);
        assert_eq!(to_string(&a).unwrap(), r#""a""#);
        assert_error(std::thread::spawn(move || to_string(&a)).join().unwrap(), "no session");
    });
    assert_error(to_string(&a), "no session");
    assert_error(from_str::<Symbol>("0"), "no session");
}

#[test]
fn in_an_enum_that_serde_buffers_a_symbol_map_or_pairs_stand_in_for_keys() {
    use std::collections::BTreeMap;

    use symtide::SymbolMap;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Tagged<M> {
        Uses { counts: M },
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged<M> {
        Uses(M),
        Other(BTreeMap<String, u8>),
    }

    fn round_trips<M: Serialize + serde::de::DeserializeOwned + PartialEq + Clone>(
        map: M,
    ) -> [bool; 2] {
        let (tagged, untagged) = (Tagged::Uses { counts: map.clone() }, Untagged::Uses(map));
        [
            from_str(&to_string(&tagged).unwrap()).ok() == Some(tagged),
            from_str(&to_string(&untagged).unwrap()).ok() == Some(untagged),
        ]
    }

    let session = Session::new();
    let pairs = [(session.intern("a"), 1u8)];
    by_index(&session, || {
        assert_eq!(round_trips(SymbolMap::from_iter(pairs)), [true; 2]);
        assert_eq!(round_trips(pairs.to_vec()), [true; 2]);
        // The limit is serde's, and holds for any number.
        assert_eq!(round_trips(BTreeMap::from(pairs)), round_trips(BTreeMap::from([(0u32, 1u8)])));
    });
    assert_eq!(by_value(&session, || round_trips(BTreeMap::from(pairs))), [true; 2]);
}
